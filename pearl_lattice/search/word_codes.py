"""Hands the kernel what each word means to one source."""

import functools
import struct
from collections.abc import Callable, Sequence

from pearl_lattice.lattice.word_ids import WordIds
from pearl_lattice.search import _chart
from pearl_lattice.stopping import checked, unstoppable

Encode = Callable[[str], tuple[Sequence[int], float]]  # a folded word's codes, and a score of its own
Words = _chart.Graph | Sequence[int]
_WORDS_BETWEEN_CHECKS = 50  # sounding out the longest takes a millisecond


def record(codes: Sequence[int], score: float) -> bytes:
    return struct.pack(f"=fi{len(codes)}i", score, len(codes), *codes)


class WordCodes:
    """Encodes each word once."""

    def __init__(self, encode: Encode, code_count: int) -> None:
        self._code_count = code_count
        self._record = functools.lru_cache(maxsize=2**16)(lambda word: record(*encode(word)))
        self._base_table = functools.lru_cache(maxsize=1)(unstoppable()(self.table))

    def table(self, ids: WordIds) -> _chart.WordTable:
        return self.covering(self.empty_table(), ids, list(ids.words))

    def empty_table(self, base: WordIds | None = None) -> _chart.WordTable:
        """It stands on the table of `base`: the words that may enter a graph though no lattice holds them."""
        return _chart.WordTable(self._code_count, self._base_table(base) if base else None)

    def covering(self, table: _chart.WordTable, ids: WordIds, words: Words) -> _chart.WordTable:
        """Adds the words that the table lacks. Few of a lattice's words ever reach the later sources."""
        if new := table.lacking(words):
            table.add(new, b"".join(map(self._record, map(ids.word, checked(new, _WORDS_BETWEEN_CHECKS)))))
        return table
