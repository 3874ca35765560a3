from collections.abc import Sequence
from typing import Any

from pearl_lattice.columns import Floats, Ints

class Path:
    """One string's way through a lattice."""

    words: list[int]
    spellings: list[int]  # in the lattice's vocabulary; -1 for an added word
    rows: list[int]  # of the lattice's arcs
    start_seconds: list[float]
    end_seconds: list[float]
    sounds: list[float]
    evidence: tuple[float, float, float, float, float]  # acoustic, language, sound, added, dropped

class Acceptor:
    has_one_path: bool
    def __init__(
        self,
        source: Ints,
        target: Ints,
        word: Ints,
        acoustic: Floats,
        language: Floats | None,
        start_seconds: Floats | None,
        end_seconds: Floats | None,
        word_ids: Sequence[int],
        start: int,
        end: int,
        acoustic_scale: float,
        word_penalty: float,
        finished: bool,
        /,
    ) -> None: ...
    def longest(self) -> int: ...
    def latest_seconds(self) -> float: ...
    def posteriors(self, rows: int, /) -> Floats: ...
    def merged(self, beam_nats: float, max_arcs: float, /) -> tuple[Ints, Ints, Ints, Floats]: ...
    def best_paths(self, count: int, beam_nats: float, /) -> list[Path]: ...
    def best_path(self) -> Path: ...
    def align(self, words: Sequence[int], /) -> Path | None: ...

def best_rows(*columns: Any) -> list[int]:
    """Those of the best path, from the arguments of `Acceptor`."""

def inspect(source: Ints, target: Ints, start: int, end: int, /) -> tuple[int, bool]:
    """An arc on a cycle or -1, and whether the start reaches the end (any other node, if that is -1)."""

def agreement(
    words: Sequence[int], strings: Sequence[Sequence[int]], probabilities: Sequence[float], /
) -> list[float]: ...
def differences(words: Sequence[int], strings: Sequence[Sequence[int]], /) -> list[list[tuple[int, int, int, int]]]: ...
def distances(words: Sequence[int], strings: Sequence[Sequence[int]], /) -> list[int]: ...
