"""What every lattice reader is given: one file's bytes as they arrive, its name, and the user's settings."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import TYPE_CHECKING, NamedTuple

from pearl_lattice.errors import InputError, log, printable
from pearl_lattice.formats import _scan
from pearl_lattice.formats.decoding import decode_piece, refuse_binary, warn_if_legacy
from pearl_lattice.formats.models.symbols import Symbols
from pearl_lattice.formats.unpacking import Chunks
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.limits import DEFAULT_LIMITS, Limits

if TYPE_CHECKING:
    from pearl_lattice.formats.origin import Origin
    from pearl_lattice.formats.original.documents import Document, Outbox
    from pearl_lattice.formats.original.edits import Passage

Pending = Callable[[], Lattice]  # one utterance, cut out of its file; calling it parses it or raises InputError
EXPORT_AGAIN = "Mend it, or export the file again."
_NEWLINE = re.compile(rb"\n")
_NOT_SPACE = re.compile(rb"\S")
_FEW = 1000
_LOOK_BACK_BYTES = 4096  # a boundary may straddle two chunks


class NoLatticeError(InputError):
    """A file that is something else altogether, which a folder may well hold."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Settings:
    format: str | None = None
    symbols: Symbols | None = None
    frame_seconds: float = 0.01
    file_ids: bool = False
    limits: Limits = DEFAULT_LIMITS
    outbox: Outbox | None = None  # for inputs that are to be written back
    output_folder: str | None = None  # which is no input, though it may lie in one


@dataclass(frozen=True, slots=True)
class Cut:
    """A `Pending` that knows its place in the input."""

    build: Pending
    passage: Passage | None = None
    origin: Origin | None = None

    def __call__(self) -> Lattice:
        return self.build()


class Unnamed(NamedTuple):
    """An utterance that has yet to get its id."""

    build: Callable[[str], Lattice]
    passage: Passage | None = None

    def named(self, id: str) -> Cut:
        return Cut(partial(self.build, id), self.passage)


def wrapped(pending: Pending, step: Callable[[Pending], Lattice]) -> Cut:
    """The same utterance, to be built by `step`."""
    cut = pending if isinstance(pending, Cut) else Cut(pending)
    return replace(cut, build=partial(step, cut.build))


