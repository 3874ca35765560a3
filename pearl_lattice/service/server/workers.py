"""The threads that search. Only work in hand takes one, so an idle stream costs nothing."""

import asyncio
import contextvars
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from pearl_lattice.stopping import CALLER_DEADLINE, Deadline

Value = TypeVar("Value")


class Workers:
    def __init__(self, count: int, max_work_seconds: float) -> None:
        self._count, self._max_work_seconds = count, max_work_seconds
        self._pool = ThreadPoolExecutor(count, thread_name_prefix="pearl-lattice worker")
        self._unfinished = 0
        self._lock = threading.Lock()
        self._waiting_since: dict[Deadline, float] = {}  # oldest first

    @property
    def any_free(self) -> bool:
        return self._unfinished < self._count

    def queue_seconds(self) -> float:
        """How long the oldest job has waited for a thread."""
        with self._lock:
            now = time.monotonic()
            return now - next(iter(self._waiting_since.values()), now)

    async def run(self, work: Callable[[], Value], seconds: float) -> Value:
        """If the caller is cancelled, waiting work is dropped and running work is told that its time is up."""
        deadline = Deadline(seconds)
        with self._lock:
            self._waiting_since[deadline] = time.monotonic()
        self._unfinished += 1
        try:
            return await asyncio.wrap_future(
                self._pool.submit(contextvars.copy_context().run, self._start, work, deadline)
            )
        finally:
            self._unfinished -= 1
            self._leave_queue(deadline)
            deadline.shorten(0)

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)

    def _start(self, work: Callable[[], Value], deadline: Deadline) -> Value:
        self._leave_queue(deadline)
        deadline.shorten(self._max_work_seconds)
        CALLER_DEADLINE.set(deadline)
        return work()

    def _leave_queue(self, deadline: Deadline) -> None:
        with self._lock:
            self._waiting_since.pop(deadline, None)
