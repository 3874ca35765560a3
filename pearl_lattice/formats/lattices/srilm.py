"""SRILM's word meshes (confusion networks) and its three kinds of N-best list."""

import re
from collections.abc import Iterator
from functools import partial

from pearl_lattice.errors import InputError
from pearl_lattice.formats.lattices import scales
from pearl_lattice.formats.lattices.building import ArcList, Hypothesis, TimedWord, from_hypotheses, plain_words
from pearl_lattice.formats.source import EXPORT_AGAIN, Pending, Source, located, to_index, to_number
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.limits import Limits

Lines = list[tuple[int, str]]
_MESH_LINES = ("name", "numaligns", "posterior", "align", "info", "reference", "hyps", "time")
_SCORED = re.compile(r"\(\s*([^\s()]+)\s*\)(.*)")
_BACKTRACE = re.compile(r"\s*(\S+)\s+\(\s*st:\s*(\S+)\s+et:\s*(\S+)\s+g:\s*\S+\s+a:\s*[^\s)]+\s*\)")
_HALF_FRAME_SECONDS = 0.005


def read_mesh(source: Source) -> Iterator[Pending]:
    lines: Lines = []
    for number, line in source.lines():
        if line.split(maxsplit=1)[0] == "name" and any(text.startswith(("name", "align")) for _, text in lines):
            yield partial(_mesh, lines, source)
            lines = []
        if not line.startswith("#"):
            lines.append((number, line))
    if lines:
        yield partial(_mesh, lines, source)


def _mesh(lines: Lines, source: Source) -> Lattice:
    name, promised = None, 0
    slots: dict[int, list[tuple[str, float]]] = {}
    times: dict[tuple[int, str], tuple[float, float]] = {}
    size = 0
    for number, line in lines:
        with located(source.name, number):
            kind, *fields = line.split(maxsplit=2 * max(source.limits.max_arcs, 3) + 2)
            if kind not in _MESH_LINES or not fields or (kind == "info" and len(fields) < 4):
                raise InputError(f"{line[:40]!r} is no line of a word mesh", EXPORT_AGAIN)
            if kind == "name":
                name = " ".join(fields)
            elif kind == "numaligns":
                promised = to_index(fields[0])
            elif kind == "align":
                source.limits.check("max_arcs", size := size + len(fields) // 2, "arcs")
                slots[to_index(fields[0])] = _slot(fields[1:])
            elif kind == "info":
                start = to_number(fields[2])
                times[to_index(fields[0]), fields[1]] = start, start + to_number(fields[3])
    with located(source.name, lines[-1][0]):
        if len(slots) < promised or max(slots, default=-1) >= len(slots):
            absent = next(index for index in range(len(slots) + 1) if index not in slots)
            raise InputError(f"there is no `align {absent}` line, so the mesh may be cut short", EXPORT_AGAIN)
        arcs = ArcList(source.limits)
        for index, slot in slots.items():
            for word, score in slot:
                timed = None if word == "*DELETE*" else TimedWord(word, *times.get((index, word), ()))
                arcs.add(index, index + 1, timed, score)
        return Lattice(source.id(name), arcs.arcs(), end=len(slots))


def _slot(fields: list[str]) -> list[tuple[str, float]]:
    """Each word's log share of its slot, whatever the mesh's total mass."""
    if len(fields) % 2 or not fields:
        raise InputError("an align line is cut short: each word needs a posterior", EXPORT_AGAIN)
    posteriors = [to_number(field) for field in fields[1::2]]
    if not all(0 <= posterior < 1e12 for posterior in posteriors):
        raise InputError("a posterior is negative or infinite", "Give linear probabilities.")
    total = sum(posteriors)
    scores = [scales.from_probability(posterior / total) if total else 0.0 for posterior in posteriors]
    return list(zip(fields[::2], scores, strict=True))


def read_nbest(source: Source) -> Iterator[Pending]:
    yield partial(_nbest, list(source.lines()), source)


def _nbest(lines: Lines, source: Source) -> Lattice:
    headed = bool(lines) and lines[0][1].startswith("NBestList")
    hypotheses, size = [], 0
    for number, line in lines[headed:]:
        with located(source.name, number):
            hypotheses.append((_combined if headed else _three_columns)(line, source.limits))
            source.limits.check("max_arcs", size := size + len(hypotheses[-1].words) + 1, "arcs")
    with located(source.name, None):
        return from_hypotheses(source.stem, hypotheses, source.limits, 1.0 if headed else scales.SRILM_ACOUSTIC_SCALE)


def _three_columns(line: str, limits: Limits) -> Hypothesis:
    acoustic, language, count, text = (*line.split(maxsplit=3), "", "", "")[:4]
    to_index(count)
    scores = to_number(acoustic) * scales.LOG10_NATS, to_number(language) * scales.LOG10_NATS
    return Hypothesis(plain_words(text, limits), *scores)


def _combined(line: str, limits: Limits) -> Hypothesis:
    if not (found := _SCORED.fullmatch(line)):
        raise InputError(f"{line[:40]!r} does not begin with a score in brackets", EXPORT_AGAIN)
    score, text = to_number(found[1]) * scales.BYTELOG_NATS, found[2]
    if "st:" not in text:
        return Hypothesis(plain_words(text, limits), score)
    words: list[TimedWord] = []
    position = 0
    while position < len(text):
        if not (entry := _BACKTRACE.match(text, position)):
            raise InputError("a word lacks its `( st: et: g: a: )`, so the line may be cut short", EXPORT_AGAIN)
        word, position = TimedWord(entry[1], to_number(entry[2]), to_number(entry[3])), entry.end()
        # Phones and states follow their word, and only their times tell them from the next word.
        if not words or word.end_seconds > words[-1].end_seconds + _HALF_FRAME_SECONDS:
            limits.check("max_words", len(words) + 1, "words")
            words.append(word)
    return Hypothesis(words, score)
