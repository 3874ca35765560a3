"""k2's text: what `k2.to_str` writes, and `str` of an Fsa or an FsaVec, which adds a heading and the attributes."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from pearl_lattice.errors import InputError
from pearl_lattice.formats import _scan
from pearl_lattice.formats.lattices.fst import Fst, symbols_for, to_lattice
from pearl_lattice.formats.source import EXPORT_AGAIN, Pending, Source, located, to_index
from pearl_lattice.lattice.graph import Lattice

HEADING = re.compile(rb"k2\.Fsa(?:Vec)?:")
_MEMBER = re.compile(rb"FsaVec\[\d+\]:")  # an automaton without arcs writes no newline, so these may share a line
_ATTRIBUTE = re.compile(rb"^[ \t]*(\w+):[ \t]+(?=(tensor\(|RaggedTensor\(|\[ \[))", re.MULTILINE)
_LAST_ARC = re.compile(rb"^[ \t]*\d+[ \t]+\d+[ \t]+-1(?!\S)", re.MULTILINE)
_FINAL_COST = re.compile(rb"^[ \t]*\d+[ \t]+\S+[ \t]*$", re.MULTILINE)
_LIST = re.compile(rb"(?<!\S)\[([-\d \t]*+)\](?!\S)")
_RAGGED_ARC = re.compile(rb"^[ \t]*\d+[ \t]+\d+(?:[ \t]+-?\d+)++[ \t]+\[[ \t]", re.MULTILINE)


class _Column(NamedTuple):
    """Where an arc has its words: among its plain labels, of which its own is the first, or among its lists."""

    ragged: bool
    place: int


def read_k2(source: Source) -> Iterator[Pending]:
    return automata(source.take_rest(), source)


def automata(text: bytes, source: Source) -> Iterator[Pending]:
    return source.numbered(_builders(text, source))


def _builders(text: bytes, source: Source) -> Iterator[Callable[[str], Lattice]]:
    for printed, line in _sections(HEADING, text, 1):
        body, _, attributes = printed.partition(b"properties_str")
        column = _word_column(attributes)
        for arcs, first_line in _sections(_MEMBER, body, line):
            yield partial(_lattice, arcs, first_line, column, source)


def _sections(heading: re.Pattern[bytes], text: bytes, line: int) -> Iterator[tuple[bytes, int]]:
    """What follows each heading, with its line. Text before the first is a section too, unless it is blank."""
    start = 0
    for found in heading.finditer(text):
        section = text[start : found.start()]
        if start or section.strip():
            yield section, line
        start, line = found.end(), line + section.count(b"\n")
    yield text[start:], line


def _word_column(attributes: bytes) -> _Column | None:
    """An arc has the int32 tensors in order of name, and then the ragged ones. The words are `aux_labels`."""
    _, *fields = _ATTRIBUTE.split(attributes)
    if not fields:
        return None
    plain, ragged = [], []
    for name, opening, value in zip(fields[::3], fields[1::3], fields[2::3], strict=True):
        if opening != b"tensor(":
            ragged.append(name)
        elif b"int32" in value.partition(b")")[0]:
            plain.append(name)
    if b"aux_labels" in ragged:
        return _Column(True, sorted(ragged).index(b"aux_labels"))
    return _Column(False, 1 + sorted(plain).index(b"aux_labels") if b"aux_labels" in plain else 0)


def _lattice(text: bytes, line: int, column: _Column | None, source: Source, id: str) -> Lattice:
    with located(source.name, line):
        source.limits.check("max_arcs", text.count(b"\n"), "arcs and final states")
        if column is None and b"[" in text and _RAGGED_ARC.search(text):
            column = _Column(True, 0)
        if column is None:
            fst = Fst.from_columns(_scan.scan_fst(text, _scan.Layout.K2), line)
        else:
            fst = _one_word_an_arc(text, line, column, source)
        # With openfst=True, weights are costs, and the arcs labelled -1 have become final weights.
        costs = _FINAL_COST.search(text) and not _LAST_ARC.search(text)
        fst = fst._replace(acoustic=fst.acoustic if costs else 0.0 - fst.acoustic, start=0)
        return to_lattice(id, fst, source, symbols_for(fst, source.settings.symbols), 1.0)


def _one_word_an_arc(text: bytes, first_line: int, column: _Column, source: Source) -> Fst:
    """An arc with a list of several words becomes a chain, which has the score on its first arc."""
    rows = text.split(b"\n")
    chains: list[tuple[int, list[bytes], list[bytes]]] = []
    last_state = 0
    for row, content in enumerate(rows):
        fields, line = _LIST.sub(b"", content).split(), first_line + row
        states = fields[: 2 if len(fields) > 2 else 1]
        last_state = max([last_state, *(to_index(state.decode("latin-1"), line) for state in states)])
        if len(fields) > 2:
            words = _words(fields[2:-1], _LIST.findall(content), column, line)
            rows[row] = b" ".join((*states, words[0], fields[-1]))
            if len(words) > 1:
                chains.append((row, [*states, fields[-1]], words))
    lines = list(range(len(rows)))
    source.limits.check("max_arcs", len(rows) - 1 + sum(len(words) - 1 for *_, words in chains), "arcs")
    for row, (start, end, score), words in chains:
        states = [b"%d" % (last_state + step) for step in range(1, len(words))]
        last_state += len(states)
        rows[row] = b" ".join((start, states[0], words[0], score))
        rows += (b"%b %b %b 0" % arc for arc in zip(states, [*states[1:], end], words[1:], strict=True))
        lines += [row] * len(states)
    fst = Fst.from_columns(_scan.scan_fst(b"\n".join(rows), _scan.Layout.ACCEPTOR), 0)
    return fst._replace(line=np.array(lines, np.int32)[fst.line] + first_line)


def _words(labels: list[bytes], lists: list[bytes], column: _Column, line: int) -> list[bytes]:
    if not labels or not all(label.removeprefix(b"-").isdigit() for label in labels):
        raise InputError("the arc is not two states, whole labels, lists in [ ] and a score", EXPORT_AGAIN, line=line)
    if column.place >= len(lists if column.ragged else labels):
        raise InputError("the arc lacks its aux_labels, which are the words", "Write it with k2.to_str.", line=line)
    words = lists[column.place].split() if column.ragged else [labels[column.place]]
    if not all(word.removeprefix(b"-").isdigit() and len(word) <= 18 for word in words):
        raise InputError("a label of the arc is not a word's id", EXPORT_AGAIN, line=line)
    return [word for word in words if word not in (b"0", b"-1")] or [b"0"]
