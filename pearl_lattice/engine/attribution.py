"""What the input says of its words, carried into the answer: times, stated confidences, speakers and the channel."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from pearl_lattice.engine.recognizer import recognizer_result
from pearl_lattice.lattice.cleaning import CleanLattice
from pearl_lattice.lattice.differences import Difference, replaced_span, word_differences
from pearl_lattice.lattice.evidence import stated_confidences
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.results import Alternative, Result, Word

_Words = tuple[Word, ...]


def with_own_evidence(result: Result, own: _Words, lattice: Lattice) -> Result:
    """Words that the recognizer gave keep their times and confidences. Others take the time of those they replace."""
    arcs, is_transcript = lattice.arcs, lattice.written is not None
    if not own or (arcs.start_seconds is None and arcs.confidence is None):
        return result

    def lacks_time(word: Word) -> bool:
        """In a lattice a sound-alike has the time of its phones, but a transcript's own times are to be kept."""
        return arcs.start_seconds is not None and (word.start_seconds is None or (word.sound_alike and is_transcript))

    if lattice.first_pass and arcs.start_seconds is not None and all(word.start_seconds is None for word in own):
        best = recognizer_result(replace(lattice, first_pass=None), final=result.final).words
        own = tuple(_like(own, best, lacks_time))
    if arcs.confidence is not None:
        own = _with_stated(own, lattice, result.final)

    def carried(words: _Words) -> _Words:
        is_needed = arcs.confidence is not None or any(map(lacks_time, words))
        return tuple(_like(words, own, lacks_time)) if is_needed else words

    return _with_words(result, carried)


def with_speakers(result: Result, lattice: Lattice) -> Result:
    if lattice.speaker is None and lattice.channel is None and not lattice.speaker_turns:
        return result
    turns = sorted(lattice.speaker_turns, key=lambda turn: turn[0])

    def named(word: Word) -> Word:
        at = 0 if word.start_seconds is None else bisect_right(turns, word.start_seconds, key=lambda turn: turn[0])
        return replace(word, speaker=turns[at - 1][1] if at else lattice.speaker, channel=lattice.channel)

    result = _with_words(result, lambda words: tuple(map(named, words)))
    speaker = lattice.speaker or next((word.speaker for word in result.words), None)
    return replace(result, speaker=speaker, channel=lattice.channel)


def _with_words(result: Result, change: Callable[[_Words], _Words]) -> Result:
    """Most results hold one string three times, and it is changed once."""
    done: dict[int, _Words] = {}

    def changed(words: _Words) -> _Words:
        return done.get(id(words)) or done.setdefault(id(words), change(words))

    def entry(alternative: Alternative) -> Alternative:
        words = changed(alternative.words)
        return alternative if words is alternative.words else replace(alternative, words=words)

    alternatives, own = tuple(map(entry, result.alternatives)), result.recognizer and entry(result.recognizer)
    return replace(result, words=changed(result.words), alternatives=alternatives, recognizer=own)


def _with_stated(own: _Words, lattice: Lattice, final: bool) -> _Words:
    texts = [word.text for word in own]
    clean = CleanLattice(lattice, final, texts)
    if not (path := clean.align(texts)) or len(path.rows) != len(own):
        return own
    rows = zip(own, stated_confidences(clean, path.rows), strict=True)
    return tuple(word if math.isnan(sure) else replace(word, recognizer_confidence=sure) for word, sure in rows)


def _like(words: _Words, own: _Words, lacks_time: Callable[[Word], bool]) -> Iterator[Word]:
    heard, given = ([word.text for word in each] for each in (own, words))
    at = other = 0
    changes = word_differences(heard, given) if heard != given else []
    for start, end, first, last in [*changes, Difference(len(own), len(own), len(words), len(words))]:
        for same, word in zip(own[at:start], words[other:first], strict=True):
            timed = same if lacks_time(word) else word
            yield replace(
                word,
                start_seconds=timed.start_seconds,
                end_seconds=timed.end_seconds,
                recognizer_confidence=same.recognizer_confidence,
            )
        new = words[first:last]
        spans = _spans(own, start, end, len(new)) if any(map(lacks_time, new)) else []
        yield from (replace(w, start_seconds=a, end_seconds=b) for w, (a, b) in zip(new, spans, strict=False))
        yield from new[len(spans) :]
        at, other = end, last


def _spans(own: Sequence[Word], start: int, end: int, count: int) -> list[tuple[float | None, float | None]]:
    """As many words as they replace keep each one's time. Others share it evenly, or the gap in which they stand."""
    if count == end - start:
        return list(map(_span, own[start:end]))
    if not own:
        return []
    begins, ends = replaced_span(own, _span, start, end)
    if begins is None or ends is None:
        return []
    step = max(ends - begins, 0.0) / count
    edges = [begins, *(round(begins + step * at, 3) for at in range(1, count)), max(begins, ends)]
    return list(pairwise(edges))


def _span(word: Word) -> tuple[float | None, float | None]:
    return word.start_seconds, word.end_seconds
