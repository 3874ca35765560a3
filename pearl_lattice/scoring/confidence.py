"""Small logistic models that turn evidence into probabilities. `tune` fits their coefficients."""

import math
from collections.abc import Mapping

Terms = Mapping[str, float]
_LEAST = 0.005  # a search that kept no rival has not shown that there is none
_MOST = 1 - _LEAST


def logit(probability: float) -> float:
    held = _LEAST if probability < _LEAST else _MOST if probability > _MOST else probability
    return math.log(held / (1 - held))


def predict(coefficients: Terms, evidence: Terms) -> float:
    total = coefficients.get("bias", 0.0) + sum([coefficients.get(name, 0.0) * x for name, x in evidence.items()])
    return 1 / (1 + math.exp(-max(total, -50.0)))
