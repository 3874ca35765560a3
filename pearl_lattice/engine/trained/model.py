"""A model trained from trees or sentences."""

import copy
import dataclasses
from collections.abc import Sequence
from typing import Literal, Protocol

from pearl_lattice.engine.display import with_display, with_display_alone
from pearl_lattice.engine.model import Model
from pearl_lattice.engine.parse_request import ParseRequest
from pearl_lattice.engine.recognizer import recognizer_result
from pearl_lattice.engine.trained.fragments import TrainedFragments
from pearl_lattice.engine.trained.interims import Interims
from pearl_lattice.engine.trained.parsing import TextParser
from pearl_lattice.engine.trained.profiles import Additions, Profiles
from pearl_lattice.engine.trained.rescoring import Rescoring
from pearl_lattice.engine.trained.slots import slots_of
from pearl_lattice.engine.trained.terms.fragments import TermFragments, TermState
from pearl_lattice.engine.utterance import Search
from pearl_lattice.errors import InputError, Warnings
from pearl_lattice.lattice.differences import word_differences
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.limits import Limits
from pearl_lattice.model.knowledge import Knowledge
from pearl_lattice.options import NO_LISTS, Boost, Lists, Options, bonuses_of
from pearl_lattice.results import Change, Judgement, NextWords, Parse, Reading, Result, State, Step, Verdict
from pearl_lattice.scoring.judge import Judge
from pearl_lattice.scoring.weights import Weights

_GIVE_TERMS = "Give the entries as terms to boost, or use a grammar."


class OtherPipeline(Protocol):
    """What answers profile `paper` from the same file. `load` supplies it."""

    def parse(self, tokens: Sequence[str], request: ParseRequest) -> Parse: ...
    def search(self, options: Options) -> Search: ...


