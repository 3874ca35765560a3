"""Which changes to make, given what the judge expects of each."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

from pearl_lattice.engine.trained.protection import Guard
from pearl_lattice.scoring.judge import Effect
from pearl_lattice.settings import trained as settings

Chances = Sequence[float]  # of each `Effect`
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
    is_boosted: bool  # and a boost speaks for it

    def widens(self, other: "Case") -> bool:
        """It goes past a change of the search's best string, and so may owe its good chances to that part alone."""
        return not self.is_best and self.edits > other.edits and self.start <= other.start and other.end <= self.end

    def worth(self, chances: Chances, caution: float) -> float:
        """The errors that it is expected to save, with those that it may add weighed by `caution`."""
        if self.is_boosted:
            return settings.BOOSTED_WORTH
        if self.guard.is_barred or caution == 0:
            return 1.0 if self.is_best and not self.guard.is_barred else -1.0
        if not self.is_best and helps(chances) < settings.LEAST_HELP:
            return -1.0
        gain = chances[Effect.RIGHT] * self.edits + chances[Effect.BETTER] * max(self.edits / 2, 1)
        broken = (harms(chances) + settings.CHANGE_WORDS) * self.edits
        return gain - caution * (self.guard.stake * broken + chances[Effect.SPOILS] * settings.SPOILED_WORDS)


def choose(cases: Sequence[Case], chances: Sequence[Chances], caution: float) -> list[int]:
    """The changes that are worth most together, left to right. A word stays between any two, as each was judged so."""
    worths = [case.worth(row, caution) for case, row in zip(cases, chances, strict=True)]
    worthy = [at for at, worth in enumerate(worths) if worth > 0]
    preferred = [cases[at] for at in worthy if cases[at].is_best]
    order = sorted((at for at in worthy if not any(map(cases[at].widens, preferred))), key=lambda at: cases[at].end)
    ends = [cases[at].end for at in order]
    best: list[tuple[float, list[int]]] = [(0.0, [])]
    for at in order:
        worth, before = best[bisect_right(ends, cases[at].start - 1)]
        best.append((worth + worths[at], [*before, at]) if worth + worths[at] > best[-1][0] + 1e-9 else best[-1])
    return best[-1][1]


def changed(words: Sequence[str], cases: Sequence[Case]) -> list[str]:
    """With these changes made, which are in order."""
    result = list(words)
    for case in reversed(cases):
        result[case.start : case.end] = case.words
    return result


def reason(case: Case, chances: Chances, caution: float, is_kept: bool) -> str:
    kind, odds = case.guard.kind, f"{helps(chances):.0%} to help, {harms(chances):.0%} to harm"
    if is_kept:
        return "a boost asks for it" if case.is_boosted else odds if caution else "the search's best, at caution 0"
    if case.guard.is_barred and not case.is_boosted:
        return f"a {kind} changes only on the recognizer's own evidence" if kind else _GROUNDLESS
    if case.worth(chances, caution) > 0:
        return "another change here is worth more"
    if not caution:
        return "not the search's best, at caution 0"
    return f"{odds}: too risky" + (f" for a {kind}" if case.guard.stake > 1 else "")
