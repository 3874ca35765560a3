"""How a server tells a running search that its caller has gone or is out of time."""

import math
import time
from contextvars import ContextVar


class Deadline:
    """A moment on the monotonic clock, which another thread may bring forward."""

    def __init__(self, seconds: float) -> None:
        self._moment = time.monotonic() + seconds

    def shorten(self, seconds: float) -> None:
        self._moment = min(self._moment, time.monotonic() + seconds)

    def seconds_left(self) -> float:
        return max(self._moment - time.monotonic(), 0.0)


CALLER_DEADLINE: ContextVar[Deadline | None] = ContextVar("caller_deadline", default=None)


def seconds_left() -> float:
    """How long the caller of this thread's work will still wait. At 0, return the best answer so far."""
    deadline = CALLER_DEADLINE.get()
    return math.inf if deadline is None else deadline.seconds_left()
