"""What the suites share: a CPU clock and Markdown tables."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

Value = TypeVar("Value")


def timed(work: Callable[[], Value]) -> tuple[Value, float]:
    """The value of `work` and this process's CPU seconds for it."""
    before = time.process_time()
    value = work()
    return value, time.process_time() - before


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Floats get two decimals."""
    lines = [header, ["---"] * len(header), *rows]
    cells = ([f"{cell:,.2f}" if isinstance(cell, float) else str(cell) for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)
