"""Symbol tables: Kaldi's `words.txt` and OpenFst's `.syms`, with a `word id` on each line."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from pearl_lattice.errors import InputError
from pearl_lattice.formats.decoding import PathLike, display_name, read_text
from pearl_lattice.limits import DEFAULT_LIMITS, Limits
from pearl_lattice.text.words import fold


@dataclass(frozen=True)
class Symbols:
    name: str
    words: Mapping[int, str]

    def word(self, id: int) -> str:
        if id not in self.words:
            cause = f"the symbol table {self.name} lacks the word id {id}, so it is the wrong table for this lattice"
            raise InputError(cause, "Give --words the words.txt of the graph that decoded it.")
        return self.words[id]

    def id(self, word: str) -> int | None:
        """The id of a word, in another case if need be."""
        return self._ids.get(word, self._folded_ids.get(fold(word)))

    @cached_property
    def _ids(self) -> dict[str, int]:
        return {word: id for id, word in self.words.items()}

    @cached_property
    def _folded_ids(self) -> dict[str, int]:
        return {fold(word): id for id, word in self.words.items()}


def read_symbols(path: PathLike, limits: Limits = DEFAULT_LIMITS) -> Symbols:
    return parse_symbols(read_text(path, limits), display_name(path), limits)


def parse_symbols(text: str, name: str, limits: Limits) -> Symbols:
    try:
        limits.check("max_arcs", text.count("\n"), "lines in a symbol table")
    except InputError as error:
        raise error.at(name) from None
    words: dict[int, str] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if not (fields := line.rsplit(None, 1)):
            continue
        if len(fields) != 2 or not fields[1].isdecimal() or len(fields[1]) > 18:
            fix = "Give a symbol table, such as Kaldi's words.txt."
            raise InputError(f"{line[:40]!r} is not a word and its id", fix, name, number)
        words.setdefault(int(fields[1]), fields[0].strip())
    if not words:
        raise InputError("the symbol table is empty", "Give lines of `word id`.", name)
    return Symbols(name, words)
