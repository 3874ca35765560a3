"""How much likelier a prompt makes each word of its answer.

The answers to like prompts are counted as a bigram model, which is set against that of all the training sentences.
"""

import functools
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pearl_lattice.columns import Floats, Ints, check_range
from pearl_lattice.model.file import Section
from pearl_lattice.model.ngram import Ngram
from pearl_lattice.model.vocabulary import UNKNOWN, Vocabulary
from pearl_lattice.text.words import spoken_key

SECTION = "prompts"
_MOST_WORDS, _MOST_LETTERS = 100, 2000  # kept from the end of a prompt, where the question is
_LEAST_LIKENESS = 0.2  # a cosine; prompts that share only a few common words stay below it
_MOST_NEIGHBOURS = 256  # bounds the work for one prompt
_DISCOUNT = 0.7  # of each count in the bigram of all sentences
_CACHED_NGRAMS = 2_000_000  # at about 60 bytes each


@dataclass(frozen=True, slots=True)
class PromptNumbers:
    """What training fits. The defaults stand where there are too few pairs to say otherwise."""

    sharpness: float = 2.0  # the power of a prompt's likeness, in the weight of its answers
    smoothing: float = 2.0  # the counts that back off, for each different word seen
    echo: float = 0.002  # the share of an answer's tokens that repeat a prompt unlike any in training


class Counts(NamedTuple):
    """A row for each prompt and each pair of neighbouring tokens in its answers, in the order of the prompts."""

    prompt: Ints
    before: Ints
    token: Ints
    times: Ints
    echoed: Ints  # 1 where the token stands in the prompt too


class _Neighbours(NamedTuple):
    bigrams: Floats  # the weighted count of each bigram in the answers to like prompts
    echoes: float  # the count of their tokens that repeated a word which this prompt lacks
    slots: Floats  # by token, the share of this prompt's own words: those that like prompts lack


def prompt_words(prompt: str) -> tuple[str, ...]:
    """The words that count, without case or punctuation."""
    keys = map(spoken_key, prompt[-_MOST_LETTERS:].split())
    return tuple(key for key in keys if any(map(str.isalnum, key)))[-_MOST_WORDS:]


