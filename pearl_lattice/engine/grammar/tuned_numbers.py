"""A grammar's tuned numbers in a weights file."""

import os
from collections.abc import Mapping
from typing import Any

from pearl_lattice.errors import ModelError, log
from pearl_lattice.formats.decoding import PathLike
from pearl_lattice.scoring.weights import Weights, read_weights
from pearl_lattice.settings import grammar as settings

_PREFIX = "grammar_"  # keeps these apart from a trained model's entries
_FIX = "Make weights for this grammar with `pearl-lattice tune`."


def to_weights(sources: Mapping[str, float], tuning: settings.Tuning) -> Weights:
    return Weights(dict(sources), calibration={_PREFIX + name: row._asdict() for name, row in tuning._asdict().items()})


def read_tuning(path: PathLike) -> tuple[Mapping[str, float], settings.Tuning]:
    """The weights of the sources, and the other numbers. Those that the file leaves out keep their defaults."""
    weights, name = read_weights(path), os.fspath(path)
    groups: dict[str, Any] = settings.UNTUNED._asdict()
    foreign = set(weights.calibration) - {_PREFIX + group for group in groups}
    if foreign := foreign | ({"confusions"} if weights.confusions is not None else set()):
        log.warning("%r holds %r, which only a trained model can use. %s", name, min(foreign), _FIX)
    for group, defaults in groups.items():
        given = weights.calibration.get(_PREFIX + group, {})
        for field, value in given.items():
            if field not in defaults._fields:
                raise ModelError(f"{_PREFIX}{group} has no number {field!r}", _FIX, name)
            if not group.endswith("confidence") and not is_in_range(value, getattr(defaults, field)):
                cause = f"{field} is {value}, not within {settings.TUNING_RANGE:g} times its default"
                raise ModelError(f"{cause} of {getattr(defaults, field)}", _FIX, name)
        groups[group] = defaults._replace(**given)
    return weights.sources, settings.Tuning(**groups)


def is_in_range(value: float, default: float) -> bool:
    """The formulas rely on each number's sign, and the kernel's memory on its size."""
    return 1 / settings.TUNING_RANGE <= value / default <= settings.TUNING_RANGE
