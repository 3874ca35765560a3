"""Lattices out of what readers find: columns, single arcs or whole hypotheses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pearl_lattice.columns import Floats, Ints
from pearl_lattice.errors import InputError
from pearl_lattice.formats.source import EXPORT_AGAIN
from pearl_lattice.lattice.arcs import LARGEST_SCORE, NO_WORD, Arcs
from pearl_lattice.lattice.graph import CycleError, Lattice
from pearl_lattice.limits import Limits


class Rival(NamedTuple):
    """Another word for the same span."""

    text: str
    against: float  # its score, less that of the word it rivals
    confidence: float


class TimedWord(NamedTuple):
    text: str
    start_seconds: float = math.nan
    end_seconds: float = math.nan
    confidence: float = math.nan
    rivals: tuple[Rival, ...] = ()
    speaker: str | None = None


@dataclass(frozen=True, slots=True)
class Hypothesis:
    words: Sequence[TimedWord]
    score: float = 0.0
    language: float | None = None  # where the list keeps it apart from `score`
    written: str | None = None  # with case and punctuation


class ArcList:
    """Arcs added one at a time, for formats that are never large enough to need a kernel."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._ids: dict[str, int] = {}
        self._rows: list[tuple[int, int, int, float, float, float, float, float]] = []

    def add(self, source: int, target: int, word: TimedWord | None, score: float, language: float = 0.0) -> None:
        self._limits.check("max_arcs", len(self._rows) + 1, "arcs")
        index = self._ids.setdefault(word.text, len(self._ids)) if word and word.text else NO_WORD
        stated = (word.start_seconds, word.end_seconds, word.confidence) if word else (math.nan, math.nan, math.nan)
        self._rows.append((source, target, index, score, language, *stated))

    def arcs(self) -> Arcs:
        source, target, word, score, language, start, end, confidence = np.array(self._rows, float).reshape(-1, 8).T
        timed = not np.isnan(start).all()
        return Arcs(
            self._ids,
            source,
            target,
            word,
            score,
            language=language if language.any() else None,
            start_seconds=start if timed else None,
            end_seconds=end if timed else None,
            confidence=confidence if (confidence > 0).any() else None,  # zeros throughout are a field left unfilled
        )


def plain_words(text: str, limits: Limits) -> list[TimedWord]:
    words = text.split(maxsplit=limits.max_words)
    limits.check("max_words", len(words), "or more words")
    return [TimedWord(word) for word in words]


def from_hypotheses(id: str, hypotheses: Sequence[Hypothesis], limits: Limits, acoustic_scale: float = 1.0) -> Lattice:
    """A path for each hypothesis, with its score on its first arc."""
    arcs, last_node = ArcList(limits), 1
    for hypothesis in hypotheses:
        limits.check("max_words", len(hypothesis.words), "words")
        node, score, language = 0, hypothesis.score, hypothesis.language or 0.0
        for word in hypothesis.words:
            last_node += 1
            for text, against, confidence in (Rival(word.text, 0.0, word.confidence), *word.rivals):
                arcs.add(node, last_node, word._replace(text=text, confidence=confidence), score + against, language)
            node, score, language = last_node, 0.0, 0.0
        arcs.add(node, 1, None, score, language)
    best = max(hypotheses, key=lambda each: acoustic_scale * each.score + (each.language or 0.0), default=None)
    return Lattice(id, arcs.arcs(), end=1, acoustic_scale=acoustic_scale, written=best.written if best else None)


def check_scores(scores: Floats | None, lines: Ints | None) -> None:
    """Refuse what `Arcs` would, but by line."""
    if scores is not None and not (usable := scores < LARGEST_SCORE).all():
        row = int(usable.argmin())
        cause = "a score is NaN, not a number" if np.isnan(scores[row]) else "a score is infinitely or absurdly good"
        raise InputError(cause, EXPORT_AGAIN, line=None if lines is None else int(lines[row]))


def lattice_at(
    lines: Sequence[int] | Ints | None,
    id: str,
    arcs: Arcs,
    start: int,
    end: int,
    acoustic_scale: float = 1.0,
    word_penalty: float = 0.0,
) -> Lattice:
    """A lattice, or an error that names the line of the arc which closes a cycle."""
    try:
        return Lattice(id, arcs, start=start, end=end, acoustic_scale=acoustic_scale, word_penalty=word_penalty)
    except CycleError as error:
        line = int(lines[error.arc]) if lines is not None and error.arc < len(lines) else None
        raise InputError(error.cause, error.fix, line=line) from None
