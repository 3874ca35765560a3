"""Interpolated, modified Kneser-Ney estimation."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pearl_lattice.columns import Floats, Ints, logs
from pearl_lattice.model.ngram import Ngram
from pearl_lattice.model.vocabulary import END, START, UNKNOWN

_NEVER = -99.0  # the start mark is a context and no outcome
_FALLBACK_DISCOUNTS = (0.5, 1.0, 1.5)  # when the counts of counts are too few to say


class _Order(NamedTuple):
    """The n-grams of one length, sorted. Each has the rows of its prefix and of its suffix in the order below."""

    grams: Ints
    prefixes: NDArray[Any]
    suffixes: NDArray[Any]
    counts: NDArray[Any]


def train_ngram(sentences: Iterable[Sequence[int]], vocabulary_size: int, order: int, open_ended: bool = True) -> Ngram:
    """Sentences come without marks. With `open_ended`, tokens seen once also show how the unknown token behaves."""
    orders = _adjusted_counts(list(sentences), vocabulary_size, order, open_ended)
    probabilities, backoffs = [np.array([1 / (vocabulary_size - 1)])], list[Floats]()
    for _, prefixes, suffixes, counts in orders:
        discounts = np.array([0.0, *_discounts(counts)])[np.minimum(counts, 3)]
        totals, freed = (np.bincount(prefixes, each, len(probabilities[-1])) for each in (counts, discounts))
        backoffs.append(np.where(totals > 0, freed / np.maximum(totals, 1), 1.0))
        lower = backoffs[-1][prefixes] * probabilities[-1][suffixes]
        probabilities.append((counts - discounts) / np.maximum(totals[prefixes], 1) + lower)
    log_probs = list(map(logs, probabilities[1:]))
    log_probs[0][START] = _NEVER
    weights = [*map(logs, backoffs[1:]), np.zeros(len(log_probs[-1]))]
    return Ngram.from_rows([each.grams for each in orders], log_probs, weights)


def _adjusted_counts(
    sentences: list[Sequence[int]], vocabulary_size: int, order: int, open_ended: bool
) -> list[_Order]:
    """Raw counts for the longest n-grams and those at a sentence's start; for the rest, distinct left contexts."""
    plain = np.fromiter(chain.from_iterable((START, *sentence, END) for sentence in sentences), np.int64)
    lengths = np.array([len(sentence) + 2 for sentence in sentences], np.int64)
    places = np.arange(len(plain)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    is_word = (places > 0) & (places < np.repeat(lengths, lengths) - 1)
    is_single = is_word & (np.bincount(plain[is_word], minlength=vocabulary_size)[plain] == 1) & open_ended
    # The text comes twice, and the second time only the n-grams with a word that was blurred count.
    tokens, places = np.concatenate([plain, np.where(is_single, UNKNOWN, plain)]), np.tile(places, 2)
    is_own = is_counted = np.concatenate([np.ones(len(plain), bool), is_single & (plain != UNKNOWN)])
    rows, zeros = tokens, np.zeros(vocabulary_size, np.int64)  # by place, the row of the n-gram that ends there
    raw = np.bincount(tokens[is_counted & (places > 0) & (order == 1)], minlength=vocabulary_size)
    orders = [_Order(np.arange(vocabulary_size, dtype=np.int32)[:, None], zeros, zeros, raw)]
    for length in range(2, order + 1):
        if not len(ends := np.flatnonzero(places >= length - 1)):
            break
        keys, firsts, found = np.unique(rows[ends - 1] * vocabulary_size + tokens[ends], True, True)
        prefixes, suffixes = keys // vocabulary_size, rows[ends[firsts]]
        grams = np.column_stack([orders[-1].grams[prefixes], keys % vocabulary_size]).astype(np.int32)
        rows, is_counted = np.zeros_like(tokens), is_own | np.roll(is_counted, 1)
        rows[ends] = found
        is_raw = is_counted[ends] & ((places[ends] == length - 1) | (length == order))
        orders[-1].counts[:] += np.bincount(suffixes, minlength=len(orders[-1].grams))
        orders.append(_Order(grams, prefixes, suffixes, np.bincount(found[is_raw], minlength=len(keys))))
    return orders


def _discounts(counts: NDArray[Any]) -> tuple[float, ...]:
    """For counts of 1, 2, and 3 or more (Chen and Goodman, 1998)."""
    seen = np.bincount(np.minimum(counts, 5), minlength=5).tolist()
    if min(seen[1:5]) == 0:
        return _FALLBACK_DISCOUNTS
    scale = seen[1] / (seen[1] + 2 * seen[2])
    discounts = tuple(count - (count + 1) * scale * seen[count + 1] / seen[count] for count in (1, 2, 3))
    return discounts if min(discounts) > 0.05 else _FALLBACK_DISCOUNTS
