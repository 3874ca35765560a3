from enum import Enum

from pearl_lattice.columns import Floats, Ints

# The start; the labels; source, target, label and line; graph, acoustic, frames and the frames before.
_FstColumns = tuple[int, bytes, list[Ints], list[Floats]]

class Fault(ValueError):
    """`LINE:cause`, with lines counted from 0."""

class Layout(Enum):
    KALDI = 0
    ACCEPTOR = 1
    TRANSDUCER = 2
    K2 = 3

class SlfExtent:
    nodes: int
    links: int
    def advance(self, buffer: bytearray, /) -> int:
        """The size of the first lattice, or 0 if the buffer must grow first."""

class JsonExtent:
    values: int
    def advance(self, buffer: bytearray, /) -> int:
        """The size of the first object or list, or 0 if the buffer must grow first."""

class BinaryFst:
    rows: int
    size: int
    def __init__(self, states: int, costs: int, wide: bool, compact: bool, /) -> None: ...
    def advance(self, buffer: bytearray, most_rows: int, /) -> bool:
        """Whether every state has been read."""
    def take_columns(self, start: int, /) -> _FstColumns: ...

def count_lines(data: bytes, /) -> int:
    """The newlines, several times faster than `bytes.count`."""

def scan_slf(
    data: bytes, offset: int, /
) -> tuple[int, int, list[tuple[bytes, bytes, int]], bytes, list[Ints], list[Floats | None]]:
    """The bytes and lines read, the header, the words, and the columns in the order that bindings.cpp lists."""

def scan_fst(data: bytes, layout: Layout, /) -> _FstColumns: ...
