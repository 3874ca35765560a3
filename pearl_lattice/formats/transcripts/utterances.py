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


def with_speakers(lattice: Lattice, words: Sequence[TimedWord], speaker: str | None = None) -> Lattice:
    speaker = speaker or next((word.speaker for word in words if word.speaker), None)
    turns, current = list[tuple[float, str]](), speaker
    for word in words:
        if word.speaker and word.speaker != current and math.isfinite(word.start_seconds):
            turns.append((word.start_seconds, current := word.speaker))
    return replace(lattice, speaker=speaker, speaker_turns=tuple(turns)) if speaker else lattice


def _lattice(segment: Segment, source: Source, id: str) -> Lattice:
    best = segment.best
    hypotheses = [_timed(each, segment) if each is best else each for each in segment.hypotheses]
    with located(source.name, segment.line):
        lattice = from_hypotheses(segment.id or id, hypotheses, source.limits)
        if segment.channel or segment.recording:
            lattice = replace(lattice, channel=segment.channel, recording=segment.recording)
        return with_speakers(lattice, within(best.words, segment.span), segment.speaker)


def _timed(hypothesis: Hypothesis, segment: Segment) -> Hypothesis:
    """`[MUSIC]` has no word to hold its time, so a silent arc does."""
    if hypothesis.written and not hypothesis.words:
        return replace(hypothesis, words=[TimedWord("", *segment.span)])
    return replace(hypothesis, words=within(hypothesis.words, segment.span))
