"""Work on several threads, answered in input order."""

import os
import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")
Value = TypeVar("Value")
_AHEAD_PER_THREAD = 8  # enough that one slow item idles no thread, and few enough that memory stays flat


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def map_in_order(work: Callable[[Item], Value], items: Iterable[Item], threads: int) -> Iterator[Value]:
    """Like `map`. Each value comes as soon as those before it have, even while `items` waits on a pipe."""
    if threads == 1:
        yield from map(work, items)
        return
    from concurrent.futures import Future, ThreadPoolExecutor

    pool = ThreadPoolExecutor(threads)
    futures: queue.Queue[Future[Value] | BaseException | None] = queue.Queue(_AHEAD_PER_THREAD * threads)

    def submit_all() -> None:
        try:
            for item in items:
                futures.put(pool.submit(work, item))
            futures.put(None)
        except BaseException as error:
            futures.put(error)

    threading.Thread(target=submit_all, daemon=True).start()
    try:
        while (future := futures.get()) is not None:
            if isinstance(future, BaseException):
                raise future
            yield future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
