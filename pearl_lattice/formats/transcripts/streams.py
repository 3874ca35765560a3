"""Whole utterances out of a stream's interim results and final parts, channel by channel."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce

from pearl_lattice.formats.lattices.building import Hypothesis
from pearl_lattice.formats.original.copies import Copy
from pearl_lattice.formats.original.edits import is_closing_mark
from pearl_lattice.formats.transcripts.cutting import LONG_WORDS
from pearl_lattice.formats.transcripts.segments import NO_SPAN, Ending, Segment
from pearl_lattice.formats.transcripts.spoken_words import within
from pearl_lattice.text.words import is_unspaced


@dataclass(slots=True)
class _Open:
    parts: list[Segment] = field(default_factory=list)
    last: Segment | None = None  # interim or unsure
    superseded: list[Copy] = field(default_factory=list)


class Stream:
    def __init__(self, keeps_interims: bool) -> None:
        """With `keeps_interims`, the copies of the text in interim results go to the utterance that they led to."""
        self._keeps_interims = keeps_interims
        self._open: dict[str | None, _Open] = {}

    @property
    def is_open(self) -> bool:
        """Whether a message so far may still hold words of an utterance to come."""
        return any(
            each.parts or (each.last and (self._keeps_interims or each.last.ending is Ending.UNSURE))
            for each in self._open.values()
        )

    def add(self, segment: Segment) -> Iterator[Segment]:
        """The utterances that it completes."""
        if segment.fault or segment.ending is Ending.NONE:
            yield segment
            return
        if segment.is_empty and segment.ending in (Ending.INTERIM, Ending.UNSURE):
            return
        last = self._open.get(segment.channel, _Open()).last
        if last and last.ending is Ending.UNSURE and not _says_again(segment, last):
            yield from self._close(segment.channel)
        state = self._open.setdefault(segment.channel, _Open())
        if state.last and (segment.hypotheses or segment.ending is not Ending.FINAL):
            state.superseded += state.last.copies if self._keeps_interims or state.last.ending is Ending.UNSURE else ()
            state.last = None
        if segment.ending in (Ending.INTERIM, Ending.UNSURE):
            state.last = segment
            return
        if not segment.is_empty or (segment.hypotheses and not state.parts and segment.ending is Ending.FINAL):
            state.parts.append(segment)
        if segment.ending is Ending.FINAL or sum(len(part.best.words) for part in state.parts) > LONG_WORDS:
            interim, state.last = state.last, None
            yield from self._close(segment.channel)
            if interim:  # the end of an utterance came in the middle of the next one
                self._open[segment.channel] = _Open(last=interim)

    def end(self) -> Iterator[Segment]:
        """An interim result counts where the stream stops on it."""
        for channel in list(self._open):
            yield from self._close(channel)

    def _close(self, channel: str | None) -> Iterator[Segment]:
        state = self._open.pop(channel)
        if parts := [*state.parts, *filter(None, [state.last])]:
            whole = joined(parts)
            for copy in state.superseded:
                copy.partial = True
            yield replace(whole, copies=[*whole.copies, *state.superseded]) if state.superseded else whole


def _says_again(segment: Segment, unsure: Segment) -> bool:
    words, before = segment.best.words, unsure.best.words
    if segment.turn is None:
        is_longer = segment.ending is Ending.UNSURE and len(words) > len(before)
        return is_longer and all(word.text == old.text for word, old in zip(words, before, strict=False))
    if unsure.turn not in (None, segment.turn):
        return False
    # A log of several files numbers the turns of each from 0, but a revision keeps most of its words' times.
    starts, old_starts = ({word.start_seconds for word in each if word.start_seconds >= 0} for each in (words, before))
    return segment.ending is not Ending.UNSURE or not starts or 2 * len(starts & old_starts) >= len(old_starts)


def joined(parts: Sequence[Segment]) -> Segment:
    """The best of each part, and then each rival in its part's place."""
    if len(parts) == 1:
        return parts[0]
    best = [replace(part.best, words=within(part.best.words, part.span)) for part in parts]
    strings = [best] + [
        [*best[:at], rival, *best[at + 1 :]]
        for at, part in enumerate(parts)
        for rival in part.hypotheses
        if rival is not part.best
    ]
    written = reduce(_followed, [each.written or "" for each in best]) or None
    hypotheses = [
        Hypothesis([word for each in string for word in each.words], sum(each.score for each in string), None, text)
        for string, text in zip(strings, [written, *[None] * len(strings)], strict=False)
    ]
    copies = [reduce(Copy.followed_by, same) for same in zip(*(part.copies for part in parts), strict=False)]
    return replace(parts[0], hypotheses=hypotheses, span=NO_SPAN, copies=copies)


def _followed(text: str, more: str) -> str:
    """A part may begin with the full stop of the one before it."""
    is_mark = is_closing_mark(more[:1])
    is_tight = not text or not more or is_mark or (is_unspaced(text[-1]) and is_unspaced(more[0]))
    return text + " " * (not is_tight) + more
