"""The context network: what the whole sentence says about each word's tag and each span's label."""

from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from pearl_lattice.model.file import Section
from pearl_lattice.scoring import _network
from pearl_lattice.text.words import fold

MARKS = ("unknown", "start", "end")  # the first rows of the embeddings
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


class ContextNetwork:
    def __init__(self, section: Section, tags: int, labels: int) -> None:
        self._features, self._tags, self._labels = list(map(str, section.meta["features"])), tags, labels
        weights = section.arrays["weights"].astype(np.float32) * np.float32(WEIGHT_STEP)
        self._kernel = _network.Network(len(self._features), section.meta["units"], tags, labels, weights)
        self._rows_of = lru_cache(2**16)(lambda word: feature_rows(word, self._rows))

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {feature: row for row, feature in enumerate(self._features)}

    def score(self, words: Sequence[str]) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """By [word, tag], the log of a tag's odds against the best. By [first, last word, label], a label's log odds."""
        tags, labels = self._kernel.score([row for word in words for row in self._rows_of(word)])
        tags = tags.reshape(len(words), self._tags)
        return tags - tags.max(axis=1, keepdims=True), labels.reshape(len(words), len(words), self._labels)
