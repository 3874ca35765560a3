"""Trains the `agreement` section by noise-contrastive estimation (Gutmann and Hyvärinen, 2010).

Each word of the treebank is set against corruptions: other words of its stratum, put in its place in the same tree.
A word is then noise as often as it is real, so a detector learns what suits a place, and not what is common.
"""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pearl_lattice.columns import Floats
from pearl_lattice.model.agreement import RATIOS, VALENCIES, WEIGHT_STEP, Agreement, Table
from pearl_lattice.model.file import Section
from pearl_lattice.model.knowledge import Knowledge
from pearl_lattice.scoring.agreement import FEATURE_BITS, Features, Profiles, detectors, totals
from pearl_lattice.scoring.relations import RelationFinder, Relations
from pearl_lattice.training.heads import HeadFinder
from pearl_lattice.training.inflections import train_inflections
from pearl_lattice.training.latent import Progress
from pearl_lattice.tree import Tree

_CLASSED_COUNT, _LEAST_FACT_COUNT = 3, 10
_CANDIDATES = 12  # the commonest kinds of dependent in a family, among which its valencies are chosen
_PRIOR_COUNT = 0.5  # draws a lemma's profile towards the usual
# By detector: passes over the words, corruptions of each, the rate of learning, and the weights kept for each word.
_PLANS = ((1, 3, 0.15, 0.15), (2, 2, 0.06, 0.6), (2, 2, 0.04, 1.0), (2, 4, 0.2, 0.6), (1, 2, 0.1, 0.15))
_MOST_WORDS = 400_000  # that count towards the size of the section
_BATCH_WORDS = 512
_LAST_RATE = 0.2  # as a share of the first
# Weights and gradients are whole numbers, so that sums are the same in any order and on any processor.
_UNIT_BITS, _ODDS_BITS, _GRADIENT_UNITS, _MOST_NATS = 16, 5, 1024, 16


def train_agreement(trees: Sequence[Tree], knowledge: Knowledge, progress: Progress | None = None) -> Section:
    """`knowledge` lends its word classes."""
    inflections, class_of = train_inflections(trees), knowledge.classes.class_of.tolist()
    classes = {
        word: class_of[knowledge.vocabulary.id(word)]
        for word, counts in inflections.words.items()
        if sum(counts.values()) >= _CLASSED_COUNT
    }
    words = RelationFinder(inflections, classes)(trees, HeadFinder(trees))
    table, profiles = _profiles(words)
    weights: list[Table] = []
    for features, plan in zip(detectors(words, profiles), _PLANS, strict=True):
        weights.append(_fit(features, *plan))
        if progress:
            progress("agreement", len(weights), len(_PLANS))
    return Agreement(inflections, classes, table, weights).to_section()


def _profiles(words: Relations) -> tuple[Table, Profiles]:
    """By lemma; and by word, without that word's own evidence, as a new sentence will find it.

    A family's valencies are the kinds of dependent in which its lemmas differ most, as verbs do in objects.
    """
    keys, lemmas = np.unique(words.lemma, return_inverse=True)
    forms = np.unique(words.form, return_inverse=True)[1]
    by_lemma, by_word = np.zeros((len(keys), VALENCIES), np.int8), np.zeros((len(lemmas), VALENCIES), np.int8)
    heads, labels = words.dependents.own, words.label[words.dependents.other]
    for family in np.unique(words.family):
        members, is_inside = np.flatnonzero(words.family == family), words.family[heads] == family
        lemma, form, found = lemmas[members], forms[members], []
        for label, _ in Counter(labels[is_inside].tolist()).most_common(_CANDIDATES):
            has = np.isin(members, heads[is_inside & (labels == label)]).astype(float)
            usual = np.bincount(form, has)[form] / np.bincount(form)[form]
            seen, expected = (np.bincount(lemma, each).astype(float)[lemma] for each in (has, usual))
            uses = np.bincount(lemma)[lemma]
            spread = math.fsum(((seen - expected) * (seen - expected) / (expected + 2) / uses / np.sqrt(uses)).tolist())
            found.append((spread, _steps(seen, expected), _steps(seen - has, expected - usual)))
        for kind, (_, whole, without) in enumerate(sorted(found, key=lambda each: -each[0])[:VALENCIES]):
            by_lemma[lemma, kind], by_word[members, kind] = whole, without
    return Table(keys, by_lemma), by_word


