"""Files on their way back out. Each part leaves as soon as the utterances in it are answered."""

import math
import threading
from collections import deque
from collections.abc import Callable, Iterable
from functools import partial
from itertools import chain, islice
from typing import Protocol

from pearl_lattice.errors import log, printable
from pearl_lattice.formats.decoding import decode_piece
from pearl_lattice.formats.origin import Origin
from pearl_lattice.formats.original.copies import SURPRISES, Copy, Mirror
from pearl_lattice.formats.original.edits import Passage

Part = str | Callable[[], Iterable[str]]  # text, or a function that gives it once the copies are up to date
_PIECES_A_WRITE = 4096


class Destination(Protocol):
    def write(self, origin: Origin, text: str) -> None: ...

    def close(self, origin: Origin, is_whole: bool) -> None: ...


class Outbox:
    """Readers run ahead of the answers, perhaps on another thread. Whichever side comes last does the writing."""

    def __init__(self, destination: Destination) -> None:
        self.destination = destination
        self._lock = threading.Lock()
        self._waiting: deque[tuple[int, Callable[[], None]]] = deque()
        self._read = self._answered = 0

    def passage(self, written: str, spoken: str, start_seconds: float) -> Passage:
        self._read += 1
        return Passage(self._read, written, spoken, start_seconds)

    def answer(self, passage: Passage, written: str | None, spoken: str) -> None:
        """In the order of reading. Without `written`, the utterance stays as it came."""
        if written is not None and written != passage.written:
            passage.new_written, passage.new_spoken = written, spoken
        with self._lock:
            self._answered = passage.serial
            self._drain()

    def when_answered(self, action: Callable[[], None]) -> None:
        with self._lock:
            self._waiting.append((self._read, action))
            self._drain()

    def _drain(self) -> None:
        while self._waiting and self._waiting[0][0] <= self._answered:
            self._waiting.popleft()[1]()


class Document:
    """What a reader keeps of one file in order to write it back."""

    def __init__(self, outbox: Outbox, origin: Origin, has_mark: bool, line_end: str) -> None:
        self._outbox, self._origin, self._line_end = outbox, origin, line_end
        self._opening = "\ufeff" * has_mark
        self.taken: list[bytes] = []  # off the source, and not yet claimed by the reader
        self._parts: list[Part] = []
        self._copies: dict[Copy, None] = {}

    def passage(self, written: str, spoken: str, copies: Iterable[Copy], start_seconds: float = math.nan) -> Passage:
        passage = self._outbox.passage(written.strip(), spoken, start_seconds)
        for copy in (each.whole for each in copies):
            copy.passages.append(passage)
            self._copies[copy] = None
        return passage

    def claim(self, spare: int = 0) -> str:
        """The text that was taken since the last claim, but for the last `spare` takings."""
        count = len(self.taken) - spare
        data, self.taken = b"".join(self.taken[:count]), self.taken[count:]
        try:
            return data.decode()
        except UnicodeDecodeError:
            return decode_piece(data)

    def add(self, part: Part) -> None:
        self._parts.append(part)

    def release(self) -> None:
        """Every utterance in the parts so far has its passage."""
        parts, copies, self._parts, self._copies = self._parts, list(self._copies), [], {}
        self._outbox.when_answered(partial(self._write, parts, copies))

    def close(self, is_whole: bool) -> None:
        if is_whole:
            self.add(self.claim())
            self.release()
        self._outbox.when_answered(partial(self._outbox.destination.close, self._origin, is_whole))

    def _write(self, parts: list[Part], copies: list[Copy]) -> None:
        copies.sort(key=lambda copy: not isinstance(copy, Mirror))
        failures = sum(_fails(copy.prepare) for copy in copies)
        while copies:  # mirrors last, and each lets go of its working memory before the next begins
            failures += _fails(copies[-1].update)
            copies.pop().forget()
        if failures:
            message = "%s: its copies of the text disagree with each other, so a change was left out of one of them."
            log.warning(message, printable(self._origin.name))
        pieces = chain([self._opening], *([part] if isinstance(part, str) else part() for part in parts))
        self._opening = ""
        while batch := list(islice(pieces, _PIECES_A_WRITE)):
            self._outbox.destination.write(self._origin, "".join(batch).replace("\n", self._line_end))


def _fails(step: Callable[[], bool | None]) -> bool:
    """Readers look only at the fields that they need, so the others may hold anything."""
    try:
        return step() is False
    except SURPRISES:
        return True
