"""Which changes to make, given what the judge expects of each."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

from pearl_lattice.engine.trained.protection import Guard
from pearl_lattice.scoring.judge import Effect
from pearl_lattice.settings import terms
from pearl_lattice.settings import trained as settings
from pearl_lattice.text.words import phrase_words

Chances = Sequence[float]  # of each `Effect`
_MOST_EAGERNESS = 30.0  # past this, nothing but rounding is left
_GROUNDLESS = "neither the recognizer, the sound nor general language speaks for it"


def helps(chances: Chances) -> float:
    return chances[Effect.RIGHT] + chances[Effect.BETTER]


def harms(chances: Chances) -> float:
    return chances[Effect.WORSE] + chances[Effect.SPOILS]


@dataclass(frozen=True, slots=True)
class Case:
    """A proposed change, with all but the judge's chances that decides it. `tune` keeps these, and not the search."""

    start: int
    end: int
    words: Sequence[str]
    edits: int  # of words
    guard: Guard
    is_best: bool  # the search's best string makes it
    is_boosted: bool  # and a bonus speaks for it
    eagerness: float | None = None  # only for a listed term: what is added to its log odds, as by a bonus

    @property
    def is_term(self) -> bool:
        return self.eagerness is not None

    @property
    def least_help(self) -> float:
        """The chance to help that it needs, however little it may harm."""
        if self.is_best or self.is_term:
            return 0.0
        return settings.LEAST_SHORTENING_HELP if len(self.words) < self.end - self.start else settings.LEAST_HELP

    def widens(self, other: "Case") -> bool:
        """It goes past a change of the search's best string, and so may owe its good chances to that part alone."""
        return not self.is_best and self.edits > other.edits and self.start <= other.start and other.end <= self.end

    def swallows(self, other: "Case") -> bool:
        """It gives the same words for a longer stretch, and so takes the rest of that away."""
        is_around = self.start <= other.start and other.end <= self.end
        return is_around and self.end - self.start > other.end - other.start and self.words == other.words

    def worth(self, chances: Chances, caution: float) -> float:
        """The errors that it is expected to save, with those that it may add weighed by `caution`."""
        if self.eagerness is not None:
            return -1.0 if self.guard.is_barred else _term_worth(chances, self.eagerness, self.guard.stake)
        if self.is_boosted:
            return settings.BOOSTED_WORTH
        if self.guard.is_barred or caution == 0:
            return 1.0 if self.is_best and not self.guard.is_barred else -1.0
        if helps(chances) < self.least_help:
            return -1.0
        gain = chances[Effect.RIGHT] * self.edits + chances[Effect.BETTER] * max(self.edits / 2, 1)
        broken = (harms(chances) + settings.CHANGE_WORDS) * self.edits
        return gain - caution * (self.guard.stake * broken + chances[Effect.SPOILS] * settings.SPOILED_WORDS)


def _term_worth(chances: Chances, eagerness: float, stake: float) -> float:
    """At most 1, so that a term is not cut in two to count twice. Its bonus, and not the caution, says how readily."""
    odds = math.exp(min(eagerness, _MOST_EAGERNESS))
    if _is_misplaced(chances):
        return -1.0
    gain = odds * (chances[Effect.RIGHT] + terms.PARTLY_RIGHT_WORTH * chances[Effect.BETTER])
    cost = stake * terms.BREAK_COST * harms(chances) + terms.IDLE_COST * chances[Effect.NONE]
    return (gain - cost) / (1 + (odds - 1) * helps(chances))


def _is_misplaced(chances: Chances) -> bool:
    """If the term was said, it was likely over other words than these."""
    return chances[Effect.RIGHT] < terms.LEAST_RIGHT_SHARE * helps(chances)


