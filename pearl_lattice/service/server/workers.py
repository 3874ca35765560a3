"""The threads that search. Only work in hand takes one, so an idle stream costs nothing.

Nothing but running it tells how large a job is. So while long jobs hold every worker, a spare thread gives each small
request a short trial. One that needs more goes back to wait, and keeps what it found in case its time runs out.
"""

import asyncio
import contextvars
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

from pearl_lattice.limits import Limits
from pearl_lattice.service.server.refusals import Refusal, overloaded
from pearl_lattice.stopping import CALLER_DEADLINE, Deadline

Value = TypeVar("Value")
SMALL_BYTES = 2**20  # of a request: a larger one takes too long to decode for a trial
# Shares of a job's time: it hurries after the first, and is broken off after the second. The rest is for the way back.
_HURRY_SHARE, _STOP_SHARE = 0.55, 0.7
_STUCK_SECONDS = 0.1  # since a worker last took a job
_TRIAL_SECONDS = 0.5
_LOOK_SECONDS = 0.02


@dataclass(eq=False, slots=True)
class _Job:
    deadline: Deadline
    size: float
    since: float
    turn: asyncio.Future[None]  # done once a worker is set aside for it
    is_large: bool


class Workers:
    """To be used from the event loop alone."""

    def __init__(self, count: int, limits: Limits) -> None:
        self._limits, self._free, self._spare = limits, count, count + 1
        self._pool = ThreadPoolExecutor(self._free + self._spare, thread_name_prefix="pearl-lattice worker")
        self._waiting: dict[_Job, None] = {}  # oldest first
        self._last_start = 0.0
        self._timer: asyncio.TimerHandle | None = None
        self._called: dict[_Job, asyncio.Future[None]] = {}  # waiting jobs, each with its call to a spare thread

    @property
    def any_free(self) -> bool:
        return self._free > 0

    def queue_seconds(self, of_large: bool = True) -> float:
        """How long the oldest job has waited for a thread."""
        now = time.monotonic()
        return now - next((job.since for job in list(self._waiting) if of_large or not job.is_large), now)

    def check_load(self, is_large: bool = False) -> None:
        """Refuse to begin anything while work of its size is late."""
        if self.queue_seconds(is_large) > self._limits.max_queue_seconds:
            raise overloaded(f"work is waiting past the limit max_queue_seconds = {self._limits.max_queue_seconds}")

    async def run(self, work: Callable[[], Value], seconds: float, size: float, may_refuse: bool = False) -> Value:
        """If the caller is cancelled, waiting work is dropped and running work is broken off.

        `size` is the request's, in bytes. Work of up to `SMALL_BYTES` may be run twice.
        """
        deadline = Deadline(_HURRY_SHARE * seconds, _STOP_SHARE * seconds, self._limits.max_work_bytes)
        job = _Job(deadline, size, time.monotonic(), asyncio.get_running_loop().create_future(), size > SMALL_BYTES)
        self._waiting[job] = None
        self._hand_out()
        started = False
        try:
            so_far = [] if job.turn.done() else await self._while_waiting(job, work, may_refuse)
            if so_far:
                return so_far[0]
            started, most = True, self._limits.max_work_seconds
            deadline.shorten(most, max(most * _STOP_SHARE / _HURRY_SHARE, most + _TRIAL_SECONDS))
            return await self._on_thread(work, deadline, self._free_worker)
        finally:
            deadline.shorten(0, 0)
            self._waiting.pop(job, None)
            if job.turn.done() and not started:
                self._free_worker()

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)

    async def _while_waiting(self, job: _Job, work: Callable[[], Value], may_refuse: bool) -> list[Value]:
        """The job's value, if it has one before its turn comes."""
        so_far: list[Value] = []
        while await self._is_given_spare(job):
            if so_far:  # its time is up
                self._free_spare()
                return so_far
            trial = job.deadline if job.deadline.seconds_left() < _TRIAL_SECONDS else self._trial_deadline()
            try:
                so_far = [await self._on_thread(work, trial, self._free_spare)]
            except Refusal:
                if trial is job.deadline or trial.seconds_left():
                    raise
            finally:
                is_whole = trial is job.deadline or trial.seconds_left() > 0
                trial.shorten(0, 0)
            if is_whole:
                return so_far
            if may_refuse:
                self.check_load(is_large=True)
            job.is_large, job.since, self._waiting[job] = True, time.monotonic(), None
            self._hand_out()
        return []

    def _trial_deadline(self) -> Deadline:
        return Deadline(_TRIAL_SECONDS, _TRIAL_SECONDS, self._limits.max_work_bytes)

    async def _is_given_spare(self, job: _Job) -> bool:
        """Wait for a spare thread, or else for the job's turn."""
        called = self._called[job] = asyncio.get_running_loop().create_future()
        self._keep_looking()
        try:
            await asyncio.wait([job.turn, called], return_when=asyncio.FIRST_COMPLETED)
        except asyncio.CancelledError:
            self._spare += called.done()
            raise
        finally:
            self._called.pop(job, None)
        return called.done()

    def _on_thread(
        self, work: Callable[[], Value], deadline: Deadline, free: Callable[[], None]
    ) -> asyncio.Future[Value]:
        """The thread is free when the work ends, which may be after its caller has gone."""
        context = contextvars.copy_context()
        context.run(CALLER_DEADLINE.set, deadline)
        running = asyncio.wrap_future(self._pool.submit(context.run, work))

        def ended(done: asyncio.Future[Any]) -> None:
            free()
            _ = done.cancelled() or done.exception()  # which nobody else may be left to read

        running.add_done_callback(ended)
        return asyncio.shield(running)

    def _free_worker(self) -> None:
        self._free += 1
        self._hand_out()

    def _free_spare(self) -> None:
        self._spare += 1

    def _hand_out(self) -> None:
        while self._free and self._waiting:
            del self._waiting[job := next(iter(self._waiting))]
            self._called.pop(job, None)
            self._free, self._last_start = self._free - 1, time.monotonic()
            job.turn.set_result(None)

    def _keep_looking(self) -> None:
        if self._timer is None and self._called:
            self._timer = asyncio.get_running_loop().call_later(_LOOK_SECONDS, self._look)

    def _look(self) -> None:
        """Give the spare threads to the smallest jobs that are stuck or late. The last is kept for small ones."""
        self._timer = None
        is_stuck = time.monotonic() - self._last_start > _STUCK_SECONDS
        due = [job for job in self._called if (is_stuck and not job.is_large) or not job.deadline.seconds_left()]
        for job in sorted(due, key=lambda job: (job.is_large, job.size)):
            if self._spare > job.is_large:
                self._spare -= 1
                del self._waiting[job]
                self._called.pop(job).set_result(None)
        self._keep_looking()
