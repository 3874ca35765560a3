"""Python Lattice Format, from Moses: a line of nested tuples for each utterance. It is scanned, never evaluated."""

import re
from collections.abc import Iterator
from functools import partial

from pearl_lattice.errors import InputError
from pearl_lattice.formats.lattices import scales
from pearl_lattice.formats.lattices.building import ArcList, TimedWord
from pearl_lattice.formats.source import EXPORT_AGAIN, Pending, Source, located, to_index, to_number
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.limits import Limits

# An arc, or a bracket of a node or of the lattice. Some writers leave an apostrophe inside a word unescaped.
_TOKEN = re.compile(r"""[\s,]*+(?:\(\s*u?(['"])((?:[^\\\s]|\\.| ){0,500}?)\1\s*,([^()'"]++)\)|([()]))""")
_ROUNDING = 0.01  # a log that should be 0 may be written as a tiny positive number


def read_plf(source: Source) -> Iterator[Pending]:
    return source.numbered(_builders(source))


def _builders(source: Source) -> Iterator[partial[Lattice]]:
    """Line N is utterance N, to match a parallel text, so a blank line is an empty utterance."""
    blanks = 0
    while source.buffer or source.more():
        number = source.line
        line = source.decode(source.take_line(), number).strip()
        blanks = 0 if line else blanks + 1
        source.limits.check("max_words", blanks, "blank lines in a row")
        yield partial(_lattice, line, number, source)


def _lattice(line: str, number: int, source: Source, id: str) -> Lattice:
    with located(source.name, number):
        rows, end = _arcs(line, source.limits)
        scores = [score for *_, listed in rows for score in listed]
        linear = min(scores, default=0) >= 0 and max(scores, default=0) > _ROUNDING
        arcs = ArcList(source.limits)
        for node, target, word, listed in rows:
            if not node < target <= end:
                raise InputError(f"the arc {word!r} leads from node {node} to {target}, of {end}", EXPORT_AGAIN)
            timed = None if word.upper() == "*EPS*" else TimedWord(word)
            arcs.add(node, target, timed, sum(map(scales.from_probability, listed) if linear else listed))
        return Lattice(id, arcs.arcs(), end=end)


def _arcs(line: str, limits: Limits) -> tuple[list[tuple[int, int, str, list[float]]], int]:
    rows: list[tuple[int, int, str, list[float]]] = []
    position = depth = node = 0
    while position < len(line) and (depth or not position):
        token = _TOKEN.match(line, position)
        if not token or (depth == 2 if token[4] == "(" else depth < (1 if token[4] else 2)):
            cause = f"{line[position : position + 30]!r} stands where a bracket or ('word', score, hop) should"
            raise InputError(cause, EXPORT_AGAIN)
        position = token.end()
        if token[4]:
            node += token[4] == ")" and depth == 2
            depth += 1 if token[4] == "(" else -1
        else:
            *scores, hop = map(str.strip, token[3].rstrip(", ").split(",", 100))
            rows.append((node, node + to_index(hop), re.sub(r"\\(.)", r"\1", token[2]), list(map(to_number, scores))))
        limits.check("max_arcs", max(len(rows), node), "arcs")
    if depth or line[position:].strip(", "):
        raise InputError("the line is cut short" if depth else "text follows the last bracket", EXPORT_AGAIN)
    return rows, node
