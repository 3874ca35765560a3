"""Weighted phrases, to be read a word at a time."""

from bisect import bisect_left
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import accumulate


class Phrases:
    """A trie as one sorted list, which costs next to nothing to build. Words have one space between them."""

    def __init__(self, phrases: Collection[str], weight: Callable[[str], float] | None = None) -> None:
        """`phrases` is a set or a mapping. Each weighs 1, unless `weight` is given."""
        self._phrases, self._weight, self._sorted = phrases, weight, sorted(phrases)
        self._sums: Sequence[float] = (
            [0.0, *accumulate(map(weight, self._sorted))] if weight else range(len(phrases) + 1)
        )
        self.total = self._sums[-1]

    def whole(self, words: str) -> float:
        return 0.0 if words not in self._phrases else self._weight(words) if self._weight else 1.0

    def beyond(self, words: str) -> float:
        """The weight of the longer phrases that start with these words."""
        first, last = self._range(words)
        return self._sums[last] - self._sums[first]

    def following(self, words: str) -> Iterator[tuple[str, float]]:
        """Each word that may come next, with the weight of the phrases that go that way."""
        (at, last), skipped = self._range(words), len(words) + bool(words)
        while at < last:
            word = self._sorted[at][skipped:].partition(" ")[0]
            end = max(bisect_left(self._sorted, f"{joined(words, word)}!", at, last), at + 1)
            yield word, self._sums[end] - self._sums[at]
            at = end

    def _range(self, words: str) -> tuple[int, int]:
        """No printable character comes before `!` but the space."""
        if not words:
            return 0, len(self._sorted)
        first = bisect_left(self._sorted, f"{words} ")
        return first, bisect_left(self._sorted, f"{words}!", first)


def joined(words: str, word: str) -> str:
    return f"{words} {word}" if words else word
