"""A grammar file as a model."""

import copy
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Literal, cast

from pearl_lattice.engine.grammar.bonuses import Bonuses
from pearl_lattice.engine.grammar.filling import Filled, Filling
from pearl_lattice.engine.grammar.fragments import GrammarFragments
from pearl_lattice.engine.grammar.list_fragments import ListState
from pearl_lattice.engine.grammar.ranking import Source
from pearl_lattice.engine.grammar.rescoring import GrammarRescorer
from pearl_lattice.engine.grammar.tuned_numbers import read_tuning
from pearl_lattice.engine.model import Model
from pearl_lattice.engine.parse_request import ParseRequest
from pearl_lattice.engine.utterance import Search
from pearl_lattice.errors import InputError, log, printable
from pearl_lattice.formats.decoding import PathLike
from pearl_lattice.formats.grammars import is_grammar, read_grammar
from pearl_lattice.formats.models.dictionary import read_dictionary
from pearl_lattice.formats.source import located
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.limits import DEFAULT_LIMITS, Limits
from pearl_lattice.model.capitals import Capitals
from pearl_lattice.model.epsilon_removal import CompiledGrammar, remove_epsilons
from pearl_lattice.model.file import ModelFile
from pearl_lattice.model.grammar import ANY_WORD, BUILT_IN, SECTION, SILENCE, Grammar
from pearl_lattice.model.list_rules import is_list_terminal
from pearl_lattice.options import NO_LISTS, Boost, Lists, Options, check_lists, terms_of
from pearl_lattice.results import Judgement, NextWords, Parse, Reading, Result, State, Step
from pearl_lattice.search.grammar.counting import ParseCounter
from pearl_lattice.search.terms.cache import ListCache, content_of
from pearl_lattice.settings import grammar as settings

_SOURCES = ("acoustic", "language", "grammar", "sound")
_FOREIGN_TERMS = "no boosted term is made of the grammar's words, so none can act. To add words, fill a list."


def load_grammar(
    path: PathLike,
    *,
    profile: str = "default",
    weights: PathLike | None = None,
    dictionary: PathLike | None = None,
    sources: Sequence[Source] = (),
    limits: Limits = DEFAULT_LIMITS,
    run_tags: bool = False,
) -> "GrammarModel":
    """From a grammar file, or from a model file that holds a trained grammar."""
    tuned, tuning = ({}, settings.UNTUNED) if weights is None else read_tuning(weights)
    if weights is not None and (foreign := set(tuned) - {*_SOURCES, *(source.name for source in sources)}):
        fix = "Weights for a trained model do not fit a grammar. Run `pearl-lattice tune` with the grammar."
        raise InputError(f"a grammar has no source {min(foreign)!r}", fix, os.fspath(weights))
    words = None if dictionary is None else read_dictionary(dictionary, limits)
    grammar = _read(path, limits)
    if run_tags and all(tag.format == BUILT_IN for tag in grammar.tags.values()):
        log.warning("%s has no tags to run", printable(os.fspath(path)))
    with located(os.fspath(path), None):
        filling = Filling(grammar, words, limits, run_tags)
    return GrammarModel(Path(path).stem, filling, profile, tuned, sources, limits, tuning)


def load_compiled(path: PathLike, limits: Limits) -> CompiledGrammar:
    grammar = _read(path, limits)
    with located(os.fspath(path), None):
        return remove_epsilons(grammar, limits)


def _read(path: PathLike, limits: Limits) -> Grammar:
    if is_grammar(path):
        return read_grammar(path, limits)
    with ModelFile.read(path, limits).section(SECTION) as section:
        return Grammar.from_section(section)


