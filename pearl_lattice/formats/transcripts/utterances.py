"""The lattice of a segment, and its passage where the file is to be written back."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from pearl_lattice.formats.lattices.building import Hypothesis, TimedWord, from_hypotheses
from pearl_lattice.formats.source import Source, Unnamed, located
from pearl_lattice.formats.transcripts.segments import Segment
from pearl_lattice.formats.transcripts.spoken_words import within
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.text.words import is_silence


def utterance_of(segment: Segment, source: Source) -> Unnamed:
    build = partial(_lattice, replace(segment, copies=()), source)
    if source.document is None:
        return Unnamed(build)
    best = segment.best
    words = within(best.words, segment.span)
    spoken = " ".join(word.text for word in words if not is_silence(word.text))
    start = words[0].start_seconds if words else segment.span[0]
    return Unnamed(build, source.document.passage(best.written or spoken, spoken, segment.copies, start))


def speakers_of(
    words: Sequence[TimedWord], stated: str | None = None
) -> tuple[str | None, tuple[tuple[float, str], ...]]:
    """A lattice's `speaker` and `speaker_turns`."""
    speaker = current = stated or next((word.speaker for word in words if word.speaker), None)
    turns = []
    for word in words:
        if word.speaker and word.speaker != current and math.isfinite(word.start_seconds):
            turns.append((word.start_seconds, current := word.speaker))
    return speaker, tuple(turns)


def _lattice(segment: Segment, source: Source, id: str) -> Lattice:
    best = segment.best
    timed = _timed(best, segment)
    hypotheses = [timed if each is best else each for each in segment.hypotheses]
    speaker, turns = speakers_of(timed.words, segment.speaker)
    with located(source.name, segment.line):
        lattice = from_hypotheses(segment.id or id, hypotheses, source.limits)
        if not (speaker or segment.channel or segment.recording):
            return lattice
        return replace(
            lattice, speaker=speaker, speaker_turns=turns, channel=segment.channel, recording=segment.recording
        )


def _timed(hypothesis: Hypothesis, segment: Segment) -> Hypothesis:
    """`[MUSIC]` has no word to hold its time, so a silent arc does."""
    if hypothesis.written and not hypothesis.words:
        return replace(hypothesis, words=[TimedWord("", *segment.span)])
    return replace(hypothesis, words=within(hypothesis.words, segment.span))
