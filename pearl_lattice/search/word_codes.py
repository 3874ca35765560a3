"""Hands the kernel what each word means to one source."""

import functools
import struct
from collections.abc import Callable, Iterable, Sequence

from pearl_lattice.lattice.arcs import NO_WORD
from pearl_lattice.lattice.cleaning import word_id
from pearl_lattice.search import _chart
from pearl_lattice.text.words import fold, without_variant

Encode = Callable[[str], tuple[Sequence[int], float]]  # a folded word's codes, and a score of its own


def record(word: str, codes: Sequence[int], score: float = 0.0) -> bytes:
    return struct.pack(f"=ifi{len(codes)}i", word_id(word), score, len(codes), *codes)


class WordCodes:
    """Encodes each spelling once. `added` are the words that may enter a graph though no lattice holds them."""

    def __init__(self, encode: Encode, code_count: int, added: Sequence[str] = ()) -> None:
        self._encode, self._code_count, self._added = encode, code_count, added
        self._record = functools.lru_cache(maxsize=2**16)(self._make_record)

    def table(self, spellings: Iterable[str], with_added: bool = False) -> _chart.WordTable:
        records = b"".join(map(self._record, spellings))
        return _chart.WordTable(records, self._code_count, self._added_table if with_added else None)

    @functools.cached_property
    def _added_table(self) -> _chart.WordTable:
        return _chart.WordTable(b"".join(map(self._make_record, self._added)), self._code_count, None)

    def _make_record(self, spelling: str) -> bytes:
        if word_id(spelling) == NO_WORD:
            return b""
        return record(spelling, *self._encode(fold(without_variant(spelling))))
