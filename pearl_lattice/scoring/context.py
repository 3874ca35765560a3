"""The context network: what the whole sentence says about each word's tag and head, and each span's label."""

from collections.abc import Mapping, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pearl_lattice.model.file import Section
from pearl_lattice.scoring import _network
from pearl_lattice.text.words import fold

Scores = NDArray[np.float32]

MARKS = ("unknown", "start", "end")  # the first rows of the embeddings
ARC_LABELS = 2  # after the phrase labels: a span's first word depends on its last, and its last on its first
WEIGHT_STEP = 2**-10  # weights are stored as 16-bit multiples of this


def word_features(word: str) -> list[str]:
    """The word itself, then its spelling."""
    folded = fold(word)
    shape = "".join(
        dict.fromkeys("9" if c.isdigit() else "A" if c.isupper() else "a" if c.isalpha() else c for c in word)
    )
    suffixes = [f"-{folded[-length:]}" if len(folded) > length else "" for length in (1, 2, 3, 4)]
    prefixes = [f"+{folded[:length]}" if len(folded) > length else "" for length in (2, 4)]
    return [f"={folded}", *suffixes, *prefixes, f"~{shape[:4]}"]


def feature_rows(word: str, rows: Mapping[str, int]) -> list[int]:
    identity, *spelling = word_features(word)
    if spelling[-1] not in rows:  # capitals mean nothing to a network that was trained without them
        spelling[-1] = spelling[-1].lower().replace("aa", "a")
    return [rows.get(identity, 0), *(rows.get(feature, -1) for feature in spelling)]


class ContextScores(NamedTuple):
    """Log odds."""

    tags: Scores  # by [word, tag], against the word's best
    spans: Scores  # by [first word, last word, label]
    arcs: Scores | None  # by [dependent, head] as brackets hold them, if the treebank had dependencies
    heads: Scores | None  # by [dependent, head] as the treebank has them, crossing or not, against the word's best
    outside: Scores | None  # by word, on that scale: the best of the root and of the heads outside the scored words


class ContextNetwork:
    def __init__(self, section: Section, tags: int, labels: int) -> None:
        self._rows = {feature: row for row, feature in enumerate(section.meta["features"])}
        self._tags, self._labels = tags, labels
        self._outputs = labels + ARC_LABELS * bool(section.meta.get("arcs"))
        has_heads = "head_weights" in section.arrays
        stored = [section.arrays[name] for name in ["head_weights"] * has_heads + ["weights"]]
        weights = np.concatenate(stored).astype(np.float32) * np.float32(WEIGHT_STEP)
        self._kernel = _network.Network(len(self._rows), section.meta["units"], tags, self._outputs, has_heads, weights)
        self._rows_of = lru_cache(2**16)(partial(feature_rows, rows=self._rows))

    def score(self, words: Sequence[str], start: int, end: int) -> ContextScores:
        """Read all the words, and score those from `start` up to `end`."""
        tags, spans, heads = self._kernel.score([row for word in words for row in self._rows_of(word)])
        tags = tags.reshape(len(words), self._tags)[start:end]
        spans = spans.reshape(len(words), len(words), self._outputs)[start:end, start:end]
        # Spans that would end before they start hold zeros.
        arcs = spans[:, :, -2] + spans[:, :, -1].T if self._outputs > self._labels else None
        tags, spans = tags - tags.max(axis=1, keepdims=True), spans[:, :, : self._labels]
        if not heads.size:
            return ContextScores(tags, spans, arcs, None, None)
        heads = heads.reshape(len(words), 1 + len(words))[start:end]
        heads = heads - heads.max(axis=1, keepdims=True)
        outside = np.hstack([heads[:, : 1 + start], heads[:, 1 + end :]]).max(axis=1)
        return ContextScores(tags, spans, arcs, heads[:, 1 + start : 1 + end], outside)
