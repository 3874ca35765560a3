"""Text under a grammar file: the best trees, partial parses, slots and tags."""

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import groupby

from pearl_lattice.engine.grammar.fragments import GrammarFragments
from pearl_lattice.engine.grammar.meaning import Meaning, MeaningReader
from pearl_lattice.engine.grammar.respelling import Respelling, respellings
from pearl_lattice.engine.grammar.scripts import Scripts
from pearl_lattice.engine.grammar.slots import slots_of
from pearl_lattice.engine.grammar.whole_values import Cuts, Span, cuts_in
from pearl_lattice.engine.parse_request import ONE_TREE, ParseRequest, phrases_among
from pearl_lattice.errors import InputError
from pearl_lattice.limits import Limits
from pearl_lattice.model.cfg import HIDDEN, Cfg
from pearl_lattice.model.epsilon_removal import CompiledGrammar
from pearl_lattice.model.grammar import ANY_WORD, BUILT_IN, GARBAGE, OUT_OF_GRAMMAR, SILENCE
from pearl_lattice.model.prefix_grammar import prefix_grammar
from pearl_lattice.results import Parse, Phrase, Reading, ScoredTree, StopReason, Verdict
from pearl_lattice.search.chart import ChartGrammar, plain_syntax
from pearl_lattice.search.grammar.viterbi import Viterbi
from pearl_lattice.settings import grammar as settings
from pearl_lattice.stopping import checkpoint, seconds_left
from pearl_lattice.text.written import written_in
from pearl_lattice.tree import ROOT, Tree, rooted

