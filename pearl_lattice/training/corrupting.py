"""Spoiled copies of good sentences, with the slips that recognizers and speakers make."""

import random
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Spoiled:
    words: list[str]
    faults: range  # where the words stop following from those before; the word count stands for the end


class Corrupter:
    """Only `random()` is drawn on, because Python keeps no other method's stream the same between releases."""

    def __init__(self, sentences: Sequence[Sequence[str]]) -> None:
        self._running = [word for sentence in sentences for word in sentence]
        self._sorted = sorted(set(self._running))
        self._letters = sorted({letter for word in self._sorted[::7] for letter in word if letter.isalpha()}) or ["x"]
        self._random = random.Random(0).random

    def below(self, count: int) -> int:
        return int(self._random() * count)

    def spoil(self, sentence: Sequence[str]) -> Spoiled:
        """A copy that differs from `sentence`, which has a word at least."""
        while True:
            spoiled = self._attempt(list(sentence))
            if spoiled.words and spoiled.words != list(sentence):
                return spoiled

    def _attempt(self, words: list[str]) -> Spoiled:
        at, kind = self.below(len(words)), self.below(12)
        if kind == 0:
            return Spoiled(sorted(words, key=lambda _: self._random()), range(len(words) + 1))
        if kind == 1:
            return Spoiled([self._stranger(word) for word in words], range(len(words) + 1))
        if kind == 2:
            return Spoiled(words[:at], range(at, at + 1))
        if kind in (3, 4):
            replaced, new = 2, words[at : at + 2][::-1]
        elif kind == 5:
            replaced, new = 1, []
        elif kind in (6, 7):
            replaced, new = 0, [words[at] if self.below(4) == 0 else self._common()]
        else:
            replaced, new = 1, [self._stranger(words[at]) for _ in range(1 + (kind == 8))]
        return Spoiled([*words[:at], *new, *words[at + replaced :]], range(at, at + len(new) + 1))

    def _common(self) -> str:
        return self._running[self.below(len(self._running))]

    def _stranger(self, word: str) -> str:
        """A common word, a rare one, a neighbour in spelling, which is often another inflection, or a non-word."""
        kind = self.below(6)
        if kind < 2:
            return self._common()
        if kind == 2:
            return self._sorted[self.below(len(self._sorted))]
        if kind == 3:
            return self._sorted[(bisect_left(self._sorted, word) + (-1, 1)[self.below(2)]) % len(self._sorted)]
        if kind == 4:
            return self._common()[:3] + self._common()[-3:]
        return "".join(self._letters[self.below(len(self._letters))] for _ in range(3 + self.below(5)))
