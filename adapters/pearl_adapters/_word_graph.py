"""The words that a search has passed, linked backwards, so that dropped hypotheses free their own history."""

from __future__ import annotations

from typing import NamedTuple

from pearl_adapters._guide import Context
from pearl_lattice import Arcs


class WordArc(NamedTuple):
    source: Node
    word: str | None
    acoustic: float
    language: float
    first_frame: int
    stop_frame: int


class Node:
    """A word end. Its context and score are those of the best path to it, whose last arc comes first."""

    __slots__ = ("arcs", "context", "score")

    def __init__(self, context: Context, score: float) -> None:
        self.context, self.score = context, score
        self.arcs: list[WordArc] = []

    def enter(self, arc: WordArc, context: Context, score: float) -> None:
        if score > self.score:
            self.context, self.score = context, score
            self.arcs.insert(0, arc)
        else:
            self.arcs.append(arc)

    def best_path(self) -> list[WordArc]:
        path, node = [], self
        while node.arcs:
            path.append(node.arcs[0])
            node = node.arcs[0].source
        return path[::-1]

    def as_arcs(self, frame_seconds: float, language_weight: float) -> Arcs:
        """Every path to this node. The start is node 0 and this is node 1."""
        numbers = {self.best_path()[0].source: 0, self: 1}
        words: dict[str, int] = {}
        rows = []
        waiting = [self]
        while waiting:
            node = waiting.pop()
            for arc in node.arcs:
                if arc.source not in numbers:
                    numbers[arc.source] = len(numbers)
                    waiting.append(arc.source)
                word = -1 if arc.word is None else words.setdefault(arc.word, len(words))
                times = (arc.first_frame * frame_seconds, arc.stop_frame * frame_seconds)
                scores = arc.acoustic, language_weight * arc.language
                rows.append((numbers[arc.source], numbers[node], word, *scores, *times))
        source, target, said, acoustic, language, starts, ends = zip(*rows, strict=True)
        return Arcs(words, source, target, said, acoustic, language=language, start_seconds=starts, end_seconds=ends)
