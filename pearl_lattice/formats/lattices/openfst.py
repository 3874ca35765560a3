"""The text that OpenFst's fstprint and k2's Fsa.to_str write: one automaton a file."""

import re
from collections.abc import Iterator
from functools import partial

from pearl_lattice.errors import InputError
from pearl_lattice.formats import _scan
from pearl_lattice.formats.lattices.fst import Fst, symbols_for, to_lattice
from pearl_lattice.formats.source import Pending, Source, located
from pearl_lattice.lattice.graph import Lattice

_LAYOUTS = {
    "openfst-acceptor": _scan.Layout.ACCEPTOR,
    "openfst-transducer": _scan.Layout.TRANSDUCER,
    "k2": _scan.Layout.K2,
}
# What follows an arc's two states, in the order in which it settles the layout.
_SIGNS = (
    (r"-1(?: .*)?", _scan.Layout.K2),
    (r"\S+ \S+ \S+", _scan.Layout.TRANSDUCER),
    (r"\S+", _scan.Layout.ACCEPTOR),
    (r"\S+ (?![-+]?[\d.]+(?:[eE][-+]?\d+)?[ \t]*$|-?Infinity|-?inf\b|nan\b|BadNumber)\S+", _scan.Layout.TRANSDUCER),
    (r"\S+ (?!\d+[ \t]*$)\S+|(?!\d+[ \t])\S+ \S+", _scan.Layout.ACCEPTOR),
)


def read_openfst(source: Source) -> Iterator[Pending]:
    yield partial(_lattice, source.take_rest(), source)


def _lattice(text: bytes, source: Source) -> Lattice:
    with located(source.name, 1):
        source.limits.check("max_arcs", text.count(b"\n"), "arcs and final states")
        layout = _LAYOUTS.get(source.settings.format or "") or _layout(text)
        fst = Fst.from_columns(_scan.scan_fst(text, layout), 1)
        if layout == _scan.Layout.K2:  # its weights are scores, and its start is state 0
            fst = fst._replace(acoustic=0.0 - fst.acoustic, start=0)
        return to_lattice(source.stem, fst, source, symbols_for(fst, source.settings.symbols), 1.0)


def _layout(text: bytes) -> _scan.Layout:
    for columns, layout in _SIGNS:
        arc = rf"^[ \t]*\d+ \d+ (?:{columns})[ \t]*$"
        if re.search(re.sub(r"(?<!\[) ", r"[ \\t]++", arc).encode(), text, re.MULTILINE):
            return layout
    if not re.search(rb"\d[ \t]+\d+[ \t]+\S", text):
        return _scan.Layout.ACCEPTOR  # no arcs at all
    cause = "every arc has four whole numbers, which may be `from to word cost` or `from to input output`"
    raise InputError(cause, "Say which with --format openfst-acceptor or --format openfst-transducer.")
