"""Small logistic models that turn evidence into probabilities. `tune` fits their coefficients."""

import math
from collections.abc import Mapping

Terms = Mapping[str, float]
UNTUNED: dict[str, Terms] = {
    # That the whole text is right.
    "utterance": {"bias": 0.5, "posterior": 0.5, "grammaticality": 0.3, "misfit": 1.0, "words": -0.3, "unknown": -1.5},
    # That one word is right.
    "word": {"bias": 1.0, "posterior": 0.5, "grammaticality": 0.2, "unknown": -1.5},
    # That the model fits the utterance at all.
    "fit": {
        "bias": 5.0,
        "grammaticality": 1.0,
        "unknown_share": -7.0,
        "still_unknown": -0.5,
        "still_unknown_share": -8.0,
        "edit_nats": -0.2,
    },
}
_LEAST = 0.005  # a search that kept no rival has not shown that there is none


def logit(probability: float) -> float:
    held = min(max(probability, _LEAST), 1 - _LEAST)
    return math.log(held / (1 - held))


def predict(coefficients: Terms, evidence: Terms) -> float:
    total = coefficients.get("bias", 0.0) + sum(coefficients.get(name, 0.0) * value for name, value in evidence.items())
    return 1 / (1 + math.exp(-max(total, -50.0)))
