"""What the search found, as changes for the judge: each with its evidence and with what it puts at stake."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from pearl_lattice.engine.trained.change_evidence import Evidence, Features, WordKnowledge
from pearl_lattice.engine.trained.choice import Case
from pearl_lattice.engine.trained.fit import Fit
from pearl_lattice.engine.trained.proposals import Proposal, Proposals
from pearl_lattice.engine.trained.protection import guard_of
from pearl_lattice.engine.trained.windows import WindowScores
from pearl_lattice.lattice import _graph
from pearl_lattice.search.rescoring.lattice_search import LatticeSearch
from pearl_lattice.settings import trained as settings
from pearl_lattice.settings.terms import COMMON_NATS
from pearl_lattice.stopping import checked


@dataclass(frozen=True, slots=True)
class Review:
    """Plain data, so that `tune` can judge an utterance again without searching it."""

    heard: Sequence[str]
    cases: Sequence[Case]
    of_cases: Sequence[Features]
    of_words: Sequence[Features]
    of_text: Features

    def with_cases(self, cases: Sequence[Case], of_cases: Sequence[Features]) -> "Review":
        return replace(self, cases=[*self.cases, *cases], of_cases=[*self.of_cases, *of_cases])

    def without_terms(self) -> "Review":
        """They come last, and have a judge of their own."""
        count = sum(not case.is_term for case in self.cases)
        return replace(self, cases=self.cases[:count], of_cases=self.of_cases[:count])


def review(
    search: LatticeSearch,
    proposals: Proposals,
    knowledge: WordKnowledge,
    score: WindowScores,
    fit: Fit,
    finished: bool,
    words_only: bool,
) -> Review:
    """After the search has run. The cases are in the order of the proposals. `words_only` leaves out what only
    confidence needs.
    """
    own, heard = proposals.ranking.found.recognizer.ids, proposals.heard
    if words_only and not proposals.all:
        return Review(heard.words, [], [], [], {})
    gains = search.gains([_in_context(own, each.start, each.end, each.ids) for each in proposals.all])
    evidence = Evidence(proposals, knowledge, score, fit.evidence, finished)
    of_cases, boosted = evidence.of_changes(gains), _boosted(search, proposals)
    cases = []
    for proposal, features in zip(checked(proposals.all), of_cases, strict=True):
        start, end = proposal.start, proposal.end
        edits = _graph.distances(own[start:end], [proposal.ids])[0]
        guard = guard_of(proposal, heard, knowledge.mixture, features)
        is_best = proposal.candidates[:1] == [0]
        is_boosted = is_best and (start, end) in boosted and _may_be_boosted(proposal, features)
        cases.append(Case(start, end, proposal.words, edits, guard, is_best, is_boosted))
        features["shape.edits"] = math.log1p(edits)
        features["added.gain"] = _added_gain(proposals, proposal, knowledge.added_sources)
    return Review(heard.words, cases, of_cases, [] if words_only else evidence.of_words(), evidence.of_utterance)


def _in_context(ids: Sequence[int], start: int, end: int, given: Sequence[int]) -> tuple[list[int], list[int]]:
    """The words around a stretch, as they are and with `given` in its place."""
    reach = settings.GAIN_CONTEXT_WORDS
    before, after = ids[max(start - reach, 0) : start], ids[end : end + reach]
    return [*before, *ids[start:end], *after], [*before, *given, *after]


def _boosted(search: LatticeSearch, proposals: Proposals) -> set[tuple[int, int]]:
    """The changes without which the best string would earn less from the boosts."""
    best, own = proposals.ranking.candidates[0], proposals.ranking.found.recognizer
    if "boost" not in best.features or not proposals.ranking.weights["boost"]:
        return set()
    stretches = proposals.differences[0]
    undone = search.gains(
        [_in_context(best.ids, first, last, own.ids[start:end]) for start, end, first, last in stretches]
    )
    return {(each.start, each.end) for each, gains in zip(stretches, undone, strict=True) if gains["boost"] < -1e-3}


def _may_be_boosted(proposal: Proposal, features: Features) -> bool:
    """A bonus on a short or common word would draw it out of the model's sound-alikes everywhere."""
    is_near = features["sound.phone_share"] <= settings.FAR_PHONE_SHARE
    return proposal.is_offered or (is_near and features["english.given_frequency"] < COMMON_NATS)


def _added_gain(proposals: Proposals, proposal: Proposal, names: Collection[str]) -> float:
    """The weighted nats by which the user's own sources favour a change, shared with the changes that come with it."""
    ranking = proposals.ranking
    if not names:
        return 0.0
    having = ranking.candidates[proposal.candidates[0] if proposal.candidates else -1]
    without = ranking.at(proposals.rank_without(proposal))
    gain = sum(
        ranking.weights.get(n, 0.0) * (having.features.get(n, 0.0) - without.features.get(n, 0.0)) for n in names
    )
    if not proposal.candidates:  # it fell behind even the last of them
        return min(gain, 0.0)
    return gain / max(len(_graph.differences(without.ids, [having.ids])[0]), 1)
