from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from pearl_lattice.columns import Ints
from pearl_lattice.model._ngram import Machine
from pearl_lattice.search._chart import Graph, WordTable
from pearl_lattice.search.latent._latent import Parser

class NgramSource:
    def __init__(
        self, ngram: Machine, words: WordTable, weight: float, word: float, unknown: float, is_probability: bool, /
    ) -> None: ...
    def reweighted(self, weight: float, unknown: float, /) -> NgramSource: ...
    def prune_by_unigram(self, graph: Graph, nats: float, edges_per_word: float, /) -> Graph: ...
    def measure(self, strings: Sequence[Sequence[int]], finished: bool, /) -> tuple[list[float], list[int]]: ...

class LatentSource:
    def __init__(
        self,
        parser: Parser,
        spellings: Ints,
        shares: NDArray[np.float32],
        words: WordTable,
        weight: float,
        prior_weight: float,
        grammars: int,
        history: float,
        usual_nats: float,
        least_ratio: float,
        least_theory: float,
        restart: float,
        /,
    ) -> None: ...
    def measure(self, strings: Sequence[Sequence[int]], finished: bool, /) -> tuple[list[float], list[float]]: ...
    @property
    def columns(self) -> int:
        """How many it has built."""

class SoundIndex:
    def __init__(self, pronunciations: WordTable, guide: NgramSource, /) -> None: ...

class Confusions:
    def __init__(self, costs: NDArray[np.float32], phone_count: int, /) -> None: ...

class SoundSearch:
    def __init__(
        self,
        index: SoundIndex,
        confusions: Confusions,
        weights: Sequence[float],
        beam: Sequence[float],
        focus: Sequence[float],
        /,
    ) -> None: ...
    def run(
        self,
        graph: Graph,
        phones: WordTable,
        guide: NgramSource,
        nats: float,
        edges_per_word: float,
        end_share: float,
        /,
    ) -> Graph: ...

class Expansion:
    def __init__(self, nats: float, most_states: float, /) -> None: ...
    def run(self, graph: Graph, source: NgramSource | LatentSource, finished: bool, /) -> Graph: ...
    def run_calling(
        self,
        graph: Graph,
        step: Callable[[int, int], tuple[int, float]],
        finish: Callable[[int], float],
        finished: bool,
        /,
    ) -> Graph: ...
