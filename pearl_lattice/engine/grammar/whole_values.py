"""A value is matched whole or not at all: neither GARBAGE nor a built-in rule may take a part of one."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pearl_lattice.engine.grammar.meaning import Match, Meaning
from pearl_lattice.engine.grammar.numerals import numerals
from pearl_lattice.model.grammar import GARBAGE
from pearl_lattice.text.number_names import fuse
from pearl_lattice.text.protected import is_number
from pearl_lattice.text.words import spoken_key

Span = tuple[int, int]  # the words of one written value
_FIGURES = frozenset({"point", "dot", "oh", "o", "double", "triple", "quarter", "quarters"})
_SIGNS = frozenset({"minus", "negative"})


class Cuts(NamedTuple):
    wrong: int  # that change a written value
    doubtful: int  # that another parse may do without


def cuts_in(meaning: Meaning, tokens: Sequence[str], values: Sequence[Span]) -> Cuts:
    sealed = [match for match in meaning.matches if (match.kind or match.label == GARBAGE) and match.children]
    keys = list(map(spoken_key, tokens)) if sealed else []
    spans = [*values, *((start, end) for start, end, _ in numerals(keys))]
    doubtful = sum(
        first < edge < last for match in sealed for edge in (match.start, match.end) for first, last in spans
    )
    return Cuts(sum(_changes(match, keys, *span) for match in sealed for span in values), doubtful)


def _changes(match: Match, keys: Sequence[str], first: int, last: int) -> bool:
    if match.end <= first or last <= match.start:
        return False
    figures = list(_figures(keys, first, last))
    if not match.kind:  # GARBAGE may take the unit of `5 mg`, and no more
        return (first < match.start <= max(figures, default=-1)) or match.end < last
    if match.kind == "phone" and "hundred" in keys[first:last]:  # `eight hundred five` would be dialled as 8005
        return True
    is_split = 0 < sum(match.start <= at < match.end for at in figures) < len(figures)
    return is_split or any(match.start < at < match.end and fuse(keys[at - 1], keys[at]) for at in (first, last))


def _figures(keys: Sequence[str], first: int, last: int) -> Iterator[int]:
    for at, key in enumerate(keys[first:last], first):
        is_unit = key == "second" and at > first and is_number(keys[at - 1]) and not fuse(keys[at - 1], key)
        if (is_number(key) or key in _FIGURES) and key not in _SIGNS and not is_unit:
            yield at
