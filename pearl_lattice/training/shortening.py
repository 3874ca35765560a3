"""Lowers the order of an n-gram.

Its lower orders cannot simply be kept: Kneser-Ney fits them to the cases that the top order lacks. Here each shorter
context gets the mean of the longer ones that end in it, weighted by how often the model itself is in them.
"""

import math

import numpy as np

from pearl_lattice.model.ngram import Ngram
from pearl_lattice.model.vocabulary import END, START

_WORDS = 60  # how far into a sentence contexts are counted


def shortened(ngram: Ngram, order: int) -> Ngram:
    """An n-gram of at most `order`, which is 2 or more."""
    while len(ngram.grams) > order:
        ngram = _one_shorter(ngram)
    return ngram


def _one_shorter(ngram: Ngram) -> Ngram:
    grams = [(), *(tuple(row) for rows in ngram.grams for row in rows.tolist())]
    nodes, size, top = {gram: node for node, gram in enumerate(grams)}, len(grams), len(ngram.grams)
    length, context = np.array(list(map(len, grams))), np.array([nodes[gram[:-1]] for gram in grams])
    suffix = np.array([nodes.get(gram[1:], 0) for gram in grams])
    probability, backoff = (
        np.array([0.0, *map(math.exp, np.concatenate(columns).tolist())])
        for columns in (ngram.log_probs, ngram.backoffs)
    )
    own = probability - backoff[context] * probability[suffix]
    onward = np.array([gram[-1:] != (END,) for gram in grams])
    target = np.where(length == top, suffix, np.arange(size))

    mass, visits, flows = np.zeros(size), np.zeros(size), np.zeros(size)
    mass[nodes[START,]] = 1
    for _ in range(_WORDS):
        visits += mass
        for longer in range(top - 1, 0, -1):
            mass += np.bincount(suffix, mass * backoff * (length == longer), size)
        flow = mass[context] * own
        flows += flow
        mass[:] = np.bincount(target, np.maximum(flow, 0) * onward, size)

    longest = visits * (length == top - 1)
    total = visits + np.bincount(suffix, longest, size) + 1e-200
    kept = (visits + np.bincount(suffix, longest * backoff, size) + 1e-200) / total
    gained = np.bincount(suffix, flows * (length == top), size) / total[context]
    probability = np.where(length == top - 1, probability * kept[context] + gained, probability)
    backoff = np.where(length == top - 2, backoff * kept, backoff)
    rows = zip(grams, probability.tolist(), backoff.tolist(), strict=True)
    logs = {gram: (math.log(max(p, 1e-99)), math.log(max(b, 1e-99))) for gram, p, b in rows if 0 < len(gram) < top}
    return Ngram.from_entries(logs)
