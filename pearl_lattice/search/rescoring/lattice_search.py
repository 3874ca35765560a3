"""The search for one utterance: add sound-alikes, apply the word sources, merge timing, and parse what is left."""

import copy
import dataclasses
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from typing import NamedTuple

from pearl_lattice.lattice import _graph
from pearl_lattice.lattice.cleaning import CleanLattice
from pearl_lattice.lattice.evidence import on_common_scale
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.limits import Limits
from pearl_lattice.options import MAX_ALTERNATIVES, Options
from pearl_lattice.results import StopReason
from pearl_lattice.scoring.weights import ARC_SOURCES, SYNTAX_SOURCES
from pearl_lattice.search import _chart
from pearl_lattice.search.chart import STOP_REASONS
from pearl_lattice.search.rescoring.word_stages import Sources, WordStages
from pearl_lattice.settings import trained as settings
from pearl_lattice.settings.trained import Beams
from pearl_lattice.stopping import checked, seconds_left
from pearl_lattice.text.words import spoken_key

_WORD_BYTES = 100  # of a candidate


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
    derivation: _chart.Derivation | None  # None where the grammar has none, or the chart's sources have no weight
    features: dict[str, float] = field(default_factory=dict)  # each source's score, before its weight


@dataclass(frozen=True, slots=True)
class SearchResult:
    candidates: list[Candidate]  # in the chart's order; the recognizer's too, unless the chart has no derivation of it
    recognizer: Candidate
    clean: CleanLattice
    stop_reason: StopReason
    droppable_nodes: tuple[int, ...]
    is_settled: bool  # no string gains enough over the recognizer's to be worth a change
    is_bare: bool  # the recognizer's string alone, without its parse and its scores


