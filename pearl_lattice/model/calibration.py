"""What turns the evidence for each word into verdicts and a grammaticality. Training fits it to each model."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from itertools import pairwise
from operator import mul
from typing import Any

from pearl_lattice.model.file import ModelFile, Section

SECTION = "grammaticality"
Evidence = tuple[float, ...]  # about one token, or about the end


@dataclass(frozen=True, slots=True, kw_only=True)
class Calibration:
    """A risk is the log odds that a token, or the end, comes from a spoiled sentence and not from a good one.

    Doubt is a running sum of risks that never falls below 0. The defaults are the prior for small corpora.
    """

    class_share: float = 0.3  # of the class n-gram, in its mixture with the word n-gram
    syntax_share: float = 0.1  # of the grammar, in its mixture with both
    # 1; the context's gain by words, classes and grammar; those where negative; prior; unknown; familiarity; repeated
    word: tuple[float, ...] = (0.2, -0.4, -0.3, -0.3, 0.0, 0.0, -0.2, 0.0, 2.0, -0.3, 2.0)
    end: tuple[float, ...] = (-0.5, -1.5)
    sentence: tuple[float, ...] = (1.0, -0.6, -0.5, -0.5)
    prefix: tuple[float, ...] = (1.0, -0.6, -0.5, -0.5)
    fragment: tuple[float, ...] = (1.0, -0.6, -0.5, -0.5)
    most_doubt: float = 6.0  # above this, words are rejected
    most_end_risk: float = 1.0  # above this, a sentence is unfinished

    @property
    def first_doubt(self) -> float:
        """A head start, since bad input is often bad from its first word and short."""
        return self.most_doubt / 2

    def to_section(self) -> Section:
        return Section(asdict(self))

    @classmethod
    def from_file(cls, file: ModelFile) -> "Calibration":
        if SECTION not in file:
            return cls()
        with file.section(SECTION) as section:
            values = {field.name: _like(field.default, section.meta[field.name]) for field in fields(cls)}
            if not all(0 < values[share] < 1 for share in ("class_share", "syntax_share")):
                raise ValueError("the calibration is out of range")
            return cls(**values)


def weigh(weights: Sequence[float], evidence: Sequence[float]) -> float:
    return float(sum(map(mul, weights, evidence)))


def pooled(risks: Sequence[float]) -> Evidence:
    """Means, so that length counts for nothing: of the odds, of the odds of neighbours together, and of the loss."""
    odds = [math.exp(min(max(risk, -30), 30)) for risk in risks]
    together = [left * right for left, right in pairwise(odds)] or odds
    loss = sum(map(math.log1p, odds))
    return 1.0, math.log(sum(odds) / len(odds)), math.log(sum(together) / len(together)), loss / len(odds)


def logistic(log_odds: float) -> float:
    return 1 / (1 + math.exp(min(-log_odds, 700)))


def _like(default: object, value: Any) -> Any:
    if isinstance(default, tuple):
        return tuple(_like(*pair) for pair in zip(default, value, strict=True))
    if not abs(value) < 1e6:
        raise ValueError("the calibration is out of range")
    return float(value)
