from collections.abc import Sequence

from pearl_lattice.columns import Floats, Ints

class Trie:
    def __init__(
        self, symbol_count: int, terminal_count: int, lhs: Ints, rhs_offsets: Ints, rhs: Ints, log_prob: Floats, /
    ) -> None: ...
    def best(self, words: Sequence[int], start: int, max_theories: float, /) -> tuple[list[int], int]: ...
