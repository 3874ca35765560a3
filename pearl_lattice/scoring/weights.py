"""The weights file: how much each source counts, what phone confusions cost, and how confidence is calibrated."""

import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pearl_lattice.errors import ModelError
from pearl_lattice.formats.decoding import read_text
from pearl_lattice.model.file import Section, write_atomically
from pearl_lattice.model.phones import PHONES, Costs

FORMAT_VERSION = 1
HEARD_SOURCES = ("acoustic", "language", "sound", "added", "dropped")
SYNTAX_SOURCES = ("lexicon", "tags", "rules", "context", "heads")
NEVER_NEGATIVE = frozenset({"acoustic", "sound", "rules"})  # the search relies on these
# Where tuning starts; docs/scoring.md says what each source is. A model of one domain knows more than the recognizer's
# language model, and a broad one knows less.
UNTUNED = {
    "acoustic": 0.7, "language": 0.1, "sound": 0.8, "added": -1.5, "dropped": -1.0,
    "words": 0.5, "unknown": -4.0, "ngram": 0.35, "classes": 0.25, "general": 0.05, "arpa": 0.3, "boost": 1.0,
    "lexicon": 0.1, "tags": 0.02, "rules": 0.1, "context": 0.02, "heads": 0.08, "latent": 0.2,
    "departure": -0.5, "first_pass": -0.7,
}  # fmt: skip
UNTUNED_BROAD = UNTUNED | {
    "acoustic": 1.0, "language": 1.0, "words": 0.0, "unknown": -0.5,
    "ngram": 0.05, "classes": 0.03, "lexicon": 0.03, "tags": 0.006, "rules": 0.03, "context": 0.006, "heads": 0.024,
    "latent": 0.0, "departure": -0.2, "first_pass": -1.0,
}  # fmt: skip
_GAP = "-"
_FIX = "Make it again with `pearl-lattice tune`."


@dataclass(frozen=True, slots=True, eq=False)
class Weights:
    sources: Mapping[str, float] = field(default_factory=dict)
    confusions: Costs | None = None
    calibration: Mapping[str, Mapping[str, float]] = field(default_factory=dict)  # coefficients, by what they predict

    def over(self, base: "Weights") -> "Weights":
        """These weights, with `base` filling in whatever they leave out."""
        confusions = base.confusions if self.confusions is None else self.confusions
        return Weights({**base.sources, **self.sources}, confusions, {**base.calibration, **self.calibration})

    def to_json(self) -> dict[str, Any]:
        content: dict[str, Any] = {"format_version": FORMAT_VERSION, "sources": _rounded(self.sources)}
        if self.calibration:
            content["calibration"] = {name: _rounded(terms) for name, terms in self.calibration.items()}
        if self.confusions is not None:
            rows = (" ".join(f"{cost:.2f}" for cost in row) for row in self.confusions.tolist())
            content["confusions"] = dict(zip((*PHONES, _GAP), rows, strict=True))
        return content

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> "Weights":
        if content["format_version"] > FORMAT_VERSION:
            cause = f"the weights have format version {content['format_version']}, and this release reads up to"
            raise ModelError(f"{cause} {FORMAT_VERSION}", "Upgrade pearl-lattice.")
        sources = _numbers(content["sources"])
        if negative := [name for name in NEVER_NEGATIVE if sources.get(name, 0) < 0]:
            raise ValueError(f"the weight of {min(negative)} is negative")
        confusions = None
        if "confusions" in content:
            confusions = np.array([content["confusions"][phone].split() for phone in (*PHONES, _GAP)], np.float32)
            if confusions.shape != (len(PHONES) + 1,) * 2 or not ((confusions >= 0) & (confusions < 1e6)).all():
                raise ValueError("the confusions are not a square of costs")
        return cls(sources, confusions, {name: _numbers(row) for name, row in content.get("calibration", {}).items()})

    def to_section(self) -> Section:
        return Section(self.to_json())

    def write(self, path: str | os.PathLike[str]) -> None:
        write_atomically(path, (json.dumps(self.to_json(), indent=2) + "\n").encode())


def read_weights(path: str | os.PathLike[str]) -> Weights:
    name, text = os.fspath(path), read_text(path)
    try:
        return Weights.from_json(json.loads(text))
    except ModelError as error:
        raise error.at(name) from None
    except json.JSONDecodeError as error:
        raise ModelError(f"the weights are not JSON: {error.msg}", _FIX, name, error.lineno) from error
    except KeyError as error:
        raise ModelError(f"the weights lack the entry {error}", _FIX, name) from error
    except (ValueError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise ModelError(f"these are no weights: {str(error)[:200]}", _FIX, name) from error


def _rounded(numbers: Mapping[str, float]) -> dict[str, float]:
    return {name: round(float(value), 4) for name, value in numbers.items()}


def _numbers(entries: Mapping[str, Any]) -> dict[str, float]:
    numbers = {name: float(value) for name, value in entries.items()}
    for name, value in numbers.items():
        if not (math.isfinite(value) and abs(value) <= 1e6):
            raise ValueError(f"{name} is {value}")
    return numbers
