"""The JSON of Whisper and its kin, whose words may come in pieces."""

import math
import re
from collections.abc import Iterator

from pearl_lattice.formats.lattices import scales
from pearl_lattice.formats.lattices.building import TimedWord
from pearl_lattice.formats.transcripts.segments import (
    Entry,
    Json,
    Segment,
    as_written,
    bare,
    glued,
    joined,
    ranked,
    spoken,
    timed_word,
    with_confidences,
)
from pearl_lattice.limits import Limits
from pearl_lattice.text.words import is_unspaced

_PAUSE_MILLISECONDS = 500  # between single words, that ends an utterance


def whisper_segments(message: Json, limits: Limits) -> Iterator[Segment]:
    """Also faster-whisper, whisper-timestamped, WhisperX, whisper.cpp and the Hugging Face pipeline."""
    if message.get("chunks"):  # may be a word each
        timed = [timed_word(chunk["text"], *chunk.get("timestamp") or (None, None)) for chunk in message["chunks"]]
        text = joined([chunk["text"] for chunk in message["chunks"]])
        is_whole = isinstance(whole := message.get("text"), str) and "".join(whole.split()) == "".join(text.split())
        text = whole if is_whole else text
        yield ranked([Entry(glued(timed, text), None, text)])
        return
    for segment in message.get("segments") or _cpp_segments(message.get("transcription") or []) or [message]:
        timed = [_word(word) for word in segment.get("words") or ()]
        text = re.sub(r"<\|[^|]*\|>", " ", segment.get("text", "") if segment is message else segment["text"])
        offsets = {edge: milliseconds / 1000 for edge, milliseconds in segment.get("offsets", {}).items()}
        limits.check("max_words", len(text.split(maxsplit=limits.max_words)), "or more words")
        whole = timed_word(text, segment.get("start", offsets.get("from")), segment.get("end", offsets.get("to")))
        words = as_written(timed, text, limits) if timed else [whole]
        if rated := _cpp_words(segment.get("tokens")):
            words = with_confidences(spoken(words), rated)
        mean = math.exp(min(scales.stated_number(segment.get("avg_logprob")), 1.0))
        yield ranked([Entry(words, scales.to_confidence(segment.get("confidence") or mean), text)])


def _word(word: Json) -> TimedWord:
    """WhisperX's `score` is left out: it comes from the aligner, and is often low for words that are right."""
    confidence = word.get("probability", word.get("confidence"))
    return timed_word(word.get("word", word.get("text")), word.get("start"), word.get("end"), confidence)


def _cpp_words(tokens: Json) -> list[TimedWord]:
    """whisper.cpp rates tokens. A word is as sure as the mean of its own, which is how Whisper rates words."""
    words: list[list[Json]] = []
    for token in tokens if isinstance(tokens, list) else ():
        text = token.get("text") if isinstance(token, dict) else None
        if isinstance(text, str) and not text.startswith(("[_", "<|")):
            if text.startswith(" ") or not words:
                words.append([])
            words[-1].append(token)
    rated = []
    for parts in words:
        chances = [scales.to_confidence(part.get("p")) for part in parts if bare(part["text"])] or [math.nan]
        rated.append(timed_word("".join(part["text"] for part in parts), None, None, sum(chances) / len(chances)))
    return rated


def _cpp_segments(entries: list[Json]) -> list[Json]:
    """whisper.cpp's `-ml` cuts inside words, and `-ml 1` gives an entry to each."""
    if not all("offsets" in entry for entry in entries):
        return entries
    has_spaces = any(entry["text"].startswith(" ") for entry in entries)
    are_words = all(len(entry["text"].split()) <= 1 for entry in entries)
    runs: list[list[Json]] = []
    for entry in [each for each in entries if each["text"].strip() or not are_words] or entries:
        if not (runs and _goes_on(runs[-1][-1], entry, has_spaces, are_words)):
            runs.append([])
        runs[-1].append(entry)
    return [run[0] if len(run) == 1 else _cpp_segment(run) for run in runs]


def _goes_on(last: Json, entry: Json, has_spaces: bool, are_words: bool) -> bool:
    first, is_ended = entry["text"][:1], last["text"].endswith((".", "?", "!", "\u3002"))
    is_ended = is_ended and not (last["text"].endswith(".") and first.isdigit())  # a decimal point
    if has_spaces and first.strip() and not is_unspaced(first) and not is_ended:
        return True
    return are_words and not is_ended and entry["offsets"]["from"] - last["offsets"]["to"] <= _PAUSE_MILLISECONDS


def _cpp_segment(run: list[Json]) -> Json:
    times = [{"start": each["offsets"]["from"] / 1000, "end": each["offsets"]["to"] / 1000} for each in run]
    return {
        "text": joined([each["text"] for each in run]),
        "words": [{"word": each["text"], **time} for each, time in zip(run, times, strict=True)],
        "tokens": [token for each in run for token in each.get("tokens") or ()],
    }
