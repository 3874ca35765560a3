"""Amazon Transcribe: a job's transcript, and a stream's events."""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from functools import partial
from itertools import pairwise

from pearl_lattice.formats.lattices.building import TimedWord
from pearl_lattice.formats.original.clocks import span_of
from pearl_lattice.formats.original.copies import Cell, Copy, Mirror, Text
from pearl_lattice.formats.original.word_lists import Words, retime_labels
from pearl_lattice.formats.transcripts.cutting import turn_starts
from pearl_lattice.formats.transcripts.segments import (
    Ending,
    Entry,
    Json,
    Segment,
    field,
    guarded,
    key_in,
    label,
    ranked,
)
from pearl_lattice.formats.transcripts.spoken_words import span_in, spoken, timed_word, untimed_words
from pearl_lattice.limits import Limits


def wrote(message: Json) -> bool:
    results = message.get("results")
    is_job = isinstance(results, dict) and ("jobName" in message or "transcripts" in results)
    return is_job or "TranscriptEvent" in message or isinstance(message.get("Transcript"), dict)


def segments(message: Json, limits: Limits) -> Iterator[Segment]:
    if "results" in message:
        return _Job(message["results"], limits).segments()
    results = message.get("TranscriptEvent", message)["Transcript"]["Results"]
    return (guarded(_streamed, result, limits) for result in results)


def _streamed(result: Json, limits: Limits) -> Segment:
    entries = result["Alternatives"]
    return Segment(
        ranked([_entry(entry, field(entry, "items") or (), {}, limits) for entry in entries]),
        Ending.INTERIM if result.get("IsPartial") else Ending.FINAL,
        span_in(result.get("StartTime"), result.get("EndTime")),
        channel=label(result.get("ChannelId")),
        copies=_own_copies(entries),
    )


