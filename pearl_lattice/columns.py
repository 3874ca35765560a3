"""Names for the numpy columns that cross every boundary."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int32]
Floats = NDArray[np.float64]


def ints(values: Iterable[int]) -> Ints:
    return np.fromiter(values, np.int32)


def offsets_of(sizes: Iterable[int]) -> Ints:
    """Where each row starts, and then where the last ends."""
    return np.cumsum([0, *sizes]).astype(np.int32)


def check_range(what: str, column: Ints, low: int, high: int) -> None:
    """For a column read from a file: it must be flat, whole numbers from `low` up to but not including `high`."""
    if column.ndim != 1 or column.dtype.kind != "i" or ((column < low) | (column >= high)).any():
        raise ValueError(f"{what} is out of range")


def logs(values: Floats) -> Floats:
    """numpy's own logarithm rounds differently from one processor to the next."""
    return np.fromiter(map(math.log, values.tolist()), np.float64, len(values))
