"""Which sources a trained model applies under each profile, with what weights and beams."""

import copy
import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from pearl_lattice.engine.fragments import TrainedFragments
from pearl_lattice.engine.ranking import SentenceScorer
from pearl_lattice.engine.rescoring import Rescorer
from pearl_lattice.errors import InputError
from pearl_lattice.limits import Limits
from pearl_lattice.model.idioms import Idiom
from pearl_lattice.model.knowledge import Knowledge
from pearl_lattice.model.ngram import Ngram
from pearl_lattice.model.pronunciations import Dictionary, Pronouncer
from pearl_lattice.model.vocabulary import Vocabulary
from pearl_lattice.scoring import confidence
from pearl_lattice.scoring.sources import SentenceSource, WordSource
from pearl_lattice.scoring.weights import NEVER_NEGATIVE, UNTUNED, Weights
from pearl_lattice.search.beams import Beams
from pearl_lattice.search.chart import ChartGrammar, treebank_cover
from pearl_lattice.search.lattice_search import Sources
from pearl_lattice.search.sound_alikes import SoundAlikes
from pearl_lattice.search.word_sources import NgramScorer
from pearl_lattice.text.words import fold

if TYPE_CHECKING:
    from pearl_lattice.search.latent import LatentParser

_BEAMS = {"default": Beams(), "fast": Beams().scaled(0.4)}
_LEFT_OUT_WHEN_FAST = ("tags", "context", "latent")


@dataclass(frozen=True, slots=True)
class Additions:
    """What a user adds to a model as it is loaded."""

    dictionary: Dictionary | None = None
    idioms: tuple[Idiom, ...] = ()
    arpa: tuple[Vocabulary, Ngram] | None = None
    sources: tuple[WordSource | SentenceSource, ...] = ()


class Profiles:
    def __init__(
        self, knowledge: Knowledge, weights: Weights, additions: Additions, fragments: TrainedFragments, limits: Limits
    ) -> None:
        self._knowledge, self._additions, self._fragments, self._limits = knowledge, additions, fragments, limits
        own = {source.name: float(source.weight) for source in additions.sources}
        self.tuned = weights.over(Weights({**UNTUNED, **own}, None, confidence.UNTUNED))

    def with_weights(self, weights: Weights) -> "Profiles":
        """The same tables under other weights."""
        twin = copy.copy(self)
        twin.tuned = weights.over(self.tuned)
        twin.__dict__.pop("_rescorer", None)
        return twin

    def weights(self, profile: str, overrides: Mapping[str, float]) -> dict[str, float]:
        weights = dict(self.tuned.sources)
        if profile == "fast":
            weights |= dict.fromkeys(_LEFT_OUT_WHEN_FAST, 0.0)
        for name, weight in overrides.items():
            if name not in weights:
                raise InputError(f"there is no source {name!r}", f"Choose from {', '.join(weights)}.")
            if weight < 0 and name in NEVER_NEGATIVE:
                raise InputError(f"the weight of {name} is {weight}", "Give 0 or more.")
        return weights | dict(overrides)

    def rescorer(self, profile: str) -> Rescorer:
        return dataclasses.replace(self._rescorer, beams=_BEAMS[profile])

    @cached_property
    def _rescorer(self) -> Rescorer:
        vocabulary, own = self._knowledge.vocabulary, self._additions.sources
        sounds = SoundAlikes(vocabulary.spoken, Pronouncer(self._additions.dictionary), self.tuned.confusions)
        word_sources = [source for source in own if isinstance(source, WordSource)]
        scorers: dict[str, SentenceScorer] = {"latent": self._latent_log_probs}
        scorers |= {source.name: _on_words(source) for source in own if not isinstance(source, WordSource)}
        sources = Sources(self._ngrams, self._grammar, sounds, word_sources)
        assess = self._fragments.assess
        return Rescorer(sources, Beams(), scorers, self.tuned.calibration, vocabulary, assess, None, self._limits)

    @cached_property
    def _ngrams(self) -> list[NgramScorer]:
        knowledge, vocabulary = self._knowledge, self._knowledge.vocabulary
        scorers = [NgramScorer.of_tokens("ngram", knowledge.ngram, vocabulary, vocabulary.spoken)]
        for name, other in (("arpa", self._additions.arpa), ("general", knowledge.general)):
            if other:
                scorers.append(NgramScorer.of_tokens(name, other[1], other[0], vocabulary.spoken))
        return [*scorers, NgramScorer.of_classes(knowledge.classes, vocabulary, vocabulary.spoken)]

    @cached_property
    def _grammar(self) -> ChartGrammar:
        syntax, vocabulary, idioms = self._knowledge.syntax, self._knowledge.vocabulary, self._additions.idioms
        with self._knowledge.file.refusing():
            cover = treebank_cover(syntax.cfg)
            return ChartGrammar(syntax, vocabulary.ids, cover=cover, added=vocabulary.spoken, idioms=idioms)

    @cached_property
    def _latent(self) -> "LatentParser":
        from pearl_lattice.search.latent import LatentParser

        with self._knowledge.file.section("latent") as section:
            return LatentParser(section)

    def _latent_log_probs(self, strings: Sequence[Sequence[str]]) -> Sequence[float]:
        split = self._knowledge.vocabulary.split
        return self._latent.log_probs([[token for word in words for token in split(word)] for words in strings])


def _on_words(source: SentenceSource) -> SentenceScorer:
    return lambda strings: source.score([fold(" ".join(words)) for words in strings])
