"""Word errors, and whether one system makes fewer than another by more than chance."""

import random
import re
from collections.abc import Sequence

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
    """By Myers' bit-vector method: a column of the table is two integers, of its steps up and its steps down."""
    places: dict[str, int] = {}
    for index, word in enumerate(reference):
        places[word] = places.get(word, 0) | 1 << index
    every = (1 << len(reference)) - 1
    ups, downs = every, 0
    for word in hypothesis:
        matches = places.get(word, 0) | downs
        level = ((matches & ups) + ups) ^ ups | matches
        rises = (downs | ~(level | ups)) << 1 | 1
        falls = (level & ups) << 1
        ups, downs = (falls | ~(level | rises)) & every, level & rises & every
    return len(hypothesis) + ups.bit_count() - downs.bit_count()


def share_better(ours: Sequence[int], theirs: Sequence[int]) -> float:
    """The paired bootstrap: given errors by utterance, the share of resamples in which `ours` has fewer in all."""
    saved = [other - own for own, other in zip(ours, theirs, strict=True)]
    draw = random.Random(0).choices
    return sum(sum(draw(saved, k=len(saved))) > 0 for _ in range(_RESAMPLES)) / _RESAMPLES
