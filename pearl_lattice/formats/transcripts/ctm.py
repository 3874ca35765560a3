"""NIST's CTM: a word a line, as `file channel start duration word [confidence [type [speaker]]]`."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

from pearl_lattice.errors import InputError
from pearl_lattice.formats.lattices import scales
from pearl_lattice.formats.lattices.building import TimedWord
from pearl_lattice.formats.original.documents import Document
from pearl_lattice.formats.original.edits import Passage
from pearl_lattice.formats.original.word_lists import Words
from pearl_lattice.formats.source import Cut, Pending, Source, located, to_number, warn_once
from pearl_lattice.formats.transcripts.cutting import edges_of
from pearl_lattice.formats.transcripts.sclite import required, uncommented, with_choices
from pearl_lattice.formats.transcripts.utterances import speakers_of
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.text.words import is_noise, without_variant

_MARKS = {"<ALT_BEGIN>": "{", "<ALT>": "/", "<ALT_END>": "}"}
_FIRST_CHANNELS = ("1", "A", "a")
_NO_SPEAKERS = ("NA", "<NA>", "null", "unknown")
_COLUMNS = {"offset": 2, "duration": 3, "word": 4}
_FIELD = re.compile(r"(\S+)")


class _Row(NamedTuple):
    line: int
    text: str
    raw: str  # with the blank lines and comments before it, if the file is written back and it is not just the text


def read_ctm(source: Source) -> Iterator[Pending]:
    """An utterance for each file and channel, or for each piece of a long one. The channels' lines may interleave."""
    for file, rows in _files(source):
        channels: dict[str, list[_Row]] = {}
        for row in rows:
            channels.setdefault("".join(row.text.split(maxsplit=2)[1:2]), []).append(row)
        lines: dict[int, list[dict[str, Any]]] = {}
        for channel, own in channels.items():
            yield from _utterances(file, channel, own, source, lines)
        if source.document:
            source.document.add(partial(_written, rows, lines))
            source.document.release()


def _files(source: Source) -> Iterator[tuple[str, list[_Row]]]:
    file, rows = "", list[_Row]()
    try:
        for number, text in uncommented(source):
            raw = source.document.claim() if source.document else ""
            row = _Row(number, text, "" if raw == f"{text}\n" else raw)
            if (name := text.split(maxsplit=1)[0]) != file and rows:
                whole, rows = rows, []
                yield file, whole
            file = name
            rows.append(row)
    except InputError:
        yield from [(file, rows)] if rows else ()
        raise
    yield from [(file, rows)] if rows else ()


def _utterances(
    file: str, channel: str, rows: Sequence[_Row], source: Source, lines: dict[int, list[dict[str, Any]]]
) -> Iterator[Pending]:
    """A channel but the first, `1` or `A`, joins the id."""
    id = file if channel in (*_FIRST_CHANNELS, "") else f"{file}-{channel}"
    words = list(map(_word_or_gap, rows))
    depths = _depths(words)
    edges = edges_of(words, barred={at for at, depth in enumerate(depths) if depth})
    for number, (start, end) in enumerate(pairwise(edges), 1):
        name = f"{id}-{number:04}" if len(edges) > 2 else id
        passage = _passage(rows[start:end], words[start:end], source.document, lines) if source.document else None
        yield Cut(partial(_lattice, name, file, channel, rows[start:end], source), passage)


def _depths(words: Sequence[TimedWord]) -> list[int]:
    """How many choices are open before each word."""
    depths = [0]
    for word in words:
        depths.append(max(depths[-1] + (word.text == "{") - (word.text == "}"), 0))
    return depths


def _word(row: _Row) -> TimedWord:
    fields = row.text.split(maxsplit=8)
    if len(fields) < 5:
        raise InputError("the line is cut short", "Write `file channel start duration word`.")
    confidence = scales.stated_number(fields[5]) if len(fields) > 5 else math.nan
    speaker = fields[7] if len(fields) > 7 and fields[7] not in _NO_SPEAKERS else None
    if fields[4].upper() in _MARKS or "*" in fields[2:4]:
        return TimedWord(_MARKS.get(fields[4].upper(), fields[4]), confidence=confidence, speaker=speaker)
    start = to_number(fields[2])
    return TimedWord(required(fields[4]), start, round(start + to_number(fields[3]), 6), confidence, (), speaker)


