"""The search for one utterance: add sound-alikes, apply the word sources, merge timing, and parse what is left."""

import math
import time
from collections import ChainMap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from pearl_lattice.lattice import _graph
from pearl_lattice.lattice.cleaning import CleanLattice, first_pass_words, word_id
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.limits import Limits
from pearl_lattice.options import Options
from pearl_lattice.results import StopReason
from pearl_lattice.scoring.sources import WordSource
from pearl_lattice.scoring.weights import HEARD_SOURCES, NO_SOUND_ALIKES, SYNTAX_SOURCES
from pearl_lattice.search import _pearl
from pearl_lattice.search.beams import Beams
from pearl_lattice.search.chart import STOP_REASONS, ChartGrammar
from pearl_lattice.search.sound_alikes import SoundAlikes
from pearl_lattice.search.word_sources import CalledSource, NgramScorer, boost_scorer
from pearl_lattice.stopping import seconds_left
from pearl_lattice.text.words import fold, without_variant

_LANGUAGE_MODELS = ("classes", "general", "arpa", "rules", "latent")
_MOST_STRINGS = 1000
_BOOST_LEEWAY_NATS = 4.0  # the most that a boost widens its words' sound-alike beam


@dataclass(frozen=True, slots=True)
class Sources:
    """What a model knows. The first n-gram guides the pruning, and counts the `words` and the `unknown` ones."""

    ngrams: Sequence[NgramScorer]
    grammar: ChartGrammar
    sound_alikes: SoundAlikes | None = None
    own: Sequence[WordSource] = ()


@dataclass(slots=True)
class Hypothesis:
    ids: list[int]
    words: list[str]  # as the recognizer spells them
    path: _graph.Path | None  # None for a first pass that the lattice does not hold
    derivation: _pearl.Derivation | None  # None where the grammar has none
    features: dict[str, float] = field(default_factory=dict)  # each source's score, before its weight


@dataclass(frozen=True, slots=True)
class Found:
    hypotheses: list[Hypothesis]  # with a derivation each, in the chart's order; the recognizer's too if it has one
    recognizer: Hypothesis
    clean: CleanLattice
    stop_reason: StopReason
    droppable_nodes: tuple[int, ...]


