"""Fits a `Classifier`, afresh or from one that is fitted already."""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from pearl_lattice.columns import Floats, Ints
from pearl_lattice.scoring.classifier import Classifier, chances

_BATCH_ROWS = 256
_STEP = 3e-3
_LEAST_SPREAD = 0.1
_REFIT_STEPS = 60


class Shape(NamedTuple):
    classes: int
    units: int  # in each member
    members: int
    epochs: int
    decay: float = 1e-3  # on squared weights, for each row: what holds in one domain only should not be learned


def fit_classifier(names: Sequence[str], rows: Floats, labels: Ints, shares: Floats, shape: Shape) -> Classifier:
    """The mean of several networks, which is one wider network. `rows` has NaN where a feature is not given."""
    units, members = shape.units, shape.members
    means, spreads = np.nanmean(rows, 0, float), np.maximum(np.nanstd(rows, 0, float), _LEAST_SPREAD)
    blank = Classifier(tuple(names), means.round(3), spreads.round(3), np.zeros(0), np.zeros(0))
    inputs, shares = blank.scaled(np.where(np.isnan(rows), blank.means, rows)), shares / shares.mean()
    fitted = [_member(inputs, labels, shares, shape, seed) for seed in range(members)]
    linear = np.mean([first[:, units:] for first, _ in fitted], axis=0)
    first = np.column_stack([*(first[:, :units] for first, _ in fitted), linear])
    return dataclasses.replace(blank, first=first, second=np.vstack([second for _, second in fitted]) / members)


def refitted(start: Classifier, inputs: Floats, labels: Ints, ridge: float) -> Classifier:
    """The outputs are fitted again and drawn towards `start`, so that a few rows move it little. Its units stay."""
    if not len(labels):
        return start
    units, base = len(start.second), start.log_odds(inputs)
    hidden = np.maximum(inputs @ start.first[:, :units], 0)
    # Each unit may grow or shrink in proportion to what it does already.
    reach = np.sqrt((start.second**2).sum(axis=1))
    centres = hidden.mean(axis=0)
    columns = np.column_stack([(hidden - centres) * reach, inputs[:, :-1], 5 * inputs[:, -1:]])
    wanted = np.eye(base.shape[1] + 1)[labels]

    def loss(flat: Floats) -> tuple[float, Floats]:
        shift = flat.reshape(columns.shape[1], -1)
        predicted = chances(base + columns @ shift)
        value = -np.log((predicted * wanted).sum(axis=1) + 1e-300).sum() + ridge * flat @ flat / 2
        return float(value), (columns.T @ (predicted - wanted)[:, 1:] + ridge * shift).ravel()

    flat = np.zeros(columns.shape[1] * base.shape[1])
    flat = minimize(loss, flat, jac=True, method="L-BFGS-B", options={"maxiter": _REFIT_STEPS}).x
    shift, first = flat.reshape(columns.shape[1], -1), start.first.copy()
    first[:-1, units:] += shift[units:-1]
    first[-1, units:] += 5 * shift[-1] - (centres * reach) @ shift[:units]
    return dataclasses.replace(start, first=first, second=start.second + reach[:, None] * shift[:units])


def _member(inputs: Floats, labels: Ints, shares: Floats, shape: Shape, seed: int) -> tuple[Floats, Floats]:
    """By Adam, with a step that falls to nothing."""
    (classes, units, _, epochs, decay), draw = shape, np.random.default_rng(seed)
    first = draw.normal(0, 1 / math.sqrt(inputs.shape[1]), (inputs.shape[1], units + classes - 1))
    first[:, units:] = 0
    weights = [first, draw.normal(0, 0.1, (units, classes - 1))]
    slopes, squares = ([np.zeros_like(each) for each in weights] for _ in range(2))
    batches = max(len(labels) // _BATCH_ROWS, 1)
    order = (rows for _ in range(epochs) for rows in np.array_split(draw.permutation(len(labels)), batches))
    for step, rows in enumerate(order, 1):
        batch = inputs[rows]
        sums = batch @ weights[0]
        hidden = np.maximum(sums[:, :units], 0)
        errors = chances(hidden @ weights[1] + sums[:, units:])
        errors[np.arange(len(rows)), labels[rows]] -= 1
        errors = errors[:, 1:] * shares[rows, None] / len(rows)
        back = np.column_stack([(errors @ weights[1].T) * (hidden > 0), errors])
        size = _STEP * (1 - step / (epochs * batches + 1)) * math.sqrt(1 - 0.999**step) / (1 - 0.9**step)
        for each, slope, square, gradient in zip(
            weights, slopes, squares, (batch.T @ back, hidden.T @ errors), strict=True
        ):
            gradient += decay * each
            slope += 0.1 * (gradient - slope)
            square += 0.001 * (gradient**2 - square)
            each -= size * slope / (np.sqrt(square) + 1e-8)
    return weights[0], weights[1]
