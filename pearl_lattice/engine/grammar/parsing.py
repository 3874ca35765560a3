"""Text under a grammar file: the best trees, partial parses, slots and tags."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import groupby

from pearl_lattice.engine.grammar.fragments import GrammarFragments
from pearl_lattice.engine.grammar.meaning import Meaning, MeaningReader
from pearl_lattice.engine.parse_request import ONE_TREE, ParseRequest, phrases_among
from pearl_lattice.errors import InputError
from pearl_lattice.limits import Limits
from pearl_lattice.model.cfg import HIDDEN, Cfg
from pearl_lattice.model.epsilon_removal import CompiledGrammar
from pearl_lattice.model.grammar import GARBAGE, OUT_OF_GRAMMAR, SILENCE
from pearl_lattice.model.prefix_grammar import prefix_grammar
from pearl_lattice.results import Parse, ScoredTree, StopReason, Verdict
from pearl_lattice.search.chart import ChartGrammar, plain_syntax
from pearl_lattice.search.grammar.viterbi import Viterbi
from pearl_lattice.settings import grammar as settings
from pearl_lattice.stopping import seconds_left
from pearl_lattice.tree import ROOT, Tree, rooted

ScoredMeaning = tuple[float, Meaning]  # with its log probability


class _Run:
    """One input on its way through the charts."""

    def __init__(
        self, compiled: CompiledGrammar, tokens: Sequence[str], fragments: GrammarFragments, limits: Limits
    ) -> None:
        self._compiled, self._limits, self._entries = compiled, limits, fragments.entries_in(tokens)
        self.tokens, self.terminals = tokens, list(map(fragments.terminal, tokens))
        for start, end, terminal, _ in self._entries:
            self.terminals[start:end] = [terminal, *[SILENCE] * (end - start - 1)]
        self.theories, self.stop_reason = 0, StopReason.FINISHED

    def meanings(self, chart: ChartGrammar, count: int, start: int | None = None) -> list[ScoredMeaning]:
        if OUT_OF_GRAMMAR in self.terminals:
            return []
        return [self._meaning(steps) for steps in self._derive(chart, self.terminals, count, start)]

    def best_meaning(self, viterbi: Viterbi) -> list[ScoredMeaning]:
        """The quick way to one tree. Nothing here leaves the question to the chart."""
        if OUT_OF_GRAMMAR in self.terminals:
            return []
        steps, theories = viterbi.best([t for t in self.terminals if t != SILENCE], self._limits.max_theories)
        self.theories += theories if steps else 0
        return [self._meaning(steps)] if steps else []

    def cover(self, chart: ChartGrammar) -> ScoredMeaning:
        """The chart has no word for an unknown one, so the spans between those are covered one by one."""
        steps: list[int] = []
        for unknown, run in groupby((t for t in self.terminals if t != SILENCE), key=lambda t: t == OUT_OF_GRAMMAR):
            terminals = list(run)
            if not unknown:
                steps += (self._derive(chart, terminals, 1, None) or [[-1] * len(terminals)])[0]
        return self._meaning(steps)

    def _derive(self, chart: ChartGrammar, terminals: Sequence[int], count: int, start: int | None) -> list[list[int]]:
        words = [str(terminal) for terminal in terminals if terminal != SILENCE]
        room = self._limits.max_theories - self.theories
        found, theories, stop = chart.parse(words, count, room, seconds_left(), start)
        self.theories += theories
        self.stop_reason = self.stop_reason if stop is StopReason.FINISHED else stop
        return [derivation.steps for derivation in found]

    def _meaning(self, steps: Sequence[int]) -> ScoredMeaning:
        reader = MeaningReader(self._compiled, self.tokens, self.terminals, self._entries)
        log_probs = self._compiled.cfg.log_prob
        reader.read(steps)
        return float(log_probs[[step for step in steps if 0 <= step < len(log_probs)]].sum()), reader.finish()

    def result(self, verdict: Verdict, meanings: Sequence[ScoredMeaning]) -> Parse:
        best = meanings[0][1] if meanings else Meaning()
        meant = best if verdict is not Verdict.REJECTED else Meaning()
        return Parse(
            tokens=tuple(self.tokens),
            verdict=verdict,
            trees=tuple(ScoredTree(tree=rooted(m.children), score=score) for score, m in meanings),
            phrases=phrases_among(best.children),
            unknown=tuple(index for index, terminal in enumerate(self.terminals) if terminal == OUT_OF_GRAMMAR),
            slots=meant.slots,
            tags=tuple(meant.tags),
            theories=self.theories,
            stop_reason=self.stop_reason,
        )


class _Charts:
    """Each is built when it is first needed."""

    def __init__(self, cfg: Cfg) -> None:
        self._cfg = cfg

    @cached_property
    def named(self) -> list[int]:
        cfg = self._cfg
        return [symbol for symbol in sorted(set(cfg.lhs.tolist())) if not cfg.symbols[symbol].startswith(HIDDEN)]

    @cached_property
    def viterbi(self) -> Viterbi:
        return Viterbi(self._cfg)

    @cached_property
    def sentence(self) -> ChartGrammar:
        return _chart(self._cfg)

    @cached_property
    def sentences(self) -> ChartGrammar:
        return _chart(self._cfg, {self._cfg.start: 0.0})

    @cached_property
    def prefix(self) -> ChartGrammar:
        return _chart(prefix_grammar(self._cfg))

    @cached_property
    def cover(self) -> ChartGrammar:
        cfg = self._cfg
        phrases = {symbol: settings.PHRASE_NATS for symbol in self.named if cfg.symbols[symbol] != GARBAGE}
        return _chart(cfg, dict.fromkeys(range(cfg.terminal_count), settings.LOOSE_WORD_NATS) | phrases)


class GrammarParser:
    def __init__(self, compiled: CompiledGrammar, fragments: GrammarFragments, limits: Limits) -> None:
        self._compiled, self._fragments, self._limits = compiled, fragments, limits
        self._charts = _Charts(compiled.cfg)

    def with_fragments(self, fragments: GrammarFragments) -> "GrammarParser":
        """For the same grammar with other lists. The two share their charts."""
        parser = GrammarParser(self._compiled, fragments, self._limits)
        parser._charts = self._charts
        return parser

    def tokens(self, text: str | Sequence[str]) -> list[str]:
        tokens = [w for w in text.split() if self._fragments.terminal(w) != SILENCE] if isinstance(text, str) else text
        self._limits.check("max_words", len(tokens), "words")
        return list(tokens)

    def meanings(self, tokens: Sequence[str], count: int) -> list[ScoredMeaning]:
        """The best derivations of a whole sentence."""
        return self._run(tokens).meanings(self._charts.sentence, count)

    def parse(self, tokens: Sequence[str], request: ParseRequest = ONE_TREE) -> Parse:
        start, end = request.checked_span(len(tokens))
        if request.is_partial and tokens:
            return self._parse_part(tokens, request.trees, request.category, start, end)
        run, trees, sentences = self._run(tokens), request.trees, request.sentences
        if all(terminal == SILENCE for terminal in run.terminals):
            return run.result(Verdict.EMPTY, [(0.0, Meaning(list(tokens)))] if tokens else [])
        meanings = run.best_meaning(self._charts.viterbi) if trees == 1 and not sentences else []
        if meanings := meanings or run.meanings(self._charts.sentences if sentences else self._charts.sentence, trees):
            return run.result(Verdict.COMPLETE, meanings)
        judgement = self._fragments.assess(tokens, "sentence")
        if judgement.verdict is Verdict.VIABLE:
            meanings = run.meanings(self._charts.prefix, 1)
        parse = run.result(judgement.verdict, meanings or [run.cover(self._charts.cover)])
        return replace(parse, break_index=judgement.break_index)

    def _parse_part(self, tokens: Sequence[str], trees: int, category: str | None, start: int, end: int) -> Parse:
        """The best phrases over a span, of one rule or of any."""
        run, meanings = self._run(tokens[start:end]), []
        if category is None:
            meanings = run.meanings(self._charts.cover, trees)
            meanings = [(score, m) for score, m in meanings if len(m.children) == 1 and isinstance(m.children[0], Tree)]
        else:
            for symbol in self._symbols_called(category):
                meanings += run.meanings(self._charts.sentence, trees, symbol)
        meanings.sort(key=lambda meaning: -meaning[0])
        part = run.result(Verdict.COMPLETE if meanings else Verdict.REJECTED, meanings[:trees])
        phrases = tuple(replace(phrase, start=phrase.start + start, end=phrase.end + start) for phrase in part.phrases)
        return replace(part, tokens=tuple(tokens), phrases=phrases, unknown=tuple(i + start for i in part.unknown))

    def _symbols_called(self, category: str) -> list[int]:
        """Two files may each have a rule of this name."""
        cfg = self._compiled.cfg
        symbols = [cfg.start] if category == ROOT else [s for s in self._charts.named if cfg.symbols[s] == category]
        if not symbols:
            raise InputError(f"the grammar's sentences use no rule {category}", "Give the name of one that they use.")
        return symbols

    def _run(self, tokens: Sequence[str]) -> _Run:
        return _Run(self._compiled, tokens, self._fragments, self._limits)


def _chart(cfg: Cfg, cover: Mapping[int, float] | None = None) -> ChartGrammar:
    """Words reach the chart as the numbers of their terminals."""
    return ChartGrammar(plain_syntax(cfg), lambda number: [int(number)], cover)
