"""How much some words sound and look like others. Texts are as `text.terms` says them."""

import functools
import math
from collections.abc import Sequence
from itertools import chain, islice, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pearl_lattice.columns import Floats, Ints
from pearl_lattice.model.phones import PHONES
from pearl_lattice.model.pronunciations import FIRST_CODE, Pronouncer, built_in_dictionary
from pearl_lattice.search.terms import _nearest
from pearl_lattice.settings import terms as settings

_SYMBOLS = 128  # of the kernel, whose last is the gap
_MOST_WAYS = 16  # to say several words
_KINDS = (
    *("IY IH EY EH AE Y", "AH AA AO OW UH UW AY AW OY", "ER R", "P B", "T D", "K G"),
    *("F V TH DH", "S Z", "SH ZH CH JH", "M N NG", "L", "W", "HH"),
)


class Alignments(NamedTuple):
    """In phones or in letters. Each field has an entry for each pair of texts."""

    odds: Floats  # log odds that the one was written for the other, against chance
    perfect: Floats  # what they would be, had the term been heard as it is
    edits: Floats
    heard: Floats  # lengths
    said: Floats
    head: Floats  # how many are the same at the start
    tail: Floats


class Compared(NamedTuple):
    phones: Alignments
    letters: Alignments

    @classmethod
    def of(cls, columns: NDArray[np.float32]) -> "Compared":
        phones, letters = columns.astype(float).reshape(-1, 2, len(Alignments._fields)).transpose(1, 2, 0)
        return cls(Alignments(*phones), Alignments(*letters))

    @classmethod
    def joined(cls, parts: Sequence["Compared"]) -> "Compared":
        return parts[0] if len(parts) == 1 else cls(*(Alignments(*each) for each in np.concatenate(parts, axis=2)))

    @property
    def odds(self) -> Floats:
        return self.phones.odds + self.letters.odds


class Likeness:
    """The tables are those of a `TermJudge`."""

    def __init__(self, pronouncer: Pronouncer, phones: Floats, letters: Floats) -> None:
        own = {word: [min(phone, _SYMBOLS - 2) for phone in pronouncer.listed(word)[0]] for word in pronouncer.own}
        self.reader = _nearest.Reader(_speller(), own, _widened(phones), _widened(letters))
        self._pronouncer = pronouncer

    def compare(self, heard: Sequence[str], said: Sequence[str], by_rule: bool = False) -> Compared:
        """With `by_rule`, sounds are guessed from the spelling even where the dictionary has them."""
        return Compared.of(self.reader.compare(heard, said, by_rule))

    def may_sound_the_same(self, one: str, other: str) -> bool:
        """By any of the dictionary's pronunciations, where the kernel knows only the first."""
        ways = (islice(product(*map(self._pronouncer, text.split())), _MOST_WAYS) for text in (one, other))
        first, second = ({tuple(chain(*way)) for way in each} for each in ways)
        return not first.isdisjoint(second)


class FormIndex:
    def __init__(self, likeness: Likeness, forms: Sequence[str]) -> None:
        self._reader, self._index = likeness.reader, _nearest.Index(likeness.reader, forms, _kinds())
        self._least_odds = max(settings.LEAST_ODDS, math.log(len(forms) + 1))  # one of so many gets that by chance

    def nearest(self, texts: Sequence[str], kept: int) -> tuple[Ints, Ints, Compared]:
        """For each match: its text, its form, and how alike they are. A text has at most `kept`, best first."""
        rows, forms, columns = self._index.nearest(self._reader, texts, settings.ALIGNED_FORMS, kept, self._least_odds)
        return rows, forms, Compared.of(columns)


@functools.cache
def _speller() -> _nearest.Speller:
    dictionary = built_in_dictionary()
    return _nearest.Speller(dictionary.lines, dictionary.letter_sounds, FIRST_CODE)


@functools.cache
def _kinds() -> list[int]:
    kinds = {PHONES.index(phone): kind for kind, phones in enumerate(_KINDS) for phone in phones.split()}
    return [kinds.get(symbol, symbol % len(_KINDS)) for symbol in range(_SYMBOLS)]


def _widened(table: Floats) -> NDArray[np.float32]:
    """A symbol that the table lacks gets the usual odds."""
    known = table[:-1, :-1]
    wide = np.full((_SYMBOLS, _SYMBOLS), np.median(known), np.float32)
    np.fill_diagonal(wide, np.median(known.diagonal()))
    wide[-1, :], wide[:, -1] = np.median(table[-1]), np.median(table[:, -1])
    places = [*range(len(known)), _SYMBOLS - 1]
    wide[np.ix_(places, places)] = table
    return wide.ravel()
