"""ARPA back-off n-grams, as SRILM, KenLM, IRSTLM and the CMU tools write them. The file's logs are to base 10."""

import math
import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pearl_lattice.columns import Floats, Ints
from pearl_lattice.errors import InputError, log, printable
from pearl_lattice.formats.decoding import PathLike, decode, display_name, read_bytes
from pearl_lattice.limits import DEFAULT_LIMITS, Limits
from pearl_lattice.model.ngram import Ngram
from pearl_lattice.model.vocabulary import MARKS
from pearl_lattice.text.words import fold

_OTHER_MARKS = {"[unk]": 0, "<oov>": 0, "!enter": 1, "!sent_start": 1, "!exit": 2, "!sent_end": 2}
_NATS = math.log(10)
_NEVER = -99.0  # how the format writes a probability of 0
_MAX_ORDER = 16
_BINARY_STARTS = (b"mmap lm", b"Trie Language Model", b"\x11\0\0\0Darpa", b"\0\0\0\x11Darpa", b"SRILM_BINARY")
_DATA = re.compile(r"^[ \t]*\\data\\[ \t]*$", re.MULTILINE)
_COUNT = re.compile(r"ngram\s+(\d{1,3})\s*=\s*(\d{1,18})")
_HEADING = re.compile(r"\\(\d{1,3})-grams:")
_FIELD = re.compile(r"[^ \t]+")
_FIX = "Write the file again with the tool that made it."


@dataclass(frozen=True, slots=True)
class _Table:
    """The n-grams of one order, sorted and without repeats."""

    grams: Ints
    log_probs: Floats
    backoffs: Floats

    @classmethod
    def of(cls, grams: Ints, log_probs: Floats, backoffs: Floats) -> "_Table":
        """Of rows that differ only in case, the likeliest stays."""
        likeliest_first = np.argsort(-log_probs, kind="stable")
        kept = likeliest_first[np.unique(_keys(grams[likeliest_first]), return_index=True)[1]]
        return cls(grams[kept], log_probs[kept], backoffs[kept])

    def adding(self, grams: Ints, log_probs: Floats) -> "_Table":
        return self.of(
            np.concatenate([self.grams, grams]),
            np.concatenate([self.log_probs, log_probs]),
            np.concatenate([self.backoffs, np.zeros(len(grams))]),
        )

    def rows(self, grams: Ints) -> NDArray[np.intp]:
        """Where each n-gram stands, or -1."""
        own, wanted = _keys(self.grams), _keys(grams)
        if not len(own):
            return np.full(len(wanted), -1)
        rows = np.searchsorted(own, wanted).clip(max=len(own) - 1)
        return np.where(own[rows] == wanted, rows, -1)


def read_arpa(path: PathLike, limits: Limits = DEFAULT_LIMITS) -> tuple[tuple[str, ...], Ngram]:
    """The file's words in lower case, after `MARKS`, and its n-gram over their indexes."""
    name, content = display_name(path), read_bytes(path, limits)
    if content.startswith(_BINARY_STARTS):
        raise InputError("this is a binary language model", "Give the ARPA text that it was made from.", name)
    reader = _Reader(decode(content, name))
    try:
        tables = reader.tables(name)
    except InputError as error:
        raise error.at(name, reader.line) from None
    tables[0] = _with_marks(tables[0])
    _add_missing_grams(tables)
    columns = [t.grams for t in tables], [t.log_probs * _NATS for t in tables], [t.backoffs * _NATS for t in tables]
    return tuple(reader.tokens), Ngram.from_rows(*columns)


def arpa_lines(tokens: Sequence[str], ngram: Ngram) -> Iterator[str]:
    """The lines of an ARPA file, with their ends. `tokens` is laid out as `read_arpa` returns it."""
    words = [*MARKS, *tokens[len(MARKS) :]]
    yield "\\data\\\n"
    for order, grams in enumerate(ngram.grams, 1):
        yield f"ngram {order}={len(grams)}\n"
    for order, columns in enumerate(zip(ngram.grams, ngram.log_probs, ngram.backoffs, strict=True), 1):
        yield f"\n\\{order}-grams:\n"
        # Some readers need n-grams in the order of the unigrams.
        rows = np.argsort(_keys(columns[0]), kind="stable")
        for gram, log_prob, backoff in zip(*(column[rows].tolist() for column in columns), strict=True):
            log10 = _NEVER if gram[-1] == 1 else max(log_prob / _NATS, _NEVER)
            weight = f"\t{backoff / _NATS:.5f}" if order < len(ngram.grams) and gram[-1] != 2 else ""
            yield f"{log10:.5f}\t{' '.join(map(words.__getitem__, gram))}{weight}\n"
    yield "\n\\end\\\n"


