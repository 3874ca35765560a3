"""What phonetic search matches: a lattice as a phone posteriorgram, and a grammar's words as chains of phones."""

import functools
import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pearl_lattice.lattice.cleaning import CleanLattice
from pearl_lattice.lattice.word_ids import WordIds
from pearl_lattice.model.grammar import ANY_WORD
from pearl_lattice.model.list_rules import is_list_terminal
from pearl_lattice.model.phone_frames import PhoneFrames
from pearl_lattice.model.pronunciations import Pronouncer
from pearl_lattice.search.grammar import _guided
from pearl_lattice.settings import grammar as settings
from pearl_lattice.text.words import fold, without_variant


class Spoken(NamedTuple):
    """One way to say a terminal."""

    word: str  # as it comes back; an entry of a list may be several
    terminal: int
    said: str


class PhoneEncoder:
    def __init__(
        self, table: PhoneFrames, pronouncer: Pronouncer, matching: settings.Matching = settings.UNTUNED.matching
    ) -> None:
        self._table, self._pronouncer, self._matching = table, pronouncer, matching
        self._lengths: list[float] = table.lengths.tolist()
        self.phones = functools.lru_cache(maxsize=2**16)(self._phones)

    def frames(
        self, clean: CleanLattice, acoustic: float = 1.0, language: float = 1.0, said: Mapping[str, str] | None = None
    ) -> _guided.Frames:
        words, said = clean.lattice.arcs.vocabulary, said or {}
        spoken = self._rows([(self._ways(said[word]) if word in said else self.phones(word))[0] for word in words])
        scales = acoustic * self._matching.acoustic_scale, language * self._matching.language_scale
        return _guided.Frames(clean.acceptor, *scales, spoken)

    def typical_frames(self, spelling: str) -> float:
        return sum(self._lengths[phone] for phone in self.phones(spelling)[0])

    def lexicon(self, words: Sequence[str]) -> tuple[_guided.Lexicon, WordIds]:
        """From a grammar's terminals. Those of GARBAGE and of lists get their words with each request."""
        garbage = words.index(ANY_WORD) if ANY_WORD in words else -1
        own = (Spoken(word, terminal, word) for terminal, word in enumerate(words))
        ids = WordIds(words, key=str)  # each comes back as it is spelled here
        columns = self._columns(
            [each for each in own if each.terminal != garbage and not is_list_terminal(each.word)], ids
        )
        scoring = self._table.ratios.ravel(), _guided.Matching(*self._matching[2:])
        return _guided.Lexicon(*columns, len(words), garbage, *scoring), ids

    def extended(
        self, lexicon: _guided.Lexicon, ids: WordIds, more: Sequence[Spoken]
    ) -> tuple[_guided.Lexicon, WordIds]:
        ids = WordIds([each.word for each in more], ids, key=str)
        return lexicon.extended(*self._columns(more, ids)), ids

    def _columns(self, spoken: Sequence[Spoken], ids: WordIds) -> tuple[_guided.Pronunciations, list[int], list[int]]:
        rows = [(each, phones) for each in spoken for phones in self._ways(each.said)]
        terminals, words = [each.terminal for each, _ in rows], ids.of(each.word for each, _ in rows)
        return self._rows([phones for _, phones in rows]), terminals, words

    def _ways(self, text: str) -> list[list[int]]:
        if " " not in text:
            return self.phones(text)
        return [[phone for word in text.split()[: settings.MOST_PHONES] for phone in self.phones(word)[0]]]

    def _phones(self, spelling: str) -> list[list[int]]:
        """A word that cannot be pronounced is spelled, so that it still matches itself."""
        word, names = fold(without_variant(spelling)), self._pronouncer.phones
        known = [[names[phone] for phone in phones] for phones in self._pronouncer(word) if phones]
        return [self._table.encode(phones[: settings.MOST_PHONES]) for phones in known or [list(word or " ")]]

    def _rows(self, rows: Sequence[Sequence[int]]) -> _guided.Pronunciations:
        offsets = list(itertools.accumulate(map(len, rows), initial=0))
        return _guided.Pronunciations(offsets, list(itertools.chain.from_iterable(rows)), self._lengths)
