"""A change with a few words on either side, as the domain's n-gram and general English score it."""

from collections.abc import Sequence
from typing import NamedTuple

from pearl_lattice.model.mixture import Mixture, mixed
from pearl_lattice.stopping import SOME_WORDS, checked


class Window(NamedTuple):
    words: tuple[str, ...]
    lead: int  # words that are only context
    ends: bool  # it reaches the end of a sentence


class Sides(NamedTuple):
    """The words before a stretch and after it."""

    before: tuple[str, ...]
    after: tuple[str, ...]
    ends: bool

    def around(self, words: Sequence[str]) -> Window:
        return Window((*self.before, *words, *self.after), len(self.before), self.ends)


class Scores(NamedTuple):
    """Log probabilities for each word of a window after its lead."""

    mixed: list[float]
    domain: list[float]
    general: list[float]

    @property
    def gain(self) -> float:
        """By the domain's text, over general knowledge alone."""
        return sum(self.mixed) - sum(self.general)


class WindowScores:
    """Keeps the last call's scores, since most of a growing utterance's windows come again."""

    def __init__(self, mixture: Mixture, general_share: float) -> None:
        self._mixture, self._share = mixture, general_share
        self._known: dict[Window, Scores] = {}

    def __call__(self, windows: Sequence[Window]) -> dict[Window, Scores]:
        known = {window: self._known[window] for window in windows if window in self._known}
        new = [window for window in dict.fromkeys(windows) if window not in known]
        scores = self._mixture.scores([each.words for each in new], [each.ends for each in new])
        for window, each in zip(checked(new, SOME_WORDS), scores, strict=True):
            lead = window.lead
            known[window] = Scores(mixed(each, self._share)[lead:], each.domain[lead:], each.general[lead:])
        self._known = known
        return known
