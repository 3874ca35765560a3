from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from pearl_lattice.columns import Floats, Ints
from pearl_lattice.lattice._graph import Heard, Path
from pearl_lattice.model._ngram import Machine

_Strings = Sequence[Sequence[int]]

class WordTable:
    def __init__(self, records: bytes, code_count: int, shared: WordTable | None, /) -> None: ...

class NgramSource:
    def __init__(
        self, ngram: Machine, words: WordTable, weight: float, word: float, unknown: float, is_probability: bool, /
    ) -> None: ...
    def reweighted(self, weight: float, /) -> NgramSource: ...
    def measure(self, strings: _Strings, finished: bool, /) -> tuple[list[float], list[int]]: ...

class SoundIndex:
    def __init__(self, pronunciations: WordTable, /) -> None: ...

class Confusions:
    def __init__(self, costs: NDArray[np.float32], phone_count: int, /) -> None: ...

class Graph:
    @staticmethod
    def weighted(heard: Heard, weights: Sequence[float], /) -> Graph: ...
    @staticmethod
    def of_strings(strings: _Strings, /) -> Graph: ...
    def __len__(self) -> int: ...
    def pruned(self, nats: float, edges_per_word: float, /) -> Graph: ...
    def pruned_by_unigram(self, source: NgramSource, nats: float, edges_per_word: float, /) -> Graph: ...
    def merged(self, nats: float, edges_per_word: float, grain_nats: float, /) -> Graph: ...
    def best_strings(self, count: int, /) -> list[list[int]]: ...
    def align(self, strings: _Strings, /) -> list[Path | None]: ...
    def last_nodes(self) -> list[int]: ...

class SoundSearch:
    def __init__(
        self,
        indexes: tuple[SoundIndex, ...],
        confusions: Confusions,
        weights: Sequence[float],
        beam: Sequence[float],
        /,
    ) -> None: ...
    def run(
        self, graph: Graph, phones: WordTable, guide: NgramSource, nats: float, edges_per_word: float, /
    ) -> Graph: ...

class Expansion:
    def __init__(self, nats: float, most_states: float, /) -> None: ...
    def run(self, graph: Graph, source: NgramSource, finished: bool, /) -> Graph: ...
    def run_calling(
        self,
        graph: Graph,
        step: Callable[[int, int], tuple[int, float]],
        finish: Callable[[int], float],
        finished: bool,
        /,
    ) -> Graph: ...

class Ratios:
    def __init__(self, rows: Ints, log_ratios: Floats, /) -> None: ...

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
        finished: bool,
        max_theories: float,
        seconds: float,
        /,
    ) -> int:
        """0 when finished, 1 past `max_theories`, 2 past `seconds`."""
    def best(self, count: int, distinct_words: bool, /) -> list[Derivation]: ...
