"""A segment of audio in a recognizer's JSON: its ranked hypotheses, as spoken words with times."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from pearl_lattice.formats.lattices import scales
from pearl_lattice.formats.lattices.building import Hypothesis, TimedWord, plain_words
from pearl_lattice.lattice.written import cuts_of
from pearl_lattice.limits import Limits
from pearl_lattice.text.words import is_silence, is_unspaced

Json = Any
_PUNCTUATION = (
    ',;:!?"()\u00a1\u00bf\u00ab\u00bb\u201c\u201d\u201e\u2026\u2013\u2014\u3001\u3002\uff01\uff0c\uff1f\u266a'
)
_LONG_WORDS, _PIECE_WORDS = 300, 60
_SKIPPED_LETTERS = 100  # of a transcript, that its timed words may lack in one place
_INITIALS = re.compile(r"(?:[^\W\d]\.){2,}")


class Entry(NamedTuple):
    """One of a segment's hypotheses, before it is ranked."""

    words: list[TimedWord]
    confidence: Json = None  # as a whole
    written: str | None = None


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
    written, words = spoken(untimed_words(text, limits)), spoken(glued(timed, text))
    return words if not written or len(written) == len(words) or (words and is_unspaced(text)) else written


def glued(pieces: list[TimedWord], text: str) -> list[TimedWord]:
    """Whisper times `all` and `-female` apart, and `$1`, `,250` and `.50`. The text tells which pieces are one."""
    words, at, text = list[TimedWord](), 0, clean_text(text)
    for piece in (each._replace(text=each.text.strip()) for each in pieces if each.text.strip()):
        found = text.find(piece.text, at, at + len(piece.text) + _SKIPPED_LETTERS)
        if words and found == at > 0 and not _are_apart(words[-1].text, piece.text):
            last, rated = words[-1], [each.confidence for each in (words[-1], piece) if bare(each.text)]
            least = min((each for each in rated if not math.isnan(each)), default=math.nan)
            start = piece.start_seconds if math.isnan(last.start_seconds) else last.start_seconds
            end = last.end_seconds if math.isnan(piece.end_seconds) or not bare(piece.text) else piece.end_seconds
            words[-1] = TimedWord(last.text + piece.text, start, end, least)
        else:
            words.append(piece)
        at = found + len(piece.text) if found >= 0 else at
    return words


def _are_apart(word: str, piece: str) -> bool:
    """With no space between them. A number keeps its point and its unit."""
    return is_unspaced(bare(word)[-1:]) or (is_unspaced(piece[0]) and not word[-1].isdigit())


def joined(pieces: Sequence[str]) -> str:
    """Pieces that begin with a space are words, and the others go on with one, if any has a space at all."""
    has_spaces = any(piece[:1].isspace() or is_unspaced(piece) for piece in pieces)
    return ("" if has_spaces else " ").join(pieces)


def with_confidences(words: list[TimedWord], rated: Iterable[TimedWord]) -> list[TimedWord]:
    """Confidences from a list of their own, if it has the same words."""
    rated = spoken(rated)
    if [word.text for word in rated] != [word.text for word in words]:
        return words
    return [word._replace(confidence=other.confidence) for word, other in zip(words, rated, strict=True)]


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
    words, text, edges = segment.hypotheses[0].words, segment.hypotheses[0].written, [0]

    def pause(index: int) -> float:
        seconds = words[index].start_seconds - words[index - 1].end_seconds
        return 0.0 if math.isnan(seconds) else seconds

    while len(words) - edges[-1] > _PIECE_WORDS:
        edges.append(max(range(edges[-1] + _PIECE_WORDS, edges[-1] + _PIECE_WORDS // 10, -1), key=pause))
    pieces = [words[start:end] for start, end in pairwise([*edges, len(words)])]
    said = [[word.text for word in piece if not is_silence(word.text)] for piece in pieces]
    for piece, written in zip(pieces, cuts_of(said, text) if text else [None] * len(pieces), strict=True):
        yield Segment([Hypothesis(piece, written=written)], segment.final)


def ranked(entries: list[Entry], final: bool = True) -> Segment:
    """A lone entry's confidence stands in for its words', if they have none."""
    if len(entries) == 1 and not any(word.confidence > 0 for word in entries[0].words):
        whole = scales.to_confidence(entries[0].confidence)
        entries = [entries[0]._replace(words=[word._replace(confidence=whole) for word in entries[0].words])]
    scores = scales.from_ranks([scales.stated_number(entry.confidence) for entry in entries])
    texts = [(entry.written or "").encode(errors="replace").decode().strip() or None for entry in entries]
    rows = zip(entries, scores, texts, strict=True)
    return Segment([Hypothesis(spoken(entry.words), score, None, text) for entry, score, text in rows], final)
