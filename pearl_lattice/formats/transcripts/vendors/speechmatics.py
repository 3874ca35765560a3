"""Speechmatics: a job's transcript, and a stream's messages."""

import math
from collections.abc import Iterator, Sequence

from pearl_lattice.formats.lattices.building import TimedWord
from pearl_lattice.formats.original.clocks import span_of
from pearl_lattice.formats.original.copies import Cell, Copy, Text
from pearl_lattice.formats.original.word_lists import Words
from pearl_lattice.formats.transcripts.segments import Ending, Entry, Json, Segment, guarded, label, ranked
from pearl_lattice.formats.transcripts.spoken_words import spoken, timed_word
from pearl_lattice.limits import Limits
from pearl_lattice.text.words import is_unspaced

_MESSAGES = ("AddTranscript", "AddPartialTranscript", "EndOfUtterance")
_UNKNOWN_SPEAKER = "UU"


def wrote(message: Json) -> bool:
    results = message.get("results")
    return message.get("message") in _MESSAGES or (
        isinstance(results, list)
        and ("format" in message or any(isinstance(each, dict) and "start_time" in each for each in results[:1]))
    )


def segments(message: Json, limits: Limits) -> Iterator[Segment]:
    kind = message.get("message")
    if kind == "EndOfUtterance":
        yield Segment(channel=label(message.get("channel")))
        return
    channels: dict[str | None, list[Json]] = {}
    for item in message["results"]:
        if item.get("type") != "speaker_change":
            channels.setdefault(label(item.get("channel") or message.get("channel")), []).append(item)
    copies = {channel: _copies(message, items, len(channels) > 1) for channel, items in channels.items()}
    is_partial = kind == "AddPartialTranscript"
    runs = [(channel, run) for channel, items in channels.items() for run in ([items] if is_partial else _runs(items))]
    for channel, run in sorted(runs, key=_start) if len(channels) > 1 else runs:
        is_open = kind == "AddTranscript" and not run[-1].get("is_eos")
        ending = Ending.INTERIM if is_partial else Ending.PART if is_open else Ending.FINAL
        yield guarded(_segment, run, ending, channel, copies[channel])


def _runs(items: Sequence[Json]) -> list[list[Json]]:
    """A sentence each. Marks that close one stay with it."""
    runs, is_ended = list[list[Json]](), True
    for item in items:
        if is_ended and not (runs and _attaches(item) == "previous"):
            runs.append([])
            is_ended = False
        runs[-1].append(item)
        is_ended = is_ended or bool(item.get("is_eos"))
    return runs


def _start(run: tuple[str | None, list[Json]]) -> float:
    start = span_of(run[1][0])[0]
    return 0.0 if math.isnan(start) else start


def _segment(items: Sequence[Json], ending: Ending, channel: str | None, copies: list[Copy]) -> Segment:
    words = spoken(_word(item) for item in items if item.get("type") != "punctuation")
    return Segment(ranked([Entry(words, None, _text(items))]), ending, channel=channel, copies=copies)


def _copies(message: Json, items: Sequence[Json], is_mixed: bool) -> list[Copy]:
    channel = items[0].get("channel")
    words = Words(message["results"], key=_content, keep=lambda item: not is_mixed or item.get("channel") == channel)
    return [Text((message.get("metadata"), "transcript")), words]


def _content(item: Json) -> Cell:
    return item["alternatives"][0], "content"


def _word(item: Json) -> TimedWord:
    best = item["alternatives"][0]
    speaker = None if best.get("speaker") == _UNKNOWN_SPEAKER else best.get("speaker")
    return timed_word(best["content"], item.get("start_time"), item.get("end_time"), best.get("confidence"), speaker)


def _attaches(item: Json) -> Json:
    return item.get("attaches_to", "previous" if item.get("type") == "punctuation" else "none")


def _text(items: Sequence[Json]) -> str:
    """Words are set apart whatever `word_delimiter` says, unless their script has no spaces."""
    text, is_tight = "", True
    for item in items:
        content = item["alternatives"][0]["content"]
        is_tight = is_tight or _attaches(item) in ("previous", "both") or is_unspaced(text[-1:] + content[:1])
        text += " " * (not is_tight) + content
        is_tight = _attaches(item) in ("next", "both")
    return text
