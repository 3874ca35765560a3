"""Whole strings from the search, scored by the sources that need whole strings and put in order."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pearl_lattice.engine.recognizer import softmax
from pearl_lattice.lattice import _graph
from pearl_lattice.scoring.sources import SentenceSource, checked_scores
from pearl_lattice.search.rescoring.lattice_search import Candidate, SearchResult


@dataclass(frozen=True, slots=True)
class Ranking:
    """Best first."""

    found: SearchResult
    candidates: list[Candidate]
    weights: Mapping[str, float]
    totals: list[float]
    probabilities: list[float]

    def at(self, rank: int) -> Candidate:
        """One past the last is the recognizer's own."""
        return self.candidates[rank] if rank < len(self.candidates) else self.found.recognizer

    def agreement(self, candidate: Candidate) -> list[float]:
        """For each word, the probability of the strings that have it in the same place."""
        return _graph.agreement(candidate.ids, [other.ids for other in self.candidates], self.probabilities)

    def probability(self, candidate: Candidate) -> float:
        return sum(
            p for other, p in zip(self.candidates, self.probabilities, strict=True) if other.ids == candidate.ids
        )


def total(candidate: Candidate, weights: Mapping[str, float]) -> float:
    return sum([weights.get(name, 0.0) * value for name, value in candidate.features.items()])


def rank(
    found: SearchResult,
    weights: Mapping[str, float],
    scorers: Mapping[str, SentenceSource],
    more: Sequence[Candidate] = (),
) -> Ranking:
    recognizer = found.recognizer
    # Dropping every word as noise is no answer.
    candidates = [candidate for candidate in (*found.candidates, *more) if candidate.ids] or [recognizer]
    for name in filter(weights.get, scorers):
        _add_feature(scorers[name], [each for each in (*candidates, recognizer) if name not in each.features])
    # Rounded, so that the last bits of a sum never decide between strings that tie.
    scored = sorted(((total(each, weights), each) for each in candidates), key=lambda p: (-round(p[0], 6), p[1].ids))
    totals = [score for score, _ in scored]
    return Ranking(found, [candidate for _, candidate in scored], weights, totals, softmax(totals))


def _add_feature(source: SentenceSource, candidates: Sequence[Candidate]) -> None:
    distinct = {tuple(candidate.ids): " ".join(candidate.words) for candidate in candidates}
    by_string = dict(zip(distinct, checked_scores(source, list(distinct.values())), strict=True))
    for candidate in candidates:
        candidate.features[source.name] = by_string[tuple(candidate.ids)]
