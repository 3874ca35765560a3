"""The fit behind `tune`: weights of least expected error."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.optimize import minimize

from pearl_lattice.columns import Floats
from pearl_lattice.scoring.weights import NEVER_NEGATIVE

Outcome = tuple[Mapping[str, float], int]  # a string's features, and its word errors
_LEAST_WEIGHT = 0.03  # for those that the search needs to be positive
_LIKELIHOOD_SHARE = 0.5
_WEIGHT_CAUTION = 4.0


def least_risk_weights(
    pools: Sequence[Sequence[Outcome]], start: Mapping[str, float], groups: Sequence[Sequence[str]]
) -> dict[str, float]:
    """Minimize the expected errors over each utterance's candidates. The weights of one group keep their proportions.

    Risk alone would sharpen the scores without end. A share of the log loss of the best candidates keeps them usable as
    probabilities, and a prior holds each weight near its start, in units of its feature's spread.
    """
    pools = [pool for pool in pools if len({errors for _, errors in pool}) > 1]
    if not pools:
        return dict(start)
    rows = [candidate for pool in pools for candidate in pool]
    features = np.array([[each.get(name, 0.0) for name in start] for each, _ in rows])
    errors = np.array([count for _, count in rows], float)
    sizes = np.array(list(map(len, pools)))
    firsts, owner = np.cumsum(sizes) - sizes, np.repeat(np.arange(len(pools)), sizes)
    features -= (np.add.reduceat(features, firsts) / sizes[:, None])[owner]
    excess = errors - np.minimum.reduceat(errors, firsts)[owner]
    initial = np.array(list(start.values()))
    directions = np.array(
        [[(name in group) * (start[name] if len(group) > 1 else 1) for name in start] for group in groups]
    )
    spread = (features @ directions.T).std(axis=0)
    directions = directions[spread > 1e-9] / spread[spread > 1e-9, None]
    base, scaled = features @ initial, features @ directions.T

    def loss(shift: Floats) -> tuple[float, Floats]:
        scores = base + scaled @ shift
        mass = np.exp(scores - np.maximum.reduceat(scores, firsts)[owner]) + 1e-300
        share = mass / np.add.reduceat(mass, firsts)[owner]
        risk, right = np.add.reduceat(share * excess, firsts), np.add.reduceat(share * (excess == 0), firsts)
        slope = share * (excess - risk[owner]) + _LIKELIHOOD_SHARE * share * (1 - (excess == 0) / right[owner])
        value = risk.sum() - _LIKELIHOOD_SHARE * np.log(right).sum() + _WEIGHT_CAUTION * shift @ shift / 2
        return float(value), slope @ scaled + _WEIGHT_CAUTION * shift

    def least_shift(direction: Floats) -> float:
        steps = zip(start.items(), direction, strict=True)
        limits = (min(0, _LEAST_WEIGHT - at) / step for (name, at), step in steps if step and name in NEVER_NEGATIVE)
        return max(limits, default=-np.inf)

    if len(directions):
        bounds = [(least_shift(direction), np.inf) for direction in directions]
        initial += minimize(loss, np.zeros(len(directions)), jac=True, method="L-BFGS-B", bounds=bounds).x @ directions
    return {name: round(weight, 4) for name, weight in zip(start, initial.tolist(), strict=True)}
