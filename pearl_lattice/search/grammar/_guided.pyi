from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pearl_lattice.columns import Floats
from pearl_lattice.lattice._graph import Acceptor
from pearl_lattice.search._prefix import Parser

class Settings:
    def __init__(
        self,
        grammar_weight: float,
        unfinished: float,
        final: bool,
        beam_nats: float,
        width: float,
        max_theories: float,
        max_seconds: float,
        /,
    ) -> None: ...

class Matching:
    def __init__(
        self,
        phone_weight: float,
        triphone_weight: float,
        word_weight: float,
        presence: float,
        pause: float,
        stay: float,
        skip: float,
        states_per_frame: float,
        /,
    ) -> None: ...

class Pronunciations:
    def __init__(self, offsets: Sequence[int], phones: Sequence[int], lengths: Sequence[float], /) -> None: ...

class Lexicon:
    def __init__(
        self,
        spoken: Pronunciations,
        terminals: Sequence[int],
        word_ids: Sequence[int],
        terminal_count: int,
        garbage_terminal: int,
        ratios: Floats,
        matching: Matching,
        /,
    ) -> None: ...
    def extended(self, spoken: Pronunciations, terminals: Sequence[int], word_ids: Sequence[int], /) -> Lexicon: ...

class Frames:
    def __init__(self, acceptor: Acceptor, acoustic: float, language: float, spoken: Pronunciations, /) -> None: ...
    def masses(self) -> NDArray[np.float32]:
        """Each frame's posterior over the phones, row after row."""

def lattice_paths(
    parser: Parser,
    settings: Settings,
    acceptor: Acceptor,
    acoustic: float,
    language: float,
    terminals: Sequence[int],
    /,
) -> tuple[Acceptor | None, int]:
    """The lattice's paths that the grammar allows, and why the search stopped."""

def phonetic_paths(
    parser: Parser, settings: Settings, frames: Frames, lexicon: Lexicon, weight: float, terminals: Sequence[int], /
) -> tuple[Acceptor | None, int, float, float]:
    """The same for sound-alike paths, then the frames of speech and how many of them the likeliest phones hold."""
