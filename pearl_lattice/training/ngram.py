"""Interpolated, modified Kneser-Ney estimation."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from pearl_lattice.model.ngram import Ngram
from pearl_lattice.model.vocabulary import END, START, UNKNOWN

Gram = tuple[int, ...]
_NEVER = -99.0  # the start mark is a context and no outcome
_FALLBACK_DISCOUNTS = (0.5, 1.0, 1.5)  # when the counts of counts are too few to say


def train_ngram(sentences: Iterable[Sequence[int]], vocabulary_size: int, order: int, open_ended: bool = True) -> Ngram:
    """Sentences come without marks. With `open_ended`, tokens seen once also show how the unknown token behaves."""
    counts = _adjusted_counts(list(sentences), order, open_ended)
    probability: dict[Gram, float] = {}
    backoff: dict[Gram, float] = {}
    for length, grams in enumerate(counts, 1):
        discounts = _discounts(grams.values())
        totals: defaultdict[Gram, int] = defaultdict(int)
        freed: defaultdict[Gram, float] = defaultdict(float)
        for gram, count in grams.items():
            totals[gram[:-1]] += count
            freed[gram[:-1]] += discounts[min(count, 3) - 1]
        backoff |= {context: freed[context] / total for context, total in totals.items()}
        if length == 1:
            uniform = backoff.get((), 1.0) / (vocabulary_size - 1)
            probability = {(token,): uniform for token in range(vocabulary_size)}
        for gram, count in grams.items():
            lower = probability[gram] if length == 1 else backoff[gram[:-1]] * probability[gram[1:]]
            probability[gram] = (count - discounts[min(count, 3) - 1]) / totals[gram[:-1]] + lower
    entries = {gram: (math.log(value), math.log(backoff.get(gram, 1.0))) for gram, value in probability.items()}
    entries[START,] = (_NEVER, entries[START,][1])
    return Ngram.from_entries(entries)


def _adjusted_counts(sentences: list[Sequence[int]], order: int, open_ended: bool) -> list[Counter[Gram]]:
    """Raw counts for the longest n-grams and those at a sentence's start; for the rest, distinct left contexts."""
    frequency = Counter(token for sentence in sentences for token in sentence)
    singles = {token for token, count in frequency.items() if count == 1 and open_ended}
    counts: list[Counter[Gram]] = [Counter() for _ in range(order)]
    for sentence in sentences:
        tokens = (START, *sentence, END)
        blurred = tuple(UNKNOWN if token in singles else token for token in tokens)
        for end in range(2, len(tokens) + 1):
            start = max(0, end - order)
            counts[end - start - 1][tokens[start:end]] += 1
            if blurred[start:end] != tokens[start:end]:
                counts[end - start - 1][blurred[start:end]] += 1
    for length in range(order - 1, 0, -1):
        counts[length - 1].update(gram[1:] for gram in counts[length])
    return counts


def _discounts(counts: Iterable[int]) -> tuple[float, ...]:
    """For counts of 1, 2, and 3 or more (Chen and Goodman, 1998)."""
    seen = Counter(counts)
    if min(seen[1], seen[2], seen[3], seen[4]) == 0:
        return _FALLBACK_DISCOUNTS
    scale = seen[1] / (seen[1] + 2 * seen[2])
    discounts = tuple(count - (count + 1) * scale * seen[count + 1] / seen[count] for count in (1, 2, 3))
    return discounts if min(discounts) > 0.05 else _FALLBACK_DISCOUNTS
