"""How much of the accuracy is owed to choosing the constants on the same lattices that measure them."""

import math
import random
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from benchmarks.grammars.trials import FOLDS, Trial
from pearl_lattice import Options
from pearl_lattice.model.phone_frames import builtin_phone_frames
from pearl_lattice.model.pronunciations import Pronouncer
from pearl_lattice.search.grammar.guided import GuidedSearch
from pearl_lattice.search.grammar.phonetic import PhoneEncoder
from pearl_lattice.settings.grammar import MATCHING, Matching

SETTINGS = 16
SPREAD = 1.5  # each constant is drawn from within this factor of the built-in one


def cross_validated_orders(orders: Sequence[Trial]) -> int:
    """The orders right when each fold uses the drawn setting that does best on the other folds."""
    draw = random.Random(0)
    settings = [Matching(*(value * SPREAD ** draw.uniform(-1, 1) for value in MATCHING)) for _ in range(SETTINGS)]
    right = np.array([_right(orders, matching) for matching in settings])
    folds = np.arange(len(orders)) % FOLDS
    return sum(int(right[right[:, folds != fold].sum(1).argmax(), folds == fold].sum()) for fold in range(FOLDS))


def cross_validated_rejection(orders: Sequence[Trial], others: Sequence[Trial]) -> tuple[int, int]:
    """Orders right and others rejected, when each fold's tolerance is the least misfit of the other folds' others."""
    answers = [(trial, ranking.candidates[0] if (ranking := trial.forced()) else None) for trial in (*orders, *others)]
    misfits = np.array([best.misfit if best else math.inf for _, best in answers])
    right = np.array([best is not None and trial.is_right(best.text) for trial, best in answers])
    folds, other = np.arange(len(answers)) % FOLDS, np.arange(len(answers)) >= len(orders)
    accepted = misfits < np.array([misfits[other & (folds != fold)].min() for fold in range(FOLDS)])[folds]
    return int((accepted & right & ~other).sum()), int((other & ~accepted).sum())


def _right(orders: Sequence[Trial], matching: Matching) -> list[bool]:
    model = orders[0].model
    fragments, encoder = model.rescorer.fragments, PhoneEncoder(builtin_phone_frames(), Pronouncer(), matching)
    search = GuidedSearch(fragments.parser, model.vocabulary(), fragments.terminal, encoder)
    rescorer, options = replace(model.rescorer, search=search), Options(alternatives=1)
    return [trial.is_right(rescorer.rescore(trial.lattice, options, model.weights, True).text) for trial in orders]
