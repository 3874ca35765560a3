"""The stages before the chart, which turn a dense timed lattice into a small graph of likely word strings."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from pearl_lattice.lattice.word_ids import WordIds
from pearl_lattice.options import Options
from pearl_lattice.scoring.sources import WordSource
from pearl_lattice.scoring.weights import ARC_SOURCES, LATENT_SOURCES
from pearl_lattice.search import _chart
from pearl_lattice.search.rescoring import _stages
from pearl_lattice.search.rescoring.latent_scorer import LatentScorer, latent_stand_in
from pearl_lattice.search.rescoring.sound_alikes import SoundAlikes
from pearl_lattice.search.rescoring.treebank_grammar import TreebankGrammar
from pearl_lattice.search.rescoring.word_sources import CalledSource, NgramScorer
from pearl_lattice.search.word_codes import WordCodes, Words
from pearl_lattice.settings import trained as settings
from pearl_lattice.settings.trained import Beams
from pearl_lattice.stopping import seconds_left

_LANGUAGE_MODELS = ("classes", "general", "arpa", "rules")


@dataclass(frozen=True, slots=True)
class Sources:
    """What a model knows. The first n-gram guides the pruning, and counts the `words` and the `unknown` ones."""

    ngrams: Sequence[NgramScorer]
    grammar: TreebankGrammar
    sound_alikes: SoundAlikes | None = None
    own: Sequence[WordSource] = ()
    frequency: NgramScorer | None = None  # of the words that the first n-gram lacks
    prompted: Callable[[str | None], NgramScorer | None] = lambda prompt: None
    boost: NgramScorer | None = None  # the bonuses of one request
    latent: LatentScorer | None = None


class WordStages:
    """For one utterance. Call `read`, `with_timing`, `without_timing` and `for_chart`, each time the lattice grows."""

    def __init__(
        self, sources: Sources, weights: Mapping[str, float], options: Options, beams: Beams, ids: WordIds
    ) -> None:
        self._weights, self._beams = weights, beams
        self._first, self._ngrams = sources.ngrams[0], [each for each in sources.ngrams[1:] if weights.get(each.name)]
        self._frequency = sources.frequency if weights.get("frequency") else None
        self._prompted = sources.prompted
        self._sounds = sounds = sources.sound_alikes if options.sound_alikes else None
        self.adds_words = sounds is not None and bool(sounds.words)
        self._boost, self._latent = sources.boost, sources.latent if any(map(weights.get, LATENT_SOURCES)) else None
        self._called = {s.name: CalledSource(s, weights[s.name], ids) for s in sources.own if weights.get(s.name)}
        self._sound_search = self._new_sound_search(sounds) if sounds and self.adds_words else None
        self._phones = sounds.phones.empty_table() if sounds else None
        self._expansions: dict[str, _stages.Expansion] = {}
        self._tables: dict[WordCodes, _chart.WordTable] = {}
        self._sources: dict[str, _stages.NgramSource] = {}
        self._prefixes: _stages.LatentSource | None = None

    def read(self, ids: WordIds, finished: bool, prompt: str | None = None) -> None:
        """`ids` has every word that the graphs to come may hold, but for the model's own sound-alikes."""
        self._ids, self._finished, weight = ids, finished, self._weights.get
        self.end_share = 1.0 if finished else settings.OPEN_END_SHARE
        prompted = self._prompted(prompt)
        self._later = [*self._ngrams, *([prompted] if prompted and weight(prompted.name) else [])]
        for source in self._called.values():
            source.ids = ids
        ngram, unknown = latent_stand_in(self._weights)
        first_weights = (
            weight(self._first.name, 0.0) + self._look_ahead(_LANGUAGE_MODELS) + ngram,
            weight("words", 0.0),
            weight("unknown", 0.0) + unknown,
        )
        self._scorers = {each.name: each for each in (self._first, *self._later, self._boost, self._frequency) if each}
        self._sources = {self._first.name: self._first.source(self.table(self._first.codes, ()), *first_weights)}

    def table(self, codes: WordCodes, words: Words) -> _chart.WordTable:
        """With these words, and all that were asked for before."""
        if codes not in self._tables:
            self._tables[codes] = codes.empty_table(self._ids.base if self.adds_words else None)
        return codes.covering(self._tables[codes], self._ids, words)

    def with_timing(self, graph: _chart.Graph) -> _chart.Graph:
        """Add sound-alikes, and apply the sources that decide which arcs are worth keeping."""
        beams, first = self._beams, self._source(self._first.name, graph)
        # The caller's own sources get to see arcs that the model alone would have dropped.
        nats = math.inf if self._boost or self._called else beams.unigram_nats
        edges = math.inf if self._boost else beams.unigram_edges
        if self._sounds and self._sound_search and self._phones:
            phones = self._sounds.phones.covering(self._phones, self._ids, graph)
            graph = self._sound_search.run(graph, phones, first, nats, edges, self.end_share)
        else:
            graph = first.prune_by_unigram(graph, nats, edges)
        if self._frequency:
            graph = self._expansion("frequency").run(graph, self._source("frequency", graph), self._finished)
        if self._boost:
            graph = first.prune_by_unigram(self._applied("boost", graph), beams.unigram_nats, beams.unigram_edges)
        for name, source in self._called.items():
            expansion = self._expansion(name, beams.state_nats, beams.states)
            graph = expansion.run_calling(graph, source.step, source.finish, self._finished)
            graph = first.prune_by_unigram(graph, beams.unigram_nats, beams.unigram_edges)
        return self._applied(self._first.name, graph).pruned(beams.word_nats, beams.timed_edges)

    def lead(self, timed: _chart.Graph, plain: _chart.Graph) -> float:
        """What the best path of `with_timing` gains over the one path of the graph that it was given."""
        for name in ("frequency", self._first.name):
            if name in self._scorers:
                plain = _stages.Expansion(math.inf, math.inf).run(plain, self._source(name, plain), self._finished)
        return timed.best_score() - plain.best_score()

    def unknown_words(self, string: Sequence[int]) -> int:
        return self._source(self._first.name, string).measure([string], self._finished)[1][0]

    def without_timing(self, timed: _chart.Graph) -> _chart.Graph:
        """Merge timing, and apply the other n-grams."""
        beams = self._beams
        graph = timed.merged(beams.word_nats, beams.timed_edges, beams.grain_nats)
        for scorer in self._later:
            graph = self._without_look_ahead(scorer.name, self._applied(scorer.name, graph))
            graph = graph.pruned(beams.word_nats, beams.timed_edges)
        return graph

    def for_chart(self, graph: _chart.Graph) -> _chart.Graph:
        """Apply the latent grammars, unless the time is up, and keep what the chart has room for."""
        beams = self._beams
        if (latent := self._latent) and seconds_left():
            graph = graph.pruned(beams.latent_nats, beams.latent_edges, self.end_share)
            graph = self._less_first("latent", graph, *latent_stand_in(self._weights))
            expansion = self._expansion("latent", beams.state_nats, beams.latent_states)
            graph = expansion.run(graph, self._latent_source(latent, graph), self._finished)
        return self._without_look_ahead("rules", graph.pruned(beams.chart_word_nats, beams.word_edges, self.end_share))

    def latent_features(self, strings: Sequence[Sequence[int]]) -> dict[str, Sequence[float]]:
        """Apart from `features`, since they cost far more, and only whole strings need them."""
        if not (latent := self._latent):
            return {}
        columns = self._latent_source(latent, list(set().union(*strings))).measure(strings, self._finished)
        return {name: each for name, each in zip(LATENT_SOURCES, columns, strict=True) if self._weights.get(name)}

    def features(self, strings: Sequence[Sequence[int]]) -> dict[str, Sequence[float]]:
        """Each word source's score for each string, before its weight."""
        columns: dict[str, Sequence[float]] = {"words": list(map(len, strings))}
        words = list(set().union(*strings))
        for name in self._scorers:
            columns[name], unknown = self._source(name, words).measure(strings, self._finished)
            columns.setdefault("unknown", unknown)
        for name, called in self._called.items():
            columns[name] = [called.measure(ids, self._finished) for ids in strings]
        return columns

    def _source(self, name: str, words: Words) -> _stages.NgramSource:
        table = self.table(self._scorers[name].codes, words)
        if name not in self._sources:
            self._sources[name] = self._scorers[name].source(table, self._weights.get(name, 1.0))
        return self._sources[name]

    def _latent_source(self, latent: LatentScorer, words: Words) -> _stages.LatentSource:
        table = self.table(latent.codes, words)
        self._prefixes = self._prefixes or latent.source(table, self._weights, self._beams.latent_history)
        return self._prefixes

    def _new_sound_search(self, sounds: SoundAlikes) -> _stages.SoundSearch:
        beams, weights = self._beams, [self._weights.get(name, 0.0) for name in ARC_SOURCES]
        beam = beams.phone_paths, beams.phone_path_nats, beams.edit_nats, beams.edit_nats_per_phone, beams.usual_nats
        return _stages.SoundSearch(sounds.index, sounds.confusions, weights, beam, beams.focus)

    def _expansion(self, name: str, nats: float = math.inf, states: float = math.inf) -> _stages.Expansion:
        if name not in self._expansions:
            self._expansions[name] = _stages.Expansion(nats, states)
        return self._expansions[name]

    def _applied(self, name: str, graph: _chart.Graph) -> _chart.Graph:
        expansion = self._expansion(name, self._beams.state_nats, self._beams.states)
        return expansion.run(graph, self._source(name, graph), self._finished)

    def _look_ahead(self, names: Iterable[str]) -> float:
        """Language-model look-ahead: the weight that the first n-gram carries for these sources until they apply.

        Pruning with only its own share of the language weight would favour the acoustics, and lose the right words.
        """
        present = {"rules", *(scorer.name for scorer in self._later)}
        return sum(max(self._weights.get(name, 0.0), 0.0) for name in names if name in present)

    def _without_look_ahead(self, name: str, graph: _chart.Graph) -> _chart.Graph:
        return self._less_first(name, graph, self._look_ahead([name]))

    def _less_first(self, name: str, graph: _chart.Graph, weight: float, unknown: float = 0.0) -> _chart.Graph:
        """Take away what the first n-gram carried for `name`."""
        if not weight:
            return graph
        less = self._sources[self._first.name].reweighted(-weight, -unknown)
        return self._expansion(f"less {name}").run(graph, less, self._finished)
