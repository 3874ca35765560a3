"""The changes on offer: each stretch where a candidate, a rival or a habit differs from the recognizer's answer."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from pearl_lattice.engine.trained.ranking import Ranking
from pearl_lattice.lattice.cleaning import CleanLattice
from pearl_lattice.lattice.differences import Difference, differences
from pearl_lattice.lattice.evidence import Rival, rivals_of, stated_confidences, words_during
from pearl_lattice.lazy import lazy
from pearl_lattice.scoring.habits import Habits
from pearl_lattice.search.rescoring.lattice_search import Candidate, Trace
from pearl_lattice.settings import trained as settings
from pearl_lattice.stopping import SOME_WORDS, checked, checkpoint
from pearl_lattice.text.words import spoken_key
from pearl_lattice.text.written import is_way_to_say, places_of_values, usual_words, written_in

_PROPOSAL_BYTES = 10_000  # with its evidence


@dataclass
class Heard:
    """The recognizer's answer, and what else it offered."""

    words: list[str]
    keys: list[str]  # without case or punctuation
    rivals: list[Rival]
    differences: list[list[Difference]]  # of each rival
    agreement: list[float]  # for each word, the probability of the rivals that have it
    stated: Sequence[float]  # the confidence that the recognizer gave each word, or NaN
    clean: CleanLattice
    path: Trace | None
    listed: Collection[int] = ()  # the places of the words that are the user's own terms
    _others: dict[int, int] = field(default_factory=dict)

    @classmethod
    def of(cls, clean: CleanLattice, own: Candidate, finished: bool) -> "Heard":
        rivals = rivals_of(clean, finished)
        apart = differences(own.ids, [rival.ids for rival in rivals])
        agreement = [1.0] * len(own.ids)
        for rival, stretches in zip(rivals, apart, strict=True):
            for start, end, _, _ in stretches:
                for index in range(start, end):
                    agreement[index] -= rival.probability
        stated = stated_confidences(clean, own.path.rows if own.path else [-1] * len(own.ids))
        keys = list(map(spoken_key, own.words))
        return cls(own.words, keys, rivals, apart, agreement, stated, clean, own.path)

    @lazy
    def values(self) -> Collection[int]:
        """The places of the words of written values, with their units."""
        return places_of_values(self.words)

    def sureness(self, index: int) -> float:
        stated = self.stated[index]
        return self.agreement[index] if math.isnan(stated) else min(stated, self.agreement[index])

    def others_for(self, index: int) -> int:
        """How many other readings the recognizer offered for a word. A lattice holds far more than its best strings."""
        if index not in self._others:
            self._others[index] = self._count_others(index)
        return self._others[index]

    def _count_others(self, index: int) -> int:
        pairs = zip(self.rivals, self.differences, strict=True)
        listed = {
            tuple(r.ids[first:last]) for r, apart in pairs for start, end, first, last in apart if start <= index < end
        }
        times = (self.path.start_seconds[index], self.path.end_seconds[index]) if self.path else (math.nan,) * 2
        return max(len(listed), len(words_during(self.clean, *times) - {self.keys[index]}))


@dataclass(slots=True)
class Proposal:
    """Other words for the recognizer's from `start` up to, but not including, `end`."""

    start: int
    end: int
    ids: list[int]
    words: list[str]
    path: Trace | None  # of a string that holds the words, from its word `first`
    first: int
    candidates: list[int] = field(default_factory=list)  # the ranks of those that make this change
    rivals: list[int] = field(default_factory=list)
    is_offered: bool = False  # the lattice holds it
    is_habit: bool = False
    keys: list[str] = field(init=False)

    def __post_init__(self) -> None:
        self.keys = list(map(spoken_key, self.words))

    def touches(self, start: int, end: int) -> bool:
        """Whether it edits any of these words, or the same gap between two."""
        if self.start == self.end or start == end:
            return self.start <= end and start <= self.end
        return self.start < end and start < self.end


@dataclass(frozen=True, slots=True)
class Proposals:
    heard: Heard
    ranking: Ranking
    differences: list[list[Difference]]  # of each candidate
    all: list[Proposal]

    def rank_without(self, proposal: Proposal) -> int:
        """Of the best candidate that leaves the recognizer's words alone there. With none, one past the last."""
        for rank, stretches in enumerate(self.differences):
            if not any(proposal.touches(start, end) for start, end, _, _ in stretches):
                return rank
        return len(self.differences)


def propose(ranking: Ranking, heard: Heard, habits: Habits | None, finished: bool) -> Proposals:
    """The words of the habits must have ids. A rival that the search passed over waits for the final result."""
    found, proposals = ranking.found, dict[tuple[int, int, tuple[int, ...]], Proposal]()

    def add(string: Candidate | Rival, stretch: Difference) -> Proposal:
        start, end, first, last = stretch
        ids = string.ids[first:last]
        if (place := (start, end, tuple(ids))) not in proposals:
            checkpoint(_PROPOSAL_BYTES)
            proposals[place] = Proposal(start, end, ids, string.words[first:last], string.path, first)
        return proposals[place]

    for rank, (rival, stretches) in enumerate(zip(heard.rivals, heard.differences, strict=True)):
        for stretch in stretches:
            add(rival, stretch).rivals.append(rank)
    apart = differences(found.recognizer.ids, [candidate.ids for candidate in ranking.candidates])
    for rank, (candidate, stretches) in enumerate(checked(zip(ranking.candidates, apart, strict=True))):
        spellings = candidate.path.spellings if candidate.path else []
        for stretch in stretches:
            proposal = add(candidate, stretch)
            proposal.candidates.append(rank)
            proposal.is_offered = proposal.is_offered or _is_in_lattice(candidate.path, spellings, stretch)
    for start, end, said in habits.proposals(heard.keys) if habits else ():
        ids, words = found.clean.ids.of(said), [word.upper() if found.clean.is_upper_case else word for word in said]
        proposals.setdefault((start, end, tuple(ids)), Proposal(start, end, ids, words, None, 0)).is_habit = True
    listed = []
    for each in checked(proposals.values(), SOME_WORDS):
        each.is_offered = each.is_offered or bool(each.rivals)
        is_likely = each.candidates or each.is_habit or (finished and each.rivals[0] < settings.PROPOSING_RIVALS)
        # Dropping every word as noise is no answer, and another spelling of the same words is no change.
        if is_likely and (each.ids or each.end - each.start < len(heard.keys)):
            listed += [] if _says_the_same(each, heard) else [each]
    return Proposals(heard, ranking, apart, listed)


def _says_the_same(proposal: Proposal, heard: Heard) -> bool:
    """As `fourteen` and `14` do, `5 pm` and `5pm`, or `St.` and `street`."""
    if proposal.keys == heard.keys[proposal.start : proposal.end]:
        return True
    old, new = heard.words[proposal.start : proposal.end], proposal.words
    return any(written_in(one) and is_way_to_say(one, usual_words(other)) for one, other in ((old, new), (new, old)))


def _is_in_lattice(path: Trace | None, spellings: Sequence[int], stretch: Difference) -> bool:
    if path is None:
        return False
    _, _, _, added, dropped = path.evidence
    is_own = min(spellings[stretch.first : stretch.last], default=-1) >= 0
    return not dropped and (is_own or not added)
