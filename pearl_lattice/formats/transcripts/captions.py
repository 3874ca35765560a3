"""Results as subtitles: cut into cues that can be read at a glance, and written as SRT or WebVTT."""

import html
import math
import re
import textwrap
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pearl_lattice.errors import InputError
from pearl_lattice.formats.original.clocks import clock_text
from pearl_lattice.formats.transcripts.results import one_line, spans_of
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.lattice.written import places_of
from pearl_lattice.results import Result
from pearl_lattice.text.words import UNTIMED_WORD_SECONDS, is_silence

OPENINGS = {"srt": "", "vtt": "WEBVTT\n\n"}
_LINE_LETTERS, _CUE_SECONDS = 42, 7.0  # the usual bounds in broadcasting, for two lines
_PAUSE_SECONDS = 2.0
_OVERRIDE = re.compile(r"\{(?=\\)")  # as in `{\an8}`, which players take from SSA
_MARKUP = re.compile(
    rf"<(?=/?(?:[biuv]|c|font|lang|ruby|rt)[.\s>]|\d+:)|{_OVERRIDE.pattern}|&(?=#?\w+;)", re.IGNORECASE
)


class Cue(NamedTuple):
    start_seconds: float
    end_seconds: float
    speaker: str | None
    text: str


def cues_of(result: Result, lattice: Lattice) -> list[Cue]:
    text = " ".join(one_line(result.display or result.text).split())
    if not text:
        return []
    words = list(_words(result, text)) or [Cue(*_span(lattice), result.speaker, text)]
    if math.isnan(words[0].start_seconds):
        cause = "the input has no times, and subtitles need them"
        raise InputError(cause, "Ask the recognizer for times, or choose another --output.")
    cues = []
    while words:
        count = _fitting(words)
        start, end = max(words[0].start_seconds, 0.0), max(word.end_seconds for word in words[:count])
        cues.append(
            Cue(start, end if end > start else start + UNTIMED_WORD_SECONDS, words[0].speaker, _text(words[:count]))
        )
        words = words[count:]
    return cues


def format_cue(cue: Cue, number: int, output: str) -> str:
    """SRT has no place for a speaker, who is named as WhisperX does it."""
    separator, text = "." if output == "vtt" else ",", "\n".join(_lines(cue.text))
    speaker = " ".join(one_line(cue.speaker or "").split())
    times = f"{clock_text(cue.start_seconds, separator)} --> {clock_text(cue.end_seconds, separator)}"
    if output == "vtt":
        voice = f"<v {html.escape(speaker, quote=False)}>" if speaker else ""
        return f"{times}\n{voice}{_OVERRIDE.sub(_entity, html.escape(text, quote=False))}\n\n"
    text = _MARKUP.sub(_entity, f"[{speaker}]: {text}" if speaker else text)
    return f"{number}\n{times}\n{text.replace('-->', '--&gt;')}\n\n"


def _entity(found: re.Match[str]) -> str:
    return f"&#{ord(found[0])};"


def _words(result: Result, text: str) -> Iterator[Cue]:
    """Each with its punctuation, and the space after it."""
    words = [word for word in result.words if not is_silence(word.text)]
    if not any(word.start_seconds is not None for word in words):
        return
    spans, places = list(spans_of(words)), places_of([word.text for word in words], text)
    begins = first = 0
    for place, following in zip(places, [*places[1:], None], strict=True):
        ends = len(text) if following is None else text.rfind(" ", place.end, following.start) + 1 or following.start
        if following is None or (ends > begins and following.start < following.end):
            yield Cue(spans[first][0], spans[place.last - 1][1], words[first].speaker, text[begins:ends])
            begins, first = ends, place.last


def _span(lattice: Lattice) -> tuple[float, float]:
    starts, ends = lattice.arcs.start_seconds, lattice.arcs.end_seconds
    if starts is None or ends is None or not (np.isfinite(starts).any() and np.isfinite(ends).any()):
        return math.nan, math.nan
    return float(starts[np.isfinite(starts)].min()), float(ends[np.isfinite(ends)].max())


def _fitting(words: Sequence[Cue]) -> int:
    """How many go in the next cue. One that is full ends at punctuation, if its second half has any."""
    for count, (last, word) in enumerate(pairwise(words), 1):
        if word.speaker != last.speaker or word.start_seconds - last.end_seconds > _PAUSE_SECONDS:
            return count
        if word.end_seconds - words[0].start_seconds > _CUE_SECONDS or len(_lines(_text(words[: count + 1]))) > 2:
            stops = (at for at in range(count, count // 2, -1) if not words[at - 1].text.rstrip()[-1:].isalnum())
            return next(stops, count)
    return len(words)


def _text(words: Sequence[Cue]) -> str:
    return "".join(word.text for word in words).strip()


def _lines(text: str) -> list[str]:
    """Two lines are about as long as each other."""
    if len(text) <= _LINE_LETTERS:
        return [text]
    spaces = [at for at in range(max(len(text) - _LINE_LETTERS - 1, 0), _LINE_LETTERS + 1) if text[at] == " "]
    if spaces:
        at = min(spaces, key=lambda at: abs(2 * at - len(text)))
        return [text[:at], text[at + 1 :]]
    return textwrap.wrap(
        text, _LINE_LETTERS, break_long_words=" " not in text and not text.isascii(), break_on_hyphens=False
    )