class LatticeSearch:
    """Call `run` again as a lattice grows: the n-gram stages and the chart keep whatever has not changed."""

    def __init__(
        self, sources: Sources, weights: Mapping[str, float], options: Options, limits: Limits, beams: Beams
    ) -> None:
        """A source that `weights` leaves out, or gives 0, is not applied."""
        self._sources, self._weights, self._options, self._limits = sources, weights, options, limits
        self._beams = beams = beams.scaled(options.effort)
        self._heard_weights = [weights.get(name, 0.0) for name in HEARD_SOURCES]
        self._sounds = sources.sound_alikes if options.sound_alikes else None
        self._adds_words = self._sounds is not None and weights.get("added", 0.0) > NO_SOUND_ALIKES
        self._boosted = {w: nats for phrase, nats in options.boost.items() if nats > 0 for w in fold(phrase).split()}
        self._ngrams = [sources.ngrams[0], *(each for each in sources.ngrams[1:] if weights.get(each.name))]
        added = self._sounds.words if self._sounds and self._adds_words else ()
        self._boost = boost_scorer(self._bonuses(), tuple(added)) if options.boost else None
        self._expansions: dict[str, _pearl.Expansion] = {}
        self._local_spellings: dict[int, str] = {}
        self._spellings = ChainMap(self._local_spellings, self._sounds.spellings if self._sounds and added else {})
        self._called = {
            source.name: CalledSource(source, weights[source.name], self._spellings)
            for source in sources.own
            if weights.get(source.name)
        }
        self.chart = self._new_chart()

    def run(self, lattice: Lattice, finished: bool = True) -> Found:
        """`lattice` has at least one arc. Unless `finished`, its paths are read as the starts of sentences."""
        limit = self._options.time_limit_seconds
        deadline = time.monotonic() + min(math.inf if limit is None else limit, seconds_left())
        clean = CleanLattice(lattice, finished)
        self._limits.check("max_words", clean.heard.longest(), "words on a path")
        recognizer = _recognizer_hypothesis(clean)
        spellings = [*lattice.arcs.vocabulary, *self._boosted, *self._sources.grammar.idiom_words]
        if recognizer.path is None:
            spellings += recognizer.words
        if self._called or self._boosted:
            self._local_spellings.update((word_id(word), without_variant(word)) for word in spellings)
        ngrams = self._ngram_sources(spellings)

        guide = ngrams[self._ngrams[0].name]
        heard = _pearl.Graph.weighted(clean.heard, self._heard_weights)
        timed = self._apply_first_sources(self._with_sound_alikes(heard, spellings, guide), ngrams, finished)
        tokens = self._sources.grammar.tokens.table(spellings, self._adds_words)
        words = self._apply_later_sources(timed, ngrams, finished)
        derivations, stop = self._parse(self.chart, words, tokens, finished, deadline)
        paths = timed.align([derivation.words for derivation in derivations])
        hypotheses = [self._hypothesis(clean, *pair) for pair in zip(derivations, paths, strict=True)]

        same = next((hypothesis for hypothesis in hypotheses if hypothesis.ids == recognizer.ids), None)
        if same is None:
            alone = _pearl.Graph.of_strings([recognizer.ids])
            own, _ = self._parse(self._new_chart(), alone, tokens, finished, deadline)
            recognizer.derivation = own[0] if own else None
            hypotheses += [recognizer] if own else []
        else:
            recognizer.derivation = same.derivation
        self._measure([*hypotheses, recognizer], clean, ngrams, finished)
        droppable = () if finished else tuple(sorted(set(heard.last_nodes()) - set(timed.last_nodes())))
        return Found(hypotheses, recognizer, clean, stop, droppable)

    def _bonuses(self) -> tuple[tuple[str, float], ...]:
        """Boosting a word also makes it known, so its bonus makes up for the penalty on unknown words."""
        penalty, knows = min(self._weights.get("unknown", 0.0), 0.0), self._ngrams[0].knows
        return tuple(
            (phrase, nats - (nats > 0) * penalty * sum(not knows(word) for word in fold(phrase).split()))
            for phrase, nats in self._options.boost.items()
        )

    def _ngram_sources(self, spellings: Sequence[str]) -> dict[str, _pearl.NgramSource]:
        weight = self._weights.get
        first, *others = self._ngrams
        extras = weight("words", 0.0), weight("unknown", 0.0)
        standing_in = weight(first.name, 0.0) + self._stand_in(_LANGUAGE_MODELS)
        sources = {first.name: first.source(spellings, self._adds_words, standing_in, *extras)}
        for scorer in (*others, *([self._boost] if self._boost else [])):
            sources[scorer.name] = scorer.source(spellings, self._adds_words, weight(scorer.name, 1.0))
        return sources

    def _with_sound_alikes(
        self, graph: _pearl.Graph, spellings: Sequence[str], guide: _pearl.NgramSource
    ) -> _pearl.Graph:
        sounds, beams = self._sounds, self._beams
        if sounds is None or not (self._adds_words or self._boosted):
            return graph
        indexes = [sounds.index] if self._adds_words else []
        if self._boosted:
            indexes.append(sounds.index_of((w, min(nats, _BOOST_LEEWAY_NATS)) for w, nats in self._boosted.items()))
        beam = beams.carriers, beams.carrier_nats, beams.edit_nats, beams.edit_nats_per_phone
        phones = sounds.heard_phones.table(spellings)
        return graph.with_sound_alikes(guide, phones, indexes, sounds.confusions, self._heard_weights, beam)

    def _apply_first_sources(
        self, graph: _pearl.Graph, ngrams: Mapping[str, _pearl.NgramSource], finished: bool
    ) -> _pearl.Graph:
        """The sources that decide which arcs are worth keeping, while timing is still there."""
        beams, first = self._beams, self._ngrams[0].name
        if self._boost:
            graph = self._expansion("boost").run(graph, ngrams["boost"], finished)
        graph = graph.pruned_by_unigram(ngrams[first], beams.unigram_nats, beams.unigram_edges)
        for name, source in self._called.items():
            graph = self._expansion(name).run_calling(graph, source.step, source.finish, finished)
            graph = graph.pruned_by_unigram(ngrams[first], beams.unigram_nats, beams.unigram_edges)
        return self._expansion(first).run(graph, ngrams[first], finished).pruned(beams.word_nats, beams.timed_edges)

    def _apply_later_sources(
        self, timed: _pearl.Graph, ngrams: Mapping[str, _pearl.NgramSource], finished: bool
    ) -> _pearl.Graph:
        beams = self._beams
        graph = timed.merged(beams.word_nats, beams.timed_edges, beams.grain_nats)
        for scorer in self._ngrams[1:]:
            graph = self._expansion(scorer.name).run(graph, ngrams[scorer.name], finished)
            graph = self._step_back(graph, ngrams, scorer.name, finished).pruned(beams.word_nats, beams.timed_edges)
        return self._step_back(graph.pruned(beams.chart_word_nats, beams.word_edges), ngrams, "rules", finished)

    def _stand_in(self, names: Iterable[str]) -> float:
        """The weight that the first n-gram carries for these sources until they are applied.

        Pruning with only its own share of the language weight would favour the acoustics, and lose the right words.
        """
        present = {"rules", "latent", *(scorer.name for scorer in self._ngrams)}
        return sum(max(self._weights.get(name, 0.0), 0.0) for name in names if name in present)

    def _step_back(
        self, graph: _pearl.Graph, ngrams: Mapping[str, _pearl.NgramSource], name: str, finished: bool
    ) -> _pearl.Graph:
        """Take away what the first n-gram stood in for `name`."""
        if not (weight := self._stand_in([name])):
            return graph
        expansion = self._expansions.setdefault(f"less {name}", _pearl.Expansion(math.inf, math.inf))
        return expansion.run(graph, ngrams[self._ngrams[0].name].reweighted(-weight), finished)

    def _expansion(self, name: str) -> _pearl.Expansion:
        if name not in self._expansions:
            self._expansions[name] = _pearl.Expansion(self._beams.state_nats, self._beams.states)
        return self._expansions[name]

    def _new_chart(self) -> _pearl.Chart:
        grammar, weights = self._sources.grammar, [self._weights.get(name, 0.0) for name in SYNTAX_SOURCES]
        return _pearl.Chart(grammar.native, grammar.cfg.start, weights, self._beams.chart_nats, self._beams.theories)

    def _parse(
        self, chart: _pearl.Chart, graph: _pearl.Graph, tokens: _pearl.WordTable, finished: bool, deadline: float
    ) -> tuple[list[_pearl.Derivation], StopReason]:
        beams, seconds = self._beams, min(deadline - time.monotonic(), seconds_left())
        tagging = self._sources.grammar.tagger, tokens, beams.chart_word_nats + 2, beams.tagged_edges
        stop = chart.parse(graph, *tagging, finished, self._limits.max_theories, seconds)
        count = int(min(max(beams.strings, self._options.alternatives), _MOST_STRINGS))
        return chart.best(count, True), STOP_REASONS[stop]

    def _hypothesis(self, clean: CleanLattice, derivation: _pearl.Derivation, path: _graph.Path | None) -> Hypothesis:
        assert path is not None, "the chart's strings come from this graph"
        ids, spellings = path.words, path.spellings
        words = [
            clean.spelling(at) if at >= 0 else self._added(id, clean) for id, at in zip(ids, spellings, strict=True)
        ]
        return Hypothesis(ids, words, path, derivation)

    def _added(self, word: int, clean: CleanLattice) -> str:
        return self._spellings[word].upper() if clean.is_upper_case else fold(self._spellings[word])

    def _measure(
        self,
        hypotheses: Sequence[Hypothesis],
        clean: CleanLattice,
        ngrams: Mapping[str, _pearl.NgramSource],
        finished: bool,
    ) -> None:
        """Fill in the features. The recognizer's scores count from its best path's, so an offset leaves no trace."""
        strings = [hypothesis.ids for hypothesis in hypotheses]
        columns: dict[str, Sequence[float]] = {"words": list(map(len, strings))}
        for name, source in ngrams.items():
            columns[name], unknown = source.measure(strings, finished)
            columns.setdefault("unknown", unknown)
        for name, called in self._called.items():
            columns[name] = [called.measure(ids, finished) for ids in strings]
        own_answer = "first_pass" if first_pass_words(clean.lattice) else "departure"
        columns[own_answer] = _graph.distances(strings[-1], strings)
        level = clean.best_path.evidence
        for hypothesis, row in zip(hypotheses, zip(*columns.values(), strict=True), strict=True):
            acoustic, language, *edits = hypothesis.path.evidence if hypothesis.path else level
            syntax = hypothesis.derivation.sources if hypothesis.derivation else ()
            features = hypothesis.features
            features.update(zip(HEARD_SOURCES, (acoustic - level[0], language - level[1], *edits), strict=True))
            features.update(zip(SYNTAX_SOURCES, syntax, strict=False))
            features.update(zip(columns, row, strict=True))


def _recognizer_hypothesis(clean: CleanLattice) -> Hypothesis:
    """The caller's first pass, or else the best path by the lattice's own scores."""
    if words := first_pass_words(clean.lattice):
        ids = list(map(word_id, words))
        return Hypothesis(ids, words, clean.heard.align(ids), None)
    path = clean.best_path
    return Hypothesis(path.words, list(map(clean.spelling, path.spellings)), path, None)
