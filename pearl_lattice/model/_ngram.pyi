from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pearl_lattice.columns import Ints

class Machine:
    """State 0 is the empty context."""

    start: int
    def __init__(
        self,
        grams: Sequence[Ints],
        log_probs: Sequence[NDArray[np.float32]],
        backoffs: Sequence[NDArray[np.float32]],
        /,
    ) -> None: ...
    def step(self, state: int, token: int, /) -> tuple[int, float]: ...
    def log_probs(self, state: int, tokens: Sequence[int], /) -> list[float]: ...
