"""Whisper, OpenAI's service, faster-whisper, whisper-timestamped, WhisperX, whisper.cpp and Hugging Face's pipeline."""

import math
import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence

from pearl_lattice.formats.lattices import scales
from pearl_lattice.formats.lattices.building import TimedWord
from pearl_lattice.formats.original.copies import Cell, Copy, Text, View
from pearl_lattice.formats.original.word_lists import Words
from pearl_lattice.formats.transcripts.segments import Entry, Json, Segment, guarded, label, ranked
from pearl_lattice.formats.transcripts.spoken_words import (
    as_written,
    glued,
    span_in,
    spoken,
    timed_like,
    timed_word,
    untimed_words,
)
from pearl_lattice.formats.transcripts.vendors.whisper_pieces import chunk_segments, cpp_segments
from pearl_lattice.limits import Limits

_BESIDE_TEXT = {"avg_logprob", "language", "usage", "logprobs", "x_groq"}
_SPECIAL = re.compile(r"<\|[^|]*\|>")


def wrote(message: Json) -> bool:
    if any(isinstance(message.get(key), list) for key in ("segments", "transcription", "chunks")):
        return True
    keys = message.keys()
    return "text" in keys and bool(keys & _BESIDE_TEXT or keys >= {"start", "end"} or keys >= {"duration", "words"})


def segments(message: Json, limits: Limits) -> Iterator[Segment]:
    if message.get("chunks"):
        yield from chunk_segments(message, limits)
    elif message.get("transcription"):
        yield from cpp_segments(message["transcription"], limits)
    elif listed := message.get("segments"):
        shared: list[Copy] = [Words(message.get(key), key=_cell) for key in ("words", "word_segments")]
        shared.append(Text(_text_cell(message)))
        for segment, words in zip(listed, _dealt(message.get("words") or (), listed), strict=True):
            yield guarded(_segment, segment, segment, words, shared, limits)
    else:
        yield _segment({"text": "", **message}, message, [], [], limits)


def _segment(segment: Json, holder: Json, dealt: Sequence[Json], shared: list[Copy], limits: Limits) -> Segment:
    """`dealt` are its words in a list for the whole file, which lacks their punctuation."""
    text = _SPECIAL.sub(" ", segment["text"])
    if timed := list(map(_word, segment.get("words") or ())):
        words = as_written(timed, text, limits)
    else:
        words = timed_like(untimed_words(text, limits), spoken(glued(list(map(_word, dealt)), text)))
    mean = math.exp(min(scales.stated_number(segment.get("avg_logprob")), 1.0))
    own = [Text(_text_cell(holder)), Words(segment.get("words"), key=_cell), Words(segment.get("chars"), key="char")]
    return Segment(
        ranked([Entry(words, scales.to_confidence(segment.get("confidence") or mean), text)]),
        span=span_in(segment.get("start"), segment.get("end")),
        speaker=label(segment.get("speaker")),
        copies=[*own, *shared],
    )


def _dealt(words: Sequence[Json], segments: Sequence[Json]) -> list[list[Json]]:
    """Each word goes to the segment that holds its middle."""
    hands: list[list[Json]] = [[] for _ in segments]
    starts = [scales.stated_number(segment.get("start")) for segment in segments] if words else []
    for word in words:
        middle = sum(span_in(word.get("start"), word.get("end"))) / 2
        hands[max(bisect_right(starts, middle) - 1, 0)].append(word)
    return hands


def _text_cell(holder: Json) -> Cell:
    """Less the tokens, such as `<|0.00|>`, that some decoders leave around the text."""
    return View(holder, "text", rf"(?:\s*{_SPECIAL.pattern})*"), 0


def _cell(word: Json) -> Cell:
    return word, "word" if "word" in word else "text"


def _word(word: Json) -> TimedWord:
    """WhisperX's `score` is left out: it comes from the aligner, and is often low for words that are right."""
    confidence = word.get("probability", word.get("confidence"))
    return timed_word(word[_cell(word)[1]], word.get("start"), word.get("end"), confidence, word.get("speaker"))
