"""The native lattice of Sphinx-3 and pocketsphinx: `Frames`, `Nodes` and `Edges` blocks."""

import math
import re
from collections.abc import Iterator
from functools import partial

from pearl_lattice.errors import InputError
from pearl_lattice.formats.lattices import scales
from pearl_lattice.formats.lattices.building import ArcList, TimedWord, lattice_at
from pearl_lattice.formats.source import EXPORT_AGAIN, Pending, Source, located, to_index, to_number
from pearl_lattice.lattice.graph import Lattice

_LOGBASE = re.compile(r"#\s*-logbase\s+(\S+)")
_BLOCKS = ("Frames", "Nodes", "Initial", "Final", "BestSegAscr", "Edges")


def read_sphinx(source: Source) -> Iterator[Pending]:
    return source.numbered(_builders(source))


def _builders(source: Source) -> Iterator[partial[Lattice]]:
    lines: list[tuple[int, str]] = []
    for number, line in source.lines():
        lines.append((number, line))
        if line == "End":
            yield partial(_lattice, lines, source)
            lines = []
    if content := [number for number, line in lines if not line.startswith("#")]:
        raise InputError("the file is cut short: it has no End line", EXPORT_AGAIN, source.name, content[-1])


def _lattice(lines: list[tuple[int, str]], source: Source, id: str) -> Lattice:
    """A node is a word with its first frame. An edge scores the word of its source node."""
    with located(source.name, lines[0][0]):
        blocks = _blocks(lines)
        stated = [(found[1], number) for number, line in lines[:1000] if (found := _LOGBASE.match(line))]
        base = to_number(*stated[0]) if stated else scales.SPHINX_BASE
        if not 1 < base < math.inf:
            raise InputError(f"-logbase {base} is no base of logarithms", EXPORT_AGAIN, line=stated[0][1])
        nodes = {}
        for number, (node, word, frame) in _rows(blocks["Nodes"][1:], 3):
            nodes[to_index(node, number)] = word, round(to_index(frame, number) * source.settings.frame_seconds, 6)

        def declared(text: str, number: int) -> int:
            if (node := to_index(text, number)) not in nodes:
                raise InputError(f"node {node} is never declared", EXPORT_AGAIN, line=number)
            return node

        arcs, nats = ArcList(source.limits), math.log(base)
        for number, (first, second, score) in _rows(blocks["Edges"][1:], 3):
            ends = declared(first, number), declared(second, number)
            arcs.add(*ends, TimedWord(*nodes[ends[0]], nodes[ends[1]][1]), to_number(score, number) * nats)
        (_, (_, frames)), *terminals = _rows([blocks[name][0] for name in ("Frames", "Initial", "Final")], 2)
        start, last = (declared(node, number) for number, (_, node) in terminals)
        seconds = max(round(to_index(frames) * source.settings.frame_seconds, 6), nodes[last][1])
        arcs.add(last, max(nodes) + 1, TimedWord(*nodes[last], seconds), 0.0)
        weights = scales.SPHINX_ACOUSTIC_SCALE, scales.SPHINX_WORD_PENALTY
        edge_lines = [number for number, _ in blocks["Edges"][1:]]
        return lattice_at(edge_lines, id, arcs.arcs(), start, max(nodes) + 1, *weights)


def _blocks(lines: list[tuple[int, str]]) -> dict[str, list[tuple[int, str]]]:
    """Each block's lines, its heading first."""
    blocks: dict[str, list[tuple[int, str]]] = {}
    block: list[tuple[int, str]] = []
    for number, line in lines[:-1]:
        if line.startswith(_BLOCKS):
            block = blocks[line.split()[0]] = []
        if not line.startswith("#"):
            block.append((number, line))
    if missing := [name for name in _BLOCKS if name not in blocks and name != "BestSegAscr"]:
        raise InputError(f"there is no {missing[0]} line", EXPORT_AGAIN)
    return blocks


def _rows(lines: list[tuple[int, str]], width: int) -> Iterator[tuple[int, list[str]]]:
    for number, line in lines:
        if len(fields := line.split(maxsplit=width)) < width:
            raise InputError(f"{line[:40]!r} has fewer than {width} fields", EXPORT_AGAIN, line=number)
        yield number, fields[:width]
