from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pearl_lattice.columns import Ints

def link(grams: Sequence[Ints], backoffs: NDArray[np.float32], /) -> tuple[Ints, Ints, Ints, Ints]:
    """The tokens, states, firsts and suffixes of a `Machine`."""

class Machine:
    """State 0 is the empty context. The columns are read where they lie: see `NgramTables` in ngram.h."""

    start: int
    def __init__(
        self,
        tokens: Ints,
        states: Ints,
        log_probs: NDArray[np.float32],
        firsts: Ints,
        suffixes: Ints,
        backoffs: NDArray[np.float32],
        /,
    ) -> None: ...
    def step(self, state: int, token: int, /) -> tuple[int, float]: ...
    def log_probs(self, state: int, tokens: Sequence[int], /) -> list[float]: ...
    def word_log_probs(self, words: Sequence[Sequence[int]], ends: bool, /) -> list[float]:
        """From a sentence's start. A word with no token, or with the unknown one, gets minus infinity."""

class GeneralTrigram:
    def __init__(self, id_bits: int, step_nats: float, frequency_share: float, /, *tables: NDArray[Any]) -> None: ...
    def word_log_probs(self, words: Sequence[Sequence[int]], ends: bool, /) -> list[float]: ...

class Lines:
    def __init__(self, text: NDArray[np.uint8], /) -> None: ...
    def __len__(self) -> int: ...
    def find(self, start: bytes, /) -> int:
        """The number of the first line that begins so, or -1."""
    def line(self, number: int, /) -> bytes: ...
