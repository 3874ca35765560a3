"""Utterances out of a stretch that the recognizer left whole: a call with two speakers, or an hour in one piece."""

import math
from bisect import bisect_left
from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from pearl_lattice.formats.lattices.building import Hypothesis, TimedWord
from pearl_lattice.formats.transcripts.segments import Ending, Segment
from pearl_lattice.formats.transcripts.spoken_words import is_word, within
from pearl_lattice.lattice.written import cuts_of
from pearl_lattice.text.sentence_ends import ends_sentence
from pearl_lattice.text.words import is_silence

LONG_WORDS = 300
_PIECE_WORDS = 60
_SENTENCE_END_SECONDS = 0.3  # the pause that a full stop is worth
_TURN_GAP_SECONDS = 0.5


def in_pieces(segment: Segment) -> Iterator[Segment]:
    """Only a lone hypothesis can be cut. An utterance of the vendor's own is cut only for its length."""
    if len(segment.hypotheses) != 1:
        yield segment
        return
    [whole] = segment.hypotheses
    words, text = whole.words, whole.written
    stops = _sentence_ends(text, len(words)) if text and len(words) > LONG_WORDS else ()
    edges = edges_of(words, stops, by_speaker=segment.ending is Ending.NONE)
    if len(edges) <= 2:
        yield segment
        return
    words = within(words, segment.span)
    pieces = [words[start:end] for start, end in pairwise(edges)]
    said = [[word.text for word in piece if not is_silence(word.text)] for piece in pieces]
    for piece, written in zip(pieces, cuts_of(said, text) if text else [None] * len(pieces), strict=True):
        yield replace(segment, hypotheses=[Hypothesis(piece, written=written)])


def edges_of(
    words: Sequence[TimedWord], stops: Container[int] = (), by_speaker: bool = True, barred: Container[int] = ()
) -> list[int]:
    """Where each piece begins, and the last one ends. `stops` are good places, and `barred` ones are never taken."""

    def pause(index: int) -> float:
        seconds = words[index].start_seconds - words[index - 1].end_seconds
        return (0.0 if math.isnan(seconds) else seconds) + _SENTENCE_END_SECONDS * (index in stops)

    named = [(at, word.speaker) for at, word in enumerate(words) if word.speaker is not None and by_speaker]
    turns = [at for (_, before), (at, speaker) in pairwise(named) if speaker != before and at not in barred]
    edges = [0]
    for end in [*turns, len(words)]:
        is_long, reached = end - edges[-1] > LONG_WORDS, edges[-1]
        while is_long and end - reached > _PIECE_WORDS:
            places = range(reached + _PIECE_WORDS, reached + _PIECE_WORDS // 10, -1)
            free = [at for at in places if at not in barred]
            reached = max(free, key=pause, default=places[0])
            edges += [reached] * bool(free)
        edges.append(end)
    return edges


def turn_starts(spans: Sequence[tuple[float, float]], others: Sequence[float]) -> list[int]:
    """Where one channel's words begin again after another has spoken in a pause. `others` are its starts, sorted."""
    starts, end = [0], math.nan
    for at, (start, finish) in enumerate(spans):
        if start - end >= _TURN_GAP_SECONDS and bisect_left(others, end) < bisect_left(others, start):
            starts.append(at)
        end = end if math.isnan(finish) else finish
    return starts


def _sentence_ends(text: str, count: int) -> set[int]:
    tokens = list(filter(is_word, text.split()))
    pairs = pairwise(tokens) if len(tokens) == count else ()
    return {at for at, pair in enumerate(pairs, 1) if ends_sentence(*pair)}
