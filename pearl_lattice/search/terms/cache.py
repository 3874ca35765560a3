"""Compiled lists, kept for the next request that sends the same one."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from typing import Generic, TypeVar

from pearl_lattice.limits import Limits
from pearl_lattice.options import SealedTerms
from pearl_lattice.settings import terms as settings

Compiled = TypeVar("Compiled")


class _Key:
    """A tuple works out its hash each time that it is asked."""

    __slots__ = ("content", "hash")

    def __init__(self, content: Hashable) -> None:
        self.content, self.hash = content, hash(content)

    def __hash__(self) -> int:
        return self.hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Key) and self.content == other.content


class ListCache(Generic[Compiled]):
    """The key is a list's whole content, so a caller can only ever get back the list that they sent."""

    def __init__(self, limits: Limits) -> None:
        self._limits, self._lock = limits, threading.Lock()
        self._room = settings.CACHED_LISTS * (limits.max_terms + settings.LIST_OVERHEAD_TERMS)
        self._kept: OrderedDict[_Key, tuple[_Key, Compiled, int]] = OrderedDict()

    def get(self, content: Hashable, entries: Iterable[str], compile: Callable[[], Compiled]) -> Compiled:
        """`entries` are checked and weighed if the list is new. The least recently used lists make room."""
        key = _Key(content)
        with self._lock:
            if kept := self._kept.get(key):
                self._kept.move_to_end(kept[0])
                return kept[1]
        weight = _checked_size(list(entries), self._limits) + settings.LIST_OVERHEAD_TERMS
        compiled = compile()
        with self._lock:
            if key not in self._kept:
                self._kept[key] = key, compiled, weight
                self._room -= weight
            while self._room < 0 and len(self._kept) > 1:
                self._room += self._kept.popitem(last=False)[1][2]
        return compiled


def _checked_size(entries: Collection[str], limits: Limits) -> int:
    """A list's count of terms, or more if they are very long."""
    limits.check("max_terms", len(entries), "terms")
    size = max(len(entries), sum(map(len, entries)) // settings.TERM_LETTERS)
    limits.check("max_terms", size, f"terms, with every {settings.TERM_LETTERS} letters counted as one,")
    return size


def content_of(boost: Mapping[str, float | None]) -> Hashable:
    """Reading 100,000 terms costs about as much as searching them."""
    if not isinstance(boost, SealedTerms):
        return _Key((tuple(boost), tuple(boost.values())))
    if boost.cache_key is None:
        boost.cache_key = content_of(dict(boost))
    return boost.cache_key
