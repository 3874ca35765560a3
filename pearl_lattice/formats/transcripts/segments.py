"""A segment of audio in a transcript: its ranked hypotheses, who spoke, and where the file holds its text."""

import math
import unicodedata
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NamedTuple, ParamSpec

from pearl_lattice.errors import InputError
from pearl_lattice.formats.lattices import scales
from pearl_lattice.formats.lattices.building import Hypothesis, TimedWord
from pearl_lattice.formats.original.copies import SURPRISES, Copy

Json = Any
Span = tuple[float, float]  # seconds from the start of the audio
Arguments = ParamSpec("Arguments")
NO_SPAN = (math.nan, math.nan)


class Ending(Enum):
    FINAL = auto()
    PART = auto()  # its words are final, and the utterance goes on
    INTERIM = auto()
    NONE = auto()  # final, and all of a recording in which the vendor marks no utterances
    UNSURE = auto()  # final, unless the next message says it again


class Entry(NamedTuple):
    """One of a segment's hypotheses, before it is ranked."""

    words: list[TimedWord]
    confidence: Json = None  # as a whole
    written: str | None = None


@dataclass(frozen=True, slots=True)
class Segment:
    hypotheses: Sequence[Hypothesis] = ()  # a final segment with none only ends the utterance that is open
    ending: Ending = Ending.FINAL
    span: Span = NO_SPAN
    speaker: str | None = None
    channel: str | None = None
    recording: str | None = None
    id: str | None = None
    turn: Hashable = None  # equal in the messages of a stream that say the same stretch again
    copies: Sequence[Copy] = ()  # the parts of one utterance list theirs in the same order
    fault: Exception | None = None
    line: int | None = None

    @property
    def best(self) -> Hypothesis:
        return max(self.hypotheses, key=lambda hypothesis: hypothesis.score, default=Hypothesis(()))

    @property
    def is_empty(self) -> bool:
        return not any(hypothesis.words or hypothesis.written for hypothesis in self.hypotheses)


def guarded(read: Callable[Arguments, Segment], *args: Arguments.args, **kwargs: Arguments.kwargs) -> Segment:
    """So that one bad segment loses no other."""
    try:
        return read(*args, **kwargs)
    except SURPRISES as error:
        return Segment(fault=error)


def failure(reason: object, fix: str = "Recognize the audio again.") -> InputError:
    return InputError(f"the recognizer failed: {str(reason)[:200]}", fix)


def ranked(entries: Sequence[Entry]) -> list[Hypothesis]:
    """A lone entry's confidence stands in for its words', if they have none."""
    if len(entries) == 1 and not any(word.confidence > 0 for word in entries[0].words):
        whole = scales.to_confidence(entries[0].confidence)
        entries = [entries[0]._replace(words=[word._replace(confidence=whole) for word in entries[0].words])]
    scores = scales.from_ranks([scales.stated_number(entry.confidence) for entry in entries])
    rows = zip(entries, scores, strict=True)
    return [Hypothesis(entry.words, score, None, written_text(entry.written)) for entry, score in rows]


def written_text(text: str | None) -> str | None:
    return (text or "").encode(errors="replace").decode().strip() or None


def clean_text(text: str) -> str:
    """JSON's escapes can spell decomposed accents, and halves of surrogate pairs that no encoding holds."""
    return text if text.isascii() else unicodedata.normalize("NFC", text.encode(errors="replace").decode())


def label(value: Json) -> str | None:
    """The name of a speaker or a channel, which many vendors give as a number."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return clean_text(str(value)).strip() or None if type(value) in (str, int) else None


def field(entry: Json, name: str) -> Json:
    """A field as `snake_case`, `camelCase` or `PascalCase`: each service's SDKs differ."""
    return entry.get(key_in(entry, name))


def key_in(entry: Json, *names: str) -> str:
    """How the entry spells the first of these fields that it has."""
    for name in names:
        if name in entry:
            return name
        pascal = name.title().replace("_", "")
        for key in (pascal[0].lower() + pascal[1:], pascal):
            if key in entry:
                return key
    return names[0]
