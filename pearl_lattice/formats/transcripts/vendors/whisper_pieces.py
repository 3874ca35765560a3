"""whisper.cpp's entries and Hugging Face's chunks. Either may be a sentence, a word or a piece of one."""

import math
from collections.abc import Iterator, Sequence
from copy import deepcopy
from functools import partial

from pearl_lattice.formats.lattices import scales
from pearl_lattice.formats.lattices.building import TimedWord
from pearl_lattice.formats.original.clocks import share
from pearl_lattice.formats.original.copies import Copy, Text
from pearl_lattice.formats.original.word_lists import Words, made
from pearl_lattice.formats.transcripts.segments import NO_SPAN, Entry, Json, Segment, Span, guarded, label, ranked
from pearl_lattice.formats.transcripts.spoken_words import (
    as_written,
    bare,
    joiner_of,
    span_in,
    spoken,
    timed_like,
    timed_word,
    untimed_words,
    with_confidences,
)
from pearl_lattice.limits import Limits
from pearl_lattice.text.sentence_ends import ends_sentence
from pearl_lattice.text.words import UNTIMED_WORD_SECONDS, is_unspaced

_CPP_PAUSE_SECONDS, _CHUNK_PAUSE_SECONDS = 0.5, 1.0  # between single words, that ends an utterance


def chunk_segments(message: Json, limits: Limits) -> Iterator[Segment]:
    chunks = message["chunks"]
    pieces = [TimedWord(chunk["text"], *_chunk_span(chunk)) for chunk in chunks]
    are_words = _are_words(pieces)
    # A diarizing pipeline lists the chunks again, with their speakers.
    named = [each for each in message.get("speakers") or () if isinstance(each, dict)]
    speakers = {_chunk_span(each): label(each.get("speaker")) for each in named}
    pieces = [piece._replace(speaker=speakers.get(piece[1:3])) for piece in pieces]
    copies = [Text((message, "text")), *(_listed(each, are_words) for each in (chunks, named) if each)]
    joiner = joiner_of(piece.text for piece in pieces)
    for run in _runs(pieces, are_words, _CHUNK_PAUSE_SECONDS):
        own = [pieces[at] for at in run]
        text = joiner.join(piece.text for piece in own)
        words = as_written(own, text, limits)
        yield Segment(ranked([Entry(words, None, text)]), span=(own[0][1], own[-1][2]), copies=copies)


def cpp_segments(entries: list[Json], limits: Limits) -> Iterator[Segment]:
    """`-ml` cuts inside words, and `-ml 1` gives an entry to each."""
    pieces = [TimedWord(entry["text"], *_cpp_span(entry), speaker=label(entry.get("speaker"))) for entry in entries]
    is_timed = all("offsets" in entry for entry in entries)
    are_words = is_timed and _are_words(pieces)
    copies: list[Copy] = [_listed(entries, are_words)]
    if not are_words:
        copies.append(Words(*(entry.get("tokens") for entry in entries), key="text", keep=_is_text))
    runs = _runs(pieces, are_words, _CPP_PAUSE_SECONDS) if is_timed else [[at] for at in range(len(entries))]
    for run in runs:
        yield guarded(_cpp_segment, [entries[at] for at in run], [pieces[at] for at in run], copies, limits)


def _cpp_segment(entries: Sequence[Json], pieces: list[TimedWord], copies: list[Copy], limits: Limits) -> Segment:
    text = joiner_of(piece.text for piece in pieces).join(piece.text for piece in pieces)
    rated = _token_words([token for entry in entries for token in entry.get("tokens") or ()])
    if len(pieces) == 1 or (not _are_words(pieces) and any(word.start_seconds >= 0 for word in rated)):
        words = timed_like(untimed_words(text, limits), spoken(rated))
    else:
        words = with_confidences(as_written(pieces, text, limits), rated)
    span = pieces[0].start_seconds, pieces[-1].end_seconds
    return Segment(ranked([Entry(words, None, text)]), span=span, speaker=pieces[0].speaker, copies=copies)


def _token_words(tokens: Sequence[Json]) -> list[TimedWord]:
    """A word is as sure as the mean of its tokens, which is how Whisper rates words."""
    words: list[list[Json]] = []
    for token in filter(_is_text, tokens):
        if token["text"].startswith(" ") or not words:
            words.append([])
        words[-1].append(token)
    rated = []
    for parts in words:
        lettered = [part for part in parts if bare(part["text"])] or parts
        chance = sum(scales.to_confidence(part.get("p")) for part in lettered) / len(lettered)
        text = "".join(part["text"] for part in parts)
        rated.append(timed_word(text, _cpp_span(lettered[0])[0], _cpp_span(lettered[-1])[1], chance))
    return rated


def _is_text(token: Json) -> bool:
    return isinstance(token, dict) and isinstance(token.get("text"), str) and not token["text"].startswith(("[_", "<|"))


def _cpp_span(entry: Json) -> Span:
    offsets = entry.get("offsets") or {}
    return span_in(offsets.get("from"), offsets.get("to"), 1000)


def _chunk_span(chunk: Json) -> Span:
    """The last chunk has no end where the audio stops in the middle of it."""
    start, end = span_in(*(0 if edge is None else edge for edge in chunk.get("timestamp") or NO_SPAN))
    if chunk.get("timestamp") and chunk["timestamp"][0] is None:
        return NO_SPAN
    return (
        (start, end) if not end < start and end else (start, start + UNTIMED_WORD_SECONDS * len(chunk["text"].split()))
    )


def _are_words(pieces: Sequence[TimedWord]) -> bool:
    return all(len(piece.text.split()) <= 1 for piece in pieces)


def _listed(entries: list[Json], are_words: bool) -> Copy:
    if are_words:
        return Words(entries, key="text", mend=_retokenize)
    return Text(*((entry, "text") for entry in entries), joiner=joiner_of(entry["text"] for entry in entries))


def _retokenize(before: list[Json], after: list[Json]) -> None:
    """A new entry of whisper.cpp holds one token, which is its word."""
    for entry in made(before, after):
        if model := next(filter(_is_text, entry.get("tokens") or ()), None):
            entry["tokens"] = [{**deepcopy(model), "text": entry["text"]}]
            share(entry["tokens"], entry, entry)


def _runs(pieces: Sequence[TimedWord], are_words: bool, pause_seconds: float) -> list[list[int]]:
    """The places of each utterance's pieces."""
    goes_on = partial(_goes_on, any(piece.text.startswith(" ") for piece in pieces), are_words, pause_seconds)
    runs: list[list[int]] = []
    for at in [at for at, piece in enumerate(pieces) if piece.text.strip() or not are_words] or [0]:
        if not (runs and goes_on([pieces[each] for each in runs[-1][-2:]], pieces[at])):
            runs.append([])
        runs[-1].append(at)
    return runs


def _goes_on(
    has_spaces: bool, are_words: bool, pause_seconds: float, before: Sequence[TimedWord], piece: TimedWord
) -> bool:
    last, first = before[-1], piece.text[:1]
    word = "".join(each.text for each in before) if has_spaces else last.text  # its full stop may stand apart
    is_ended = ends_sentence("".join(word.split()[-1:]), piece.text.strip())
    is_ended = is_ended and not (last.text.endswith(".") and first.isdigit())  # a decimal point
    if has_spaces and first.strip() and not is_unspaced(first) and not is_ended:
        return True
    pause = piece.start_seconds - last.end_seconds
    return (
        are_words and not is_ended and last.speaker == piece.speaker and (math.isnan(pause) or pause <= pause_seconds)
    )