_STEP_BYTES = 1000  # of a tree, and again on the wire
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
        checkpoint(_STEP_BYTES * len(steps))
        reader = MeaningReader(self._compiled, self.tokens, self.terminals, self._entries)
        log_probs = self._compiled.cfg.log_prob
        reader.read(steps)
        return float(log_probs[[step for step in steps if 0 <= step < len(log_probs)]].sum()), reader.finish()

    def result(self, verdict: Verdict, meanings: Sequence[ScoredMeaning], scripts: Scripts | None) -> Parse:
        best = meanings[0][1] if meanings else Meaning()
        meant = best if verdict is not Verdict.REJECTED else Meaning()
        slots = slots_of(meant, scripts.results(meant) if scripts and meant.events else None)
        return Parse(
            tokens=tuple(self.tokens),
            verdict=verdict,
            trees=tuple(ScoredTree(tree=rooted(m.children), score=score) for score, m in meanings),
            phrases=phrases_among(best.children),
            unknown=tuple(index for index, terminal in enumerate(self.terminals) if terminal == OUT_OF_GRAMMAR),
            slots=slots.texts,
            values=slots.values,
            tags=meant.tags,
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
    def __init__(
        self, compiled: CompiledGrammar, fragments: GrammarFragments, limits: Limits, scripts: Scripts | None = None
    ) -> None:
        self._compiled, self._fragments, self._limits, self._scripts = compiled, fragments, limits, scripts
        self._has_built_in = BUILT_IN in (tag.format for tag in compiled.grammar.tags.values())
        self._may_cut = self._has_built_in or ANY_WORD in compiled.words
        self._charts = _Charts(compiled.cfg)

    def with_fragments(self, fragments: GrammarFragments) -> "GrammarParser":
        """For the same grammar with other lists. The two share their charts."""
        parser = copy.copy(self)
        parser._fragments = fragments
        return parser

    def tokens(self, text: str | Sequence[str]) -> list[str]:
        tokens = [w for w in text.split() if self._fragments.terminal(w) != SILENCE] if isinstance(text, str) else text
        self._limits.check("max_words", len(tokens), "words")
        return list(tokens)

    def respelled(self, tokens: Sequence[str], assume: Reading = "sentence") -> Respelling | None:
        """The tokens with their written values in the grammar's words, if it allows no less of them that way."""
        if not written_in(tokens) or self._fragments.assess(tokens, assume).verdict is Verdict.COMPLETE:
            return None
        found = respellings(self._fragments, tokens, "fragment" if assume == "fragment" else "prefix")
        best = next((each for each in found if self.keeps_whole(each.words, each.values)), None)
        return best if best and best.places else None

    def keeps_whole(self, tokens: Sequence[str], values: Sequence[Span]) -> bool:
        """Whether a parse of the sentence, whole or begun, leaves each of these values in one piece."""
        if not (values and self._may_cut):
            return True
        run = self._run(tokens)
        found = self._sentences(run, ONE_TREE, values) or self._whole(run, self._charts.prefix, 1, values)
        return not (found and cuts_in(found[0][1], tokens, values).wrong)

    def evening_nats(self, tokens: Sequence[str]) -> float:
        """What to add to a sentence's score, so that all values of a built-in rule are as likely, long or short."""
        found = self._sentences(self._run(tokens), ONE_TREE, ()) if self._has_built_in else []
        productions, nats = self._compiled.grammar.productions, 0.0
        for _, meaning in found:
            for match in (each for each in meaning.matches if each.kind):
                spent = sum(math.log(productions[meaning.productions[at]].probability) for at in match.productions)
                nats += settings.VALUE_NATS - spent
        return nats

    def parse_text(self, text: str | Sequence[str], request: ParseRequest) -> Parse:
        """Tokens, and the words of a span that the caller has counted, stay as they are."""
        tokens = self.tokens(text)
        is_text = isinstance(text, str) and request.span is None
        spoken = self.respelled(tokens, "fragment" if request.is_partial else "sentence") if is_text else None
        return self.parse(spoken.words, request, spoken.values) if spoken else self.parse(tokens, request)

    def phrases(self, tokens: Sequence[str], values: Sequence[Span] = ()) -> tuple[Phrase, ...]:
        """The outermost. No tag is run for them."""
        parser = copy.copy(self)
        parser._scripts = None
        return parser.parse(tokens, ONE_TREE, values).phrases

    def meanings(self, tokens: Sequence[str], count: int) -> list[ScoredMeaning]:
        """The best derivations of a whole sentence."""
        return self._run(tokens).meanings(self._charts.sentence, count)

    def parse(self, tokens: Sequence[str], request: ParseRequest = ONE_TREE, values: Sequence[Span] = ()) -> Parse:
        """`values` are the places of the words that say written values."""
        start, end = request.checked_span(len(tokens))
        if request.is_partial and tokens:
            return self._parse_part(tokens, request.trees, request.category, start, end)
        run = self._run(tokens)
        if all(terminal == SILENCE for terminal in run.terminals):
            return run.result(Verdict.EMPTY, [(0.0, Meaning(list(tokens)))] if tokens else [], None)
        if meanings := self._sentences(run, request, values):
            return run.result(Verdict.COMPLETE, meanings, self._scripts)
        judgement = self._fragments.assess(tokens, "sentence")
        if judgement.verdict is Verdict.VIABLE:
            meanings = self._whole(run, self._charts.prefix, 1, values)
        parse = run.result(judgement.verdict, meanings or [run.cover(self._charts.cover)], self._scripts)
        return replace(parse, break_index=judgement.break_index)

    def _sentences(self, run: _Run, request: ParseRequest, values: Sequence[Span]) -> list[ScoredMeaning]:
        quick = run.best_meaning(self._charts.viterbi) if request.trees == 1 and not request.sentences else []
        if quick and not any(self._cuts(run, quick[0], values)):
            return quick
        return self._whole(
            run, self._charts.sentences if request.sentences else self._charts.sentence, request.trees, values
        )

    def _whole(self, run: _Run, chart: ChartGrammar, count: int, values: Sequence[Span]) -> list[ScoredMeaning]:
        """The best derivations, of those that cut the fewest numbers."""
        meanings = run.meanings(chart, count)
        if meanings and any(self._cuts(run, meanings[0], values)):
            meanings = run.meanings(chart, max(count, settings.WHOLE_VALUE_PARSES)) or meanings
        return sorted(meanings, key=lambda each: self._cuts(run, each, values))[:count]

    def _cuts(self, run: _Run, scored: ScoredMeaning, values: Sequence[Span]) -> Cuts:
        return cuts_in(scored[1], run.tokens, values) if self._may_cut else Cuts(0, 0)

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
        part = run.result(Verdict.COMPLETE if meanings else Verdict.REJECTED, meanings[:trees], self._scripts)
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
