"""Names for the numpy columns that cross every boundary."""

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int32]
Floats = NDArray[np.float64]


def check_range(what: str, column: Ints, low: int, high: int) -> None:
    """For a column read from a file: it must be flat, whole numbers from `low` up to but not including `high`."""
    if column.ndim != 1 or column.dtype.kind != "i" or ((column < low) | (column >= high)).any():
        raise ValueError(f"{what} is out of range")
