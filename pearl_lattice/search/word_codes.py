"""Hands the kernel what each word means to one source."""

import functools
import struct
from collections.abc import Callable, Sequence

from pearl_lattice.lattice.word_ids import WordIds
from pearl_lattice.search import _chart
from pearl_lattice.stopping import checked, unstoppable

Encode = Callable[[str], tuple[Sequence[int], float]]  # a folded word's codes, and a score of its own
_WORDS_BETWEEN_CHECKS = 50  # sounding out the longest takes a millisecond


def record(codes: Sequence[int], score: float) -> bytes:
    return struct.pack(f"=fi{len(codes)}i", score, len(codes), *codes)


class WordCodes:
    """Encodes each word once."""

    def __init__(self, encode: Encode, code_count: int) -> None:
        self._code_count = code_count
        self._record = functools.lru_cache(maxsize=2**16)(lambda word: record(*encode(word)))
        self._base_table = functools.lru_cache(maxsize=1)(unstoppable()(self.table))

    def table(self, ids: WordIds, with_base: bool = False) -> _chart.WordTable:
        """The base has the words that may enter a graph though no lattice holds them."""
        shared = self._base_table(ids.base) if with_base and ids.base else None
        records = b"".join(map(self._record, checked(ids.ids, _WORDS_BETWEEN_CHECKS)))
        return _chart.WordTable(list(ids.words), records, self._code_count, shared)