class LatticeSearch:
    """Call `run` again as a lattice grows: sound-alikes, n-grams and the chart keep what has not changed."""

    def __init__(
        self,
        sources: Sources,
        weights: Mapping[str, float],
        options: Options,
        limits: Limits,
        beams: Beams,
        glance: Beams | None = None,
    ) -> None:
        """A source that `weights` leaves out, or gives 0, is not applied. `glance` is for one sure string."""
        self._sources, self._weights, self._options, self._limits = sources, weights, options, limits
        self._usual, self._glance = beams.scaled(options.effort).with_room_for(options.alternatives), glance
        self._beams = self._usual
        self._is_parsing = any(map(weights.get, SYNTAX_SOURCES))
        self._words: dict[int, str] = {}  # by the ids that the kept work has met

    def anew(self) -> "LatticeSearch":
        """The same search, without the work that this one keeps."""
        twin = copy.copy(self)
        twin._words = {}
        return twin

    def run(
        self,
        lattice: Lattice,
        finished: bool = True,
        more_words: Collection[str] = (),
        words_only: bool = False,
        is_promising: Callable[[SearchResult], bool] = bool,
    ) -> SearchResult:
        """`lattice` has at least one arc. Unless `finished`, its paths are read as the starts of sentences.

        `more_words` get ids too, for `gains` and `candidate_of`. With `words_only`, a settled string is not
        parsed, and `unknown` is its only feature. `is_promising` is shown what a glance has found, before any parse.
        """
        grammar, self._finished = self._sources.grammar, finished
        words = [*grammar.idiom_words, *more_words]
        clean = CleanLattice(lattice, finished, words, grammar.word_ids, spoken_key)
        if (scaled := on_common_scale(clean)) is not lattice:
            clean = CleanLattice(scaled, finished, words, grammar.word_ids, spoken_key)
        self._limits.check("max_words", clean.acceptor.longest(), "words on a path")
        recognizer = recognizer_candidate(clean)
        is_alone = clean.acceptor.has_one_path and recognizer.path is not None
        beams = self._glance if self._glance and is_alone and _is_sure(lattice) else self._usual
        met, self._words = self._words, {}  # a run that fails leaves its work half done
        if not (met and beams is self._beams and clean.ids.may_follow(met)):
            met = {}
            self._begin(clean, beams)
        stages = self._stages
        stages.read(clean.ids, finished, clean.lattice.prompt)
        graph = _chart.Graph.weighted(clean.acceptor, [self._weights.get(name, 0.0) for name in ARC_SOURCES])
        words_only = words_only and not more_words
        is_settled = is_alone and not stages.adds_words
        timed = graph if is_settled and words_only else stages.with_timing(graph)
        merged = cache(partial(stages.without_timing, timed))
        if self._beams is self._glance and not is_settled:
            is_settled = stages.lead(timed, graph) < settings.GLANCE_LEAD_NATS
            is_settled = is_settled or not is_promising(self._unparsed(clean, timed, merged(), recognizer))
        if is_bare := is_settled and words_only:
            recognizer.features["unknown"] = stages.unknown_words(recognizer.ids)
            candidates, stop = [recognizer], StopReason.FINISHED
        else:
            candidates, stop = self._candidates(clean, timed, stages.for_chart(merged()), recognizer)
        droppable = () if finished else tuple(sorted(set(graph.last_nodes()) - set(timed.last_nodes())))
        self._words = met | clean.ids.words
        return SearchResult(candidates, recognizer, clean, stop, droppable, is_settled and not more_words, is_bare)

    def ids_of(self, found: SearchResult, words: Sequence[str]) -> list[int]:
        """After `run`: ids for `candidate_of`, also of words that the search never met."""
        ids = found.clean.ids
        ids.add(words)
        self._words = self._words | ids.words if ids.may_follow(self._words) else {}
        return ids.of(words)

    def gains(self, pairs: Sequence[tuple[Sequence[int], Sequence[int]]]) -> list[dict[str, float]]:
        """After `run`: what each word source gains from the first string of each pair to the second."""
        columns = self._stages.features([string for pair in pairs for string in pair])
        return [{name: each[at + 1] - each[at] for name, each in columns.items()} for at in range(0, 2 * len(pairs), 2)]

    def candidate_of(self, found: SearchResult, ids: list[int], words: list[str], path: Trace | None) -> Candidate:
        """After `run`: a string that it did not find, parsed and scored like those that it did."""
        derivation = self._parse_string(self._new_chart(self._weights), ids) if self._is_parsing else None
        candidate = Candidate(ids, words, path, derivation)
        own = dataclasses.replace(found.recognizer, features={})
        self._measure([candidate, own], found.clean, found.stop_reason is not StopReason.DEADLINE)
        return candidate

    def derivation_of(self, candidate: Candidate) -> _chart.Derivation | None:
        """After `run`: for a tree. The search's own serves if it had the heads, or if more words may change it."""
        if candidate.derivation and (self._weights.get("heads") or not self._finished):
            return candidate.derivation
        return self._parse_string(self._new_chart(settings.TREE_WEIGHTS), candidate.ids)

    def _begin(self, clean: CleanLattice, beams: Beams) -> None:
        self._beams = beams
        self._stages = WordStages(self._sources, self._weights, self._options, beams, clean.ids)
        self.chart, self._own_chart = self._new_chart(self._weights), self._new_chart(self._weights)

    def _unparsed(self, clean: CleanLattice, timed: _chart.Graph, merged: _chart.Graph, own: Candidate) -> SearchResult:
        own = dataclasses.replace(own, features={})
        candidates = self._best_strings(clean, timed, merged, own)
        self._measure(candidates, clean, with_latent=False)
        return SearchResult(candidates, own, clean, StopReason.FINISHED, (), False, False)

    def _best_strings(
        self, clean: CleanLattice, timed: _chart.Graph, merged: _chart.Graph, own: Candidate
    ) -> list[Candidate]:
        """Without the chart. The recognizer's comes last."""
        paths = timed.align(merged.best_strings(int(min(self._beams.strings, MAX_ALTERNATIVES))))
        others = (self._candidate(clean, path, None) for path in checked(paths, item_bytes=_WORD_BYTES * len(own.ids)))
        return [*(each for each in others if each.ids != own.ids), own]

    def _candidates(
        self, clean: CleanLattice, timed: _chart.Graph, merged: _chart.Graph, recognizer: Candidate
    ) -> tuple[list[Candidate], StopReason]:
        if not self._is_parsing:
            stop = StopReason.FINISHED if seconds_left() else StopReason.DEADLINE
            candidates = self._best_strings(clean, timed, merged, recognizer)
            self._measure(candidates, clean, stop is not StopReason.DEADLINE)
            return candidates, stop
        derivations, stop = self._parse(self.chart, merged)
        paths = timed.align([derivation.words for derivation in derivations])
        pairs = checked(zip(derivations, paths, strict=True), item_bytes=_WORD_BYTES * len(recognizer.ids))
        candidates = [self._candidate(clean, path, derivation) for derivation, path in pairs]
        if same := next((each for each in candidates if each.ids == recognizer.ids), None):
            recognizer.derivation = same.derivation
        elif derivation := self._parse_string(self._own_chart, recognizer.ids):
            recognizer.derivation = derivation
            candidates.append(recognizer)
        self._measure([*candidates, recognizer], clean, stop is not StopReason.DEADLINE)
        return candidates, stop

    def _parse_string(self, chart: _chart.Chart, ids: Sequence[int]) -> _chart.Derivation | None:
        derivations, _ = self._parse(chart, _chart.Graph.of_string(ids), 1)
        return derivations[0] if derivations else None

    def _new_chart(self, by_name: Mapping[str, float]) -> _chart.Chart:
        grammar, weights = self._sources.grammar, [by_name.get(name, 0.0) for name in SYNTAX_SOURCES]
        return _chart.Chart(grammar.native, grammar.cfg.start, weights, self._beams.chart_nats, self._beams.theories)

    def _parse(
        self, chart: _chart.Chart, graph: _chart.Graph, strings: int = MAX_ALTERNATIVES
    ) -> tuple[list[_chart.Derivation], StopReason]:
        beams, grammar, stages = self._beams, self._sources.grammar, self._stages
        tokens = stages.table(grammar.tokens, graph)
        stages.table(grammar.tokens, grammar.idiom_ids)
        tagging = grammar.tagger, tokens, beams.tagged_nats, beams.tagged_edges, stages.end_share
        stop = chart.parse(graph, *tagging, self._finished, self._limits.max_theories, seconds_left())
        return chart.best(int(min(beams.strings, strings)), True), STOP_REASONS[stop]

    def _candidate(
        self, clean: CleanLattice, path: _graph.Path | None, derivation: _chart.Derivation | None
    ) -> Candidate:
        assert path is not None, "the chart's strings come from this graph"
        ids, places = path.words, path.spellings
        spelled = clean.spellings
        words = [spelled[at] if at >= 0 else self._added(id, clean) for id, at in zip(ids, places, strict=True)]
        return Candidate(ids, words, path, derivation)

    def _added(self, word: int, clean: CleanLattice) -> str:
        return clean.ids.word(word).upper() if clean.is_upper_case else clean.ids.word(word)

    def _measure(self, candidates: Sequence[Candidate], clean: CleanLattice, with_latent: bool) -> None:
        """Fill in the features. The recognizer's candidate comes last.

        The recognizer's scores count from its best path's, so an offset leaves no trace.
        """
        strings = [candidate.ids for candidate in candidates]
        columns = self._stages.features(strings)
        columns["first_pass" if clean.first_pass else "departure"] = _graph.distances(strings[-1], strings)
        columns |= self._stages.latent_features(strings) if with_latent else {}
        level = clean.best_path.evidence
        for candidate, row in zip(candidates, zip(*columns.values(), strict=True), strict=True):
            acoustic, language, *edits = candidate.path.evidence if candidate.path else level
            syntax = candidate.derivation.sources if candidate.derivation else ()
            features = candidate.features
            features.update(zip(ARC_SOURCES, (acoustic - level[0], language - level[1], *edits), strict=True))
            features.update(zip(SYNTAX_SOURCES, syntax, strict=False))
            features.update(zip(columns, row, strict=True))


def _is_sure(lattice: Lattice) -> bool:
    stated = lattice.arcs.confidence
    return not lattice.prompt and (stated is None or not (stated < settings.SURE_CONFIDENCE).any())


def recognizer_candidate(clean: CleanLattice) -> Candidate:
    """The caller's first pass, or else the best path by the lattice's own scores."""
    if words := clean.first_pass:
        return Candidate(clean.ids.of(words), words, clean.align(words), None)
    path = clean.best_path
    return Candidate(path.words, list(map(clean.spelling, path.spellings)), path, None)
