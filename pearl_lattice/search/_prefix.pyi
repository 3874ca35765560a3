from collections.abc import Sequence

from pearl_lattice.columns import Floats, Ints

class PrefixState:
    @property
    def alive(self) -> bool:
        """Whether some sentence fits the words so far."""
    @property
    def complete(self) -> bool:
        """Whether the words so far are a whole sentence."""
    @property
    def end_log_prob(self) -> float: ...
    @property
    def size(self) -> int:
        """How many analyses it holds open."""
    @property
    def fragment(self) -> bool: ...

class Parser:
    def __init__(
        self,
        symbol_count: int,
        terminal_count: int,
        start: int,
        lhs: Ints,
        rhs_offsets: Ints,
        rhs: Ints,
        log_prob: Floats,
        empty_log_prob: float,
        beam: float,
        /,
    ) -> None: ...
    def first_state(self, fragment: bool, /) -> PrefixState: ...
    def extend(self, state: PrefixState, terminal: int, /) -> tuple[PrefixState, float]:
        """The next state and the terminal's log probability. A number that is no terminal gives a dead state."""
    def extend_any(self, state: PrefixState, lexemes: Sequence[tuple[int, float]], /) -> tuple[PrefixState, float]:
        """For a word that several terminals give, each with its likelihood. The probability comes back as no log."""
    def extend_batch(
        self, states: Sequence[PrefixState], terminals: Sequence[int], /
    ) -> list[tuple[PrefixState, float]]: ...
    def terminal_probabilities(self, state: PrefixState, /) -> Floats: ...
    def next_terminals(self, state: PrefixState, count: int | None = None) -> tuple[list[int], list[float]]:
        """Terminals and their log probabilities, likeliest first."""
