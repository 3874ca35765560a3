"""The search for one utterance: add sound-alikes, apply the word sources, merge timing, and parse what is left."""

import dataclasses
import math
import time
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from pearl_lattice.lattice import _graph
from pearl_lattice.lattice.cleaning import CleanLattice
from pearl_lattice.lattice.evidence import on_common_scale
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.lattice.word_ids import WordIds
from pearl_lattice.limits import Limits
from pearl_lattice.options import MAX_ALTERNATIVES, Options
from pearl_lattice.results import StopReason
from pearl_lattice.scoring.weights import ARC_SOURCES, SYNTAX_SOURCES
from pearl_lattice.search import _chart
from pearl_lattice.search.chart import STOP_REASONS
from pearl_lattice.search.rescoring.word_stages import Sources, WordStages
from pearl_lattice.settings import trained as settings
from pearl_lattice.settings.trained import Beams
from pearl_lattice.stopping import seconds_left
from pearl_lattice.text.words import spoken_key


class Splice(NamedTuple):
    """As much of a `Path` as pieces of several can have."""

    spellings: list[int]
    rows: list[int]
    start_seconds: list[float]
    end_seconds: list[float]
    sounds: list[float]
    evidence: tuple[float, float, float, float, float]


Trace = _graph.Path | Splice


@dataclass(slots=True)
class Candidate:
    ids: list[int]
    words: list[str]  # as the recognizer spells them
    path: Trace | None  # None for a first pass that the lattice does not hold
    derivation: _chart.Derivation | None  # None where the grammar has none
    features: dict[str, float] = field(default_factory=dict)  # each source's score, before its weight


@dataclass(frozen=True, slots=True)
class SearchResult:
    candidates: list[Candidate]  # with a derivation each, in the chart's order; the recognizer's too if it has one
    recognizer: Candidate
    clean: CleanLattice
    stop_reason: StopReason
    droppable_nodes: tuple[int, ...]


def without_latent(weights: Mapping[str, float]) -> dict[str, float]:
    """The n-gram takes the latent grammar's weight. Were that just dropped, the acoustics would count for more."""
    share = max(weights.get("latent", 0.0), 0.0)
    ngram, unknown = weights.get("ngram", 0.0) + share, weights.get("unknown", 0.0) + share * settings.SPELLING_NATS
    return {**weights, "latent": 0.0, "ngram": ngram, "unknown": unknown}