class GrammarModel(Model):
    def __init__(
        self,
        name: str,
        filling: Filling,
        profile: str,
        weights: Mapping[str, float],
        sources: Sequence[Source],
        limits: Limits,
        tuning: settings.Tuning = settings.UNTUNED,
    ) -> None:
        self.name, self.limits, self.tuning = name, limits, tuning
        self._filling, self._sources, self._bonuses = filling, tuple(sources), ListCache[Bonuses](limits)
        self._profile = self._checked_profile(profile)
        self.weights = dict.fromkeys(_SOURCES, 1.0) | {source.name: source.weight for source in sources}
        self.weights = self._weights_with(weights)
        self._compiled, self._parser = filling.plain.compiled, filling.plain.parser
        self._capitals = Capitals(self._compiled.grammar.spellings)
        self._fragments: GrammarFragments = filling.plain.fragments

    def with_tuning(self, tuning: settings.Tuning) -> "GrammarModel":
        """The same grammar under other numbers. The two share their parsers."""
        model = copy.copy(self)
        model.tuning = tuning
        return model

    @cached_property
    def _counter(self) -> ParseCounter:
        return ParseCounter(self._compiled, self.limits)

    def rescorer(self, lattice: Lattice, options: Options) -> GrammarRescorer:
        """With the terms and the lists of both."""
        filled = self._filling.filled({**options.lists, **lattice.lists})
        boosts = dict.fromkeys(lattice.boost), terms_of(options)
        bonuses = [self._bonuses.get(content_of(each), each, partial(self._compile, each)) for each in boosts if each]
        parts = filled.search(self.tuning.matching), filled.fragments, filled.parser
        return GrammarRescorer(
            *parts, self._sources, self.limits, self.tuning, self._filling.likeness, self._capitals, bonuses
        )

    def _compile(self, boost: Mapping[str, float | None]) -> Bonuses:
        bonuses, words = Bonuses(boost), set(self._compiled.words)
        if not any(words.issuperset(phrase.split()) for phrase in bonuses.nats):
            self._fragments.warnings.once(_FOREIGN_TERMS)
        return bonuses

    def _parse(self, text: str | Sequence[str], request: ParseRequest, profile: str | None) -> Parse:
        self._checked_profile(profile)
        return self._parser.parse_text(text, request)

    def count_parses(self, text: str | Sequence[str]) -> int | float:
        tokens = self._parser.tokens(text)
        spoken = self._parser.respelled(tokens) if isinstance(text, str) else None
        terminals = map(self._fragments.terminal, spoken.words if spoken else tokens)
        return self._counter.count([terminal for terminal in terminals if terminal != SILENCE])

    def judge(
        self,
        text: str,
        assume: Reading = "sentence",
        *,
        prompt: str | None = None,
        boost: Boost = (),
        lists: Lists = NO_LISTS,
    ) -> Judgement:
        filled = self._for_queries(boost, lists)
        judgement = filled.fragments.judge(text, assume, prompt)
        if (spoken := filled.parser.respelled(text.split(), assume)) is None:
            return replace(judgement, phrases=filled.parser.phrases(text.split()))
        judgement, at = filled.fragments.assess(spoken.words, assume), spoken.token_of
        phrases = filled.parser.phrases(spoken.words, spoken.values)
        return replace(
            judgement,
            text=text,
            phrases=tuple(replace(each, start=at(each.start), end=spoken.token_after(each.end)) for each in phrases),
            break_index=None if judgement.break_index is None else at(judgement.break_index),
        )

    def start(
        self,
        assume: Literal["prefix", "fragment"] = "prefix",
        *,
        prompt: str | None = None,
        boost: Boost = (),
        lists: Lists = NO_LISTS,
    ) -> State:
        return self._for_queries(boost, lists).fragments.start(assume, prompt)

    def _for_queries(self, boost: Boost, lists: Lists) -> Filled:
        check_lists(lists)
        if boost:
            self._fragments.warnings.once("boost is ignored in fragment queries under a grammar. Fill a list instead.")
        return self._filling.filled(lists)

    def extend(self, state: State, word: str) -> Step:
        return self._reader_of(state).extend(state, word)

    def extend_batch(self, states: Sequence[State], words: Sequence[str]) -> list[Step]:
        if ListState in set(map(type, states)):
            return super().extend_batch(states, words)
        return self._fragments.extend_batch(states, words)

    def next_words(self, state: State, count: int | None = 10) -> NextWords:
        return self._reader_of(state).next_words(state, count)

    def _reader_of(self, state: State) -> GrammarFragments:
        is_listed = type(state) is ListState and state.fragments.owner is self._filling
        return cast(ListState, state).fragments if is_listed else self._fragments

    def vocabulary(self) -> tuple[str, ...]:
        return tuple(word for word in self._compiled.words if word != ANY_WORD and not is_list_terminal(word))

    def _search(self, options: Options) -> Search:
        options = self.resolved(options)
        self._filling.check(options.lists)

        def search(lattice: Lattice, final: bool) -> Result:
            self._fragments.ignore_prompt(lattice.prompt)
            rescorer = self.rescorer(lattice, options)
            if options.profile == "recognizer":
                if rescorer.bonuses:
                    self._fragments.warnings.once("boost is ignored under the profile recognizer. Use default or fast.")
                return rescorer.as_heard(lattice, options, final)
            return rescorer.rescore(lattice, options, final)

        return search

    def resolved(self, options: Options) -> Options:
        """The options with this model's profile and weights filled in."""
        if options.caution is not None:
            fix = "Leave it out, and raise `rejection` to change less."
            raise InputError(f"the grammar {self.name} takes no caution: it accepts or rejects whole sentences", fix)
        profile = self._checked_profile(options.profile or self._profile)
        effort = options.effort * (settings.FAST_EFFORT if profile == "fast" else 1.0)
        return replace(options, profile=profile, weights=self._weights_with(options.weights), effort=effort)

    def _checked_profile(self, profile: str | None) -> str:
        if profile not in (None, "default", "fast", "recognizer"):
            fix = "Choose default, fast or recognizer: paper needs a model trained from trees."
            raise InputError(f"the grammar {self.name} has no profile {profile!r}", fix)
        return profile or "default"

    def _weights_with(self, changes: Mapping[str, float]) -> dict[str, float]:
        for name, weight in changes.items():
            if name not in self.weights:
                raise InputError(f"a grammar has no source {name!r}", f"Weigh one of {', '.join(self.weights)}.")
            if name in _SOURCES and weight < 0:
                raise InputError(f"the weight of {name} is {weight}", "Give 0 or more.")
        return {**self.weights, **changes}
