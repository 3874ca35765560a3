"""Arcs as columns: a whole lattice's, or the piece of one that a stream carries."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pearl_lattice.columns import Floats, Ints
from pearl_lattice.errors import InputError

NO_WORD = -1
UNSTATED_POSTERIOR_SCALE = 0.05  # released callers send posteriors without a scale, and rely on this
_OPTIONAL = {"language": 0.0, "posterior": 1.0, "start_seconds": np.nan, "end_seconds": np.nan, "confidence": np.nan}
LARGEST_SCORE = 1e12  # beyond this, sums lose the differences that decide


@dataclass(frozen=True, slots=True, eq=False, init=False)
class Arcs:
    """Row i is an arc from node `source[i]` to node `target[i]` that says `vocabulary[word[i]]`.

    Node ids are any numbers from 0 up. A `word` of -1 is an empty step; silence and sentence marks may also be
    spelled out. Scores are unscaled natural logs, larger is better, and minus infinity rules an arc out.

    Each column may be given as any array or list. Raises InputError if their lengths differ, or for a value out of
    range. Indexing by a slice or a mask gives the chosen rows.

    >>> arcs = Arcs(["fairs", "fares"], source=[0, 0], target=[1, 1], word=[0, 1], acoustic=[-1.0, -1.4])
    >>> arcs[arcs.acoustic < -1].vocabulary
    ('fares',)
    """

    vocabulary: tuple[str, ...]
    source: Ints
    target: Ints
    word: Ints
    acoustic: Floats
    language: Floats | None
    posterior: Floats | None  # linear; stands in for `language` where that is missing
    start_seconds: Floats | None  # NaN where unknown
    end_seconds: Floats | None
    posterior_scale: float  # the acoustic scale at which the recognizer computed `posterior`
    confidence: Floats | None  # 0 to 1: how sure the recognizer says it is of the word; NaN where it does not say

    def __init__(
        self,
        vocabulary: Iterable[str],
        source: ArrayLike,
        target: ArrayLike,
        word: ArrayLike,
        acoustic: ArrayLike,
        *,
        language: ArrayLike | None = None,
        posterior: ArrayLike | None = None,
        start_seconds: ArrayLike | None = None,
        end_seconds: ArrayLike | None = None,
        posterior_scale: float = UNSTATED_POSTERIOR_SCALE,
        confidence: ArrayLike | None = None,
    ) -> None:
        object.__setattr__(self, "posterior_scale", float(posterior_scale))
        object.__setattr__(self, "vocabulary", tuple(vocabulary))
        for name, ids in (("source", source), ("target", target), ("word", word)):
            object.__setattr__(self, name, _column(name, ids, np.int32))
        floats = (acoustic, language, posterior, start_seconds, end_seconds, confidence)
        for name, values in zip(("acoustic", *_OPTIONAL), floats, strict=True):
            object.__setattr__(self, name, None if values is None else _column(name, values, np.float64))
        self._check()

    @classmethod
    def from_rows(cls, rows: Iterable[tuple[int, int, str | None, float]]) -> "Arcs":
        """Build from `rows` of (source, target, word, acoustic score)."""
        table = list(rows)
        ids: dict[str, int] = {}
        words = [NO_WORD if row[2] is None else ids.setdefault(row[2], len(ids)) for row in table]
        return cls(ids, [row[0] for row in table], [row[1] for row in table], words, [row[3] for row in table])

    @classmethod
    def concatenate(cls, pieces: Sequence["Arcs"]) -> "Arcs":
        """The rows of all the `pieces`, in order."""
        if not pieces:
            return cls.from_rows([])
        ids: dict[str, int] = {}
        words = []
        for piece in pieces:
            renumbered = [ids.setdefault(spelling, len(ids)) for spelling in piece.vocabulary]
            words.append(np.array([*renumbered, NO_WORD], np.int32)[piece.word])

        def joined(name: str) -> NDArray[Any]:
            parts = ((getattr(piece, name), len(piece)) for piece in pieces)
            return np.concatenate([np.full(size, _OPTIONAL[name]) if part is None else part for part, size in parts])

        optional = {name: joined(name) for name in _OPTIONAL if any(getattr(p, name) is not None for p in pieces)}
        scales = {piece.posterior_scale for piece in pieces if piece.posterior is not None}
        if len(scales) > 1:
            raise InputError(f"the pieces have the posterior scales {sorted(scales)}", "Give every piece the same.")
        columns = joined("source"), joined("target"), np.concatenate(words), joined("acoustic")
        return cls(ids, *columns, **optional, posterior_scale=min(scales, default=UNSTATED_POSTERIOR_SCALE))

    def __len__(self) -> int:
        return len(self.source)

    def __getitem__(self, rows: slice | NDArray[Any]) -> "Arcs":
        """The chosen rows, with only the words that they use."""
        used, word = np.unique(self.word[rows], return_inverse=True)
        vocabulary = [self.vocabulary[index] for index in used.tolist() if index != NO_WORD]
        word -= len(used) - len(vocabulary)
        optional = {name: getattr(self, name)[rows] for name in _OPTIONAL if getattr(self, name) is not None}
        columns = self.source[rows], self.target[rows], word, self.acoustic[rows]
        return Arcs(vocabulary, *columns, **optional, posterior_scale=self.posterior_scale)

    def _check(self) -> None:
        for name in ("target", "word", "acoustic", *_OPTIONAL):
            column = getattr(self, name)
            if column is not None and len(column) != len(self):
                raise InputError(f"{name} has {len(column)} entries for {len(self)} arcs", "Give one for each arc.")
        _refuse((self.source < 0) | (self.target < 0), "has a negative node id", "Number nodes from 0.")
        outside = (self.word < NO_WORD) | (self.word >= len(self.vocabulary))
        _refuse(outside, "has a word outside the vocabulary", "Give an index into it, or -1 for no word.")
        for name, scores in (("acoustic", self.acoustic), ("language", self.language)):
            if scores is not None:
                _refuse(~(scores < LARGEST_SCORE), f"has a NaN or huge {name} score", "Give a natural log.")
        if self.posterior is not None:
            linear = (self.posterior >= 0) & (self.posterior < LARGEST_SCORE)
            _refuse(~linear, "has a posterior that is negative, NaN or huge", "Give a linear probability.")
        if self.confidence is not None:
            outside = (self.confidence < 0) | (self.confidence > 1)
            _refuse(outside, "has a confidence outside 0 to 1", "Give a probability, or NaN for unknown.")
        if not 0 <= self.posterior_scale <= 1e6:
            raise InputError(f"posterior_scale is {self.posterior_scale}", "Give a number from 0 to 1e6.")
        for times in (self.start_seconds, self.end_seconds):
            if times is not None:
                _refuse(np.isinf(times), "has an infinite time", "Give seconds, or NaN for unknown.")


def _column(name: str, values: ArrayLike, dtype: type[np.generic]) -> NDArray[Any]:
    try:
        given = np.asarray(values)
        with np.errstate(invalid="ignore"):
            column = given.astype(dtype)
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(f"{name} is not a column of numbers", "Give one number for each arc.") from error
    if column.ndim != 1:
        raise InputError(f"{name} has {column.ndim} dimensions", "Give one number for each arc.")
    if dtype is np.int32 and given.dtype != np.int32 and np.count_nonzero(column != given):
        raise InputError(f"{name} holds a value that is no 32-bit integer", "Number nodes and words from 0.")
    column.flags.writeable = False
    return column


def _refuse(faulty: NDArray[np.bool_], cause: str, fix: str) -> None:
    if np.count_nonzero(faulty):  # several times quicker than `any` on a short column
        raise InputError(f"arc {int(faulty.argmax())} {cause}", fix)
