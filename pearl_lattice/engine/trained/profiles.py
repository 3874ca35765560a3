"""Which sources a trained model applies under each profile, with what weights and beams."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from pearl_lattice.engine.trained.change_evidence import WordKnowledge
from pearl_lattice.engine.trained.decision import Rescorer
from pearl_lattice.engine.trained.fit import Strangers
from pearl_lattice.engine.trained.fragments import TrainedFragments
from pearl_lattice.engine.trained.parsing import TextParser
from pearl_lattice.engine.trained.slots import slots_of
from pearl_lattice.engine.trained.terms.lists import TermLists
from pearl_lattice.errors import InputError
from pearl_lattice.limits import Limits
from pearl_lattice.model.idioms import Idiom
from pearl_lattice.model.knowledge import Knowledge
from pearl_lattice.model.latent import DOMAIN_SECTION as DOMAIN_LATENT
from pearl_lattice.model.mixture import Domain, Mixture
from pearl_lattice.model.ngram import Ngram
from pearl_lattice.model.pronunciations import Dictionary, Pronouncer
from pearl_lattice.model.vocabulary import Vocabulary
from pearl_lattice.scoring.judge import Judge, built_in_judge
from pearl_lattice.scoring.sources import SentenceSource, WordSource
from pearl_lattice.scoring.weights import NEVER_NEGATIVE, Weights
from pearl_lattice.search.latent.parser import LatentParser
from pearl_lattice.search.rescoring.latent_scorer import LatentScorer, without_latent
from pearl_lattice.search.rescoring.sound_alikes import SoundAlikes
from pearl_lattice.search.rescoring.treebank_grammar import TreebankGrammar
from pearl_lattice.search.rescoring.word_sources import NgramScorer
from pearl_lattice.search.rescoring.word_stages import Sources
from pearl_lattice.settings import trained as settings
from pearl_lattice.settings.trained import Beams
from pearl_lattice.stopping import unstoppable
from pearl_lattice.tree import Tree

_BEAMS = {"default": Beams(), "fast": Beams().scaled(settings.FAST_EFFORT)}


@dataclass(frozen=True, slots=True)
class Additions:
    """What a user adds to a model as it is loaded."""

    dictionary: Dictionary | None = None
    idioms: tuple[Idiom, ...] = ()
    arpa: tuple[Vocabulary, Ngram] | None = None
    sources: tuple[WordSource | SentenceSource, ...] = ()


class Profiles:
    def __init__(
        self,
        knowledge: Knowledge,
        weights: Weights,
        additions: Additions,
        parser: TextParser,
        fragments: TrainedFragments,
        limits: Limits,
    ) -> None:
        self._knowledge, self._additions, self._fragments, self._limits = knowledge, additions, fragments, limits
        self._parser = parser
        self._judge: Judge | None = None  # in place of the built-in one
        own = {source.name: float(source.weight) for source in additions.sources}
        untuned = Weights(settings.UNTUNED_WEIGHTS | own, None, settings.UNTUNED_CALIBRATION, sound_alikes=True)
        self.tuned = weights.over(untuned)
        for name in own.keys() - weights.sources.keys():  # weights that name a source were tuned with it
            replaced = (self.tuned.replaces or {}).get(name, ())
            replaced = [*replaced, "frequency"] if "unknown" in replaced and "frequency" not in own else replaced
            self.tuned = Weights(dict.fromkeys(replaced, 0.0)).over(self.tuned)
        # This source gives back a part of what the n-grams charge, so until it is tuned it goes by their weights.
        charged = max(self.tuned.sources["ngram"] + self.tuned.sources["classes"], 0.0)
        self.tuned = self.tuned.over(Weights({"frequency": charged}))

    @property
    def _added(self) -> tuple[str, ...]:
        return self._knowledge.vocabulary.spoken if self.tuned.sound_alikes else ()

    @cached_property
    def pronouncer(self) -> Pronouncer:
        return Pronouncer(self._additions.dictionary)

    @cached_property
    def term_lists(self) -> TermLists:
        return TermLists(self.pronouncer, self._limits)

    @cached_property
    def mixture(self) -> Mixture:
        return Mixture(self._knowledge.vocabulary, self._knowledge.ngram)

    @cached_property
    def domain(self) -> Domain:
        return Domain.of(self._knowledge.file, self._knowledge.ngram)

    @property
    def judge(self) -> Judge:
        judge = self._judge or built_in_judge()
        return judge if self.tuned.judge is None else replace(judge, changes=self.tuned.judge)

    def with_weights(self, weights: Weights, judge: Judge | None = None) -> "Profiles":
        """The same tables under other weights."""
        _ = self.rescorers  # built first, so that the tables are shared
        twin = copy.copy(self)
        twin.tuned, twin._judge = weights.over(self.tuned), judge or self._judge
        del twin.rescorers
        if twin._added != self._added:
            del twin._grammar
        return twin

    def weights(self, profile: str, overrides: Mapping[str, float]) -> dict[str, float]:
        weights = dict(self.tuned.sources)
        # The parser of a model that was trained on top of another is the base's, which knows no domain.
        file = self._knowledge.file
        if profile == "fast" or ("general.ngram" in file and DOMAIN_LATENT not in file):
            weights = without_latent(weights)
        if profile == "fast":
            weights |= {"tags": 0.0, "context": 0.0}  # these two split the chart's places
        for name, weight in overrides.items():
            if name not in weights:
                raise InputError(f"there is no source {name!r}", f"Choose from {', '.join(weights)}.")
            if weight < 0 and name in NEVER_NEGATIVE:
                raise InputError(f"the weight of {name} is {weight}", "Give 0 or more.")
        if weights["latent_prior"] and "latent" in overrides:  # such weights gave their sum one name
            weights["latent_prior"] = overrides["latent"]
        return weights | dict(overrides)

    @cached_property
    @unstoppable()
    def rescorers(self) -> dict[str, Rescorer]:
        """By profile."""
        vocabulary, own = self._knowledge.vocabulary, self._additions.sources
        sounds = SoundAlikes(
            self._added, self._grammar.word_ids, self.pronouncer, self.tuned.confusions, self._ngrams[0]
        )
        word_sources = [source for source in own if isinstance(source, WordSource)]
        scorers = {source.name: source for source in own if not isinstance(source, WordSource)}
        names = {source.name for source in own}
        frequency = NgramScorer.of_frequencies(self.mixture, self.domain.general_share)
        sources = Sources(
            self._ngrams, self._grammar, sounds, word_sources, None if "frequency" in names else frequency
        )
        sources = replace(sources, latent=self._latent)
        sources = sources if "prompt" in names else replace(sources, prompted=self._prompted)
        assess, meaning = self._fragments.assess, self._meaning if self._parser.finds_slots else None
        added = (*sorted(names), *(["arpa"] if self._additions.arpa else []))
        known = self.mixture, self.domain, self.pronouncer, self._knowledge.prompt_ratios, self.tuned.habits, added
        judging = self.judge, WordKnowledge(*known)
        shared = scorers, *judging, self.tuned.calibration, vocabulary, assess, meaning, self._strangers, self._limits
        strings = settings.SENTENCE_SOURCE_STRINGS if scorers else 0
        is_plain = not (added or self.tuned.habits or self.tuned.judge or self.domain.is_narrow)
        glance = settings.GLANCE if is_plain and self._added else None
        return {
            name: Rescorer(sources, beams.with_room_for(strings), *shared, self.term_lists, glance)
            for name, beams in _BEAMS.items()
        }

    @cached_property
    def _ngrams(self) -> list[NgramScorer]:
        knowledge, vocabulary = self._knowledge, self._knowledge.vocabulary
        scorers = [NgramScorer.of_tokens("ngram", knowledge.ngram, vocabulary)]
        for name, other in (("arpa", self._additions.arpa), ("general", knowledge.general)):
            if other:
                scorers.append(NgramScorer.of_tokens(name, other[1], other[0]))
        return [*scorers, NgramScorer.of_classes(knowledge.classes, vocabulary)]

    @cached_property
    def _strangers(self) -> Strangers:
        arpa_knows = next((each.knows for each in self._ngrams if each.name == "arpa"), None)
        return Strangers(self.mixture, arpa_knows, is_general=not self.tuned.sound_alikes)

    @cached_property
    def _grammar(self) -> TreebankGrammar:
        syntax, vocabulary, idioms = self._knowledge.syntax, self._knowledge.vocabulary, self._additions.idioms
        with self._knowledge.file.refusing():
            return TreebankGrammar(syntax, vocabulary.ids, self._added, idioms)

    def _prompted(self, prompt: str | None) -> NgramScorer | None:
        ratios = self._knowledge.prompt_ratios(prompt)
        return None if ratios is None else NgramScorer.of_ratios("prompt", ratios, self._ngrams[0])

    def _meaning(self, words: Sequence[str]) -> tuple[Tree | None, Mapping[str, str]]:
        parse = self._parser.parse(" ".join(words))
        return parse.tree, slots_of(parse.tree)

    @cached_property
    def _latent(self) -> LatentScorer:
        return LatentScorer(self._latent_parser, self._knowledge.vocabulary.split)

    def _latent_parser(self) -> LatentParser:
        if DOMAIN_LATENT not in self._knowledge.file:
            return self._parser.latent
        with self._knowledge.file.section(DOMAIN_LATENT) as section:
            return LatentParser(section)
