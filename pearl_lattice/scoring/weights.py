"""The weights file: how much each source counts, what confusions cost, and what the judge and confidence rest on."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pearl_lattice.errors import ModelError
from pearl_lattice.formats.decoding import read_text
from pearl_lattice.model.file import Section, write_atomically
from pearl_lattice.model.phones import PHONES, Costs
from pearl_lattice.scoring.classifier import Classifier
from pearl_lattice.scoring.habits import Habits
from pearl_lattice.scoring.judge import change_classifier
from pearl_lattice.scoring.weights_schema import GAP, check_types, check_version

FORMAT_VERSION = 1
ARC_SOURCES = ("acoustic", "language", "sound", "added", "dropped")
SYNTAX_SOURCES = ("lexicon", "tags", "rules", "context", "heads")
LATENT_SOURCES = ("latent", "latent_prior")  # their sum is a log probability
NEVER_NEGATIVE = frozenset({"acoustic", "sound", "rules"})  # the search relies on these
_FIX = "Mend the file, or make it again with `pearl-lattice tune`."


@dataclass(frozen=True, slots=True, eq=False)
class Weights:
    sources: Mapping[str, float] = field(default_factory=dict)
    confusions: Costs | None = None
    calibration: Mapping[str, Mapping[str, float]] = field(default_factory=dict)  # coefficients, by what they predict
    sound_alikes: bool | None = None  # whether the model's own words may be added to a lattice
    replaces: Mapping[str, Sequence[str]] | None = None  # by a source that the user adds: those that it turns off
    judge: Classifier | None = None  # of changes, in place of the built-in one
    habits: Habits | None = None

    def over(self, base: "Weights") -> "Weights":
        """These weights, with `base` filling in whatever they leave out."""
        confusions = base.confusions if self.confusions is None else self.confusions
        sound_alikes = base.sound_alikes if self.sound_alikes is None else self.sound_alikes
        sources, calibration = {**base.sources, **self.sources}, {**base.calibration, **self.calibration}
        replaces = base.replaces if self.replaces is None else self.replaces
        judge, habits = self.judge or base.judge, self.habits or base.habits
        return Weights(sources, confusions, calibration, sound_alikes, replaces, judge, habits)

    def to_json(self) -> dict[str, Any]:
        content: dict[str, Any] = {"format_version": FORMAT_VERSION, "sources": _rounded(self.sources)}
        if self.sound_alikes is not None:
            content["sound_alikes"] = self.sound_alikes
        if self.replaces is not None and (self.replaces or not self.sound_alikes):  # `true` implies none
            content["replaces"] = self.replaces
        if self.calibration:
            content["calibration"] = {name: _rounded(terms) for name, terms in self.calibration.items()}
        if self.confusions is not None:
            rows = (" ".join(f"{cost:.2f}" for cost in row) for row in self.confusions.tolist())
            content["confusions"] = dict(zip((*PHONES, GAP), rows, strict=True))
        return content | {
            name: part.to_json() for name, part in (("judge", self.judge), ("habits", self.habits)) if part
        }

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> "Weights":
        check_version(content)
        if content["format_version"] > FORMAT_VERSION:
            cause = f"the weights have format version {content['format_version']}, and this release reads up to"
            raise ModelError(f"{cause} {FORMAT_VERSION}", "Upgrade pearl-lattice.")
        check_types(content)
        sources = _numbers(content["sources"])
        if "latent" in sources:  # files saved without `latent_prior` give the sum one weight
            sources.setdefault("latent_prior", sources["latent"])
        if negative := [name for name in NEVER_NEGATIVE if sources.get(name, 0) < 0]:
            raise ValueError(f"the weight of {min(negative)} is negative")
        confusions = None
        if "confusions" in content:
            confusions = np.array([content["confusions"][phone].split() for phone in (*PHONES, GAP)], np.float32)
        sound_alikes = content.get("sound_alikes")
        calibration = {name: _numbers(row) for name, row in content.get("calibration", {}).items()}
        judge = change_classifier(content["judge"]) if "judge" in content else None
        habits = Habits.from_json(content["habits"]) if "habits" in content else None
        return cls(sources, confusions, calibration, sound_alikes, _replaces(content, sound_alikes), judge, habits)

    def to_section(self) -> Section:
        return Section(self.to_json())

    def write(self, path: str | os.PathLike[str]) -> None:
        write_atomically(path, (json.dumps(self.to_json(), indent=2) + "\n").encode())


def read_weights(path: str | os.PathLike[str]) -> Weights:
    name, text = os.fspath(path), read_text(path)
    try:
        content = json.loads(text)
    except json.JSONDecodeError as error:
        raise ModelError(f"the weights are not JSON: {error.msg}", _FIX, name, error.lineno) from error
    except (ValueError, RecursionError) as error:
        raise ModelError("these are no weights: a number is too long, or brackets nest too deep", _FIX, name) from error
    try:
        return Weights.from_json(content)
    except ModelError as error:
        raise error.at(name) from None
    except KeyError as error:
        raise ModelError(f"the weights lack the entry {error}", _FIX, name) from error
    except ValueError as error:
        raise ModelError(f"the weights cannot be used: {str(error)[:300]}", _FIX, name) from error


def _replaces(content: Mapping[str, Any], sound_alikes: bool | None) -> dict[str, list[str]] | None:
    if "replaces" not in content:  # files saved without the entry said it by `sound_alikes`
        general = {"neural": ["ngram", "classes", "words", "unknown", "departure"]}
        return None if sound_alikes is None else {} if sound_alikes else general
    return dict(content["replaces"])


def _rounded(numbers: Mapping[str, float]) -> dict[str, float]:
    return {name: round(float(value), 4) for name, value in numbers.items()}


def _numbers(entries: Mapping[str, Any]) -> dict[str, float]:
    return {name: float(value) for name, value in entries.items()}
