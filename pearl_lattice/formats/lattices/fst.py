"""What Kaldi, OpenFst and k2 share: states, final weights, and labels that may be ids in a symbol table."""

import re
from typing import NamedTuple

import numpy as np

from pearl_lattice.columns import Floats, Ints
from pearl_lattice.errors import InputError
from pearl_lattice.formats.lattices import scales
from pearl_lattice.formats.lattices.building import check_scores, lattice_at
from pearl_lattice.formats.models.symbols import Symbols
from pearl_lattice.formats.source import Source
from pearl_lattice.lattice.arcs import NO_WORD, Arcs
from pearl_lattice.lattice.graph import Lattice

_IDS = re.compile(rb"(?:-?\d{1,18}\n)*+")
_EPSILON = re.compile(r"#\d+|<eps>|<epsilon>|<blk>")  # #0 and its like only keep a graph determinizable


class Fst(NamedTuple):
    """A row is an arc, or a final weight if its target is -1. Weights are costs."""

    start: int
    labels: bytes  # each is followed by a newline
    source: Ints
    target: Ints
    label: Ints
    line: Ints | None
    graph: Floats
    acoustic: Floats
    frames: Floats
    frames_before: Floats

    @classmethod
    def from_columns(cls, columns: tuple[int, bytes, list[Ints], list[Floats]], first_line: int | None) -> "Fst":
        start, labels, (source, target, label, line), (graph, acoustic, frames, before) = columns
        lines = None if first_line is None else line + first_line
        return cls(start, labels, source, target, label, lines, graph, acoustic, frames, before)

    @property
    def has_ids(self) -> bool:
        """Whether the labels are numbers that stand for words."""
        return _IDS.fullmatch(self.labels) is not None


def symbols_for(fst: Fst, table: Symbols | None, spelled_out: bool = False) -> Symbols | None:
    """The table in which to look up the labels, or None if they are the words themselves."""
    if not fst.has_ids or (spelled_out and not table):
        return None
    if not table and any(int(label) > 0 for label in fst.labels.split()):
        raise InputError("the words are integer ids, and there is no symbol table", "Give it with --words words.txt.")
    return table or Symbols("", {})


def to_lattice(id: str, fst: Fst, source: Source, symbols: Symbols | None, acoustic_scale: float) -> Lattice:
    """Final weights become empty arcs into one new end node. With `symbols`, the labels are ids in it."""
    if not len(fst.source):
        return Lattice(id, Arcs.from_rows([]), acoustic_scale=acoustic_scale)
    acoustic, language = scales.from_costs(fst.acoustic), scales.from_costs(fst.graph)
    check_scores(acoustic, fst.line)
    check_scores(language, fst.line)
    kept = (acoustic > -np.inf) & (language > -np.inf)
    if not (kept & (fst.target < 0)).any():
        line = None if fst.line is None else int(fst.line[-1])
        raise InputError(f"{id} has no final state, so it may be cut short", "Copy or export it again.", line=line)
    end = int(max(fst.source.max(), fst.target.max(), fst.start)) + 1
    vocabulary: dict[str, int] = {}
    labels = fst.labels.split(b"\n")[:-1]
    if symbols:
        spellings = [symbols.word(id) if id not in (0, -1) else None for id in map(int, labels)]
    else:
        spellings = [source.decode(label, None) if label != b"-1" else None for label in labels]
    words = [None if text and _EPSILON.fullmatch(text) else text for text in spellings]
    word = [NO_WORD if text is None else vocabulary.setdefault(text, len(vocabulary)) for text in words]
    seconds = source.settings.frame_seconds if fst.frames.any() else None
    arcs = Arcs(
        vocabulary,
        fst.source[kept],
        np.where(fst.target < 0, end, fst.target)[kept],
        np.array([*word, NO_WORD], np.int32)[fst.label[kept]],
        acoustic[kept],
        language=language[kept] if language[kept].any() else None,
        start_seconds=None if seconds is None else (fst.frames_before[kept] * seconds).round(6),
        end_seconds=None if seconds is None else ((fst.frames_before + fst.frames)[kept] * seconds).round(6),
    )
    return lattice_at(None if fst.line is None else fst.line[kept], id, arcs, fst.start, end, acoustic_scale)
