"""What the suites share: a CPU clock, measures of change and calibration, and Markdown tables."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

Value = TypeVar("Value")
CALIBRATION_BINS = 10


def timed(work: Callable[[], Value]) -> tuple[Value, float]:
    """The value of `work` and this process's CPU seconds for it."""
    before = time.process_time()
    value = work()
    return value, time.process_time() - before


def calibration_error(pairs: Sequence[tuple[float, bool]]) -> float:
    """The mean gap between a stated chance and the share that came true, in equal bins of the chance."""
    gaps = [0.0] * CALIBRATION_BINS
    for chance, is_right in pairs:
        gaps[min(int(chance * CALIBRATION_BINS), CALIBRATION_BINS - 1)] += chance - is_right
    return sum(map(abs, gaps)) / max(len(pairs), 1)


def fixed_and_broken(before: Sequence[bool], after: Sequence[bool]) -> str:
    """Of things that were right or wrong before and after."""
    pairs = list(zip(before, after, strict=True))
    return f"{pairs.count((False, True))} / {pairs.count((True, False))}"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Floats get two decimals."""
    lines = [header, ["---"] * len(header), *rows]
    cells = ([f"{cell:,.2f}" if isinstance(cell, float) else str(cell) for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)