class Prompts:
    """`texts` are the training prompts. The empty one has the sentences that came without any."""

    def __init__(self, vocabulary: Vocabulary, texts: Sequence[str], counts: Counts, numbers: PromptNumbers) -> None:
        self._vocabulary, self._texts, self._counts, self.numbers = vocabulary, texts, counts, numbers
        self._index = _Index([text.split() for text in texts])
        self._offsets = np.searchsorted(counts.prompt, np.arange(len(texts) + 1))
        size = len(vocabulary)
        keys, self._bigram_of = np.unique(counts.before.astype(np.int64) * size + counts.token, return_inverse=True)
        self._before, self._token = np.divmod(keys, size)
        # The bigram of all sentences is `_own` of a seen pair, plus `_rest` of its first token times `_unigram`.
        seen = np.bincount(self._bigram_of, counts.times)
        totals = np.bincount(self._before, seen, size)
        unigram = np.bincount(self._token, seen, size) + 0.5
        self._unigram = unigram / unigram.sum()
        self._own = (seen - _DISCOUNT) / totals[self._before]
        self._rest = 1 - np.bincount(self._before, self._own, size)
        self._bigram = self._own + self._rest[self._before] * self._unigram[self._token]
        most_prompts = min(max(_CACHED_NGRAMS // (size + len(keys)), 8), 512)
        self._cached = functools.lru_cache(most_prompts)(functools.partial(self.ratios_under, numbers=numbers))

    def ratios(self, prompt: str) -> Ngram:
        """An n-gram of log P(token | history, prompt) - log P(token | history), the end included. 0 is no effect."""
        return self._cached(prompt_words(prompt))

    def ratios_under(self, words: Sequence[str], numbers: PromptNumbers) -> Ngram:
        """`ratios` for `prompt_words` and any numbers, with no cache."""
        size, before, token = len(self._vocabulary), self._before, self._token
        counts, echoes, slots = self._neighbours(words, numbers.sharpness)

        by_token = np.bincount(token, counts, size)
        spare = numbers.smoothing * (1 + np.minimum(by_token, 1).sum())
        total = by_token.sum() + spare
        unigram = (by_token + spare * self._unigram) / total
        ratio = unigram / self._unigram

        # After each token, the counts back off to the bigram of all sentences, tilted by the unigram's ratios.
        spares = numbers.smoothing * (1 + np.bincount(before, np.minimum(counts, 1), size))
        totals = np.bincount(before, counts, size) + spares
        backoff = spares / totals / self._means(ratio)
        own = counts / totals[before]

        # The echo multiplies last, or the many counts after a common token would drown it.
        echo = 1 + (numbers.echo + echoes / total) * slots / unigram
        ratio *= echo
        own *= echo[token]
        sums = np.bincount(before, own, size) + backoff * self._means(ratio)
        whole = (unigram * echo).sum()

        rows = np.flatnonzero(counts)
        before, token = before[rows], token[rows]
        bigrams = (own[rows] / self._bigram[rows] + backoff[before] * ratio[token]) / sums[before]
        return Ngram.from_rows(
            [np.arange(size, dtype=np.int32)[:, None], np.stack([before, token], axis=1)],
            [np.log(ratio / whole), np.log(bigrams)],
            [np.log(backoff * whole / sums), np.zeros(len(rows))],
        )

    def _means(self, values: Floats) -> Floats:
        """After each token, the mean of the next token's value under the bigram of all sentences."""
        seen = np.bincount(self._before, self._own * values[self._token], len(values))
        means: Floats = seen + self._rest * (self._unigram * values).sum()
        return means

    def _neighbours(self, words: Sequence[str], sharpness: float) -> _Neighbours:
        likeness = (self._index.cosines(words) - _LEAST_LIKENESS) / (1 - _LEAST_LIKENESS)
        near = np.flatnonzero(likeness > 0)
        near = near[np.argsort(-likeness[near], kind="stable")[:_MOST_NEIGHBOURS]]
        best, weights = likeness.max(), np.zeros(len(likeness))
        weights[near] = best * (likeness[near] / best) ** sharpness

        slots, said = np.zeros(len(self._vocabulary)), np.zeros(len(self._vocabulary), bool)
        for word in dict.fromkeys(words):
            tokens = self._vocabulary.ids(word)
            said[tokens] = True
            slots[tokens] += max(1 - weights[self._index.holding(word)].sum() / (weights.sum() or 1), 0)
        slots /= max(slots.sum(), 1)
        slots[UNKNOWN] = 0  # which stands for every unknown word, not for the prompt's

        sizes = self._offsets[near + 1] - self._offsets[near]
        rows = np.repeat(self._offsets[near + 1] - np.cumsum(sizes), sizes) + np.arange(sizes.sum())
        counts = np.repeat(weights[near], sizes) * self._counts.times[rows]
        echoes = (counts * self._counts.echoed[rows])[~said[self._counts.token[rows]]].sum()
        bigrams = np.bincount(self._bigram_of[rows], counts, len(self._own)).astype(np.float64, copy=False)
        return _Neighbours(bigrams, float(echoes), slots)

    def to_section(self) -> Section:
        return Section({"texts": self._texts, **asdict(self.numbers)}, self._counts._asdict())

    @classmethod
    def from_section(cls, section: Section, vocabulary: Vocabulary) -> "Prompts":
        texts, counts = list(map(str, section.meta["texts"])), Counts(**section.arrays)
        numbers = {field.name: float(section.meta[field.name]) for field in fields(PromptNumbers)}
        if not all(0 <= number <= 1e4 for number in numbers.values()) or numbers["smoothing"] < 1e-3:
            raise ValueError("a number of the prompts is out of range")
        ranges = (0, len(texts)), (0, len(vocabulary)), (0, len(vocabulary)), (1, 2**31 - 1), (0, 2)
        for column, (low, high) in zip(counts, ranges, strict=True):
            check_range("a count of answers", column, low, high)
        if len(set(map(len, counts))) != 1 or not len(counts.prompt) or (np.diff(counts.prompt) < 0).any():
            raise ValueError("the counts of answers do not fit the prompts")
        return cls(vocabulary, texts, counts, PromptNumbers(**numbers))


class _Index:
    """The likeness of prompts, by their words and pairs of words. A rare one counts for more."""

    def __init__(self, prompts: Sequence[Sequence[str]]) -> None:
        holders: defaultdict[str, list[int]] = defaultdict(list)
        for index, words in enumerate(prompts):
            for feature in _features(words):
                holders[feature].append(index)
        self._holders = {feature: np.array(found, np.int32) for feature, found in holders.items()}
        self._count = len(prompts)
        self._squares = np.zeros(self._count)
        for found in self._holders.values():
            self._squares[found] += self._rarity(found)

    def holding(self, feature: str) -> Ints:
        return self._holders.get(feature, _NOBODY)

    def cosines(self, words: Sequence[str]) -> Floats:
        products, square = np.zeros(self._count), 0.0
        for found in map(self.holding, _features(words)):
            rarity = self._rarity(found)
            products[found] += rarity
            square += rarity
        cosines: Floats = products / np.sqrt(np.maximum(square * self._squares, 1e-12))
        return cosines

    def _rarity(self, holders: Ints) -> float:
        """The square of a feature's weight. Weights as steep as the usual idf let slot values hide the template."""
        return math.log((self._count + 2) / (len(holders) + 1))


_NOBODY = np.zeros(0, np.int32)


def _features(words: Sequence[str]) -> list[str]:
    pairs = map(" ".join, pairwise(["", *words, ""])) if words else ()
    return list(dict.fromkeys([*words, *pairs]))
