"""Kaldi archives of lattices or of plain FSTs, in text or binary, an utterance at a time."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from pearl_lattice.errors import InputError
from pearl_lattice.formats import _scan
from pearl_lattice.formats.lattices import scales
from pearl_lattice.formats.lattices.binary_fst import take_binary_fst
from pearl_lattice.formats.lattices.fst import Fst, symbols_for, to_lattice
from pearl_lattice.formats.models.symbols import Symbols
from pearl_lattice.formats.readers import FST_MAGIC
from pearl_lattice.formats.source import EXPORT_AGAIN, Pending, Source, located, refusal
from pearl_lattice.lattice.graph import Lattice

_KEY_END = re.compile(rb"\n| (?=(?:\0B)?%b)" % re.escape(FST_MAGIC))
# An entry ends at a blank line unless an arc follows that, and at a key even if no blank line comes first.
_ENTRY_END = re.compile(rb"\n(?:[ \t\r]*+\n(?!\s*+\d+[ \t]+\S)|(?=\d*+[^\s\d]\S*+[ \t\r]*\n))")
_ARC = re.compile(rb"\s*\d+\s+\d+\s+\S")
_ONE_COST = re.compile(rb"^[ \t]*\d+(?:[ \t]+\d+[ \t]+\S+[ \t]+\S+)?[ \t]+\S+[ \t]*$", re.MULTILINE)
_UNLIKE_LABELS = re.compile(rb"^[ \t]*\d+[ \t]+\d+[ \t]+(\S++)(?![ \t]+\1(?!\S))", re.MULTILINE)
_LONGEST_KEY = 1024


def read_kaldi(source: Source) -> Iterator[Pending]:
    spelled_out = False  # once an entry has words, a later one that only says "7" has words too
    while source.skip_space():
        line = source.line
        id = _take_key(source)
        if source.buffer.startswith((FST_MAGIC, b"\0B")):
            fst, own_symbols, scale = _take_binary(source, id)  # after a fault here, no later entry can be found
        else:
            first_line, size = source.line, source.find(_ENTRY_END)
            text = source.take(size or len(source.buffer))
            layout = _scan.Layout.TRANSDUCER if _is_plain_fst(text) else _scan.Layout.KALDI
            own_symbols, scale = None, scales.KALDI_ACOUSTIC_SCALE if layout == _scan.Layout.KALDI else 1.0
            try:
                fst = _scan_text(text, layout, id, first_line, size is not None, source)
            except InputError as error:
                yield refusal(error)
                continue
        spelled_out = spelled_out or not fst.has_ids
        with located(source.name, None):
            symbols = symbols_for(fst, source.settings.symbols or own_symbols, spelled_out)
        yield partial(_lattice, id, fst, source, symbols, scale, None if fst.line is None else line)


def _take_key(source: Source) -> str:
    """The key, less the newline that ends it. A lattice that an scp file points at has none."""
    while len(source.buffer) < len(FST_MAGIC) and b"\n" not in source.buffer and source.more():
        pass
    if source.buffer.startswith((FST_MAGIC, b"\0B")):
        return source.stem
    size = source.find(_KEY_END) or len(source.buffer) + 1
    if _ARC.match(source.buffer[:size]):
        return source.stem
    if size > _LONGEST_KEY or b"\0" in source.buffer[: size - 1]:
        raise InputError("no utterance id stands where the next entry should begin", EXPORT_AGAIN, source.name)
    key = source.decode(source.take(size - 1), None).strip()
    if source.buffer.startswith(b" "):
        source.take(1)
    return key


def _take_binary(source: Source, id: str) -> tuple[Fst, Symbols | None, float]:
    if source.buffer.startswith(b"\0B"):
        source.take(2)
    try:
        with located(source.name, None):
            fst, symbols, two_costs = take_binary_fst(source)
    except InputError as error:
        raise type(error)(f"{id}: {error.cause}", error.fix, error.path) from None
    return fst, symbols, scales.KALDI_ACOUSTIC_SCALE if two_costs else 1.0


def _is_plain_fst(text: bytes) -> bool:
    """As from lattice-to-fst: a weight is one cost. Without weights, the word stands where a transition id would."""
    return b"," not in text and bool(_ONE_COST.search(text) or not _UNLIKE_LABELS.search(text))


def _scan_text(text: bytes, layout: _scan.Layout, id: str, line: int, closed: bool, source: Source) -> Fst:
    with located(source.name, line):
        source.limits.check("max_arcs", source.line - line - 2, "arcs and final states")
        fst = Fst.from_columns(_scan.scan_fst(text, layout), line)
        if closed and text == b"\n":
            raise InputError(f"neither a lattice nor a blank line follows the key {id[:40]!r}", EXPORT_AGAIN)
        # Kaldi closes each entry with a blank line, and writes no dead ends.
        if not closed and not (len(fst.source) and np.isin(fst.target[fst.target >= 0], fst.source).all()):
            raise InputError(f"the file is cut short inside {id}", "Copy or export it again.", line=source.line)
    return fst


def _lattice(id: str, fst: Fst, source: Source, symbols: Symbols | None, scale: float, line: int | None) -> Lattice:
    try:
        return to_lattice(id, fst, source, symbols, scale)
    except InputError as error:
        cause = error.cause if error.cause.startswith(id) else f"{id}: {error.cause}"
        raise type(error)(cause, error.fix, source.name, error.line or line) from None
