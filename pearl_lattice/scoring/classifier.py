"""A small classifier over named features: one layer of rectified units, beside a linear part."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from pearl_lattice.columns import Floats
from pearl_lattice.scoring import _network
from pearl_lattice.stopping import SOME_WORDS, checked

_MOST_SPREADS = 5.0  # a feature further from its mean than any that was fitted on says no more


@dataclass(frozen=True, eq=False)
class Classifier:
    """Its outputs are the log odds of each class over the first. A feature that is not given stands at its mean."""

    names: tuple[str, ...]
    means: Floats
    spreads: Floats
    first: Floats  # a row for each feature and one for the bias; a column for each unit, then one for each output
    second: Floats  # a row for each unit, a column for each output

    def __reduce__(self) -> tuple[Any, ...]:
        return Classifier, (self.names, self.means, self.spreads, self.first, self.second)  # without its kernel

    def inputs(self, rows: Sequence[Mapping[str, float]]) -> Floats:
        """This and the next two serve whole tables, as in fitting."""
        means = self.means.tolist()
        values = chain.from_iterable(map(row.get, self.names, means) for row in rows)
        return self.scaled(np.fromiter(values, float, len(rows) * len(self.names)).reshape(len(rows), len(self.names)))

    def scaled(self, table: Floats) -> Floats:
        """In spreads from the mean, with a last column of ones."""
        inputs = np.ones((len(table), len(self.names) + 1))
        inputs[:, :-1] = np.minimum(np.maximum((table - self.means) / self.spreads, -_MOST_SPREADS), _MOST_SPREADS)
        return inputs

    def log_odds(self, inputs: Floats) -> Floats:
        sums, units = inputs @ self.first, len(self.second)
        return np.maximum(sums[:, :units], 0) @ self.second + sums[:, units:]

    def chances(self, rows: Sequence[dict[str, float]]) -> list[list[float]]:
        """Of each class, for each row."""
        return list(map(self._kernel.chances, checked(rows, SOME_WORDS)))

    def shares(self, row: dict[str, float], one: int, other: int) -> dict[str, float]:
        """What each kind of feature adds to the log odds of one class over another, neither of them the first.

        A feature's kind is its name up to the full stop.
        """
        sums = np.bincount(self._kinds[1], self._kernel.parts(row, one - 1, other - 1)).round(3).tolist()
        return dict(zip(self._kinds[0], sums, strict=True))

    def with_linear(self, name: str, spread: float, odds: Sequence[float]) -> "Classifier":
        """With one feature set by hand: a spread of it, from 0, adds so much to each output."""
        at, means, spreads, first = self.names.index(name), self.means.copy(), self.spreads.copy(), self.first.copy()
        means[at], spreads[at], first[at] = 0.0, spread, [0.0] * len(self.second) + list(odds)
        return Classifier(self.names, means, spreads, first, self.second)

    @cached_property
    def _kernel(self) -> _network.Classifier:
        tables = (np.asarray(each, float).ravel() for each in (self.means, self.spreads, self.first, self.second))
        means, spreads, first, second = tables
        return _network.Classifier(self.names, means, spreads, first, second, self.second.shape[1], _MOST_SPREADS)

    @cached_property
    def _kinds(self) -> tuple[list[str], list[int]]:
        of_names = [name.partition(".")[0] for name in self.names]
        kinds = sorted(set(of_names))
        return kinds, list(map(kinds.index, of_names))

    def to_json(self) -> dict[str, Any]:
        rows = np.column_stack([self.means, self.spreads, self.first[:-1]])
        features = dict(zip(self.names, map(_line, rows), strict=True))
        return {"features": features, "bias": _line(self.first[-1]), "outputs": list(map(_line, self.second.T))}

    @classmethod
    def from_json(cls, content: Mapping[str, Any], outputs: int) -> "Classifier":
        rows, bias = _table(content["features"].values(), "features"), _table([content["bias"]], "bias")
        second = _table(content["outputs"], "outputs").T
        if second.shape[1] != outputs or not rows.shape[1] - 2 == bias.shape[1] == len(second) + outputs:
            raise ValueError("the features, bias and outputs of a judge differ in length")
        if not (rows[:, 1] >= 1e-3).all():
            raise ValueError("a feature of a judge has no spread")
        return cls(tuple(content["features"]), rows[:, 0], rows[:, 1], np.vstack([rows[:, 2:], bias]), second)


def chances(log_odds: Floats) -> Floats:
    """Of each class, the first included."""
    scores = np.column_stack([np.zeros(len(log_odds), log_odds.dtype), log_odds])
    masses = np.exp(scores - scores.max(axis=1, keepdims=True))
    return np.asarray(masses / masses.sum(axis=1, keepdims=True))


def _line(numbers: Floats) -> str:
    return " ".join(f"{round(number, 3) + 0.0:g}" for number in numbers.tolist())


def _table(lines: Any, field: str) -> Floats:
    rows = [line.split() for line in lines]
    if len(set(map(len, rows))) != 1:
        raise ValueError(f"judge.{field} has no rows, or they differ in length")
    table = np.array(rows, float)
    if not (np.abs(table) <= 1e6).all():
        raise ValueError("a judge holds something that is no number from -1e6 to 1e6")
    return table
