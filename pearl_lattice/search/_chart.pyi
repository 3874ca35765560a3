from collections.abc import Sequence

from pearl_lattice.columns import Floats, Ints
from pearl_lattice.lattice._graph import Acceptor, Path

class WordTable:
    def __init__(self, code_count: int, shared: WordTable | None, /) -> None: ...
    def add(self, words: Sequence[int], records: bytes, /) -> None: ...
    def lacking(self, words: Graph | Sequence[int], /) -> list[int]: ...

class Graph:
    @staticmethod
    def weighted(acceptor: Acceptor, weights: Sequence[float], /) -> Graph: ...
    @staticmethod
    def of_string(words: Sequence[int], /) -> Graph: ...
    def pruned(self, nats: float, edges_per_word: float, end_share: float = 1.0, /) -> Graph: ...
    def merged(self, nats: float, edges_per_word: float, grain_nats: float, /) -> Graph: ...
    def align(self, strings: Sequence[Sequence[int]], /) -> list[Path | None]: ...
    def best_strings(self, count: int, /) -> list[list[int]]: ...
    def best_score(self) -> float: ...
    def last_nodes(self) -> list[int]: ...

class Ratios:
    def __init__(self, columns: Ints, log_ratios: Floats, /) -> None:
        """The four columns of the rows, one after the other."""

class Grammar:
    def __init__(
        self,
        symbol_count: int,
        terminal_count: int,
        first_fallback: int,
        lhs: Ints,
        rhs_offsets: Ints,
        rhs: Ints,
        head_child: Ints,
        log_prob: Floats,
        context: Ratios,
        dependents: Ratios,
        valency: Ratios,
        /,
    ) -> None: ...

class Tagger:
    def __init__(
        self,
        offsets: Ints,
        terminal: Ints,
        log_prob: Floats,
        choice_log_prob: Floats,
        tag_of: Ints,
        tag_log_prob: Floats,
        tag_count: int,
        idioms: Sequence[tuple[Sequence[int], int, int, float]],
        /,
    ) -> None: ...

class Derivation:
    score: float
    words: list[int]
    root: int
    steps: list[int]  # preorder: a rule, or for a leaf minus its count of tokens
    sources: tuple[float, float, float, float, float]  # lexicon, tags, rules, context, heads

class Chart:
    theories: int
    places: int
    reused_places: int
    def __init__(
        self, grammar: Grammar, start: int, weights: Sequence[float], nats: float, theories: float, /
    ) -> None: ...
    def parse(
        self,
        graph: Graph,
        tagger: Tagger,
        tokens: WordTable,
        tag_nats: float,
        tag_edges_per_word: float,
        end_share: float,
        finished: bool,
        max_theories: float,
        seconds: float,
        /,
    ) -> int:
        """0 when finished, 1 past `max_theories`, 2 past `seconds`."""
    def best(self, count: int, distinct_words: bool, /) -> list[Derivation]: ...
