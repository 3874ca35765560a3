"""An open vocabulary: a domain's n-gram, mixed with general English by a share that held-out sentences set."""

import functools
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import NamedTuple

from pearl_lattice.model.file import ModelFile, Section
from pearl_lattice.model.general_english import UNLISTED_NATS, general_english
from pearl_lattice.model.ngram import Ngram
from pearl_lattice.model.vocabulary import END, MARKS, UNKNOWN, Vocabulary
from pearl_lattice.text.words import FILLERS

SECTION = "domain"
_NARROW_GAIN_NATS = 1.5  # models under this saved about 1% of errors or less, and those over it 5% or more
_COMMONEST_TOKENS = 50  # that tell a model's language


@dataclass(frozen=True, slots=True)
class Domain:
    """How well a model's text foretells sentences that were held out of it."""

    general_share: float  # of the mixture
    gain_nats: float  # for each word, by the mixture over general English alone
    word_nats: float  # what a word then costs: the log of the perplexity
    new_words: float  # the share of words that the rest of the text lacks

    @property
    def is_narrow(self) -> bool:
        """Whether the text foretells words so much better than general English that a recognizer can learn from it."""
        return self.gain_nats >= _NARROW_GAIN_NATS

    def to_section(self) -> Section:
        return Section({name: round(value, 3) for name, value in asdict(self).items()})

    @classmethod
    def of(cls, file: ModelFile, ngram: Ngram) -> "Domain":
        """A file that was saved without these figures gets a guess, from the chance that it gives to new words."""
        if SECTION not in file:
            machine = ngram.machine
            new_words = min(math.exp(machine.step(machine.start, UNKNOWN)[1]), 0.5)
            return cls(0.3, 1.0, 4.5, new_words)
        with file.section(SECTION) as section:
            domain = cls(**{name: float(section.meta[name]) for name in cls.__slots__})
            if not (0 < domain.general_share < 1 and all(abs(value) < 100 for value in asdict(domain).values())):
                raise ValueError("its figures on the domain are out of range")
            return domain


class WordScores(NamedTuple):
    """Log probabilities for each word of a string, and for its end if it has one."""

    domain: list[float]  # minus infinity for a word that the domain lacks
    general: list[float]


class Mixture:
    def __init__(self, vocabulary: Vocabulary, ngram: Ngram) -> None:
        self._vocabulary, self._ngram = vocabulary, ngram
        self.tokens = functools.lru_cache(maxsize=2**16)(lambda word: tuple(vocabulary.ids(word)))
        self.own_log_frequency = functools.lru_cache(maxsize=2**16)(self._own_log_frequency)
        self._read_tokens = functools.lru_cache(maxsize=2**16)(self._tokens_to_read)

    @functools.cached_property
    def is_english(self) -> bool:
        tokens = [token for token in self._vocabulary.tokens[len(MARKS) :][:_COMMONEST_TOKENS] if token.isalpha()]
        entries = [general_english().entry(token) for token in tokens]
        return 2 * sum((entry.is_plain or entry.is_name) and entry.englishness > -2 for entry in entries) > len(tokens)

    def knows(self, word: str) -> bool:
        return UNKNOWN not in self.tokens(word)

    def log_frequency(self, word: str) -> float:
        """In the language at large. Of another language than English, the model's own text is all that is known."""
        if self.is_english:
            return general_english().entry(word).log_frequency
        return self.own_log_frequency(word)

    def _own_log_frequency(self, word: str) -> float:
        return (
            min(float(self._ngram.log_probs[0][id]) for id in self.tokens(word)) if self.knows(word) else UNLISTED_NATS
        )

    def scores(self, strings: Sequence[Sequence[str]], ended: Sequence[bool]) -> list[WordScores]:
        """Each string of folded words is read from a sentence's start."""
        if self.is_english:
            general = general_english().log_probs(strings, ended)
        else:
            end = float(self._ngram.log_probs[0][END])
            general = [
                [*map(self.log_frequency, words), *[end] * ends] for words, ends in zip(strings, ended, strict=True)
            ]
        score, read = self._ngram.machine.word_log_probs, self._read_tokens
        rows = zip(strings, ended, general, strict=True)
        return [WordScores(score(list(map(read, words)), ends), of_general) for words, ends, of_general in rows]

    def _tokens_to_read(self, word: str) -> tuple[int, ...]:
        return () if word in FILLERS and not self.knows(word) else self.tokens(word)


def mixed(scores: WordScores, general_share: float) -> list[float]:
    own, general, exp = 1 - general_share, general_share, math.exp
    pairs = zip(*scores, strict=True)
    return [math.log(own * (exp(a) if a < 0 else 1.0) + general * exp(b) + 1e-300) for a, b in pairs]