class _Job:
    def __init__(self, results: Json, limits: Limits) -> None:
        self._results, self._limits = results, limits
        self._channels = {
            label(each["channel_label"]): each["items"] for each in _inner(results, "channel_labels", "channels")
        }
        self._items = results.get("items") or [item for items in self._channels.values() for item in items]
        self._labels = [each.get("items") or [] for each in _inner(results, "speaker_labels", "segments")]
        self._speakers = {each.get("start_time"): each.get("speaker_label") for run in self._labels for each in run}
        self._heard_on = {_mark(item): name for name, items in self._channels.items() for item in items}
        self._by_channel: dict[str | None, list[Json]] = {}
        channel = None
        for item in self._items:
            channel = self._channel_of(item) or channel  # punctuation may name none
            self._by_channel.setdefault(channel, []).append(item)
        self._transcript = (results.get("transcripts") or [{}])[0]
        self._mirror = Mirror((self._transcript, "transcript"), partial(_text, self._items), self._channel_by_channel)
        self._copies = {channel: self._copies_of(channel) for channel in self._by_channel}

    def segments(self) -> Iterator[Segment]:
        results = self._results
        if listed := [segment for segment in results.get("segments") or () if "alternatives" in segment]:
            yield from (guarded(self._with_alternatives, segment) for segment in listed)
        elif results.get("audio_segments") and self._items:
            by_id = {item.get("id", index): item for index, item in enumerate(self._items)}
            yield from (guarded(self._audio_segment, segment, by_id) for segment in results["audio_segments"])
        elif len(self._by_channel) > 1:
            yield from (guarded(self._segment, {}, items) for items in self._turns())
        else:
            yield self._segment(self._transcript if self._items else results["transcripts"][0], self._items)

    def _with_alternatives(self, segment: Json) -> Segment:
        entries = segment["alternatives"]
        hypotheses = [_entry(entry, entry.get("items") or (), self._speakers, self._limits) for entry in entries]
        channel = self._channel_in(segment, entries[0].get("items") or () if entries else ())
        copies = [*_own_copies(entries), *self._shared(channel)]
        span = span_in(segment.get("start_time"), segment.get("end_time"))
        return Segment(ranked(hypotheses), span=span, channel=channel, copies=copies)

    def _audio_segment(self, segment: Json, by_id: dict[Json, Json]) -> Segment:
        return self._segment(segment, [by_id[id] for id in segment["items"]])

    def _segment(self, whole: Json, items: Sequence[Json]) -> Segment:
        channel = self._channel_in(whole, items)
        return Segment(
            ranked([_entry(whole, items, self._speakers, self._limits)]),
            Ending.FINAL if "items" in whole else Ending.NONE,
            speaker=label(whole.get("speaker_label")),
            channel=channel,
            copies=self._shared(channel),
        )

    def _turns(self) -> list[list[Json]]:
        turns = []
        for channel, items in self._by_channel.items():
            others = (item for name, each in self._by_channel.items() if name != channel for item in each)
            starts = sorted(start for start, _ in map(span_of, others) if start >= 0)
            edges = [*turn_starts(list(map(span_of, items)), starts), len(items)]
            turns += [items[start:end] for start, end in pairwise(edges)]
        return sorted(turns, key=lambda items: span_of(items[0]))

    def _channel_of(self, item: Json) -> str | None:
        named = label(item.get("channel_label"))
        return named or (self._heard_on.get(_mark(item)) if self._heard_on and "start_time" in item else None)

    def _channel_in(self, segment: Json, items: Sequence[Json]) -> str | None:
        return label(segment.get("channel_label")) or next(filter(None, map(self._channel_of, items)), None)

    def _channel_by_channel(self) -> str:
        return _text([item for items in self._channels.values() for item in items])

    def _shared(self, channel: str | None) -> list[Copy]:
        return self._copies.get(channel) or self._copies.get(None) or [Text((self._transcript, "transcript"))]

    def _copies_of(self, channel: str | None) -> list[Copy]:
        is_alone, own = len(self._by_channel) == 1, self._by_channel[channel]
        known = set() if is_alone else set(map(id, own))
        items = Words(self._items, key=_content, keep=lambda item: is_alone or id(item) in known, mend=self._mend)
        ids = {item.get("id") for item in own} if self._results.get("audio_segments") and not is_alone else set()
        stretches = [each for each in self._results.get("audio_segments") or () if is_alone or ids & {*each["items"]}]
        copies = [items, self._mirror, Text(*((each, "transcript") for each in stretches))]
        return copies if self._are_numbered() else [*copies, Words(self._channels.get(channel), key=_content)]

    def _are_numbered(self) -> bool:
        return all("id" in item and "channel_label" in item for items in self._channels.values() for item in items)

    def _mend(self, before: list[Json], after: list[Json]) -> None:
        """An item's id is its place in the list, and a new item still has the id of the one that it replaces."""
        retime_labels(self._labels, before, after)
        becomes: dict[Json, list[int]] = {}
        for index, item in enumerate(after):
            if "id" in item:
                becomes.setdefault(item["id"], []).append(index)
                item["id"] = index
        for segment in self._results.get("audio_segments") or () if becomes else ():
            segment["items"] = [index for id in segment["items"] for index in becomes.get(id, ())]
        for name, items in self._channels.items() if self._are_numbered() else ():
            items[:] = [deepcopy(item) for item in after if label(item.get("channel_label")) == name]


def _inner(results: Json, outer: str, inner: str) -> list[Json]:
    return list((results.get(outer) or {}).get(inner) or ())


def _own_copies(entries: Sequence[Json]) -> list[Copy]:
    best = entries[0] if entries else {}
    return [Text((best, key_in(best, "transcript"))), Words(field(best, "items"), key=_content)]


def _entry(entry: Json, items: Sequence[Json], speakers: dict[Json, Json], limits: Limits) -> Entry:
    text = field(entry, "transcript") or ""
    words = spoken(_word(item, speakers) for item in items if not _is_mark(item))
    return Entry(words or untimed_words(text, limits), None, text or _text(items))


def _word(item: Json, speakers: dict[Json, Json]) -> TimedWord:
    best, key = _content(item)
    start, end = field(item, "start_time"), field(item, "end_time")
    speaker = item.get("speaker_label") or item.get("Speaker") or speakers.get(start)
    return timed_word(best[key], start, end, field(best, "confidence"), speaker)


def _content(item: Json) -> Cell:
    best = (item.get("alternatives") or [item])[0]
    return best, key_in(best, "content")


def _mark(item: Json) -> tuple[Json, ...]:
    """Equal for one word in the list of all items and in its channel's."""
    best, key = _content(item)
    return item.get("start_time"), item.get("end_time"), best.get(key)


def _is_mark(item: Json) -> bool:
    return bool(field(item, "type") == "punctuation")


def _text(items: Sequence[Json]) -> str:
    cells = map(_content, items)
    return "".join(" " * (not _is_mark(item)) + best[key] for item, (best, key) in zip(items, cells, strict=True))
