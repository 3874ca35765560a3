"""The numbers by which the kernels know words."""

import itertools
import zlib
from collections.abc import Callable, Iterable, Mapping

from pearl_lattice.lattice.arcs import NO_WORD
from pearl_lattice.text.words import word_key

_FIRST_HASHED = 2**24  # the ids below are spares
_MOST_GONE = 10_000


class WordIds:
    """No two words share an id, here or in `base`, and a word of `base` keeps the id that it has there.

    Ids break ties in the search. So that no order or cut of the input decides one, an id is a hash of its word, and a
    spare only where that is taken.
    """

    def __init__(
        self, spellings: Iterable[str], base: "WordIds | None" = None, key: Callable[[str], str] = word_key
    ) -> None:
        self.base, self._key = base, key
        self.ids: dict[str, int] = {}
        self.words: dict[int, str] = {}
        self.add(spellings)

    def add(self, spellings: Iterable[str]) -> None:
        known, taken = (self.base.ids, self.base.words) if self.base else ({}, {})
        spares, new = itertools.count(len(taken)), set(map(self._key, spellings)) - {""} - self.ids.keys()
        for word in sorted(new):
            if (id := known.get(word)) is None:
                id = _FIRST_HASHED + zlib.crc32(word.encode("utf-8", "replace")) % (2**31 - _FIRST_HASHED)
                while id in taken or id in self.words:
                    id = next(spares)
            self.ids[word], self.words[id] = id, word

    def of(self, spellings: Iterable[str]) -> list[int]:
        """`NO_WORD` for silence, noise and sentence marks."""
        return [self.ids[word] if word else NO_WORD for word in map(self._key, spellings)]

    def word(self, id: int) -> str:
        return self.base.word(id) if self.base and id not in self.words else self.words[id]

    def may_follow(self, earlier: Mapping[int, str]) -> bool:
        """Whether work that was done under these ids is worth keeping: each means the same, and few are gone."""
        is_same = all(earlier[id] == self.words[id] for id in earlier.keys() & self.words.keys())
        return is_same and len(earlier) <= len(self.words) + _MOST_GONE
