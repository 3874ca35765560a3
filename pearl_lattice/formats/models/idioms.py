"""A user's list of idioms: lines of `CATEGORY word...`."""

import os

from pearl_lattice.errors import InputError
from pearl_lattice.formats.decoding import read_text
from pearl_lattice.limits import DEFAULT_LIMITS, Limits
from pearl_lattice.model.idioms import Idiom
from pearl_lattice.text.words import fold


def read_idioms(path: str | os.PathLike[str], limits: Limits = DEFAULT_LIMITS) -> tuple[Idiom, ...]:
    """The idioms in file order, each once. Blank lines and lines that start with `#` are skipped."""
    idioms: dict[Idiom, None] = {}
    for number, line in enumerate(read_text(path, limits).split("\n"), 1):
        fields = line.split()
        if not fields or fields[0].startswith("#"):
            continue
        if len(fields) < 2:
            cause = f"the line holds only {fields[0][:60]!r}"
            raise InputError(cause, "Write a category, then words: `PROPN san francisco`.", os.fspath(path), number)
        idioms[Idiom(fields[0], tuple(map(fold, fields[1:])))] = None
    return tuple(idioms)
