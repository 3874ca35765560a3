"""Where one string of words differs from another."""

from collections.abc import Sequence
from typing import NamedTuple

from pearl_lattice.lattice import _graph
from pearl_lattice.lattice.word_ids import WordIds
from pearl_lattice.text.words import spoken_key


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


def word_differences(words: Sequence[str], others: Sequence[str]) -> list[Difference]:
    """The same for spellings. Case and the punctuation around a word do not count."""
    ids = WordIds([*words, *others], key=spoken_key)
    return differences(ids.of(words), [ids.of(others)])[0]
