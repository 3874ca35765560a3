"""Where another string says the written values of the recognizer's, and where else the two differ."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence

from pearl_lattice.lattice.differences import Difference, word_differences
from pearl_lattice.text.protected import is_number
from pearl_lattice.text.ways import ends_of
from pearl_lattice.text.words import spoken_key
from pearl_lattice.text.written import Written

_REACH = 3  # words by which the fewest edits may have put a reading out of line
_MOST_SHIFT = 10  # words from its share of a long difference, which bounds the time
_JOINING = frozenset({"point", "negative", "oh"})


def differences_around_readings(
    heard: Sequence[str], written: Sequence[Written], words: Sequence[str]
) -> tuple[list[Difference], list[Difference]]:
    """The readings of what is `written` in `heard`, and the differences between them."""
    rough, readings = word_differences(heard, words), list[Difference]()
    old, new = (list(map(spoken_key, each)) for each in (heard, words)) if written else ([], [])
    ends, starts = [each.end for each in rough], [each.start for each in rough]
    for value in written:
        if near := rough[bisect_right(ends, value.start) : bisect_left(starts, value.end)]:
            readings += _nearest_reading(value, near, old, new, readings[-1].last if readings else 0)
    if not readings:
        return [], rough
    others, start, first = [], 0, 0
    for place in [*readings, Difference(len(heard), 0, len(words), 0)]:
        between = word_differences(heard[start : place.start], words[first : place.first])
        others += [Difference(a + start, b + start, c + first, d + first) for a, b, c, d in between]
        start, first = place.end, place.last
    return readings, others


def _nearest_reading(
    value: Written, near: Sequence[Difference], old: Sequence[str], new: Sequence[str], least: int
) -> list[Difference]:
    """One at most, where the differences that are `near` put the value, and from the word `least` on."""
    start, end, first, last = near[0]
    low, high = first - max(start - value.start, 0), near[-1].last + max(value.end - near[-1].end, 0)
    expected = low + max(value.start - start, 0) * (last - first) // max(end - start, 1)
    starts = range(max(low - _REACH, expected - _MOST_SHIFT, least), min(high, expected + _MOST_SHIFT))
    found = [place for place in _readings(value, old, new, starts) if place.last > low]
    return sorted(found, key=lambda place: max(place.first, low) - min(place.last, high))[:1]


def _readings(value: Written, old: Sequence[str], new: Sequence[str], starts: range) -> Iterator[Difference]:
    """The longest first. `five` is no reading of 5 in `twenty five`, unless a number stood there before."""
    for first in starts:
        for last in reversed(ends_of(value.ways, new, first)):
            edges = ((value.start - 1, first - 1), (value.end, last))
            if first < last and all(_is_figure(old, was) or not _is_figure(new, now) for was, now in edges):
                yield Difference(value.start, value.end, first, last)


def _is_figure(keys: Sequence[str], at: int) -> bool:
    return 0 <= at < len(keys) and (is_number(keys[at]) or keys[at] in _JOINING)
