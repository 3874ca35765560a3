"""What phonetic search matches: a lattice as a phone posteriorgram, and a grammar's words as chains of phones."""

import functools
import itertools
from collections.abc import Sequence

from pearl_lattice.lattice.cleaning import CleanLattice
from pearl_lattice.lattice.word_ids import WordIds
from pearl_lattice.model.grammar import ANY_WORD
from pearl_lattice.model.phone_frames import PhoneFrames
from pearl_lattice.model.pronunciations import Pronouncer
from pearl_lattice.search.grammar import _guided
from pearl_lattice.settings import grammar as settings
from pearl_lattice.text.words import fold, without_variant


class PhoneEncoder:
    def __init__(
        self, table: PhoneFrames, pronouncer: Pronouncer, matching: settings.Matching = settings.UNTUNED.matching
    ) -> None:
        self._table, self._pronouncer, self._matching = table, pronouncer, matching
        self._lengths: list[float] = table.lengths.tolist()
        self.phones = functools.lru_cache(maxsize=2**16)(self._phones)

    def frames(self, clean: CleanLattice, acoustic: float = 1.0, language: float = 1.0) -> _guided.Frames:
        spoken = self._rows([self.phones(spelling)[0] for spelling in clean.lattice.arcs.vocabulary])
        scales = acoustic * self._matching.acoustic_scale, language * self._matching.language_scale
        return _guided.Frames(clean.acceptor, *scales, spoken)

    def typical_frames(self, spelling: str) -> float:
        return sum(self._lengths[phone] for phone in self.phones(spelling)[0])

    def lexicon(self, words: Sequence[str], swallowed: Sequence[str] = ()) -> tuple[_guided.Lexicon, WordIds]:
        """From a grammar's terminals, and the words that its GARBAGE may take."""
        garbage = words.index(ANY_WORD) if ANY_WORD in words else -1
        pairs = [(word, terminal) for terminal, word in enumerate(words) if terminal != garbage]
        pairs += [(word, garbage) for word in swallowed]
        entries = [(word, terminal, phones) for word, terminal in pairs for phones in self.phones(word)]
        ids = WordIds([*words, *swallowed], key=str)  # each comes back as it is spelled here
        spoken, terminals = self._rows([phones for _, _, phones in entries]), [terminal for _, terminal, _ in entries]
        word_ids = ids.of(word for word, _, _ in entries)
        scoring = self._table.ratios.ravel(), _guided.Matching(*self._matching[2:])
        return _guided.Lexicon(spoken, terminals, word_ids, len(words), garbage, *scoring), ids

    def _phones(self, spelling: str) -> list[list[int]]:
        """A word that cannot be pronounced is spelled, so that it still matches itself."""
        word, names = fold(without_variant(spelling)), self._pronouncer.phones
        known = [[names[phone] for phone in phones] for phones in self._pronouncer(word) if phones]
        return [self._table.encode(phones[: settings.MOST_PHONES]) for phones in known or [list(word or " ")]]

    def _rows(self, rows: Sequence[Sequence[int]]) -> _guided.Pronunciations:
        offsets = list(itertools.accumulate(map(len, rows), initial=0))
        return _guided.Pronunciations(offsets, list(itertools.chain.from_iterable(rows)), self._lengths)