class TrainedModel(Model):
    """Each part is unpacked when it is first needed."""

    def __init__(
        self,
        name: str,
        knowledge: Knowledge,
        paper: OtherPipeline,
        profile: str,
        weights: Weights,
        additions: Additions,
        limits: Limits,
    ) -> None:
        self.name, self.limits, self.knowledge, self._profile, self._paper = name, limits, knowledge, profile, paper
        self._parser = TextParser(knowledge, limits, additions.idioms)
        self._fragments: TrainedFragments = TrainedFragments(knowledge, limits, self._parser)
        self._listed, self._warnings = TermFragments(self._fragments), Warnings()
        self.profiles = Profiles(knowledge, weights, additions, self._parser, self._fragments, limits)

    def with_weights(self, weights: Weights, judge: Judge | None = None) -> "TrainedModel":
        """A model that shares this one's tables."""
        twin = copy.copy(self)
        twin.profiles = self.profiles.with_weights(weights, judge)
        return twin

    def _parse(self, text: str | Sequence[str], request: ParseRequest, profile: str | None) -> Parse:
        parser = self._paper if (Options(profile=profile).profile or self._profile) == "paper" else self._parser
        parse = parser.parse(self._parser.tokens(text), request)
        return dataclasses.replace(parse, slots=slots_of(parse.tree))

    def judge(
        self,
        text: str,
        assume: Reading = "sentence",
        *,
        prompt: str | None = None,
        boost: Boost = (),
        lists: Lists = NO_LISTS,
    ) -> Judgement:
        self._note_profile()
        judgement = self._fragments.judge(text, assume, prompt)
        if not (boost or lists):
            return judgement
        state = self.start("fragment" if assume == "fragment" else "prefix", prompt=prompt, boost=boost, lists=lists)
        return self._listed.with_terms(judgement, state, text.split()) if isinstance(state, TermState) else judgement

    def start(
        self,
        assume: Literal["prefix", "fragment"] = "prefix",
        *,
        prompt: str | None = None,
        boost: Boost = (),
        lists: Lists = NO_LISTS,
    ) -> State:
        self._refuse(lists)
        self._note_profile()
        state, terms = self._fragments.start(assume, prompt), bonuses_of(boost)
        return TermState(state, self.profiles.term_lists.spoken(terms)) if terms else state

    def extend(self, state: State, word: str) -> Step:
        return self._listed.extend(state, word) if type(state) is TermState else self._fragments.extend(state, word)

    def next_words(self, state: State, count: int | None = 10) -> NextWords:
        if type(state) is TermState:
            return self._listed.next_words(state, count)
        return self._fragments.next_words(state, count)

    def _note_profile(self) -> None:
        if self._profile == "paper":
            self._warnings.once("the profile paper has no judgements or fragment queries, so default answers them.")

    def _refuse(self, lists: Lists) -> None:
        if lists:
            raise InputError(f"{self.name} is a trained model, which has no rules for lists to fill", _GIVE_TERMS)

    def vocabulary(self) -> tuple[str, ...]:
        return self.knowledge.vocabulary.spoken

    def rescoring(self, options: Options) -> Rescoring:
        """The search under `default` or `fast`."""
        profile = options.profile or self._profile
        if profile not in ("default", "fast"):
            raise InputError(f"the profile {profile} has no weights to tune", "Use the profile default or fast.")
        weights = self.profiles.weights(profile, options.weights)
        return Rescoring(self.profiles.rescorers[profile], weights, options)

    def _word_search(self, options: Options) -> Search:
        return self._search(options, words_only=True)

    def _search(self, options: Options, words_only: bool = False) -> Search:
        profile = options.profile or self._profile
        if options.caution is not None and profile in ("recognizer", "paper"):
            raise InputError(
                f"caution cannot act under the profile {profile}", "Use default or fast, which have a judge."
            )
        self._refuse(options.lists)
        rescoring = None if profile in ("recognizer", "paper") else self.rescoring(options)
        paper = self._paper.search(options) if profile == "paper" else None
        interims = rescoring and Interims(rescoring, self.knowledge.vocabulary.split)
        displayed = with_display_alone if words_only else with_display

        def search(lattice: Lattice, final: bool) -> Result:
            return displayed(find(lattice, final), lattice, self.knowledge.capitals)

        def find(lattice: Lattice, final: bool) -> Result:
            if lattice.lists:
                self._warnings.once(
                    f"an utterance's lists are ignored: only a grammar has rules to fill. {_GIVE_TERMS}"
                )
            if interims and not final:
                return interims(lattice)
            if rescoring:
                return rescoring.words(lattice, final) if words_only else rescoring(lattice, final)
            if paper:
                return self._by_paper(lattice, paper(lattice, final))
            if options.boost or lattice.boost:
                self._warnings.once("boost is ignored under the profile recognizer. Use default or fast.")
            return self._judged(recognizer_result(lattice, options, final))

        return search

    def _by_paper(self, lattice: Lattice, result: Result) -> Result:
        slots = slots_of(result.tree) if result.verdict is Verdict.COMPLETE else {}
        grammaticality, changes = self._assessed(result).grammaticality, _changes_by_paper(lattice, result)
        return dataclasses.replace(result, slots=slots, grammaticality=grammaticality, changes=changes)

    def _judged(self, result: Result) -> Result:
        if not result.words:
            return result
        judged = self._assessed(result)
        return dataclasses.replace(
            result, verdict=judged.verdict, grammaticality=judged.grammaticality, break_index=judged.break_index
        )

    def _assessed(self, result: Result) -> Judgement:
        return self._fragments.assess([word.text for word in result.words], "sentence" if result.final else "prefix")


def _changes_by_paper(lattice: Lattice, result: Result) -> tuple[Change, ...]:
    """The paper has no judge, so a change is as likely as the least sure of its words."""
    own = result.recognizer or recognizer_result(lattice, Options(alternatives=0), result.final)
    heard, given = ([word.text for word in each.words] for each in (own, result))
    return tuple(
        Change(
            heard=" ".join(heard[start:end]),
            given=" ".join(given[first:last]),
            start=start,
            end=end,
            chance=min((word.confidence for word in result.words[first:last]), default=result.confidence),
            reason="the best parse has it",
        )
        for start, end, first, last in word_differences(heard, given)
    )
