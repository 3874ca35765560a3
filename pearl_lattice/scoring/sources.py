"""The two ways to add knowledge without touching the search. Pass either to `load(..., sources=[...])`."""

import math
from collections.abc import Hashable, Sequence
from typing import Protocol, runtime_checkable

from pearl_lattice.errors import InputError
from pearl_lattice.text.words import fold

_RULED_OUT = -1e6  # in place of minus infinity, so that an utterance still gets an answer


@runtime_checkable
class WordSource(Protocol):
    """Scores word by word inside the search, so it can pull up a path that no N-best list holds.

    Words arrive in lower case. Paths whose states are equal are merged, so keep states small.

    A score that is NaN or plus infinity raises InputError.

    >>> class NoFares:
    ...     name, weight = "no_fares", 1.0
    ...     start, finish = (lambda self: 0), (lambda self, state: 0.0)
    ...     def extend(self, state, word):
    ...         return state, -50.0 * (word == "fares")
    >>> model = load("air-travel", sources=[NoFares()])
    >>> model.rescore(Lattice.from_nbest("u1", [("list fares", 0.0)])).recognizer.scores["no_fares"]
    -50.0
    """

    @property
    def name(self) -> str:
        """Its key in weights and in a result's `scores`."""

    @property
    def weight(self) -> float:
        """Used unless the weights name this source."""

    def start(self) -> Hashable:
        """The state before any word."""

    def extend(self, state: Hashable, word: str) -> tuple[Hashable, float]:
        """The state after this `state` and `word`, and the word's score as a natural log."""

    def finish(self, state: Hashable) -> float:
        """The score for ending in this `state`."""


@runtime_checkable
class SentenceSource(Protocol):
    """Scores the best few whole strings in one batch: for knowledge too slow to ask at every arc.

    A score that is NaN or plus infinity, or a wrong number of scores, raises InputError.

    >>> class Short:
    ...     name, weight = "short", 0.5
    ...     def score(self, texts):
    ...         return [-len(text.split()) for text in texts]
    >>> model = load("air-travel", sources=[Short()])
    >>> model.rescore(Lattice.from_nbest("u1", [("list fares", 0.0)])).scores["short"]
    -1.0
    """

    @property
    def name(self) -> str:
        """Its key in weights and in a result's `scores`."""

    @property
    def weight(self) -> float:
        """Used unless the weights name this source."""

    def score(self, texts: Sequence[str]) -> Sequence[float]:
        """A natural log for each of the `texts`, which are in lower case."""


def checked_score(source: str, score: float) -> float:
    if math.isnan(score) or score == math.inf:
        raise InputError(f"the source {source!r} gave the score {score}", "Return a natural log.")
    return max(float(score), _RULED_OUT)


def checked_scores(source: SentenceSource, texts: Sequence[str]) -> list[float]:
    if len(scores := source.score(list(map(fold, texts)))) != len(texts):
        cause = f"the source {source.name!r} gave {len(scores)} scores for {len(texts)} texts"
        raise InputError(cause, "Give one for each.")
    return [checked_score(source.name, score) for score in scores]
