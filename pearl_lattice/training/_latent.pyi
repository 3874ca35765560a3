import numpy as np
from numpy.typing import NDArray

from pearl_lattice.columns import Ints

class Trainer:
    def __init__(
        self,
        symbols: int,
        rules: Ints,
        word_tags: Ints,
        class_tags: Ints,
        nodes: Ints,
        tree_offsets: Ints,
        seed: int,
        /,
    ) -> None: ...
    def split(self) -> None: ...
    def improve(self, batches: int, /) -> None: ...
    def merge(self, share: float, /) -> None: ...
    def snapshot(self) -> tuple[Ints, NDArray[np.uint8]]:
        """Each symbol's number of states, and the coded counts."""
