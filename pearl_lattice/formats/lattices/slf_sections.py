"""The syntax of HTK's Standard Lattice Format: fields, quoting, counts and sub-lattices."""

import math
import re
import struct
from dataclasses import dataclass, replace

import numpy as np

from pearl_lattice.columns import Floats, Ints
from pearl_lattice.errors import InputError
from pearl_lattice.formats import _scan
from pearl_lattice.formats.decoding import decode_piece
from pearl_lattice.formats.source import EXPORT_AGAIN, Source, to_index, to_number
from pearl_lattice.lattice.arcs import NO_WORD
from pearl_lattice.limits import Limits

_LONG_NAMES = {"U": "UTTERANCE", "S": "SUBLAT", "N": "NODES", "L": "LINKS"}
_SENTENCE_MARKS = {"SENT-START": "<s>", "SENT-END": "</s>"}  # as the HTK Book's tutorial spells them
_ESCAPE = re.compile(rb"\\([0-3][0-7][0-7]|.)")
_BINARY_FIELD = re.compile(rb"(?<!\S)([A-Za-z])~(.{4})", re.DOTALL)


@dataclass(frozen=True, slots=True)
class Section:
    """A lattice or sub-lattice as the file has it. A missing word is -1 and a missing number NaN."""

    header: dict[str, tuple[str, int]]  # each value with its line
    words: list[str]
    node: Ints  # ids
    node_word: Ints
    node_inner: Ints  # the word that names a sub-lattice
    node_line: Ints
    time: Floats | None
    source: Ints  # rows of `node`
    target: Ints
    word: Ints
    line: Ints
    scores: dict[str, Floats]  # by the field's letter; only those that some link has

    def number(self, name: str, default: float) -> float:
        if name not in self.header:
            return default
        value = to_number(*self.header[name])
        if not math.isfinite(value):
            raise InputError(f"{name}= is {value}", "Give a finite number.", line=self.header[name][1])
        return value

    def terminals(self, name: str) -> Ints:
        """The rows of the nodes at which paths `start` or `end`."""
        if name in self.header:
            id = to_index(*self.header[name])
            rows = np.flatnonzero(self.node == min(id, 2**31 - 1))
            if not len(rows):
                raise InputError(f"the {name} node {id} is never declared", EXPORT_AGAIN, line=self.header[name][1])
            return rows.astype(np.int32)
        outer, inner = (self.source, self.target) if name == "start" else (self.target, self.source)
        is_terminal = np.zeros(len(self.node), bool)
        is_terminal[outer] = True
        is_terminal[inner] = False
        if not is_terminal.any():  # no links, or a cycle, which is reported later
            is_terminal[0 if name == "start" else -1] = True
        rows = np.flatnonzero(is_terminal)
        if self.time is not None and len(rows) > 1:  # pruning leaves stubs in mid-utterance
            times = np.nan_to_num(self.time[rows])
            rows = rows[times == (times.min() if name == "start" else times.max())]
        return rows.astype(np.int32)


def with_text_fields(data: bytes) -> bytes:
    """Spell out `name~` fields, whose values are four big-endian bytes."""

    def spelled(field: re.Match[bytes]) -> bytes:
        (value,) = struct.unpack(">i" if field[1] in b"IJSEv" else ">f", field[2])
        return b"%b=%r" % (field[1], value)

    return _BINARY_FIELD.sub(spelled, data)


def read_section(data: bytes, first_line: int, source: Source, quoting: bool) -> Section:
    """The main lattice in `data`, with its sub-lattices written out."""
    inner: dict[str, Section] = {}
    header: dict[str, tuple[str, int]] = {}
    offset = links = count = 0
    while True:
        try:
            size, section = _scan_section(data, offset, first_line, source, quoting)
        except _scan.Fault as fault:
            line, _, cause = str(fault).partition(":")
            raise InputError(cause, EXPORT_AGAIN, line=first_line + int(line)) from None
        section = _expanded(section, inner, source.limits)
        if "SUBLAT" not in section.header:
            return replace(section, header=header | section.header) if header else section
        inner[section.header["SUBLAT"][0]] = section
        source.limits.check("max_words", count := count + 1, "sub-lattices")
        source.limits.check("max_arcs", links := links + len(section.source) + len(section.node), "links")
        # The fields that govern the whole file stand above the first sub-lattice.
        header = header or {name: field for name, field in section.header.items() if name not in ("start", "end")}
        first_line += data.count(b"\n", offset, offset + size)
        offset += size


