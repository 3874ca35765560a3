"""A letter trigram, which shares out the unknown token's probability among the words that a model lacks."""

import math
from collections import Counter
from collections.abc import Sequence

_MOST_WORDS = 5000  # enough for a trigram, and quick to count at first use
_ALPHABET = 30


class Spelling:
    def __init__(self, words: Sequence[str]) -> None:
        text = "  " + "  ".join(words[:: len(words) // _MOST_WORDS + 1]) + " "
        trigrams = Counter(text[index : index + 3] for index in range(len(text) - 2))
        self._counts: Counter[str] = Counter()
        self._totals: Counter[str] = Counter()
        for trigram, count in trigrams.items():
            if not trigram.endswith("  "):
                for gram in (trigram, trigram[1:], trigram[2:]):
                    self._counts[gram] += count
                    self._totals[gram[:-1]] += count
        self._kinds = Counter(gram[:-1] for gram in self._counts)

    def log_prob(self, word: str) -> float:
        """By Witten-Bell interpolation. A space ends the word."""
        text, total = f"  {word} ", 0.0
        for end in range(3, len(text) + 1):
            probability = 1 / _ALPHABET
            for gram in (text[end - 1 : end], text[end - 2 : end], text[end - 3 : end]):
                if kinds := self._kinds.get(gram[:-1]):
                    probability = (self._counts.get(gram, 0) + kinds * probability) / (self._totals[gram[:-1]] + kinds)
            total += math.log(probability)
        return total


def random_letters_log_prob(word: str) -> float:
    return -(len(word) + 1) * math.log(_ALPHABET)
