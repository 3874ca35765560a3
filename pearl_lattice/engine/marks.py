"""Marks such as `[PII]` and `<enter>`, which no search reads, put back among the words of a result."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

from pearl_lattice.lattice.differences import word_differences
from pearl_lattice.lattice.written import Place
from pearl_lattice.results import Alternative, Change, Result, Word
from pearl_lattice.text.words import MARK, is_noise

Worded = TypeVar("Worded", Alternative, Result)
_Mark = tuple[int, str]  # with the index of the word that it stands before


def with_marks(result: Result, heard: Sequence[str], text: str, places: Sequence[Place]) -> Result:
    """`places` are those of the `heard` words in the text. Marks of noise and silence stay out."""
    gaps = zip([0, *(each.end for each in places)], [*(each.start for each in places), len(text)], strict=True)
    firsts = [*(each.first for each in places), len(heard)]
    found = (
        (at, mark) for at, (start, end) in zip(firsts, gaps, strict=True) for mark in MARK.findall(text[start:end])
    )
    if not (marks := [(at, mark) for at, mark in found if not is_noise(mark)]):
        return result
    index, moved = result.break_index, _moved(marks, heard, result)
    return replace(
        _marked(result, moved),
        alternatives=tuple(_marked(each, _moved(marks, heard, each)) for each in result.alternatives),
        recognizer=result.recognizer and _marked(result.recognizer, _moved(marks, heard, result.recognizer)),
        break_index=None if index is None else index + sum(at <= index for at, _ in moved),
        changes=tuple(_shifted(each, marks, heard) for each in result.changes),
        dropped_changes=tuple(_shifted(each, marks, heard) for each in result.dropped_changes),
    )


def _moved(marks: Sequence[_Mark], heard: Sequence[str], string: Alternative | Result) -> list[_Mark]:
    """To their places in another string. One inside a change goes after it."""
    changes = word_differences(heard, [word.text for word in string.words])
    starts, moved = [each.start for each in changes], []
    for at, mark in marks:
        _, end, _, last = changes[before - 1] if (before := bisect_left(starts, at)) else (0, 0, 0, 0)
        moved.append((last + max(at - end, 0), mark))
    return moved


def _marked(string: Worded, marks: Sequence[_Mark]) -> Worded:
    words = list(string.words)
    for at, mark in reversed(marks):
        start = string.words[at - 1].end_seconds if at else None
        end = string.words[at].start_seconds if at < len(string.words) else None
        start, end = start if start is not None else end, end if end is not None else start
        words.insert(at, Word(text=mark, start_seconds=start, end_seconds=end, unknown=True))
    return replace(string, text=" ".join(word.text for word in words), words=tuple(words))


def _shifted(change: Change, marks: Sequence[_Mark], heard: Sequence[str]) -> Change:
    places = [at for at, _ in marks]
    before = bisect_right(places, change.start)
    inside, words = marks[before : bisect_left(places, change.end)], list(heard[change.start : change.end])
    for at, mark in reversed(inside):
        words.insert(at - change.start, mark)
    given = " ".join([*change.given.split(), *(mark for _, mark in inside)])
    start = change.start + before
    return replace(change, heard=" ".join(words), given=given, start=start, end=start + len(words))
