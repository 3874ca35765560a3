"""Transcripts as lattices: NIST's CTM and trn, with their choices, and plain lines of `ID words`."""

import math
import re
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import groupby, islice

from pearl_lattice.errors import InputError
from pearl_lattice.formats.lattices import scales
from pearl_lattice.formats.lattices.building import ArcList, TimedWord, plain_words
from pearl_lattice.formats.source import EXPORT_AGAIN, Pending, Source, located, to_number, warn_once
from pearl_lattice.formats.transcripts.references import TRN_LINE
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.limits import Limits

_CTM_MARKS = {"<ALT_BEGIN>": "{", "<ALT>": "/", "<ALT_END>": "}"}
_LATER_CHOICE_NATS = -1.0


def read_text_lines(source: Source) -> Iterator[Pending]:
    return (partial(_line, line, number, source, False) for number, line in source.lines())


def read_trn(source: Source) -> Iterator[Pending]:
    return (partial(_line, line, number, source, True) for number, line in _uncommented(source))


def read_ctm(source: Source) -> Iterator[Pending]:
    """An utterance for each file and channel. A channel but the first, `1` or `A`, joins the id."""
    rows = ((number, line.split(maxsplit=6)) for number, line in _uncommented(source))
    for (file, *channel), group in groupby(rows, lambda row: row[1][:2]):
        id = file if channel in (["1"], ["A"], ["a"]) else "-".join([file, *channel])
        yield partial(_ctm, id, list(islice(group, max(source.limits.max_words, 0) + 1)), source)


def _uncommented(source: Source) -> Iterator[tuple[int, str]]:
    return ((number, line) for number, line in source.lines() if not line.startswith(";;"))


def _line(line: str, number: int, source: Source, is_trn: bool) -> Lattice:
    with located(source.name, number):
        if not is_trn:
            id, *text = line.split(maxsplit=1)
            return _with_choices(id, plain_words("".join(text), source.limits), source.limits)
        if not (found := TRN_LINE.fullmatch(line)):
            raise InputError("the line does not end with its id in brackets", "Write `words (id)`.")
        words = plain_words(re.sub(r"[{}]", r" \g<0> ", found[1] or ""), source.limits)
        return _with_choices(found[2], [TimedWord(_required(word.text)) for word in words], source.limits)


def _required(word: str) -> str:
    """A reference's `(word)` was said, though a recognizer is forgiven for missing it."""
    return word[1:-1] if word.startswith("(") and word.endswith(")") else word


def _ctm(id: str, rows: list[tuple[int, list[str]]], source: Source) -> Lattice:
    words: list[TimedWord] = []
    for (number, fields), confidence in zip(rows, _confidences(rows, source), strict=True):
        with located(source.name, number):
            source.limits.check("max_words", len(words) + 1, "or more words")
            if len(fields) < 5:
                raise InputError("the line is cut short", "Write `file channel start duration word`.")
            if fields[4].upper() in _CTM_MARKS or "*" in fields[2:4]:
                words.append(TimedWord(_CTM_MARKS.get(fields[4].upper(), fields[4]), confidence=confidence))
            else:
                start = to_number(fields[2])
                end = round(start + to_number(fields[3]), 6)
                words.append(TimedWord(_required(fields[4]), start, end, confidence))
    with located(source.name, rows[0][0]):
        return _with_choices(id, words, source.limits)


def _confidences(rows: list[tuple[int, list[str]]], source: Source) -> list[float]:
    """Some tools write logs or percentages in this column. Then even its values from 0 to 1 are no probabilities."""
    stated = [scales.stated_number(fields[5]) if len(fields) > 5 else math.nan for _, fields in rows]
    confidences = list(map(scales.to_confidence, stated))
    if sum(map(math.isnan, confidences)) > sum(map(math.isnan, stated)):
        warn_once(f"{source.name} has confidences outside 0 to 1, so those of such utterances are not used.")
        return [math.nan] * len(rows)
    return confidences


def _with_choices(id: str, words: Iterable[TimedWord], limits: Limits) -> Lattice:
    """`{ a / b c / @ }` gives three ways, of which the first is preferred."""
    arcs, node = ArcList(limits), 0
    open_choices: list[tuple[int, int]] = []  # the nodes at which each parts and meets
    for last, word in enumerate(words, 1):
        if word.text == "{":
            open_choices.append((node, last))
        elif word.text in ("/", "}") and open_choices:
            parting, meeting = open_choices[-1]
            arcs.add(node, meeting, None, 0.0)
            if word.text == "/":
                arcs.add(parting, last, None, _LATER_CHOICE_NATS)
            node = last if word.text == "/" else open_choices.pop()[1]
        elif word.text != "@":
            arcs.add(node, node := last, word, 0.0)
    if open_choices:
        raise InputError("a choice is opened and never closed", EXPORT_AGAIN)
    return Lattice(id, arcs.arcs(), end=node)
