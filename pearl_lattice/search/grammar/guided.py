"""The sentences of a grammar, whole or begun, that a lattice holds or sounds like."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

from pearl_lattice.lattice import _graph
from pearl_lattice.lattice.cleaning import CleanLattice
from pearl_lattice.lattice.word_ids import WordIds
from pearl_lattice.model.grammar import ANY_WORD, OUT_OF_GRAMMAR
from pearl_lattice.results import StopReason
from pearl_lattice.search.chart import STOP_REASONS
from pearl_lattice.search.grammar import _guided
from pearl_lattice.search.grammar.phonetic import PhoneEncoder, Spoken
from pearl_lattice.search.prefix import PrefixParser
from pearl_lattice.settings import OPEN_BEAM_NATS
from pearl_lattice.settings import grammar as settings
from pearl_lattice.stopping import seconds_left, unstoppable


class Request(NamedTuple):
    clean: CleanLattice
    weights: Mapping[str, float]
    tuning: settings.Tuning
    final: bool
    strings: int  # to find
    effort: float
    max_theories: int


@dataclass(frozen=True, slots=True)
class GuidedPaths:
    paths: list[_graph.Path]  # best first
    stop_reason: StopReason
    # By id, for the words of `paths` that have no spelling in the lattice.
    added: Mapping[int, str]
    garbage: Mapping[int, tuple[str, float]]  # with the word's frames
    speech_frames: float = 0.0
    certainty: float = 1.0  # the mean posterior of each frame's likeliest phone


class GuidedSearch:
    """`terminal` gives a spelling's index in `words`, or `OUT_OF_GRAMMAR`, or `SILENCE`."""

    def __init__(
        self, parser: PrefixParser, words: Sequence[str], terminal: Callable[[str], int], encoder: PhoneEncoder
    ) -> None:
        self._parser, self._words, self.encoder = parser, words, encoder
        self._terminal = lru_cache(maxsize=2**16)(terminal)
        self._garbage = words.index(ANY_WORD) if ANY_WORD in words else None

    @cached_property
    @unstoppable()
    def _lexicon(self) -> tuple[_guided.Lexicon, WordIds]:
        return self.encoder.lexicon(self._words)

    def lattice_paths(self, request: Request) -> GuidedPaths:
        """Paths of the lattice itself."""
        clean, weights = request.clean, request.weights
        terminals = list(map(self._terminal, clean.lattice.arcs.vocabulary))
        # What leads at one node may die at the next, so only the width prunes.
        graph, stop = _guided.lattice_paths(
            self._parser,
            _settings(request, math.inf),
            clean.acceptor,
            weights["acoustic"],
            weights["language"],
            terminals,
        )
        return GuidedPaths(_best_paths(graph, request.strings, OPEN_BEAM_NATS), STOP_REASONS[stop], {}, {})

    def phonetic_paths(self, request: Request, entries: Sequence[Spoken], said: Mapping[str, str]) -> GuidedPaths:
        """Paths of words, and of these `entries` of lists, that are matched by sound against all of the lattice.

        `said` has the words for those of its spellings that are not said as they stand.
        """
        clean, weights = request.clean, request.weights
        frames = self.encoder.frames(clean, weights["acoustic"], weights["language"], said)
        terminals = list(map(self._terminal, clean.lattice.arcs.vocabulary))
        swallowed, more = list[str](), list(entries)
        if self._garbage is not None:
            own = clean.acceptor.best_path().spellings
            swallowed = sorted({clean.spelling(index) for index in own if terminals[index] == self._garbage})
            terminals = [OUT_OF_GRAMMAR if terminal == self._garbage else terminal for terminal in terminals]
            more += [Spoken(word, self._garbage, word) for word in swallowed]
        lexicon, ids = self.encoder.extended(*self._lexicon, more) if more else self._lexicon
        beam = settings.BEAM_NATS * request.effort * weights["sound"]
        graph, stop, speech, agreed = _guided.phonetic_paths(
            self._parser, _settings(request, beam), frames, lexicon, weights["sound"], terminals
        )
        paths = _best_paths(graph, request.strings, min(beam, settings.BEAM_NATS * weights["sound"]))
        added = {
            word: ids.word(word)
            for path in paths
            for word, at in zip(path.words, path.spellings, strict=True)
            if at < 0
        }
        garbage = {ids.ids[word]: (word, self.encoder.typical_frames(word)) for word in swallowed}
        return GuidedPaths(paths, STOP_REASONS[stop], added, garbage, speech, agreed / speech if speech else 1.0)


def _settings(request: Request, beam_nats: float) -> _guided.Settings:
    return _guided.Settings(
        request.weights["grammar"],
        request.tuning.search.unfinished_nats * request.weights["grammar"],
        request.final,
        beam_nats,
        max(1.0, settings.WIDTH * request.effort),
        request.max_theories,
        seconds_left(),
    )


def _best_paths(graph: _graph.Acceptor | None, count: int, beam_nats: float) -> list[_graph.Path]:
    return [path for path in graph.best_paths(count, beam_nats) if path.words] if graph else []
