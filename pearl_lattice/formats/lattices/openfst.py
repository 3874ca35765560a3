"""The text that OpenFst's fstprint writes: one automaton a file. k2's begins alike, and is handed on."""

import re
from collections.abc import Iterator
from functools import partial

from pearl_lattice.errors import InputError
from pearl_lattice.formats import _scan
from pearl_lattice.formats.lattices import k2
from pearl_lattice.formats.lattices.fst import Fst, symbols_for, to_lattice
from pearl_lattice.formats.source import Pending, Source, located
from pearl_lattice.lattice.graph import Lattice

_LAYOUTS = {"openfst-acceptor": _scan.Layout.ACCEPTOR, "openfst-transducer": _scan.Layout.TRANSDUCER}
# What follows an arc's two states, in the order in which it settles the layout.
_SIGNS = (
    (r"\S+ \S+ \S+", _scan.Layout.TRANSDUCER),
    (r"\S+", _scan.Layout.ACCEPTOR),
    (r"\S+ (?![-+]?[\d.]+(?:[eE][-+]?\d+)?[ \t]*$|-?Infinity|-?inf\b|nan\b|BadNumber)\S+", _scan.Layout.TRANSDUCER),
    (r"\S+ (?!\d+[ \t]*$)\S+|(?!\d+[ \t])\S+ \S+", _scan.Layout.ACCEPTOR),
)


def read_openfst(source: Source) -> Iterator[Pending]:
    text = source.take_rest()
    if source.settings.format not in _LAYOUTS and _is_k2(text):
        yield from k2.automata(text, source)
    else:
        yield partial(_lattice, text, source)


def _is_k2(text: bytes) -> bool:
    """Only k2 has a label of -1, or more columns on every arc than a transducer has."""
    wide = not _has_arc(r"\S+(?: \S+){0,2}", text) and _has_arc(r"\S+ .*", text)
    return wide or _has_arc(r"-1(?: .*)?", text) or k2.HEADING.search(text) is not None


def _has_arc(columns: str, text: bytes) -> bool:
    arc = rf"^[ \t]*\d+ \d+ (?:{columns})[ \t]*$"
    return re.search(re.sub(r"(?<!\[) ", r"[ \\t]++", arc).encode(), text, re.MULTILINE) is not None


def _lattice(text: bytes, source: Source) -> Lattice:
    with located(source.name, 1):
        source.limits.check("max_arcs", text.count(b"\n"), "arcs and final states")
        layout = _LAYOUTS.get(source.settings.format or "") or _layout(text)
        fst = Fst.from_columns(_scan.scan_fst(text, layout), 1)
        return to_lattice(source.stem, fst, source, symbols_for(fst, source.settings.symbols), 1.0)


def _layout(text: bytes) -> _scan.Layout:
    for columns, layout in _SIGNS:
        if _has_arc(columns, text):
            return layout
    if not re.search(rb"\d[ \t]+\d+[ \t]+\S", text):
        return _scan.Layout.ACCEPTOR  # no arcs at all
    cause = "every arc has four whole numbers, which may be `from to word cost` or `from to input output`"
    raise InputError(cause, "Say which with --format openfst-acceptor or --format openfst-transducer.")
