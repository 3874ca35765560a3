"""The latent grammars as a word source."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

from pearl_lattice.scoring.weights import LATENT_SOURCES
from pearl_lattice.search import _chart
from pearl_lattice.search.latent.parser import LatentParser
from pearl_lattice.search.rescoring import _stages
from pearl_lattice.search.word_codes import WordCodes
from pearl_lattice.settings import trained as settings
from pearl_lattice.stopping import unstoppable
from pearl_lattice.text.words import FILLERS


def latent_stand_in(weights: Mapping[str, float]) -> tuple[float, float]:
    """The weights of the n-gram, and of unknown words, that come nearest to the latent grammars'."""
    ratio, prior = (max(weights.get(name, 0.0), 0.0) for name in LATENT_SOURCES)
    return prior + settings.LATENT_AS_NGRAM * (ratio - prior), settings.SPELLING_NATS * prior


def without_latent(weights: Mapping[str, float]) -> dict[str, float]:
    """The n-gram stands in. Were the grammars just dropped, the acoustics would count for more."""
    more = zip(("ngram", "unknown"), latent_stand_in(weights), strict=True)
    moved = {name: weights.get(name, 0.0) + weight for name, weight in more}
    return {**weights, **dict.fromkeys(LATENT_SOURCES, 0.0), **moved}


class LatentScorer:
    """The grammars are unpacked on first use, which never comes under a weight of 0."""

    def __init__(self, parser: Callable[[], LatentParser], split: Callable[[str], Sequence[str]]) -> None:
        self._unpack, self._split = parser, split

    @cached_property
    def codes(self) -> WordCodes:
        return WordCodes(self._encode, len(self._parser.coded[0]))

    def source(self, table: _chart.WordTable, weights: Mapping[str, float], history: float = 0) -> _stages.LatentSource:
        """Over a table of its `codes`. Paths that end in the same `history` tokens go on as the best of them."""
        kernel, (spellings, shares) = self._parser.kernel, self._parser.coded
        ratio, prior = (weights.get(name, 0.0) for name in LATENT_SOURCES)
        scoring = settings.LATENT_GRAMMARS, history, settings.USUAL_LATENT_NATS, settings.LEAST_LATENT_RATIO
        least, restart = settings.LEAST_THEORY, settings.LATENT_RESTART_CHANCE
        return _stages.LatentSource(kernel, spellings, shares, table, ratio, prior, *scoring, least, restart)

    @cached_property
    @unstoppable()
    def _parser(self) -> LatentParser:
        parser = self._unpack()
        parser.kernel.close(settings.LATENT_GRAMMARS)
        return parser

    def _encode(self, word: str) -> tuple[list[int], float]:
        if word in FILLERS and not self._parser.knows(word):
            return [], settings.FILLER_NATS
        return list(map(self._parser.code, self._split(word))), 0.0
