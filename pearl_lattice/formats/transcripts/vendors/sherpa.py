"""sherpa-onnx, whose tokens, times and scores stand in lists side by side."""

import math
from collections.abc import Iterator

from pearl_lattice.formats.lattices import scales
from pearl_lattice.formats.lattices.building import TimedWord
from pearl_lattice.formats.original.clocks import time_in
from pearl_lattice.formats.original.copies import Text
from pearl_lattice.formats.original.word_lists import in_columns
from pearl_lattice.formats.transcripts.segments import Ending, Entry, Json, Segment, label, ranked
from pearl_lattice.formats.transcripts.spoken_words import as_written, timed_word
from pearl_lattice.limits import Limits
from pearl_lattice.text.words import UNTIMED_WORD_SECONDS

_WORD_START = "\u2581"  # SentencePiece's
_LONGEST_TOKEN_SECONDS = 1.0  # where only starts are given, the rest of a gap is a pause
_COLUMNS = ("ys_probs", "ys_log_probs", "lm_probs", "context_scores")


def wrote(message: Json) -> bool:
    return "text" in message and all(isinstance(message.get(key), list) for key in ("tokens", "timestamps"))


def segments(message: Json, limits: Limits) -> Iterator[Segment]:
    """An online recognizer may never set `is_final`: its last word on a segment counts."""
    tokens, text = message["tokens"], message["text"]
    starts, lengths, *columns = (_column(message, key) for key in ("timestamps", "durations", *_COLUMNS))
    spans = _spans(starts, lengths) or [(math.nan, math.nan)] * len(tokens)
    offset, logs = float(message.get("start_time") or 0.0), columns[0] or columns[1] or [None] * len(tokens)
    pieces: list[TimedWord] = []
    for token, (start, end), log in zip(tokens, spans, logs, strict=True):
        chance = math.exp(min(scales.stated_number(log), 1.0))
        times = round(offset + start, 6), round(offset + end, 6)
        pieces.append(timed_word(token.replace(_WORD_START, " "), *times, chance))

    def write(entries: list[Json]) -> None:
        mark = _WORD_START if any(_WORD_START in token for token in tokens) else " "
        tokens[:] = [entry["text"].replace(" ", mark) for entry in entries]
        starts[:] = [entry["start"] for entry in entries if starts]
        lengths[:] = [round(entry["end"] - entry["start"], 6) for entry in entries if lengths]

    listed = in_columns([piece.text for piece in pieces], columns, spans, write)
    yield Segment(
        ranked([Entry(as_written(pieces, text, limits), None, text)]),
        Ending.FINAL if message.get("is_final", True) else Ending.UNSURE,
        turn=label(message.get("segment", 0)),
        copies=[Text((message, "text")), listed],
    )


def _column(message: Json, key: str) -> list[Json]:
    column = message.get(key)
    return column if isinstance(column, list) and len(column) == len(message["tokens"]) else []


def _spans(starts: list[Json], lengths: list[Json]) -> list[tuple[float, float]]:
    times = list(map(time_in, starts))
    if lengths and times:
        return [(start, start + time_in(length)) for start, length in zip(times, lengths, strict=True)]
    ends = [*times[1:], *(last + UNTIMED_WORD_SECONDS for last in times[-1:])]
    return [(start, min(end, start + _LONGEST_TOKEN_SECONDS)) for start, end in zip(times, ends, strict=True)]
