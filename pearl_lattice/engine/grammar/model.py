"""A grammar file as a model."""

import copy
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from pearl_lattice.engine.grammar.fragments import GrammarFragments
from pearl_lattice.engine.grammar.parsing import GrammarParser
from pearl_lattice.engine.grammar.ranking import Source
from pearl_lattice.engine.grammar.rescoring import GrammarRescorer
from pearl_lattice.engine.grammar.tuned_numbers import read_tuning
from pearl_lattice.engine.model import Model
from pearl_lattice.engine.parse_request import ParseRequest
from pearl_lattice.engine.recognizer import recognizer_result
from pearl_lattice.engine.utterance import Search
from pearl_lattice.errors import InputError
from pearl_lattice.formats.decoding import PathLike
from pearl_lattice.formats.grammars import is_grammar, read_grammar
from pearl_lattice.formats.models.dictionary import read_dictionary
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.limits import DEFAULT_LIMITS, Limits
from pearl_lattice.model.epsilon_removal import CompiledGrammar, remove_epsilons
from pearl_lattice.model.file import ModelFile
from pearl_lattice.model.grammar import ANY_WORD, SECTION, SILENCE, Grammar
from pearl_lattice.model.phone_frames import builtin_phone_frames
from pearl_lattice.model.pronunciations import Dictionary, Pronouncer
from pearl_lattice.options import Options
from pearl_lattice.results import Judgement, Parse, Reading, Result, State, Step
from pearl_lattice.search.grammar.counting import ParseCounter
from pearl_lattice.search.grammar.guided import GuidedSearch
from pearl_lattice.search.grammar.phonetic import PhoneEncoder
from pearl_lattice.settings import grammar as settings

_SOURCES = ("acoustic", "language", "grammar", "sound")


def load_grammar(
    path: PathLike,
    *,
    profile: str = "default",
    weights: PathLike | None = None,
    dictionary: PathLike | None = None,
    sources: Sequence[Source] = (),
    limits: Limits = DEFAULT_LIMITS,
) -> "GrammarModel":
    """From a grammar file, or from a model file that holds a trained grammar."""
    tuned, tuning = ({}, settings.UNTUNED) if weights is None else read_tuning(weights)
    if weights is not None and (foreign := set(tuned) - {*_SOURCES, *(source.name for source in sources)}):
        fix = "Weights for a trained model do not fit a grammar. Run `pearl-lattice tune` with the grammar."
        raise InputError(f"a grammar has no source {min(foreign)!r}", fix, os.fspath(weights))
    words = None if dictionary is None else read_dictionary(dictionary, limits)
    return GrammarModel(Path(path).stem, load_compiled(path, limits), profile, tuned, words, sources, limits, tuning)


def load_compiled(path: PathLike, limits: Limits) -> CompiledGrammar:
    if is_grammar(path):
        grammar = read_grammar(path, limits)
    else:
        with ModelFile.read(path, limits).section(SECTION) as section:
            grammar = Grammar.from_section(section)
    try:
        return remove_epsilons(grammar, limits)
    except InputError as error:
        raise error.at(os.fspath(path)) from None


class GrammarModel(Model):
    def __init__(
        self,
        name: str,
        compiled: CompiledGrammar,
        profile: str,
        weights: Mapping[str, float],
        dictionary: Dictionary | None,
        sources: Sequence[Source],
        limits: Limits,
        tuning: settings.Tuning = settings.UNTUNED,
    ) -> None:
        self.name, self.limits, self.tuning = name, limits, tuning
        self._compiled, self._dictionary, self._sources = compiled, dictionary, tuple(sources)
        self._profile = self._checked_profile(profile)
        self.weights = dict.fromkeys(_SOURCES, 1.0) | {source.name: source.weight for source in sources}
        self.weights = self._weights_with(weights)
        self._fragments: GrammarFragments = GrammarFragments(compiled.cfg, compiled.empty_log_prob, limits)
        self._parser = GrammarParser(compiled, self._fragments, limits)

    def with_tuning(self, tuning: settings.Tuning) -> "GrammarModel":
        """The same grammar under other numbers. The two share their parsers."""
        model = copy.copy(self)
        model.tuning = tuning
        vars(model).pop("rescorer", None)
        return model

    @cached_property
    def _counter(self) -> ParseCounter:
        return ParseCounter(self._compiled, self.limits)

    @cached_property
    def rescorer(self) -> GrammarRescorer:
        fragments = self._fragments
        encoder = PhoneEncoder(builtin_phone_frames(), Pronouncer(self._dictionary), self.tuning.matching)
        search = GuidedSearch(fragments.parser, self._compiled.words, fragments.terminal, encoder)
        return GrammarRescorer(search, fragments, self._parser, self._sources, self.limits, self.tuning)

    def _parse(self, text: str | Sequence[str], request: ParseRequest, profile: str | None) -> Parse:
        self._checked_profile(profile)
        return self._parser.parse(self._parser.tokens(text), request)

    def count_parses(self, text: str | Sequence[str]) -> int | float:
        terminals = map(self._fragments.terminal, self._parser.tokens(text))
        return self._counter.count([terminal for terminal in terminals if terminal != SILENCE])

    def judge(self, text: str, assume: Reading = "sentence", *, prompt: str | None = None) -> Judgement:
        judgement = self._fragments.judge(text, assume, prompt)
        return replace(judgement, phrases=self._parser.parse(text.split()).phrases)

    def extend_batch(self, states: Sequence[State], words: Sequence[str]) -> list[Step]:
        return self._fragments.extend_batch(states, words)

    def vocabulary(self) -> tuple[str, ...]:
        return tuple(word for word in self._compiled.words if word != ANY_WORD)

    def _search(self, options: Options) -> Search:
        options = self.resolved(options)

        def search(lattice: Lattice, final: bool) -> Result:
            self._fragments.ignore_prompt(lattice.prompt)
            if options.profile == "recognizer":
                return self.rescorer.with_feedback(recognizer_result(lattice, options, final))
            return self.rescorer.rescore(lattice, options, final)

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
