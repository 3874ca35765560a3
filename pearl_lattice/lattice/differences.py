"""Where one string of words differs from another."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

from pearl_lattice.lattice import _graph
from pearl_lattice.lattice.word_ids import WordIds
from pearl_lattice.text.words import spoken_key

Timed = TypeVar("Timed")
Seconds = TypeVar("Seconds")


class Difference(NamedTuple):
    """The first string's words from `start` to `end` stand where the second has those from `first` to `last`.

    Both ends are exclusive.
    """

    start: int
    end: int
    first: int
    last: int


def differences(words: Sequence[int], strings: Sequence[Sequence[int]]) -> list[list[Difference]]:
    """For each string, the stretches between the words that it shares with `words`, under the fewest edits."""
    return [list(map(Difference._make, found)) for found in _graph.differences(words, strings)]


def word_differences(
    words: Sequence[str], others: Sequence[str], key: Callable[[str], str] = spoken_key
) -> list[Difference]:
    """The same for spellings, by their `key`. By default, case and the punctuation around a word do not count."""
    ids = WordIds([*words, *others], key=key)
    return differences(ids.of(words), [ids.of(others)])[0]


def replaced_span(
    words: Sequence[Timed], span_of: Callable[[Timed], tuple[Seconds, Seconds]], start: int, end: int
) -> tuple[Seconds, Seconds]:
    """The time of the words from `start` up to `end` or, where there are none, of the gap at that place."""
    if start < end:
        return span_of(words[start])[0], span_of(words[end - 1])[1]
    begins = span_of(words[start - 1])[1] if start else span_of(words[0])[0]
    return begins, span_of(words[end])[0] if end < len(words) else span_of(words[-1])[1]
