"""Phrases that act as one word."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Idiom:
    """Words that may stand together under one tag or phrase label, as an extra arc beside the single words."""

    category: str
    words: tuple[str, ...]  # folded


def find_idioms(idioms: Iterable[Idiom], tokens: Sequence[str]) -> list[tuple[int, int, Idiom]]:
    """Each place where folded tokens spell an idiom, as (first token, one past the last, idiom)."""
    starts: dict[str, list[int]] = {}
    for start, token in enumerate(tokens):
        starts.setdefault(token, []).append(start)
    return [
        (start, start + len(idiom.words), idiom)
        for idiom in idioms
        for start in starts.get(idiom.words[0], ())
        if tuple(tokens[start : start + len(idiom.words)]) == idiom.words
    ]
