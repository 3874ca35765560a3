"""Logistic regression, for every calibration."""

from collections.abc import Sequence

import numpy as np

from pearl_lattice.columns import Floats
from pearl_lattice.scoring.confidence import Terms

_CALIBRATION_RIDGE = 3.0


def logistic_regression(
    rows: Floats, labels: Floats, prior: Floats, ridge: float, shares: Floats | float = 1.0
) -> Floats:
    """Drawn towards `prior`, with each row counting for its share. Newton's method, in steps of a half at most."""
    weights = prior.astype(float)
    for _ in range(100):
        chances = 0.5 + 0.5 * np.tanh((rows * weights).sum(axis=1) / 2)
        slope = np.einsum("n,nf->f", shares * (chances - labels), rows) + ridge * (weights - prior)
        curvature = np.einsum("nf,ng->fg", rows * (shares * chances * (1 - chances))[:, None], rows)
        step = np.linalg.solve(curvature + ridge * np.eye(len(weights)), slope)
        weights -= step / max(1, 2 * np.abs(step).max())
        if np.abs(step).max() < 1e-10:
            break
    return weights


def logistic_fit(examples: Sequence[tuple[Terms, bool]], prior: Terms) -> dict[str, float]:
    """Coefficients for `confidence.predict`. With few examples they stay near `prior`."""
    if not examples:
        return dict(prior)
    names = ["bias", *examples[0][0]]
    rows = np.array([[1.0, *terms.values()] for terms, _ in examples], float)
    labels, start = np.array([right for _, right in examples], float), np.array([prior.get(n, 0.0) for n in names])
    return dict(zip(names, logistic_regression(rows, labels, start, _CALIBRATION_RIDGE).round(4).tolist(), strict=True))
