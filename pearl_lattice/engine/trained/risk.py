"""The word errors that a change is expected to save, were the search's strings as likely as it says."""

from collections.abc import Sequence
from operator import mul

from pearl_lattice.engine.trained.proposals import Proposal, Proposals
from pearl_lattice.lattice import _graph


class Risk:
    """For the changes of one stretch. One that is partly right gets credit here, which its own probability lacks."""

    def __init__(self, proposals: Proposals, stretch: Proposal) -> None:
        ranking, own, touches = proposals.ranking, proposals.ranking.found.recognizer.ids, stretch.touches
        near = [[each for each in apart if touches(each.start, each.end)] for apart in proposals.differences]
        start = min([stretch.start, *(each[0].start for each in near if each)])
        end = max([stretch.end, *(each[-1].end for each in near if each)])
        heard = own[start:end]
        readings = {tuple(heard): 0.0}  # of the words around the stretch, each with its probability
        for candidate, probability, apart in zip(ranking.candidates, ranking.probabilities, near, strict=True):
            words = heard.copy()
            for each in reversed(apart):
                words[each.start - start : each.end - start] = candidate.ids[each.first : each.last]
            readings[tuple(words)] = readings.get(tuple(words), 0.0) + probability
        self._before, self._after = own[start : stretch.start], own[stretch.end : end]
        self._readings, self._probabilities = list(readings), list(readings.values())
        self._as_heard: float = sum(map(mul, self._probabilities, _graph.distances(heard, self._readings)))
        self.keeping = self._probabilities[0]

    def saved(self, ids: Sequence[int]) -> float:
        """By the change, for each word that it edits."""
        distances = _graph.distances([*self._before, *ids, *self._after], self._readings)
        return (self._as_heard - sum(map(mul, self._probabilities, distances))) / max(distances[0], 1)
