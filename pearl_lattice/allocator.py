"""Settings for the C library's allocator, for a process that is ours. Elsewhere than with glibc they do nothing."""

import ctypes
import functools

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # as in malloc.h


def steady_thresholds() -> None:
    """Keep the memory that each utterance reuses, and give back at once the large arrays of a rare one.

    Left alone, glibc does the reverse: it hands small amounts back and forth, and keeps more after each large array.
    """
    _call("mallopt", _MMAP_THRESHOLD, 8 * 2**20)
    _call("mallopt", _TRIM_THRESHOLD, 32 * 2**20)


def give_back() -> None:
    """Return free memory to the system, from every thread's arena."""
    _call("malloc_trim", 0)


def _call(name: str, *arguments: int) -> None:
    if function := getattr(_library(), name, None):
        function(*arguments)


@functools.cache
def _library() -> ctypes.CDLL:
    return ctypes.CDLL(None)
