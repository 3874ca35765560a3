"""A result as text for the next tool: words, JSON, CTM, trn, an N-best list or a lattice."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from pearl_lattice.errors import InputError
from pearl_lattice.text.words import UNTIMED_WORD_SECONDS, one_token

if TYPE_CHECKING:
    from pearl_lattice.formats.models.symbols import Symbols
    from pearl_lattice.lattice.graph import Lattice
    from pearl_lattice.results import Alternative, Change, Result, Word

OUTPUTS = ("text", "display", "jsonl", "ctm", "trn", "nbest", "slf", "kaldi")
FILE_OUTPUTS = ("original", "srt", "vtt")  # which are no run of lines, one result after another
_LEAD_NATS = 0.001
_LINE_BREAKS = {code: f"\\u{code:04x}" for code in (0x85, 0x2028, 0x2029)}  # JSON allows them; line readers do not
_CONTROLS = re.compile("[\x00-\x08\x0a-\x1f\x7f-\x9f\u2028\u2029]+")  # would break the line, or steer a terminal


def format_result(
    result: Result,
    output: str,
    symbols: Symbols | None = None,
    lattice: Lattice | None = None,
    frame_seconds: float = 0.01,
) -> str:
    """Whole lines, with their ends. With `symbols`, a Kaldi lattice has integer ids in place of words.

    An N-best line keeps the prompt, terms and lists of the `lattice`, so that it can be rescored again.
    """
    if output == "text":
        return " ".join([one_token(result.id), *result.text.split()]) + "\n"
    if output == "display":
        return " ".join(filter(None, [one_token(result.id), one_line(result.display or result.text)])) + "\n"
    if output == "trn":
        return f"{' '.join(result.text.split())} ({one_token(result.id).replace('(', '_').replace(')', '_')})\n"
    if output == "ctm":
        return "".join(_ctm_lines(result, lattice.recording if lattice else None))
    if output == "jsonl":
        return _json_line(_fields(result, lattice.recording if lattice else None))
    if output == "nbest":
        hypotheses = [{"text": entry.text, "score": _number(score)} for entry, score in _ranked(result)]
        return _json_line({"id": result.id, **(_context(lattice) if lattice else {}), "hypotheses": hypotheses})
    if output not in OUTPUTS:
        raise InputError(f"there is no output {output!r}", f"Choose one of {', '.join(OUTPUTS)}.")
    from pearl_lattice.formats.lattices.writing import format_lattice

    return format_lattice(_rescored_lattice(result), output, symbols, frame_seconds=frame_seconds)


def one_line(text: str) -> str:
    return _CONTROLS.sub(" ", text)


def _ranked(result: Result) -> list[tuple[Alternative | Result, float]]:
    """The chosen string and its rivals. It may have been chosen for least risk, so their scores are held below its."""
    rivals = [entry for entry in result.alternatives if entry.text != result.text and math.isfinite(entry.score)]
    top = result.score if math.isfinite(result.score) else 0.0
    return [(result, top), *((entry, min(entry.score, top - _LEAD_NATS)) for entry in rivals)]


def _rescored_lattice(result: Result) -> Lattice:
    """The whole score goes in the language column, so that no acoustic scale can unseat the result."""
    from pearl_lattice.formats.lattices.building import Hypothesis, TimedWord, from_hypotheses
    from pearl_lattice.limits import Limits

    def timed(entry: Alternative | Result) -> list[TimedWord]:
        spans = [(word.text, word.start_seconds, word.end_seconds) for word in entry.words]
        spans = spans or [(text, None, None) for text in entry.text.split()]
        return [TimedWord(text) if a is None or b is None else TimedWord(text, a, b) for text, a, b in spans]

    hypotheses = [Hypothesis(timed(entry), 0.0, score) for entry, score in _ranked(result)]
    return from_hypotheses(result.id, hypotheses, Limits(max_arcs=2**31, max_words=2**31))


def _ctm_lines(result: Result, recording: str | None) -> Iterator[str]:
    """A CTM's own file and channel stay. Any other input is named by utterance, which keeps its utterances' ends."""
    file = one_token(recording if recording and result.channel else result.id)
    for word, (start, end) in zip(result.words, spans_of(result.words), strict=True):
        confidence = word.confidence if word.recognizer_confidence is None else word.recognizer_confidence
        confidence = min(max(confidence, 0.0), 1.0) if math.isfinite(confidence) else 0.0
        parts, speaker = word.text.split(), f" lex {one_token(one_line(word.speaker))}" if word.speaker else ""
        for index, part in enumerate(parts):
            duration = (end - start) / len(parts)
            times = f"{start + index * duration:.3f} {duration:.3f}"
            yield f"{file} {one_token(one_line(result.channel or '1'))} {times} {part} {confidence:.4f}{speaker}\n"


def spans_of(words: Sequence[Word]) -> Iterator[tuple[float, float]]:
    """CTM must have times, in order. Words without any share the gap that their neighbours leave."""
    start = end = 0.0
    for index, word in enumerate(words):
        if word.start_seconds is not None and word.end_seconds is not None:
            start = max(start, word.start_seconds)
            end = max(start, word.end_seconds)
        else:
            later = ((ahead, other.start_seconds) for ahead, other in enumerate(words[index : index + 50]))
            gaps = (max(0.0, time - end) / ahead for ahead, time in later if ahead and time is not None)
            start, end = end, end + next(gaps, UNTIMED_WORD_SECONDS)
        yield start, end


def _fields(result: Result, recording: str | None) -> dict[str, Any]:
    return {
        "id": result.id,
        "text": result.text,
        "display": result.display or result.text,
        "speaker": result.speaker,
        "channel": result.channel,
        "recording": recording,
        "confidence": _number(result.confidence),
        "grammaticality": _number(result.grammaticality),
        "verdict": result.verdict.value,
        "slots": dict(result.slots),
        "values": dict(result.values),
        "tags": list(result.tags),
        "tree": None if result.tree is None else str(result.tree),
        "words": list(map(_word_fields, result.words)),
        "score": _number(result.score),
        "scores": _numbers(result.scores),
        "alternatives": list(map(_alternative_fields, result.alternatives)),
        "recognizer": None if result.recognizer is None else _alternative_fields(result.recognizer),
        "changes": list(map(_change_fields, result.changes)),
        "input_scores": list(result.input_scores),
        "break_index": result.break_index,
        "stop_reason": result.stop_reason.value,
    }


def _word_fields(word: Word) -> dict[str, Any]:
    numbers = {"start_seconds": word.start_seconds, "end_seconds": word.end_seconds, "confidence": word.confidence}
    stated = {
        "recognizer_confidence": _number(word.recognizer_confidence),
        "speaker": word.speaker,
        "channel": word.channel,
    }
    return {"text": word.text, **_numbers(numbers), "sound_alike": word.sound_alike, "unknown": word.unknown, **stated}


def _alternative_fields(entry: Alternative) -> dict[str, Any]:
    numbers = _numbers({"score": entry.score, "probability": entry.probability})
    return {"text": entry.text, **numbers, "scores": _numbers(entry.scores)}


def _change_fields(change: Change) -> dict[str, Any]:
    place = {"heard": change.heard, "given": change.given, "start": change.start, "end": change.end}
    return {**place, "chance": _number(change.chance), "reason": change.reason}


def _numbers(values: Mapping[str, float | None]) -> dict[str, float | None]:
    return {name: _number(value) for name, value in values.items()}


def _number(value: float | None) -> float | None:
    """JSON has no NaN or infinity."""
    return round(float(value), 6) + 0.0 if value is not None and math.isfinite(value) else None


def _json_line(fields: dict[str, Any]) -> str:
    line = json.dumps(fields, ensure_ascii=False, allow_nan=False)
    return (line if line.isascii() else line.translate(_LINE_BREAKS)) + "\n"


def _context(lattice: Lattice) -> dict[str, Any]:
    lists = {name: list(entries) for name, entries in lattice.lists.items()}
    fields = {"prompt": lattice.prompt, "boost": list(lattice.boost) or None, "lists": lists or None}
    fields |= {"speaker": lattice.speaker, "channel": lattice.channel}
    return {name: value for name, value in fields.items() if value is not None}