def _word_or_gap(row: _Row) -> TimedWord:
    """A bad line is reported when its own piece is built."""
    try:
        return _word(row)
    except InputError:
        return TimedWord("@")


def _lattice(id: str, file: str, channel: str, rows: Sequence[_Row], source: Source) -> Lattice:
    words: list[TimedWord] = []
    for row in rows:
        with located(source.name, row.line):
            source.limits.check("max_words", len(words) + 1, "or more words")
            words.append(_word(row))
    with located(source.name, rows[0].line):
        lattice = with_choices(id, _with_probabilities(words, source), source.limits)
        written = _text([words[at] for at in _first_choices(words)])
        speaker, turns = speakers_of(words)
        return replace(lattice, written=written, speaker=speaker, speaker_turns=turns, channel=channel, recording=file)


def _with_probabilities(words: Sequence[TimedWord], source: Source) -> list[TimedWord]:
    """Some tools write logs or percentages in this column. Then even its values from 0 to 1 are no probabilities."""
    confidences = [scales.to_confidence(word.confidence) for word in words]
    if sum(map(math.isnan, confidences)) > sum(math.isnan(word.confidence) for word in words):
        warn_once(f"{source.name} has confidences outside 0 to 1, so those of such utterances are not used.")
        confidences = [math.nan] * len(words)
    return [word._replace(confidence=each) for word, each in zip(words, confidences, strict=True)]


def _first_choices(words: Sequence[TimedWord]) -> Iterator[int]:
    """The places of the words that the recognizer itself gives."""
    are_later: list[bool] = []  # for each open choice
    for at, word in enumerate(words):
        if word.text == "{":
            are_later.append(False)
        elif word.text in ("/", "}") and are_later:
            are_later[-1:] = [True] * (word.text == "/")
        elif word.text != "@" and not any(are_later) and not is_noise(word.text):
            yield at


def _text(words: Sequence[TimedWord]) -> str:
    return " ".join(without_variant(word.text) for word in words)


def _passage(
    rows: Sequence[_Row], words: Sequence[TimedWord], document: Document, lines: dict[int, list[dict[str, Any]]]
) -> Passage:
    """`lines` gets what each changed line becomes."""
    places = list(_first_choices(words))
    text = _text([words[at] for at in places])
    return document.passage(text, text, [_Lines([rows[at] for at in places], lines)])


class _Lines(Words):
    """Its entries are made only if there is a change to make."""

    def __init__(self, rows: Sequence[_Row], lines: dict[int, list[dict[str, Any]]]) -> None:
        self._rows, self._lines, self._fields = rows, lines, list[dict[str, Any]]()
        super().__init__(self._fields, key="word", mend=self._record)

    def update(self) -> bool:
        for row in self._rows if self.has_changes else ():
            fields = row.text.split()
            entry = {name: fields[column] for name, column in _COLUMNS.items()}
            self._fields.append({**entry, "word": without_variant(fields[4]), "line": row.line})
        return super().update()

    def _record(self, before: list[dict[str, Any]], after: list[dict[str, Any]]) -> None:
        becomes: dict[int, list[dict[str, Any]]] = {entry["line"]: [] for entry in before}
        for entry in after:
            becomes[entry["line"]].append(entry)
        self._lines |= {entry["line"]: new for entry in before if (new := becomes[entry["line"]]) != [entry]}


def _written(rows: Sequence[_Row], lines: dict[int, list[dict[str, Any]]]) -> Iterator[str]:
    for line, text, raw in rows:
        yield _rewritten(raw or f"{text}\n", lines[line]) if line in lines else raw or f"{text}\n"


def _rewritten(raw: str, entries: Sequence[dict[str, Any]]) -> str:
    """The other columns, and the space between them, stay as they are."""
    body = raw.rstrip("\n")
    opening, line = body[: body.rfind("\n") + 1], body[body.rfind("\n") + 1 :]
    written = []
    for entry in entries:
        parts = _FIELD.split(line)
        for name, column in _COLUMNS.items():
            parts[2 * column + 1] = entry[name]
        written.append("".join(parts))
    return opening + "\n".join(written) + raw[len(body) :] * bool(written)