def choose(cases: Sequence[Case], chances: Sequence[Chances], caution: float, only_terms: bool = False) -> list[int]:
    """The changes that are worth most together, left to right."""
    worths = [case.worth(row, caution) for case, row in zip(cases, chances, strict=True)]
    worthy = [at for at, worth in enumerate(worths) if worth > 0 and not (only_terms or cases[at].is_term)]
    worthy = [at for at in worthy if not _may_swallow(cases[at], chances[at], cases)]
    preferred = [cases[at] for at in worthy if cases[at].is_best]
    # A word stays between any two, as each was judged so. Terms may stand side by side, as the parts of a name do.
    kept = _best_together(cases, worths, [at for at in worthy if not any(map(cases[at].widens, preferred))], gap=1)
    listed = [at for at, worth in enumerate(worths) if worth > 0 and cases[at].is_term]
    for at in _best_together(cases, worths, listed, gap=0):
        rivals = [other for other in kept if cases[other].start < cases[at].end and cases[at].start < cases[other].end]
        if not any(_outweighs(cases[other], chances[other], cases[at], chances[at]) for other in rivals):
            kept = [*(other for other in kept if other not in rivals), at]
    return sorted(kept, key=lambda at: (cases[at].start, cases[at].end))


def _may_swallow(case: Case, chances: Chances, cases: Sequence[Case]) -> bool:
    """It takes words away beside another change, and is not sure enough of that."""
    return not case.is_best and helps(chances) < settings.LEAST_SHORTENING_HELP and any(map(case.swallows, cases))


def _outweighs(case: Case, chances: Chances, term: Case, of_term: Chances) -> bool:
    """Where both give the same words, the term's spelling is the user's."""
    if case.is_boosted:
        return True
    is_same = phrase_words(" ".join(case.words)) == phrase_words(" ".join(term.words))
    return not is_same and (of_term[Effect.RIGHT] == 1 or chances[Effect.RIGHT] > helps(of_term))


def _best_together(cases: Sequence[Case], worths: Sequence[float], places: Sequence[int], gap: int) -> list[int]:
    order = sorted(places, key=lambda at: cases[at].end)
    ends = [cases[at].end for at in order]
    best: list[tuple[float, list[int]]] = [(0.0, [])]
    for at in order:
        worth, before = best[bisect_right(ends, cases[at].start - gap)]
        best.append((worth + worths[at], [*before, at]) if worth + worths[at] > best[-1][0] + 1e-9 else best[-1])
    return best[-1][1]


def changed(words: Sequence[str], cases: Sequence[Case]) -> list[str]:
    """With these changes made, which are in order."""
    result = list(words)
    for case in reversed(cases):
        result[case.start : case.end] = case.words
    return result


def reason(case: Case, chances: Chances, caution: float, is_kept: bool, cases: Sequence[Case]) -> str:
    """Why `case`, one of `cases`, was kept or dropped."""
    kind, odds = case.guard.kind, f"{helps(chances):.0%} to help, {harms(chances):.0%} to harm"
    if is_kept and case.is_term:
        return "as the list spells it" if chances[Effect.RIGHT] == 1 else f"a listed term: {odds}"
    if is_kept:
        return "a boost asks for it" if case.is_boosted else odds if caution else "the search's best, at caution 0"
    if case.guard.is_barred and not case.is_boosted:
        return f"a {kind} changes only on the recognizer's own evidence" if kind else _GROUNDLESS
    if case.worth(chances, caution) > 0:
        if not case.is_term and _may_swallow(case, chances, cases):
            return f"{odds}: too risky, as it also takes away a word beside another change"
        return "another change here is worth more"
    if not caution and not case.is_term:
        return "not the search's best, at caution 0"
    if helps(chances) > harms(chances):
        if case.is_term and _is_misplaced(chances):
            return "the term is likely said over more or fewer words"
        if helps(chances) < case.least_help:
            return f"{odds}: too unsure, as the search prefers other words"
    return f"{odds}: too risky" + (f" for a {kind}" if case.guard.stake > 1 else "")
