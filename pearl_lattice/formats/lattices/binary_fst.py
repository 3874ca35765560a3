"""OpenFst's binary vector form, in which Kaldi stores its lattices."""

import struct

from pearl_lattice.errors import InputError
from pearl_lattice.formats import _scan
from pearl_lattice.formats.decoding import decode_piece
from pearl_lattice.formats.lattices.fst import Fst
from pearl_lattice.formats.models.symbols import Symbols
from pearl_lattice.formats.readers import FST_MAGIC
from pearl_lattice.formats.source import EXPORT_AGAIN, Source

# Arc type: the costs in a weight, whether they are float64, and whether transition ids follow them.
_ARC_TYPES = {
    "compactlattice44": (2, False, True),
    "compactlattice84": (2, True, True),
    "lattice4": (2, False, False),
    "lattice8": (2, True, False),
    "standard": (1, False, False),
    "log": (1, False, False),
    "log64": (1, True, False),
}
_INPUT_SYMBOLS, _OUTPUT_SYMBOLS = 1, 2
_LONGEST_STRING = 2**16


def take_binary_fst(source: Source) -> tuple[Fst, Symbols | None, bool]:
    """The FST at the front of `source`, the words that it carries, and whether it has Kaldi's two costs."""
    if source.take_exactly(4) != FST_MAGIC:
        raise InputError("a binary lattice does not begin as OpenFst's do", EXPORT_AGAIN)
    kind, arc_type = _string(source), _string(source)
    if kind != "vector" or arc_type not in _ARC_TYPES:
        cause = f"a {kind[:40]!r} FST with {arc_type[:40]!r} arcs cannot be read"
        raise InputError(cause, "Write it as text, with lattice-copy or fstprint.")
    _, flags, _, start, states, _ = struct.unpack("<iiQqqq", source.take_exactly(40))
    source.limits.check("max_arcs", states, "states")
    if not -1 <= start < states < 2_000_000_000:
        raise InputError(f"the header starts at state {start} of {states}", EXPORT_AGAIN)
    tables = [_symbols(source) for flag in (_INPUT_SYMBOLS, _OUTPUT_SYMBOLS) if flags & flag]
    costs, wide, compact = _ARC_TYPES[arc_type]
    body = _scan.BinaryFst(states, costs, wide, compact)
    while not body.advance(source.buffer, max(0, source.limits.max_arcs)):
        source.limits.check("max_arcs", body.rows, "or more arcs")
        if not source.more():
            raise InputError("the file is cut short", "Copy or export it again.")
    source.take(body.size)
    return Fst.from_columns(body.take_columns(max(start, 0)), None), tables[-1] if tables else None, costs == 2


def _string(source: Source) -> str:
    (size,) = struct.unpack("<i", source.take_exactly(4))
    if not 0 <= size <= _LONGEST_STRING:
        raise InputError(f"the header has a name of {size:,} bytes", EXPORT_AGAIN)
    return decode_piece(source.take_exactly(size))


def _symbols(source: Source) -> Symbols:
    source.take_exactly(4)  # a magic number
    name = _string(source)
    _, size = struct.unpack("<qq", source.take_exactly(16))
    source.limits.check("max_arcs", size, "symbols")
    entries = ((_string(source), int.from_bytes(source.take_exactly(8), "little")) for _ in range(size))
    return Symbols(name, {id: word for word, id in entries})
