"""Times as vendors write them, and new ones in the same form for the words that a change makes."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from pearl_lattice.errors import InputError

_ISO = re.compile(r"PT(?:([\d.]+)H)?(?:([\d.]+)M)?(?:([\d.]+)S)?")
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d+(?:[.,]\d+)?)")
_EDGES = (
    *(("start", "end"), ("start_time", "end_time"), ("startTime", "endTime"), ("StartTime", "EndTime")),
    *(("start_offset", "end_offset"), ("startOffset", "endOffset"), ("ts", "end_ts"), ("from", "to")),
)
_LENGTHS = (
    *(("offset", "duration"), ("Offset", "Duration")),
    *(("offsetInTicks", "durationInTicks"), ("offset_in_ticks", "duration_in_ticks")),
    *(("offsetMilliseconds", "durationMilliseconds"), ("offset_milliseconds", "duration_milliseconds")),
)
_NESTED = ("timestamp", "timestamps", "offsets")
_DIGITS, _MANY_UNITS = 3, 10


class _Clock(NamedTuple):
    """One of the ways in which an entry gives its time."""

    inside: str | None
    start: str | int
    end: str | int
    is_length: bool = False

    def holder(self, entry: Any) -> Any:
        return entry if self.inside is None else entry[self.inside]

    def read(self, entry: Any) -> tuple[float, float]:
        try:
            holder = self.holder(entry)
            # protobuf leaves zeros out
            start = time_in(holder.get(self.start, 0) if isinstance(holder, dict) else holder[self.start])
            return start, time_in(holder[self.end]) + start * self.is_length
        except (LookupError, TypeError, ValueError, OverflowError):
            return math.nan, math.nan

    def write(self, entry: Any, start: float, end: float) -> None:
        holder, (old_start, _) = self.holder(entry), self.read(entry)
        if start != old_start:
            example = holder.get(self.start, holder[self.end]) if isinstance(holder, dict) else holder[self.start]
            holder[self.start] = _like(example, start)
        holder[self.end] = _like(holder[self.end], end - start * self.is_length)


def time_in(value: Any) -> float:
    """A number, `1.5s`, `PT1M1.5S`, `00:01:01,500` or protobuf's seconds and nanos, in its own unit. None is NaN."""
    if isinstance(value, dict):
        return float(value.get("seconds", 0)) + float(value.get("nanos", 0)) / 1e9
    if not isinstance(value, str):
        return math.nan if value is None else float(value)
    if found := _ISO.fullmatch(value) or _CLOCK.fullmatch(value):
        hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in found.groups())
        return round(3600 * hours + 60 * minutes + seconds, 9)
    try:
        return float(value.removesuffix("s"))
    except ValueError:
        raise InputError(f"{value[:40]!r} is not a time", "Give a number, or null.") from None


def clock_text(seconds: float, separator: str) -> str:
    minutes, milliseconds = divmod(round(1000 * seconds), 60_000)
    return f"{minutes // 60:02}:{minutes % 60:02}:{milliseconds // 1000:02}{separator}{milliseconds % 1000:03}"


def span_of(entry: Any) -> tuple[float, float]:
    """In the entry's own unit, or NaN."""
    return next((clock.read(entry) for clock in _clocks(entry)), (math.nan, math.nan))


def set_span(entry: Any, start: float, end: float) -> None:
    for clock in _clocks(entry):
        clock.write(entry, start, end)


def share(entries: Sequence[Any], first: Any, last: Any, edges: tuple[int, int] = (0, 1)) -> None:
    """Share out evenly the time from one edge of `first` to one of `last`. 0 is a start, and 1 an end."""
    for clock in _clocks(entries[0]) if entries else ():
        start, end = clock.read(first)[edges[0]], clock.read(last)[edges[1]]
        if math.isfinite(start) and math.isfinite(end):
            # Milliseconds, ticks and frames stay whole numbers. Seconds that only happen to be whole do not.
            is_counted = end - start >= _MANY_UNITS or clock.start == "start_offset"
            digits = 0 if is_counted and start.is_integer() and end.is_integer() else _DIGITS
            step = max(end - start, 0.0) / len(entries)
            times = [start, *(round(start + step * at, digits) for at in range(1, len(entries))), max(start, end)]
            for at, entry in enumerate(entries):
                clock.write(entry, times[at], times[at + 1])


def _clocks(entry: Any) -> Iterator[_Clock]:
    if isinstance(entry, list):
        candidates = [_Clock(None, 1, 2)]  # Watson's word, start and end
    else:
        candidates = [_Clock(None, *keys) for keys in _EDGES if keys[1] in entry]
        candidates += [_Clock(None, *keys, True) for keys in _LENGTHS if keys[1] in entry]
        for name in filter(entry.__contains__, _NESTED):
            candidates.append(_Clock(name, 0, 1) if isinstance(entry[name], list) else _Clock(name, "from", "to"))
    return (clock for clock in candidates if all(map(math.isfinite, clock.read(entry))))


def _like(example: Any, time: float) -> Any:
    time = round(time, 9)
    if time_in(example) == time:
        return example
    if isinstance(example, dict):
        whole, nanos = divmod(round(time * 1e9), 10**9)
        return {"seconds": type(example.get("seconds", 0))(whole), "nanos": nanos}
    if not isinstance(example, str):
        return int(time) if isinstance(example, int) and time.is_integer() else time
    if _CLOCK.fullmatch(example):
        return clock_text(time, "," if "," in example else ".")
    whole_part, _, fraction = f"{time:.9f}".rstrip("0").partition(".")
    fraction = fraction.ljust(len(example.partition(".")[2].rstrip("sS")), "0")
    number = f"{whole_part}.{fraction}" if fraction else whole_part
    return f"PT{number}S" if example.startswith("PT") else number + "s" * example.endswith("s")
