from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pearl_lattice.columns import Ints

class Parser:
    def __init__(
        self,
        symbols: int,
        first_hidden: int,
        first_tag: int,
        novelty: float,
        rules: Ints,
        chain_offsets: Ints,
        chain_labels: Ints,
        word_offsets: Ints,
        word_tags: Ints,
        class_offsets: Ints,
        class_tags: Ints,
        /,
    ) -> None: ...
    def add_grammar(self, states: Ints, codes: NDArray[np.uint8], /) -> None:
        """The first grammar is unsplit, the second prunes, and the rest make up the product."""

    def parse(
        self,
        words: Sequence[tuple[int, int, float]],
        idioms: Sequence[tuple[int, int, int, float]],
        tag_boosts: NDArray[np.float32],
        span_boosts: NDArray[np.float32] | None,
        arc_boosts: NDArray[np.float32] | None,
        goal: tuple[float, float, int, bool],
        count: int,
        threshold: float,
        /,
    ) -> tuple[list[tuple[float, list[int]]], int]:
        """The best derivations, each a score and its steps, and how many theories were built."""

    def close(self, grammars: int, /) -> None:
        """Sum the left corners of so many grammars now, and not in the first search that needs them."""

    def log_prob(self, words: Sequence[tuple[int, int, float]], thorough: bool, /) -> float: ...
