"""A line of the manifest that NeMo's transcription scripts write. Its `text` is the reference, and is never read."""

from collections.abc import Iterator
from pathlib import PureWindowsPath

from pearl_lattice.errors import InputError
from pearl_lattice.formats.lattices.building import Hypothesis, TimedWord
from pearl_lattice.formats.original.copies import Cell, Copy, Text
from pearl_lattice.formats.original.word_lists import Words, in_columns
from pearl_lattice.formats.transcripts.segments import Entry, Json, Segment, label, ranked, written_text
from pearl_lattice.formats.transcripts.spoken_words import (
    as_written,
    span_in,
    timed_word,
    untimed_words,
    with_confidences,
)
from pearl_lattice.limits import Limits

_BEHIND_NATS = -0.001  # `pred_text` is the answer, whatever the beams score


def wrote(message: Json) -> bool:
    return "pred_text" in message or "audio_filepath" in message


def segments(message: Json, limits: Limits) -> Iterator[Segment]:
    named = (key for key in message if key.startswith("pred_text"))
    if (key := "pred_text" if "pred_text" in message else next(named, None)) is None:
        cause = "this NeMo manifest has no pred_text, and its text is the reference"
        raise InputError(cause, "Give the manifest that NeMo wrote when it transcribed the audio.")
    text, offset = message[key], float(message.get("offset") or 0.0)
    words = as_written([_word(word, offset) for word in _stamps(message, "word")], text, limits)
    copies: list[Copy] = [Text((message, key)), Words(_stamps(message, "word"), key="word")]
    copies += [Text(*((each, "segment") for each in _stamps(message, "segment")))]
    copies += [Words(_stamps(message, "char"), key=_letter)]
    if isinstance(rated := message.get("word_confidence"), list) and len(rated) == len(text.split()):
        words = with_confidences(words, map(timed_word, text.split(), *[[None] * len(rated)] * 2, rated))
        copies.append(in_columns(text.split(), [rated]))
    hypotheses = ranked([Entry(words, None, text)])
    if beams := message.get("beams"):
        top = max(float(score) for _, score in beams)
        copies += [Text((beam, 0)) for beam in beams if beam[0] == text]
        hypotheses += [
            Hypothesis(untimed_words(rival, limits), min(float(score) - top, _BEHIND_NATS), None, written_text(rival))
            for rival, score in beams
            if rival != text
        ]
    seconds, audio = message.get("duration"), label(message.get("audio_filepath"))
    stem = PureWindowsPath(audio).stem if audio else None  # which knows both kinds of slash
    yield Segment(
        hypotheses,
        span=span_in(offset, offset + float(seconds) if seconds else None),
        speaker=label(message.get("speaker")),
        recording=stem,
        id=stem and (f"{stem}-{round(1000 * offset):08}" if offset else stem),
        copies=copies,
    )


def _stamps(message: Json, level: str) -> list[Json]:
    stamps = message.get(level, message.get(f"timestamps_{level}"))
    return stamps if isinstance(stamps, list) else []


def _letter(stamp: Json) -> Cell:
    return (stamp["char"], 0) if isinstance(stamp["char"], list) else (stamp, "char")


def _word(stamp: Json, offset: float) -> TimedWord:
    """`start_offset` counts frames, of a length that the file does not give."""
    start, end = span_in(stamp.get("start"), stamp.get("end"))
    return timed_word(stamp["word"], round(offset + start, 6), round(offset + end, 6))
