"""From a transcript's text and its timed pieces to the words that were spoken, each with its time."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from pearl_lattice.formats.decoding import COLOUR
from pearl_lattice.formats.lattices import scales
from pearl_lattice.formats.lattices.building import TimedWord
from pearl_lattice.formats.original.clocks import time_in
from pearl_lattice.formats.original.edits import stretches
from pearl_lattice.formats.transcripts.segments import NO_SPAN, Json, Span, clean_text, label
from pearl_lattice.lattice.differences import Difference
from pearl_lattice.lattice.written import letters_of
from pearl_lattice.limits import Limits
from pearl_lattice.text.words import is_unspaced, names_sound

_PUNCTUATION = (
    ',;:!?"()\u00a1\u00bf\u00ab\u00bb\u201c\u201d\u201e\u2026\u2013\u2014\u3001\u3002\uff01\uff0c\uff1f\u266a'
)
_SKIPPED_LETTERS = 100  # of a transcript, that its timed words may lack in one place
_INITIALS = re.compile(r"(?:[^\W\d]\.){2,}")
_BRACKETED = re.compile(r"(?<!\S)(?:\[[^\[\]]{1,80}\]|\([^()]{1,80}\)|\*[^*\d]{1,80}\*)[.,!?]?(?!\S)")
_CONTROLS = re.compile(rf"{COLOUR.pattern}|[\x00-\x08\x0e-\x1b\x7f]")  # and the colours that whisper.cpp can print
_OPENS_BRACKET = ("[", "(", "*")


def timed_word(text: str, start: Json, end: Json, confidence: Json = None, speaker: Json = None) -> TimedWord:
    return TimedWord(clean_text(text), *span_in(start, end), scales.to_confidence(confidence), (), label(speaker))


def span_in(start: Json, end: Json, per_second: float = 1.0) -> Span:
    return NO_SPAN if start is None or end is None else (time_in(start) / per_second, time_in(end) / per_second)


def untimed_words(text: str, limits: Limits) -> list[TimedWord]:
    """A long text is cut into utterances later, so the limit is that of a whole message."""
    words = clean_text(text).split(maxsplit=max(limits.max_arcs, 0))
    limits.check("max_arcs", len(words), "or more words")
    return spoken(map(TimedWord, words))


def as_written(timed: list[TimedWord], text: str, limits: Limits) -> list[TimedWord]:
    """The transcript's words, with the times of a list that may cut it otherwise."""
    written, words = untimed_words(text, limits), spoken(glued(timed, text))
    is_alike = not written or len(written) == len(words) or (words and is_unspaced(text))
    return words if is_alike else timed_like(written, words)


def timed_like(words: Sequence[TimedWord], timed: Sequence[TimedWord]) -> list[TimedWord]:
    """Each word with what another list says of it. Those that it cuts or spells otherwise share their time."""
    keys, others = ([letters_of(word.text) for word in each] for each in (words, timed))
    found, at, other = list[TimedWord](), 0, 0
    for start, end, first, last in [*stretches(keys, others), Difference(len(words), len(words), 0, 0)]:
        found += [timed[other + index - at]._replace(text=words[index].text) for index in range(at, start)]
        if first < last:
            model = _as_one(timed[first:last])
            found += _sharing([model._replace(text=word.text) for word in words[start:end]], model[1:3])
        else:
            found += words[start:end]
        at, other = end, last
    return found


def within(words: Sequence[TimedWord], span: Span) -> Sequence[TimedWord]:
    """Words without times share the gap that their neighbours, or the segment's own edges, leave."""
    runs = [(is_untimed, list(run)) for is_untimed, run in groupby(words, lambda word: math.isnan(word.start_seconds))]
    if not any(is_untimed for is_untimed, _ in runs):
        return words
    filled: list[TimedWord] = []
    for at, (is_untimed, run) in enumerate(runs):
        start = filled[-1].end_seconds if filled else span[0]
        end = runs[at + 1][1][0].start_seconds if at + 1 < len(runs) else span[1]
        start, end = end if math.isnan(start) else start, start if math.isnan(end) else end
        filled += (
            _sharing(run, (min(start, end), end) if not filled else (start, max(start, end))) if is_untimed else run
        )
    return filled


