"""Fragment queries under a grammar file. Every answer is exact."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import Any, Literal, NamedTuple, Protocol, cast

from pearl_lattice.engine.fragment_queries import (
    READINGS,
    bare_word,
    built_once,
    check_batch,
    check_count,
    check_reading,
    foreign_state,
)
from pearl_lattice.engine.grammar.entries import Entries, Entry
from pearl_lattice.errors import InputError, Warnings
from pearl_lattice.limits import DEFAULT_LIMITS, Limits
from pearl_lattice.model.cfg import Cfg
from pearl_lattice.model.grammar import ANY_WORD, OUT_OF_GRAMMAR, SILENCE
from pearl_lattice.results import Judgement, NextWords, Reading, State, Step, Verdict
from pearl_lattice.search.prefix import PrefixParser, PrefixState
from pearl_lattice.stopping import SOME_WORDS, checked
from pearl_lattice.text.words import fold


class Placed(NamedTuple):
    """An entry of a list, over the tokens from `start` up to, but not including, `end`."""

    start: int
    end: int
    terminal: int
    entry: Entry

    def meets(self, start: int, end: int) -> bool:
        """Whether any of these tokens is its own, or a gap with none lies inside it or at its edge."""
        return self.start <= start <= self.end if start == end else self.start < end and start < self.end


class Progress(Hashable, Protocol):
    """What a state tells of the words so far."""

    @property
    def alive(self) -> bool: ...
    @property
    def complete(self) -> bool: ...
    @property
    def end_log_prob(self) -> float: ...
    @property
    def size(self) -> int: ...


class GrammarFragments:
    lists: Mapping[int, Entries] = MappingProxyType({})  # by terminal

    def __init__(self, cfg: Cfg, empty_log_prob: float = -math.inf, limits: Limits = DEFAULT_LIMITS) -> None:
        self._cfg, self._empty_log_prob, self._limits = cfg, empty_log_prob, limits
        self._terminals = {fold(word): terminal for terminal, word in enumerate(cfg.symbols[: cfg.terminal_count])}
        self.warnings = Warnings()

    @built_once
    def parser(self) -> PrefixParser:
        try:
            return PrefixParser(self._cfg, self._empty_log_prob)
        except ValueError as error:
            raise InputError(f"the grammar cannot be used: {error}", "Simplify it, or train it again.") from None

    def start(self, assume: Literal["prefix", "fragment"] = "prefix", prompt: str | None = None) -> State:
        check_reading(assume, READINGS[1:])
        self.ignore_prompt(prompt)
        return self.first(assume)

    def extend(self, state: State, word: str) -> Step:
        if not isinstance(state, PrefixState):
            raise foreign_state()
        terminal = self.terminal(word)
        if terminal == SILENCE:
            return Step(state, 0.0, verdict_of(state))
        try:
            state, log_prob = self.parser.extend(state, terminal)
        except ValueError:
            raise foreign_state() from None
        return Step(state, log_prob, verdict_of(state))

    def extend_batch(self, states: Sequence[State], words: Sequence[str]) -> list[Step]:
        check_batch(states, words)
        terminals = list(map(self.terminal, words))
        if SILENCE in terminals:
            return list(map(self.extend, states, words))
        try:
            steps = self.parser.extend_batch(cast(Sequence[PrefixState], states), terminals)
        except (TypeError, ValueError):
            raise foreign_state() from None
        return [Step(state, log_prob, verdict_of(state)) for state, log_prob in steps]

    def next_words(self, state: State, count: int | None = 10) -> NextWords:
        check_count(count)
        if not isinstance(state, PrefixState):
            raise foreign_state()
        try:
            terminals, log_probs = self.parser.next_terminals(state, count and min(count, len(self._terminals)))
        except ValueError:
            raise foreign_state() from None
        return NextWords(
            log_probs=dict(zip(map(self._cfg.symbols.__getitem__, terminals), log_probs, strict=True)),
            end_log_prob=state.end_log_prob,
            assumed="fragment" if state.fragment else "prefix",
        )

    def judge(self, text: str, assume: Reading = "sentence", prompt: str | None = None) -> Judgement:
        self.ignore_prompt(prompt)
        return replace(self.assess(text.split(), assume), text=text)

    def assess(self, tokens: Sequence[str], assume: Reading = "sentence") -> Judgement:
        """Grammaticality is 1 for what the grammar allows, and else 0."""
        check_reading(assume)
        self._limits.check("max_words", len(tokens), "words")
        state = self.first("fragment" if assume == "fragment" else "prefix")
        verdict, log_prob, break_index, theories = Verdict.EMPTY, 0.0, None, 0
        for index, token in enumerate(checked(tokens, SOME_WORDS)):
            if (step := self.step(state, token)) is None:
                continue
            state, word_log_prob = step
            verdict, log_prob, theories = verdict_of(state), log_prob + word_log_prob, theories + state.size
            self._limits.check("max_theories", theories, "theories")
            if not state.alive:
                break_index = index
                break
        if assume == "sentence":
            log_prob += state.end_log_prob
            if verdict is Verdict.VIABLE:
                break_index = len(tokens)
        return Judgement(
            text=" ".join(tokens),
            assumed=assume,
            verdict=verdict,
            grammaticality=float(verdict is not Verdict.EMPTY and break_index is None),
            log_prob=log_prob,
            break_index=break_index,
        )

    def entries_in(self, tokens: Sequence[str]) -> list[Placed]:
        """In the likeliest reading of the tokens as a sentence, whole or begun."""
        return []

    def first(self, assume: Literal["prefix", "fragment"]) -> Progress:
        return self.parser.start(assume)

    def step(self, state: Any, word: str) -> tuple[Progress, float] | None:
        """None for silence."""
        terminal = self.terminal(word)
        return None if terminal == SILENCE else self.parser.extend(state, terminal)

    def is_garbage(self, word: str) -> bool:
        """Whether nothing but GARBAGE can take it."""
        return ANY_WORD in self._terminals and self.terminal(word) == self._terminals[ANY_WORD]

    def ignore_prompt(self, prompt: str | None) -> None:
        """Say, the first time that there is one, that a prompt cannot act."""
        if prompt:
            self.warnings.once("the prompt is ignored: a grammar takes none. Use a model trained with prompts.")

    def terminal(self, word: str) -> int:
        """The number of a word, or `OUT_OF_GRAMMAR`, or `SILENCE`."""
        terminal = self._terminals.get(word)
        if terminal is None:
            terminal = self._terminals.get(fold(word))
        if terminal is None:
            bare = bare_word(word)
            return self._terminals.get(bare, self._terminals.get(ANY_WORD, OUT_OF_GRAMMAR)) if bare else SILENCE
        return terminal


def verdict_of(state: Progress) -> Verdict:
    if state.complete:
        return Verdict.COMPLETE
    return Verdict.VIABLE if state.alive else Verdict.REJECTED
