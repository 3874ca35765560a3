"""How much of the accuracy is owed to choosing the constants on the same lattices that measure them."""

import itertools
import random
from collections.abc import Sequence

import numpy as np

from benchmarks.grammars.trials import FOLDS, Trial, Trials
from pearl_lattice import Options
from pearl_lattice.settings.grammar import UNTUNED, Matching

SETTINGS = 16
SPREAD = 1.5  # each constant is drawn from within this factor of the built-in one
# For one word's misfit, the loosest first, since that wins a tie.
EDGES = [
    UNTUNED.rejection._replace(worst_word_nats=worst, choice_weight=choice, left_out_weight=left_out)
    for worst, choice, left_out in itertools.product(range(-32, -11, 2), (0, 1, 2, 3), (0, 0.5, 1))
]


def cross_validated_orders(orders: Sequence[Trial]) -> list[bool]:
    """Which orders are right when each fold uses the drawn setting that does best on the other folds."""
    draw = random.Random(0)
    settings = [
        Matching(*(value * SPREAD ** draw.uniform(-1, 1) for value in UNTUNED.matching)) for _ in range(SETTINGS)
    ]
    right = np.array([_right(orders, matching) for matching in settings])
    folds = np.arange(len(orders)) % FOLDS
    chosen = np.array([right[:, folds != fold].sum(1).argmax() for fold in range(FOLDS)])
    return [bool(each) for each in right[chosen[folds], np.arange(len(orders))]]


def cross_validated_rejection(trials: Trials) -> list[list[bool]]:
    """Which orders and listed requests are right, and which unlisted ones and other speech are rejected.

    Each fold uses the one of `EDGES` that gets the most orders right in the other folds, and then the most of the rest.
    """
    groups = trials.orders, trials.listed, trials.unlisted, [*trials.atis, *trials.librispeech]
    good = [np.array([_outcomes(trial, rank < 2) for trial in group]) for rank, group in enumerate(groups)]
    folds = [np.arange(len(group)) % FOLDS for group in groups]
    chosen = []
    for fold in range(FOLDS):
        orders, *rest = (each[own != fold].sum(0) for each, own in zip(good, folds, strict=True))
        chosen.append(int(np.where(orders == orders.max(), sum(rest), -1).argmax()))
    return [each[np.arange(len(own)), np.array(chosen)[own]].tolist() for each, own in zip(good, folds, strict=True)]


def _outcomes(trial: Trial, is_inside: bool) -> list[bool]:
    """Whether the trial comes out as it should, under each of `EDGES`."""
    ranker = trial.ranker()
    texts = [ranking.candidates[0].text if (ranking := ranker.choose(edges, None).accepted) else "" for edges in EDGES]
    good = {text: bool(text) and trial.is_right(text) if is_inside else not text for text in set(texts)}
    return [good[text] for text in texts]


def _right(orders: Sequence[Trial], matching: Matching) -> list[bool]:
    model = orders[0].model.with_tuning(UNTUNED._replace(matching=matching))
    return [trial.is_right(model.rescore(trial.lattice, Options(alternatives=1)).text) for trial in orders]
