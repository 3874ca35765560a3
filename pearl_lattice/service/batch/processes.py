"""Work on forked copies of this process, which share its model and are not held back by Python's lock."""

import logging
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from pearl_lattice.errors import PearlError, Warnings, log

Item = TypeVar("Item")
Value = TypeVar("Value")
_Warning = tuple[str, tuple[object, ...]]  # a message, and its arguments


def can_fork() -> bool:
    """A copy has only the thread that made it, so a lock that another one held would never open."""
    return sys.platform == "linux" and threading.active_count() == 1


@contextmanager
def on_processes(work: Callable[[Item], Value], count: int) -> Iterator[Callable[[Item], Value]]:
    """`work`, done by whichever process is free. Call it from several threads."""
    import multiprocessing
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor

    pool = ProcessPoolExecutor(count, multiprocessing.get_context("fork"), _Worker.begin, (work,))
    warnings = Warnings()

    def ask(item: Item) -> Value:
        try:
            value: Value
            value, logged = pool.submit(_Worker.answer, item).result()
        except BrokenProcessPool:
            raise PearlError("a worker process was killed, perhaps for lack of memory. Lower --jobs.") from None
        for message, arguments in logged:
            warnings.once(message, *arguments)
        return value

    try:
        pool.submit(os.getpid).result()  # which forks them all, before any thread starts
        yield ask
    finally:
        pool.shutdown(cancel_futures=True)


class _Worker(logging.Handler):
    """It hands its warnings back, so that each is shown once and not once for each process."""

    _own: "_Worker"

    def __init__(self, work: Callable[[Any], Any]) -> None:
        super().__init__()
        self._work, self._logged = work, list[_Warning]()

    def emit(self, record: logging.LogRecord) -> None:
        self._logged.append((str(record.msg), tuple(record.args or ())))

    @classmethod
    def begin(cls, work: Callable[[Any], Any]) -> None:
        cls._own = cls(work)
        log.handlers, log.propagate = [cls._own], False
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends the run
        threading.Thread(target=_end_with_parent, daemon=True).start()

    @classmethod
    def answer(cls, item: Any) -> tuple[Any, list[_Warning]]:
        cls._own._logged = []
        return cls._own._work(item), cls._own._logged


def _end_with_parent() -> None:
    from multiprocessing import parent_process

    if parent := parent_process():
        parent.join()
        os._exit(1)
