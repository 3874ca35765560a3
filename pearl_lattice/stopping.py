"""The time and memory that the work in hand may take, and how it is stopped.

When a deadline's time is up, a stage that has a best answer so far gives it. A little later, or when a budget of bytes
is spent, work under `stoppable` is broken off by `Stopped`, in Python and in the kernels alike (kernel/budget.h).
"""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice
from typing import TypeVar

Item = TypeVar("Item")
SOME_WORDS = 1000  # between two checkpoints, where each takes microseconds
_CALLER_MOMENT, _OWN_MOMENT, _BYTES = range(3)
_LISTED_WORD_BYTES = 500  # in an alternative or a tree, and again on the wire
_WORDS_LISTED_LATE = 2000  # in any case
_GRACE_SECONDS = 0.25  # after a time limit, for the best answer so far


class Stopped(Exception):
    """It says the value of a `StopReason`."""


class Deadline:
    """Moments on the monotonic clock, which another thread may bring forward."""

    def __init__(self, seconds: float, last_seconds: float = math.inf, most_bytes: float = math.inf) -> None:
        """Work hurries after `seconds`, and is broken off after `last_seconds`."""
        self.budget = bytearray(24)
        cells, now = memoryview(self.budget).cast("d"), time.monotonic()
        cells[_CALLER_MOMENT], cells[_OWN_MOMENT], cells[_BYTES] = now + last_seconds, math.inf, most_bytes
        self._moment, self._cells = now + seconds, cells

    def shorten(self, seconds: float, last_seconds: float = math.inf) -> None:
        now = time.monotonic()
        self._moment = min(self._moment, now + seconds)
        self._cells[_CALLER_MOMENT] = min(self._cells[_CALLER_MOMENT], now + last_seconds)

    def seconds_left(self) -> float:
        return max(self._moment - time.monotonic(), 0.0)


CALLER_DEADLINE: ContextVar[Deadline | None] = ContextVar("caller_deadline", default=None)
BUDGET: ContextVar[bytearray | None] = ContextVar("budget", default=None)
_LIMIT: ContextVar[float] = ContextVar("limit", default=math.inf)


def seconds_left() -> float:
    """How long the caller of this thread's work will still wait. At 0, return the best answer so far."""
    deadline, own = CALLER_DEADLINE.get(), max(_LIMIT.get() - time.monotonic(), 0.0)
    return own if deadline is None else min(own, deadline.seconds_left())


@contextmanager
def stoppable(seconds: float | None = None) -> Iterator[None]:
    """Work that may raise `Stopped`: under the caller's deadline, and a time limit of its own. What it retains counts
    until it ends.
    """
    deadline = CALLER_DEADLINE.get()
    if deadline is None and seconds is None:
        yield
        return
    deadline = deadline or Deadline(math.inf)
    cells = memoryview(deadline.budget).cast("d")
    moment = min(_LIMIT.get(), time.monotonic() + (math.inf if seconds is None else seconds))
    before = cells[_OWN_MOMENT], cells[_BYTES]
    cells[_OWN_MOMENT] = moment + _GRACE_SECONDS
    budget, limit = BUDGET.set(deadline.budget), _LIMIT.set(moment)
    try:
        yield
    finally:
        cells[_OWN_MOMENT], cells[_BYTES] = before
        BUDGET.reset(budget)
        _LIMIT.reset(limit)


@contextmanager
def unstoppable() -> Iterator[None]:
    """For work that later calls will gain from, such as building a model's tables. It uses up no time limit."""
    budget, began = BUDGET.set(None), time.monotonic()
    try:
        yield
    finally:
        BUDGET.reset(budget)
        if (cells := BUDGET.get()) is not None:
            memoryview(cells).cast("d")[_OWN_MOMENT] += time.monotonic() - began


def checkpoint(retained_bytes: float = 0) -> None:
    """Raise `Stopped` if it is time to, or if there is no room for so many more bytes."""
    if (budget := BUDGET.get()) is None:
        return
    cells = memoryview(budget).cast("d")
    if time.monotonic() >= min(cells[_CALLER_MOMENT], cells[_OWN_MOMENT]):
        raise Stopped("deadline")
    if retained_bytes > cells[_BYTES]:
        raise Stopped("max_theories")
    cells[_BYTES] -= retained_bytes


def listed(items: Iterable[Item], words_in: Callable[[Item], int]) -> tuple[list[Item], bool]:
    """As many as there is time to make, with as long again left to send them; and whether that was all."""
    found, words, began, unmade = list[Item](), 0, time.monotonic(), iter(items)
    for item in unmade:
        found.append(item)
        checkpoint(_LISTED_WORD_BYTES * (size := words_in(item)))
        if (words := words + size) > _WORDS_LISTED_LATE and seconds_left() < time.monotonic() - began:
            return found, next(unmade, None) is None
    return found, True


def checked(items: Iterable[Item], every: int = 1, item_bytes: float = 0) -> Iterable[Item]:
    """The items, with a checkpoint before `every` so many. Each leads to so many bytes that are retained."""
    return items if BUDGET.get() is None else _checked(iter(items), every, item_bytes)


def _checked(items: Iterator[Item], every: int, item_bytes: float) -> Iterator[Item]:
    while some := list(islice(items, every)):
        checkpoint(len(some) * item_bytes)
        yield from some