def _steps(seen: Floats, expected: Floats) -> NDArray[np.intp]:
    return np.searchsorted(RATIOS, (seen + _PRIOR_COUNT) / (expected + _PRIOR_COUNT))


def _fit(features: Features, passes: int, copies: int, rate: float, kept: float) -> Table:
    """Logistic regression by AdaGrad. Of the weights, those are kept that did most."""
    features, strata, count = _without_rare_facts(features), features.strata, len(features.strata)
    order = np.argsort(strata, kind="stable")
    starts, ends = (np.searchsorted(strata[order], strata, side) for side in ("left", "right"))
    weights, squares = np.zeros(2**FEATURE_BITS, np.int32), np.zeros(2**FEATURE_BITS, np.int64)
    reach, chance = _MOST_NATS << _ODDS_BITS, np.random.RandomState(0)  # numpy keeps this generator's stream
    odds = (math.exp(-step / 2**_ODDS_BITS) for step in range(-reach, reach + 1))
    chances = np.array([round(_GRADIENT_UNITS / copies / (1 + each)) for each in odds])
    shuffled = np.concatenate([chance.permutation(count) for _ in range(passes)])
    for done in range(0, len(shuffled), _BATCH_WORDS):
        words = shuffled[done : done + _BATCH_WORDS]
        draws = chance.random_sample((copies, len(words))) * (ends[words] - starts[words])
        bearers = np.vstack([words, order[starts[words] + draws.astype(np.intp)]])
        keys, counts = features.keys(words, bearers)
        scores = totals(weights[keys], counts) >> (_UNIT_BITS - _ODDS_BITS)
        errors = chances[scores.clip(-reach, reach) + reach]
        errors[0] *= copies
        errors[1:] -= _GRADIENT_UNITS // copies
        # A trait that a corruption shares with the word has the same features, whose gradients then mostly cancel.
        is_shared = features.traits[:, bearers] == features.traits[:, None, words]
        gradients = np.where(is_shared, 0, errors)
        gradients[:, 0] = (is_shared * errors).sum(axis=1)
        gradients = np.repeat(gradients, counts, axis=-1)
        moved, gradients = keys[gradients != 0].astype(np.intp), gradients[gradients != 0]
        np.add.at(squares, moved, gradients * gradients)
        size = rate * 2**_UNIT_BITS * (1 - (1 - _LAST_RATE) * done / len(shuffled))
        steps = size * gradients / np.sqrt(squares[moved] + _GRADIENT_UNITS**2)
        np.add.at(weights, moved, -np.rint(steps).astype(np.int32))
    return _pruned(weights, squares, round(kept * min(count, _MOST_WORDS)))


def _without_rare_facts(features: Features) -> Features:
    """They would teach little, and crowd the table."""
    slots = features.facts >> (32 - FEATURE_BITS)
    kept = np.flatnonzero((np.bincount(slots) >= _LEAST_FACT_COUNT)[slots])
    return features._replace(facts=features.facts[kept], offsets=np.searchsorted(kept, features.offsets))


def _pruned(weights: NDArray[np.int32], squares: NDArray[np.int64], most: int) -> Table:
    keys = np.flatnonzero(weights)
    steps = np.rint(weights[keys] / (WEIGHT_STEP * 2**_UNIT_BITS)).clip(-127, 127)
    worth = steps * steps * np.sqrt(squares[keys])
    best = np.sort(np.argsort(-worth, kind="stable")[: min(most, np.count_nonzero(worth))])
    return Table(keys[best].astype(np.uint32), steps[best, None].astype(np.int8))
