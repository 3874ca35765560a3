"""A segment of audio in a recognizer's JSON: its ranked hypotheses, as spoken words with times."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from pearl_lattice.formats.lattices import scales
from pearl_lattice.formats.lattices.building import Hypothesis, TimedWord, plain_words
from pearl_lattice.limits import Limits

Json = Any
_PUNCTUATION = (
    ',;:!?"()\u00a1\u00bf\u00ab\u00bb\u201c\u201d\u201e\u2026\u2013\u2014\u3001\u3002\uff01\uff0c\uff1f\u266a'
)
_LONG_WORDS, _PIECE_WORDS = 300, 60
_INITIALS = re.compile(r"(?:[^\W\d]\.){2,}")


class Segment(NamedTuple):
    hypotheses: list[Hypothesis]
    final: bool = True


def clean_text(text: str) -> str:
    """JSON's escapes can spell decomposed accents, and halves of surrogate pairs that no encoding holds."""
    return text if text.isascii() else unicodedata.normalize("NFC", text.encode(errors="replace").decode())


def timed_word(text: str, start: Json, end: Json, confidence: Json = None) -> TimedWord:
    times = (math.nan, math.nan) if start is None or end is None else (float(start), float(end))
    return TimedWord(clean_text(text), *times, scales.to_confidence(confidence))


def untimed_words(text: str, limits: Limits) -> list[TimedWord]:
    return plain_words(clean_text(text), limits)


def as_written(timed: list[TimedWord], text: str, limits: Limits) -> list[TimedWord]:
    """The transcript's words, with times if the timed list cuts it into the same words."""
    written = spoken(untimed_words(text, limits))
    if not written or len(written) == len(timed) or (timed and _is_unspaced(text)):
        return timed
    pieces, joined = iter(timed), []
    for word in written:  # Whisper times `all` and `-female` apart
        parts: list[TimedWord] = []
        while len("".join(part.text for part in parts)) < len(word.text) and (piece := next(pieces, None)):
            parts.append(piece)
        if "".join(part.text for part in parts) != word.text:
            return written
        least = min((part.confidence for part in parts if not math.isnan(part.confidence)), default=math.nan)
        joined.append(TimedWord(word.text, parts[0].start_seconds, parts[-1].end_seconds, least))
    return joined


def with_confidences(words: list[TimedWord], rated: Iterable[TimedWord]) -> list[TimedWord]:
    """Confidences from a list of their own, if it has the same words."""
    rated = spoken(rated)
    if [word.text for word in rated] != [word.text for word in words]:
        return words
    return [word._replace(confidence=other.confidence) for word, other in zip(words, rated, strict=True)]


def _is_unspaced(text: str) -> bool:
    """Chinese, Japanese and Thai, where only the timed list tells the words apart."""
    return any(unicodedata.east_asian_width(letter) == "W" or "\u0e00" <= letter <= "\u0eff" for letter in text)


def bare(word: str) -> str:
    """A word less the punctuation of display text. Initials keep their full stops."""
    word = clean_text(word).strip().strip(_PUNCTUATION)
    return word if _INITIALS.fullmatch(word) else word.rstrip("." + _PUNCTUATION).removeprefix("...")


def spoken(entries: Iterable[TimedWord]) -> list[TimedWord]:
    """Words alone. An entry of several shares its time among them by their lengths."""
    words = []
    for entry in entries:
        texts = [text for text in map(bare, entry.text.split()) if text.strip("-")]
        start, letters = entry.start_seconds, sum(map(len, texts))
        for text in texts:
            end = start + (entry.end_seconds - entry.start_seconds) * len(text) / letters
            words.append(TimedWord(text, round(start, 6), round(end, 6), entry.confidence, entry.rivals))
            start = end
    return words


def in_pieces(segment: Segment) -> Iterator[Segment]:
    """Some services give an hour as one hypothesis. It is cut at its longest pauses."""
    if len(segment.hypotheses) != 1 or len(segment.hypotheses[0].words) <= _LONG_WORDS:
        yield segment
        return
    words, start = segment.hypotheses[0].words, 0

    def pause(index: int) -> float:
        seconds = words[index].start_seconds - words[index - 1].end_seconds
        return 0.0 if math.isnan(seconds) else seconds

    while start < len(words):
        if len(words) - start <= _PIECE_WORDS:
            end = len(words)
        else:
            end = max(range(start + _PIECE_WORDS, start + _PIECE_WORDS // 10, -1), key=pause)
        yield Segment([Hypothesis(words[start:end])], segment.final)
        start = end


def ranked(entries: list[tuple[list[TimedWord], Json]], final: bool = True) -> Segment:
    """Entries are words and their confidence as a whole. A lone one's stands in for its words', if they have none."""
    if len(entries) == 1 and not any(word.confidence > 0 for word in entries[0][0]):
        words, whole = entries[0]
        entries = [([word._replace(confidence=scales.to_confidence(whole)) for word in words], whole)]
    scores = scales.from_ranks([scales.stated_number(confidence) for _, confidence in entries])
    pairs = zip(entries, scores, strict=True)
    return Segment([Hypothesis(spoken(words), score) for (words, _), score in pairs], final)
