"""Word errors, and whether one system makes fewer than another by more than chance."""

import random
import re
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import takewhile

_SPELLINGS = {"p m": "pm", "a m": "am", "d c": "dc", "u s": "us", "saint": "st", "mister": "mr", "missus": "mrs"}
_SPELLED = re.compile(rf"(?<![^ ])(?:{'|'.join(_SPELLINGS)})(?![^ ])")
_MARKS = str.maketrans("-", " ", ".")
_RESAMPLES = 2000


def normalize(text: str) -> list[str]:
    """The words of `text`, less the differences that no recognizer can hear: case, hyphens, stops, `p m` for `pm`."""
    plain = " ".join(word.rstrip("'") for word in text.lower().translate(_MARKS).split())
    return _SPELLED.sub(lambda found: _SPELLINGS[found[0]], plain).split()


def word_errors(reference_text: str, hypothesis_text: str) -> int:
    """The fewest substitutions, deletions and insertions between two texts, once both are normalized."""
    return edit_distance(normalize(reference_text), normalize(hypothesis_text))


def edit_distance(reference: Sequence[str], hypothesis: Sequence[str]) -> int:
    [(ups, downs)] = deque(_columns(reference, hypothesis), maxlen=1)
    return len(hypothesis) + ups.bit_count() - downs.bit_count()


def wrong_places(reference: Sequence[str], hypothesis: Sequence[str]) -> set[int]:
    """Of the reference's words that the fewest edits replace or delete.

    Where several ways tie, shared ends are matched first, and then from the back a deletion goes before an insertion.
    """
    start = len(list(takewhile(bool, map(str.__eq__, reference, hypothesis))))
    said, got = list(reference[start:]), list(hypothesis[start:])
    while said and got and said[-1] == got[-1]:
        del said[-1], got[-1]
    columns, wrong, row, column = list(_columns(said, got)), set[int](), len(said), len(got)
    while row and column:
        if columns[column][0] >> (row - 1) & 1:
            wrong.add(row := row - 1)
        elif not columns[column := column - 1][1] >> (row - 1) & 1 and said[row := row - 1] != got[column]:
            wrong.add(row)
    return {start + at for at in wrong.union(range(row))}


def _columns(reference: Sequence[str], hypothesis: Sequence[str]) -> Iterator[tuple[int, int]]:
    """By Myers' bit-vector method: a column of the table is two integers, of its steps up and its steps down."""
    places: dict[str, int] = {}
    for index, word in enumerate(reference):
        places[word] = places.get(word, 0) | 1 << index
    every = (1 << len(reference)) - 1
    ups, downs = every, 0
    yield ups, downs
    for word in hypothesis:
        matches = places.get(word, 0) | downs
        level = ((matches & ups) + ups) ^ ups | matches
        rises = (downs | ~(level | ups)) << 1 | 1
        falls = (level & ups) << 1
        ups, downs = (falls | ~(level | rises)) & every, level & rises & every
        yield ups, downs


def share_better(ours: Sequence[int], theirs: Sequence[int]) -> float:
    """The paired bootstrap: given errors by utterance, the share of resamples in which `ours` has fewer in all."""
    saved = [other - own for own, other in zip(ours, theirs, strict=True)]
    draw = random.Random(0).choices
    return sum(sum(draw(saved, k=len(saved))) > 0 for _ in range(_RESAMPLES)) / _RESAMPLES
