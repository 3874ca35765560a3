from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pearl_lattice.columns import Floats, Ints

class Network:
    def __init__(
        self, embeddings: int, units: int, tags: int, labels: int, has_heads: bool, weights: NDArray[np.float32], /
    ) -> None: ...
    def score(self, features: Sequence[int], /) -> tuple[NDArray[np.float32], NDArray[np.float32], NDArray[np.float32]]:
        """Flat scores by word and tag; by first word, last word and label; and, if any, by word and head from 0."""

class Classifier:
    def __init__(
        self,
        names: tuple[str, ...],
        means: Floats,
        spreads: Floats,
        first: Floats,
        second: Floats,
        outputs: int,
        most_spreads: float,
        /,
    ) -> None: ...
    def chances(self, row: dict[str, float], /) -> list[float]: ...
    def parts(self, row: dict[str, float], one: int, other: int, /) -> list[float]: ...

class Learner:
    def __init__(
        self,
        embeddings: int,
        units: int,
        tag_count: int,
        label_count: int,
        features: Ints,
        types: Ints,
        tags: Ints,
        word_offsets: Ints,
        spans: Ints,
        span_offsets: Ints,
        heads: Ints,
        /,
    ) -> None: ...
    def learn(self, first_rate: float, last_rate: float, /) -> None: ...
    def weights(self) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """Those of the head scorer, if any, and the rest. `Network` takes them joined."""