def _scan_section(data: bytes, offset: int, first_line: int, file: Source, quoting: bool) -> tuple[int, Section]:
    size, lines, fields, spellings, ids, numbers = _scan.scan_slf(data, offset)
    node, node_word, node_inner, node_line, source_id, target_id, source, target, word, line = ids
    header = {}
    for name, value, at in fields:
        key = name.decode("latin-1")
        header[_LONG_NAMES.get(key, key)] = decode_piece(_unquoted(value)), first_line + at
    line = line + first_line
    if len(node) == 0 and len(line):  # with words on links and no times, node lines say nothing and may be left out
        node = np.union1d(source_id, target_id)
        source, target = (np.searchsorted(node, given).astype(np.int32) for given in (source_id, target_id))
        node_word = node_inner = node_line = np.full(len(node), NO_WORD, np.int32)
        if (word == NO_WORD).all():
            raise InputError("there are links but no nodes", "Add the I= lines.", line=int(line[0]))
        header.pop("NODES", None)
    _check_count(header, "LINKS", len(line), first_line + lines - 1, file.limits)
    for verb, rows, given in (("starts", source, source_id), ("ends", target, target_id)):
        if len(rows) and rows[link := int(rows.argmin())] < 0:
            cause = f"a link {verb} at node {given[link]}, which is never declared"
            raise InputError(
                cause, f"Add an 'I={given[link]}' line, or export the lattice again.", line=int(line[link])
            )
    _check_count(header, "NODES", len(node), first_line + lines - 1, file.limits)
    if not len(node) and "LINKS" not in header:
        raise InputError("the file is cut short: it ends before any node or link", EXPORT_AGAIN)
    scores = {name: column for name, column in zip("alnrp", numbers[1:], strict=True) if column is not None}
    words = _words(spellings, file, quoting)
    if b"SENT-" in spellings:
        words = [_SENTENCE_MARKS.get(text, text) for text in words]
    nodes = (node, node_word, node_inner, node_line + first_line, numbers[0])
    return size, Section(header, words, *nodes, source, target, word, line, scores)


def _check_count(header: dict[str, tuple[str, int]], name: str, found: int, last_line: int, limits: Limits) -> None:
    if name not in header:
        return
    claimed = to_index(*header[name])
    try:
        limits.check("max_arcs", claimed, f"{name.lower()} in the header")
    except InputError as error:
        raise type(error)(error.cause, error.fix, line=header[name][1]) from None
    if found < claimed:
        cause = f"the file is cut short: the header promises {claimed:,} {name.lower()} and there are {found:,}"
        raise InputError(cause, "Copy or export it again.", line=last_line)


def _words(spellings: bytes, source: Source, quoting: bool) -> list[str]:
    if spellings.isascii() and not (quoting and re.search(rb"[\\\"]|'\n", spellings)):
        return spellings.decode().split("\n")[:-1]
    pieces = [_unquoted(piece) if quoting else piece for piece in spellings.split(b"\n")[:-1]]
    return [source.decode(piece, None) for piece in pieces]


def _unquoted(value: bytes) -> bytes:
    if len(value) >= 2 and value[0] == value[-1] and value[0] in b"\"'":
        value = value[1:-1]
    return _ESCAPE.sub(lambda escape: bytes([int(escape[1], 8)]) if len(escape[1]) == 3 else escape[1], value)


def _expanded(outer: Section, inner: dict[str, Section], limits: Limits) -> Section:
    """Put a copy of its sub-lattice before each node that names one."""
    hosts = np.flatnonzero(outer.node_inner >= 0).tolist()
    if not hosts:
        return outer
    header = dict(outer.header)
    start = int(outer.terminals("start")[0])
    parts, words, word_offsets = [outer], list(outer.words), {}
    entrance = np.arange(len(outer.node), dtype=np.int32)
    nodes, links = len(outer.node), len(outer.source)
    for host in hosts:
        name = outer.words[outer.node_inner[host]]
        if name not in inner:
            cause = f"the sub-lattice {name!r} is not defined above its use"
            raise InputError(cause, "Put its SUBLAT= section first.", line=int(outer.node_line[host]))
        part = inner[name]
        if not len(part.node):
            continue
        limits.check("max_arcs", links := links + len(part.source) + len(part.node), "links with sub-lattices")
        if name not in word_offsets:
            word_offsets[name] = len(words)
            words += part.words
        entrance[host] = nodes + part.terminals("start")[0]
        parts.append(_copy(part, nodes, word_offsets[name], host))
        nodes += len(part.node)
    parts[0] = replace(outer, target=entrance[outer.target])
    header["start"] = str(entrance[start]), 0
    header["end"] = str(outer.terminals("end")[0]), 0

    def joined(name: str) -> Ints:
        return np.concatenate([getattr(part, name) for part in parts])

    scores = {
        name: np.concatenate([part.scores.get(name, np.full(len(part.source), np.nan)) for part in parts])
        for name in {name for part in parts for name in part.scores}
    }
    node_columns = np.arange(nodes, dtype=np.int32), joined("node_word"), np.full(nodes, -1, np.int32)
    link_columns = joined("source"), joined("target"), joined("word"), joined("line")
    return Section(header, words, *node_columns, joined("node_line"), None, *link_columns, scores)


def _copy(part: Section, first_row: int, first_word: int, host: int) -> Section:
    """A sub-lattice renumbered, with one more link, from its end to the node that stood for it."""
    end = part.terminals("end")[:1]
    return replace(
        part,
        node_word=np.where(part.node_word < 0, NO_WORD, part.node_word + first_word),
        source=np.append(part.source, end) + first_row,
        target=np.append(part.target + first_row, host),
        word=np.append(np.where(part.word < 0, NO_WORD, part.word + first_word), NO_WORD),
        line=np.append(part.line, part.node_line[end]),
        scores={name: np.append(column, np.nan) for name, column in part.scores.items()},
    )