def glued(pieces: list[TimedWord], text: str) -> list[TimedWord]:
    """Whisper times `all` and `-female` apart, and `$1`, `,250` and `.50`. The text tells which pieces are one."""
    words, at, text = list[TimedWord](), 0, clean_text(text)
    for piece in (each._replace(text=each.text.strip()) for each in pieces if each.text.strip()):
        found = text.find(piece.text, at, at + len(piece.text) + _SKIPPED_LETTERS)
        if words and found == at > 0 and not _are_apart(words[-1].text, piece.text):
            parts = [each for each in (words[-1], piece) if bare(each.text)] or [words[-1]]
            words[-1] = _as_one(parts)._replace(text=words[-1].text + piece.text)
        else:
            words.append(piece)
        at = found + len(piece.text) if found >= 0 else at
    return words


def joined(pieces: Sequence[str]) -> str:
    """Pieces that begin with a space are words, and the others go on with one, if any has a space at all."""
    return joiner_of(pieces).join(pieces)


def joiner_of(pieces: Iterable[str]) -> str:
    return "" if any(piece[:1].isspace() or is_unspaced(piece) for piece in pieces) else " "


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


def is_word(token: str) -> bool:
    """Captions open a new speaker's words with a dash or with `>>`."""
    return bool(bare(token).strip("->*"))


def spoken(entries: Iterable[TimedWord]) -> list[TimedWord]:
    """Words alone. An entry of several shares its time among them by their lengths."""
    tokens = [token for entry in entries for token in _tokens(entry)]
    if any(token.text.startswith(_OPENS_BRACKET) for token in tokens):
        tokens = list(_undescribed(tokens))
    return [
        token if token.text.isalnum() else token._replace(text=bare(token.text))
        for token in tokens
        if token.text.isalnum() or is_word(token.text)
    ]


def _tokens(entry: TimedWord) -> list[TimedWord]:
    tokens = (entry.text if entry.text.isprintable() else _CONTROLS.sub("", entry.text)).split()
    if tokens == [entry.text]:
        return [entry]
    return _sharing([entry._replace(text=text) for text in tokens], entry[1:3])


def _undescribed(tokens: Sequence[TimedWord]) -> Iterator[TimedWord]:
    """Less what describes a sound: `[MUSIC PLAYING]`, `*laughs*`, or anything in brackets that stands alone."""
    text, at = " ".join(token.text for token in tokens), 0
    is_all = not letters_of(_BRACKETED.sub("", text))
    spans = [
        range(*found.span())
        for found in _BRACKETED.finditer(text)
        if (" " in found[0] if found[0][0] == "[" else is_all or names_sound(found[0]))
    ][::-1]
    for token in tokens:
        while spans and spans[-1].stop <= at:
            spans.pop()
        if not (spans and at in spans[-1]):
            yield token
        at += len(token.text) + 1


def _sharing(words: Sequence[TimedWord], span: Span) -> list[TimedWord]:
    sizes = [len(bare(word.text)) if is_word(word.text) else 0 for word in words]
    shared, (start, end), total, used = list[TimedWord](), span, sum(sizes) or 1, 0
    for word, size in zip(words, sizes, strict=True):
        begins, ends = (round(start + (end - start) * letters / total, 6) for letters in (used, used + size))
        shared.append(TimedWord(word.text, begins, ends, *word[3:]))
        used += size
    return shared


def _as_one(pieces: Sequence[TimedWord]) -> TimedWord:
    """As sure as the least sure."""
    timed = [each for each in pieces if not math.isnan(each.start_seconds)] or pieces
    least = min((each.confidence for each in pieces if not math.isnan(each.confidence)), default=math.nan)
    return TimedWord("", timed[0].start_seconds, timed[-1].end_seconds, least, (), pieces[0].speaker)


def _are_apart(word: str, piece: str) -> bool:
    """With no space between them. A number keeps its point and its unit."""
    return is_unspaced(bare(word)[-1:]) or (is_unspaced(piece[0]) and not word[-1].isdigit())