class _Reader:
    def __init__(self, text: str) -> None:
        self.tokens = {mark: token for token, mark in enumerate(MARKS)}
        self.line: int | None = None
        self._spellings: dict[str, int] = {}
        self._lines = self._body(text)

    def tables(self, name: str) -> list[_Table]:
        promised: dict[int, int] = {}
        line = self._next()
        while count := _COUNT.fullmatch(line):
            promised[int(count[1])] = int(count[2])
            line = self._next()
        tables: list[_Table] = []
        while line != "\\end\\" or not tables:
            order, heading = len(tables) + 1, _HEADING.fullmatch(line)
            if not heading or int(heading[1]) != order:
                raise InputError(f"{line[:40]!r} stands where \\{order}-grams: should", _FIX)
            if order > _MAX_ORDER:
                raise InputError(f"the order is above {_MAX_ORDER}", "Prune the model to a lower order.")
            table, size, line = self._table(order)
            tables.append(table)
            if promised.get(order, size) != size:
                message = "%s: the header promises %d %d-grams, and the file holds %d."
                log.warning(message, printable(name), promised[order], order, size)
        if absent := [order for order, size in promised.items() if size and order > len(tables)]:
            raise InputError(f"the header promises {absent[0]}-grams, and there are none", _FIX)
        if not len(tables[0].grams):
            raise InputError("the model has no words", _FIX)
        return [table for order, table in enumerate(tables) if any(len(t.grams) for t in tables[order:])]

    def _body(self, text: str) -> Iterator[str]:
        start = _DATA.search(text)
        if not start:
            raise InputError("there is no \\data\\ line, so this is no ARPA file", "Give an n-gram in ARPA text.")
        if text.startswith("iARPA"):
            raise InputError("this is IRSTLM's intermediate format", "Convert it with `compile-lm --text=yes`.")
        offset = start.end()
        self.line = text.count("\n", 0, offset)
        while offset < len(text):
            end = text.find("\n", offset + 2**20) + 1 or len(text)
            for line in text[offset:end].removesuffix("\n").split("\n"):
                self.line += 1
                if stripped := line.strip(" \t\x1a"):
                    yield stripped
            offset = end

    def _next(self) -> str:
        for line in self._lines:
            return line
        raise InputError("the file ends before \\end\\, so it was cut short", "Copy or write it again.")

    def _table(self, order: int) -> tuple[_Table, int, str]:
        """One section, how many lines it had, and the line after it."""
        grams, log_probs, backoffs = array("i"), array("d"), array("d")
        token = self._new_token if order == 1 else self._spellings.__getitem__
        while not (line := self._next()).startswith("\\"):
            fields = line.split() if line.isascii() else _FIELD.findall(line)
            if not order < len(fields) <= order + 2:
                cause = f"a {order}-gram has a log probability, {order} word(s) and perhaps a back-off weight"
                raise InputError(f"{cause}, but this line has {len(fields)} field(s)", _FIX)
            try:
                grams.extend(map(token, fields[1 : order + 1]))
            except KeyError as error:
                raise InputError(f"the word {error.args[0][:40]!r} is not among the 1-grams", _FIX) from None
            log_probs.append(_log10(fields[0], 1e-3))
            backoffs.append(_log10(fields[-1], 100.0) if len(fields) == order + 2 else 0.0)
        columns = np.array(grams, np.int32).reshape(-1, order), np.array(log_probs), np.array(backoffs)
        return _Table.of(*columns), len(log_probs), line

    def _new_token(self, spelling: str) -> int:
        word = fold(spelling)
        token = _OTHER_MARKS[word] if word in _OTHER_MARKS else self.tokens.setdefault(word, len(self.tokens))
        self._spellings[spelling] = token
        return token


def _log10(field: str, most: float) -> float:
    try:
        value = float(field)
    except ValueError:
        value = math.nan
    if not value <= most:
        raise InputError(f"{field[:40]!r} is not the log of a probability or a back-off weight", _FIX)
    return value if value > _NEVER else _NEVER


def _keys(grams: Ints) -> NDArray[Any]:
    """A sortable scalar for each row."""
    return np.ascontiguousarray(grams, ">i4").view(f"S{4 * grams.shape[1]}").ravel()


def _with_marks(unigrams: _Table) -> _Table:
    """Without `<unk>`, an unknown word is ten times rarer than the rarest. Without `</s>`, ending is free."""
    possible = unigrams.log_probs[unigrams.log_probs > _NEVER + 9]
    marks = np.arange(len(MARKS), dtype=np.int32)[:, None]
    lacking = unigrams.rows(marks) < 0
    return unigrams.adding(marks[lacking], np.array([possible.min(initial=0) - 1, _NEVER, 0.0])[lacking])


def _add_missing_grams(tables: list[_Table]) -> None:
    """Pruning can drop an n-gram that a longer one begins or ends with. It returns at its backed-off probability."""
    for order in range(len(tables) - 1, 1, -1):
        parts = np.concatenate([tables[order].grams[:, :-1], tables[order].grams[:, 1:]])
        lacking = parts[tables[order - 1].rows(parts) < 0]
        if len(lacking):
            tables[order - 1] = tables[order - 1].adding(lacking, _backed_off(tables, lacking))


def _backed_off(tables: Sequence[_Table], grams: Ints) -> Floats:
    table = tables[grams.shape[1] - 1]
    rows = table.rows(grams)
    log_probs: Floats = np.append(table.log_probs, _NEVER)[rows]
    if grams.shape[1] > 1:
        lacking, shorter = grams[rows < 0], tables[grams.shape[1] - 2]
        backoffs = np.append(shorter.backoffs, 0.0)[shorter.rows(lacking[:, :-1])]
        log_probs[rows < 0] = backoffs + _backed_off(tables, lacking[:, 1:])
    return log_probs
