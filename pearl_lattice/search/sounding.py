"""Words as the frame kernel takes them: a lattice as phone posteriors, and a grammar's words as chains of phones."""

import functools
import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pearl_lattice.lattice.cleaning import CleanLattice, hashed_id
from pearl_lattice.model.phone_frames import PhoneFrames
from pearl_lattice.model.pronunciations import Pronouncer
from pearl_lattice.search import _guided
from pearl_lattice.text.words import fold, without_variant

# The recognizer's scores are flattened, its language model most of all: the grammar is there to replace it.
_ACOUSTIC_SCALE, _LANGUAGE_SCALE = 0.3, 0.1
_MOST_PHONES = 64  # of one word


class Matching(NamedTuple):
    """How a word's phones score against one frame, in nats. docs/grammars.md has the formula."""

    phone_weight: float = 0.5
    triphone_weight: float = 0.09
    word_weight: float = 0.01  # tells homophones apart
    presence: float = 1e4
    pause: float = 0.4
    stay: float = -0.3
    skip: float = -1.0
    states_per_frame: float = 0.75


class Sounder:
    def __init__(self, table: PhoneFrames, pronouncer: Pronouncer) -> None:
        self._table, self._pronouncer = table, pronouncer
        self._lengths: list[float] = table.lengths.tolist()
        self.phones = functools.lru_cache(maxsize=2**16)(self._phones)

    def frames(self, clean: CleanLattice, acoustic: float = 1.0, language: float = 1.0) -> _guided.Frames:
        spoken = self._rows([self.phones(spelling)[0] for spelling in clean.lattice.arcs.vocabulary])
        return _guided.Frames(clean.heard, acoustic * _ACOUSTIC_SCALE, language * _LANGUAGE_SCALE, spoken)

    def lexicon(self, words: Iterable[tuple[str, int]], terminal_count: int, matching: Matching) -> _guided.Lexicon:
        """From pairs of a word and its terminal."""
        entries = [(word, terminal, phones) for word, terminal in words for phones in self.phones(word)]
        return _guided.Lexicon(
            self._rows([phones for _, _, phones in entries]),
            [terminal for _, terminal, _ in entries],
            [hashed_id(word) for word, _, _ in entries],
            terminal_count,
            self._table.ratios.ravel(),
            _guided.Matching(*matching),
        )

    def _phones(self, spelling: str) -> list[list[int]]:
        """A word that cannot be pronounced is spelled, so that it still matches itself."""
        word, names = fold(without_variant(spelling)), self._pronouncer.phones
        known = [[names[phone] for phone in phones] for phones in self._pronouncer(word) if phones]
        return [self._table.encode(phones[:_MOST_PHONES]) for phones in known or [list(word or " ")]]

    def _rows(self, rows: Sequence[Sequence[int]]) -> _guided.Pronunciations:
        offsets = list(itertools.accumulate(map(len, rows), initial=0))
        return _guided.Pronunciations(offsets, list(itertools.chain.from_iterable(rows)), self._lengths)
