"""Profile `paper`: text and lattices through Pearl as the paper describes it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

from pearl_lattice.engine.paper.parsing import parse_tokens
from pearl_lattice.engine.paper.rescoring import PaperRescoring
from pearl_lattice.engine.paper.sources import (
    OWN_WEIGHTS,
    SCORE_WEIGHTS,
    BoostSource,
    NgramSource,
    Sources,
    check_weights,
)
from pearl_lattice.engine.parse_request import ParseRequest
from pearl_lattice.engine.utterance import Search
from pearl_lattice.errors import InputError, Warnings
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.limits import Limits
from pearl_lattice.model.idioms import Idiom
from pearl_lattice.model.knowledge import Knowledge
from pearl_lattice.model.ngram import Ngram
from pearl_lattice.model.paper import PaperTables, PaperWeights
from pearl_lattice.model.vocabulary import Vocabulary
from pearl_lattice.options import Options, bonuses_of, terms_of
from pearl_lattice.results import Parse, Result
from pearl_lattice.scoring.sources import SentenceSource, WordSource
from pearl_lattice.search.paper.chart import PaperParser
from pearl_lattice.search.terms.cache import ListCache, content_of
from pearl_lattice.settings import paper as settings
from pearl_lattice.settings.paper import Policy

_NO_SOUNDS = "the profile paper adds no word by its sound"


@dataclass(frozen=True, slots=True)
class Given:
    """What a user gave `load`."""

    idioms: Sequence[Idiom]
    arpa: tuple[Vocabulary, Ngram] | None
    sources: Sequence[WordSource | SentenceSource]
    weights: Mapping[str, float]  # from a weights file
    has_dictionary: bool
    is_default: bool  # the model was loaded for this profile, so nothing was meant for another


class PaperPipeline:
    """Unpacked on first use. Safe to share between threads."""

    def __init__(self, knowledge: Knowledge, limits: Limits, given: Given) -> None:
        self._knowledge, self._limits, self._given = knowledge, limits, given
        self._boosts, self._warnings = ListCache[BoostSource](limits), Warnings()
        self._added = [source.name for source in given.sources]
        self._names = list(dict.fromkeys([*OWN_WEIGHTS, *settings.SOURCE_WEIGHTS, *self._added]))

    @cached_property
    def _parser(self) -> PaperParser:
        with self._knowledge.file.section("paper") as section:
            return PaperParser(PaperTables.from_section(section), self._given.idioms)

    def parse(self, tokens: Sequence[str], request: ParseRequest) -> Parse:
        policy = Policy(max_theories=self._limits.max_theories)
        return parse_tokens(self._parser, tokens, policy, request, self._score_weights(self._weights({})))

    def search(self, options: Options) -> Search:
        """The words of the best parse, or the recognizer's own if nothing spans the lattice."""
        if taken := sorted(set(self._added).intersection(OWN_WEIGHTS)):
            raise InputError(f"the profile paper has a weight called {taken[0]!r}", "Give your source another name.")
        if self._given.has_dictionary:
            cause = f"the dictionary cannot act: {_NO_SOUNDS}"
            if self._given.is_default:
                raise InputError(cause, "Leave it out, or use the profile default or fast.")
            self._warnings.once(f"{cause}.")
        return partial(self._rescore, options, self._weights(options.weights))

    def _rescore(self, options: Options, weights: Mapping[str, float], lattice: Lattice, final: bool) -> Result:
        weighted = [(source, weights.get(source.name, source.weight)) for source in self._sources(options, lattice)]
        sources = Sources(
            [(source, weight) for source, weight in weighted if weight and isinstance(source, WordSource)],
            [(source, weight) for source, weight in weighted if weight and not isinstance(source, WordSource)],
        )
        scoring = self._parser, self._score_weights(weights), weights.get("regret", settings.REGRET_WEIGHT), sources
        return PaperRescoring(*scoring, self._knowledge.vocabulary.split, self._limits, options, final).run(lattice)

    def _weights(self, overrides: Mapping[str, float]) -> dict[str, float]:
        """A weights file also serves the other profiles, so it may name sources that only they have."""
        saved = {name: weight for name, weight in self._given.weights.items() if name in self._names}
        if unused := sorted(self._given.weights.keys() - saved.keys()):
            message = "the profile paper has no source %r, and takes from the weights file only the weights of %s."
            self._warnings.once(message, unused[0], ", ".join(self._names))
        check_weights(weights := saved | dict(overrides), self._names)
        return weights

    def _score_weights(self, weights: Mapping[str, float]) -> PaperWeights:
        named = {name: weights[name] for name in SCORE_WEIGHTS if name in weights}
        return replace(self._parser.tables.weights, **named)

    def _sources(self, options: Options, lattice: Lattice) -> Iterator[WordSource | SentenceSource]:
        yield from self._given.sources
        if self._given.arpa:
            yield NgramSource("arpa", *self._given.arpa)
        if "prompt" not in self._added and (ratios := self._knowledge.prompt_ratios(lattice.prompt)):
            yield NgramSource("prompt", self._knowledge.vocabulary, ratios)
        terms = {**bonuses_of(lattice.boost), **terms_of(options)} if lattice.boost else terms_of(options)
        if terms:
            boost = self._boosts.get(content_of(terms), terms, partial(BoostSource, terms))
            if boost.has_sounds:
                self._warnings.once(f"a term's sounds cannot act: {_NO_SOUNDS}. Use default or fast.")
            yield boost
