"""The numbers among some words, in one form however they are written: `250` and `two hundred and fifty` are equal."""

import re
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from pearl_lattice.text.number_names import CARDINALS, ORDINALS, ZEROS
from pearl_lattice.text.protected import is_number

_VALUES = CARDINALS | ORDINALS | dict.fromkeys(ZEROS, 0)
_MARKS = {"minus": "-", "negative": "-", "point": ".", "dot": "."}
_WRITTEN = re.compile(r"^-(?=\D?\.?\d)|\.(?=\d)|/|\d+|(?<![^\W_])[^\W\d_]+")


class Numeral(NamedTuple):
    """The words from `start` up to, but not including, `end`."""

    start: int
    end: int
    digits: str


def numerals(keys: Sequence[str]) -> list[Numeral]:
    """Each run of words that make a number. `keys` are without case or punctuation."""
    found, start = [], 0
    for inside, run in groupby(_are_numbers(keys)):
        end = start + len(list(run))
        if inside:
            pieces = [piece for key in keys[start:end] for piece in _pieces(key) if piece != "and"]
            found.append(Numeral(start, end, _digits(pieces)))
        start = end
    return found


def _are_numbers(keys: Sequence[str]) -> list[bool]:
    plain, flags = [False, *map(is_number, keys), False], list[bool]()
    for index, key in enumerate(keys):
        before, inside, after = plain[index : index + 3]
        joins = key == "and" and before and after and _VALUES.get(keys[index - 1], 0) >= 100
        leads = after and key in ("negative", "point", "dot")
        flags.append(inside or joins or leads or (key in ("oh", "o") and ((index > 0 and flags[-1]) or after)))
    return flags


def _pieces(key: str) -> list[str]:
    """Endings and units go, as in `3rd`, `5mg` and `12-ounce`, and so do the zeros of `7:00` and `$5.00`."""
    key = re.sub(r"-[^\W\d_]+", lambda part: part[0] if is_number(part[0]) else "", key)
    return _WRITTEN.findall(re.sub(r"(?<=\d)[:.]00(?!\d)|,", "", key.replace("\u2212", "-"))) or [key]


def _digits(pieces: Sequence[str]) -> str:
    """Numbers that are said one after another are written one after another: `seven thirty` is 730."""
    written: list[str] = []
    value, room = 0, 0  # the number being said, and the least that cannot be added to it; 0 between numbers
    for piece in pieces:
        more = _VALUES.get(piece)
        if more is None:
            written.append(_MARKS.get(piece, piece))
            value, room = (int(piece), 1) if piece.isdecimal() and len(piece) < 4 else (0, 0)
            continue
        if more >= 100 and room:
            value += (value % more) * (more - 1)
        elif 0 < more < room:
            value += more
        else:
            written.append("")
            value = more
        written[-1], room = str(value), more if more >= 100 else 10 if more >= 20 else 1
    return re.sub(r"^(-?)0\.", r"\1.", "".join(written))