class LatticeSearch:
    """Call `run` again as a lattice grows: sound-alikes, n-grams and the chart keep whatever has not changed."""

    def __init__(
        self, sources: Sources, weights: Mapping[str, float], options: Options, limits: Limits, beams: Beams
    ) -> None:
        """A source that `weights` leaves out, or gives 0, is not applied."""
        weights = without_latent(weights)  # which scores whole strings, after the search
        self._sources, self._weights, self._options, self._limits = sources, weights, options, limits
        self._beams = beams.scaled(options.effort).with_room_for(options.alternatives)
        self._ids: WordIds | None = None  # those of the work that is kept

    def run(self, lattice: Lattice, finished: bool = True, more_words: Collection[str] = ()) -> SearchResult:
        """`lattice` has at least one arc. Unless `finished`, its paths are read as the starts of sentences.

        `more_words` get ids too, for `gains` and `candidate_of`.
        """
        limit, grammar = self._options.time_limit_seconds, self._sources.grammar
        deadline = time.monotonic() + (math.inf if limit is None else limit)
        words = [*grammar.idiom_words, *more_words]
        clean = CleanLattice(lattice, finished, words, grammar.word_ids, spoken_key)
        if (scaled := on_common_scale(clean)) is not lattice:
            clean = CleanLattice(scaled, finished, words, grammar.word_ids, spoken_key)
        self._limits.check("max_words", clean.acceptor.longest(), "words on a path")
        if not (self._ids and self._ids.agrees_with(clean.ids)):
            self._stages = WordStages(self._sources, self._weights, self._options, self._beams, clean.ids)
            self.chart = self._new_chart()
        self._ids = None  # a run that fails leaves work under two sets of ids
        recognizer, stages = recognizer_candidate(clean), self._stages
        self._read = partial(self._read_words, clean, finished, deadline)
        tokens = self._read()
        graph = _chart.Graph.weighted(clean.acceptor, [self._weights.get(name, 0.0) for name in ARC_SOURCES])
        timed = stages.with_timing(graph)
        derivations, stop = self._parse(self.chart, stages.without_timing(timed), tokens, finished, deadline)
        paths = timed.align([derivation.words for derivation in derivations])
        candidates = [self._candidate(clean, *pair) for pair in zip(derivations, paths, strict=True)]

        if same := next((each for each in candidates if each.ids == recognizer.ids), None):
            recognizer.derivation = same.derivation
        elif derivation := self._parse_string(recognizer.ids):
            recognizer.derivation = derivation
            candidates.append(recognizer)
        self._measure([*candidates, recognizer], clean)
        droppable = () if finished else tuple(sorted(set(graph.last_nodes()) - set(timed.last_nodes())))
        self._ids = clean.ids
        return SearchResult(candidates, recognizer, clean, stop, droppable)

    def ids_of(self, found: SearchResult, words: Sequence[str]) -> list[int]:
        """After `run`: ids for `candidate_of`, also of words that the search never met."""
        if found.clean.ids.add(words):
            self._read()
        return found.clean.ids.of(words)

    def gains(self, pairs: Sequence[tuple[Sequence[int], Sequence[int]]]) -> list[dict[str, float]]:
        """After `run`: what each word source gains from the first string of each pair to the second."""
        columns = self._stages.features([string for pair in pairs for string in pair])
        return [{name: each[at + 1] - each[at] for name, each in columns.items()} for at in range(0, 2 * len(pairs), 2)]

    def candidate_of(self, found: SearchResult, ids: list[int], words: list[str], path: Trace) -> Candidate:
        """After `run`: a string that it did not find, parsed and scored like those that it did."""
        candidate = Candidate(ids, words, path, self._parse_string(ids))
        self._measure([candidate, dataclasses.replace(found.recognizer, features={})], found.clean)
        return candidate

    def _read_words(self, clean: CleanLattice, finished: bool, deadline: float) -> _chart.WordTable:
        self._stages.read(clean.ids, finished, clean.lattice.prompt)
        tokens = self._sources.grammar.tokens.table(clean.ids, self._stages.adds_words)
        self._parse_string = partial(self._derivation, tokens, finished, deadline)
        return tokens

    def _derivation(
        self, tokens: _chart.WordTable, finished: bool, deadline: float, ids: Sequence[int]
    ) -> _chart.Derivation | None:
        derivations, _ = self._parse(self._new_chart(), _chart.Graph.of_string(ids), tokens, finished, deadline)
        return derivations[0] if derivations else None

    def _new_chart(self) -> _chart.Chart:
        grammar, weights = self._sources.grammar, [self._weights.get(name, 0.0) for name in SYNTAX_SOURCES]
        return _chart.Chart(grammar.native, grammar.cfg.start, weights, self._beams.chart_nats, self._beams.theories)

    def _parse(
        self, chart: _chart.Chart, graph: _chart.Graph, tokens: _chart.WordTable, finished: bool, deadline: float
    ) -> tuple[list[_chart.Derivation], StopReason]:
        beams, seconds = self._beams, min(deadline - time.monotonic(), seconds_left())
        tagging = self._sources.grammar.tagger, tokens, beams.tagged_nats, beams.tagged_edges
        stop = chart.parse(graph, *tagging, finished, self._limits.max_theories, seconds)
        return chart.best(int(min(beams.strings, MAX_ALTERNATIVES)), True), STOP_REASONS[stop]

    def _candidate(self, clean: CleanLattice, derivation: _chart.Derivation, path: _graph.Path | None) -> Candidate:
        assert path is not None, "the chart's strings come from this graph"
        ids, places = path.words, path.spellings
        words = [clean.spelling(at) if at >= 0 else self._added(id, clean) for id, at in zip(ids, places, strict=True)]
        return Candidate(ids, words, path, derivation)

    def _added(self, word: int, clean: CleanLattice) -> str:
        return clean.ids.word(word).upper() if clean.is_upper_case else clean.ids.word(word)

    def _measure(self, candidates: Sequence[Candidate], clean: CleanLattice) -> None:
        """Fill in the features. The recognizer's candidate comes last.

        The recognizer's scores count from its best path's, so an offset leaves no trace.
        """
        strings = [candidate.ids for candidate in candidates]
        columns = self._stages.features(strings)
        columns["first_pass" if clean.first_pass else "departure"] = _graph.distances(strings[-1], strings)
        level = clean.best_path.evidence
        for candidate, row in zip(candidates, zip(*columns.values(), strict=True), strict=True):
            acoustic, language, *edits = candidate.path.evidence if candidate.path else level
            syntax = candidate.derivation.sources if candidate.derivation else ()
            features = candidate.features
            features.update(zip(ARC_SOURCES, (acoustic - level[0], language - level[1], *edits), strict=True))
            features.update(zip(SYNTAX_SOURCES, syntax, strict=False))
            features.update(zip(columns, row, strict=True))


def recognizer_candidate(clean: CleanLattice) -> Candidate:
    """The caller's first pass, or else the best path by the lattice's own scores."""
    if words := clean.first_pass:
        return Candidate(clean.ids.of(words), words, clean.align(words), None)
    path = clean.best_path
    return Candidate(path.words, list(map(clean.spelling, path.spellings)), path, None)