class Source:
    """A reader looks at `buffer`, calls `more` until it holds an utterance, and takes that off the front."""

    def __init__(self, chunks: Chunks, name: str, stem: str, settings: Settings, live: bool = False) -> None:
        self.chunks, self.name, self.stem, self.settings = chunks, name, stem, settings
        self.live = live  # a pipe, on which looking ahead would delay an answer
        self.limits = settings.limits
        self.buffer = bytearray()
        self.line = 1  # of the buffer's first byte
        self.document: Document | None = None  # where the file is to be written back
        self._warned = False
        self._taken_bytes = self._taken_pieces = 0  # since the last utterance
        self._faults_in_a_row = 0

    def more(self) -> bool:
        """Add a chunk to the buffer, unless the file has ended."""
        self.limits.check("max_file_bytes", len(self.buffer), "unpacked bytes")
        chunk = next(self.chunks, b"")
        self.buffer += chunk
        return bool(chunk)

    def take(self, size: int) -> bytes:
        self._taken_bytes += size
        self._taken_pieces += 1
        self.limits.check("max_file_bytes", self._taken_bytes, "unpacked bytes")
        if self._taken_pieces > _FEW:
            self.limits.check("max_arcs", self._taken_pieces, "lines or messages in one utterance")
        taken = bytes(memoryview(self.buffer)[:size])
        del self.buffer[:size]
        if self.document:
            self.document.taken.append(taken)
        self.line += taken.count(b"\n") if size < 4096 else _scan.count_lines(taken)
        return taken

    def take_exactly(self, size: int) -> bytes:
        while len(self.buffer) < size:
            if not self.more():
                raise InputError("the file is cut short", "Copy or export it again.")
        return self.take(size)

    def find(self, boundary: re.Pattern[bytes]) -> int | None:
        """Where `boundary` first ends, or None if the file ends before it."""
        searched = 0
        while not (match := boundary.search(self.buffer, max(0, searched - _LOOK_BACK_BYTES))):
            searched = len(self.buffer)
            if not self.more():
                return None
        return match.end()

    def take_through(self, boundary: re.Pattern[bytes]) -> bytes:
        return self.take(self.find(boundary) or len(self.buffer))

    def take_line(self) -> bytes:
        return self.take_through(_NEWLINE)

    def take_rest(self) -> bytes:
        while self.more():
            pass
        return self.take(len(self.buffer))

    def skip_space(self) -> bool:
        """Whether anything but white space is left."""
        end = self.find(_NOT_SPACE)
        if end != 1:
            self.take(len(self.buffer) if end is None else end - 1)
        return end is not None

    def take_space(self) -> None:
        """The white space that is at hand, without waiting for more."""
        found = _NOT_SPACE.search(self.buffer)
        self.take(found.start() if found else len(self.buffer))

    def lines(self) -> Iterator[tuple[int, str]]:
        """The lines that are not blank, stripped, with their numbers."""
        while self.skip_space():
            number, line = self.line, self.take_line()
            refuse_binary(line, number)
            if text := self.decode(line, number).strip():  # Unicode has more kinds of space than ASCII
                yield number, text

    def decode(self, data: bytes, line: int | None) -> str:
        self._warned = self._warned or warn_if_legacy(data, self.name, line)
        return decode_piece(data)

    def id(self, stated: str | None) -> str:
        """The id of an utterance that has its file to itself."""
        return stated if stated and not self.settings.file_ids else self.stem

    def watched(self, utterances: Iterable[Pending], origin: Origin) -> Iterator[Pending]:
        """Size limits start afresh with each utterance, so a file of nothing but faults needs a stop of its own."""
        for pending in utterances:
            self._taken_bytes = self._taken_pieces = 0
            yield replace(wrapped(pending, self._counted), origin=origin)
            if self._faults_in_a_row >= _FEW:
                cause = f"{_FEW:,} utterances in a row were refused, so the rest of the file is not read"
                raise InputError(cause, "Mend the faults above.", self.name)

    def _counted(self, pending: Pending) -> Lattice:
        try:
            lattice = pending()
        except InputError:
            self._faults_in_a_row += 1
            raise
        self._faults_in_a_row = 0
        return lattice

    def numbered(self, utterances: Iterable[Unnamed | Callable[[str], Lattice]]) -> Iterator[Pending]:
        """Name utterances that have no id: a lone one after its file, and others `FILE-0001` and so on."""
        held: list[Unnamed] = []
        try:
            for number, each in enumerate(utterances, 1):
                utterance = each if isinstance(each, Unnamed) else Unnamed(each)
                if number == 1 and not self.live:
                    held.append(utterance)
                    continue
                if held:
                    yield held.pop().named(f"{self.stem}-0001")
                yield utterance.named(f"{self.stem}-{number:04}")
        except InputError:
            yield from (utterance.named(f"{self.stem}-0001") for utterance in held)
            raise
        yield from (utterance.named(self.stem) for utterance in held)


def refusal(error: InputError) -> Callable[..., Lattice]:
    """An utterance already known to be bad, to be reported in its turn."""

    def refuse(*_: object) -> Lattice:
        raise error

    return refuse


@contextmanager
def located(name: str, line: int | None) -> Iterator[None]:
    """Give a place to errors that lack one. The kernel's count lines from `line`."""
    try:
        yield
    except _scan.Fault as fault:
        offset, _, cause = str(fault).partition(":")
        raise InputError(cause, EXPORT_AGAIN, name, line and line + int(offset)) from None
    except InputError as error:
        raise error.at(name, line) from None


def to_number(text: str, line: int | None = None) -> float:
    try:
        number = float(text)
    except ValueError:
        raise InputError(f"{text[:40]!r} is not a number", EXPORT_AGAIN, line=line) from None
    if number != number:
        raise InputError(f"the value {text!r} is NaN, not a number", EXPORT_AGAIN, line=line)
    return number


def to_index(text: str, line: int | None = None) -> int:
    if not (text.isascii() and text.isdigit() and len(text) <= 18):
        raise InputError(f"{text[:40]!r} is not a whole number", EXPORT_AGAIN, line=line)
    return int(text)


@lru_cache(maxsize=256)
def warn_once(message: str) -> None:
    log.warning("%s", printable(message))
