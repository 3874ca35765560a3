import numpy as np
from numpy.typing import NDArray

from pearl_lattice.columns import Ints

def exchange(
    offsets: Ints, context: Ints, count: Ints, contexts: int, classes: int, rounds: int, n_log_n: NDArray[np.int64], /
) -> Ints:
    """The class of each word."""
