"""What commands write to standard error: refusals and progress."""

import sys
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

from pearl_lattice.errors import PearlError

Item = TypeVar("Item")


class Refusals:
    """An `on_error` callback that prints each refusal and remembers the exit status."""

    def __init__(self) -> None:
        self.count = 0

    def __call__(self, error: PearlError) -> None:
        self.count += 1
        clear_progress = "\r\x1b[K" if sys.stderr.isatty() else ""
        print(f"{clear_progress}{error}", file=sys.stderr)

    @property
    def exit_status(self) -> int:
        return 1 if self.count else 0


class KeptRefusals(Refusals):
    """For a page, which lists them too."""

    def __init__(self) -> None:
        super().__init__()
        self.messages: list[str] = []

    def __call__(self, error: PearlError) -> None:
        super().__call__(error)
        self.messages.append(str(error))


def with_progress(items: Iterable[Item], unit: str, stage: str | None = None) -> Iterable[Item]:
    """Show a count on a terminal once a run has lasted a second."""
    if not sys.stderr.isatty():
        return items
    from tqdm import tqdm

    tqdm.monitor_interval = 0  # no thread of its own, so that `rescore --jobs` may fork
    return tqdm(items, stage, unit=f" {unit}", delay=1, leave=False)


def lattice_progress(items: Sequence[int], stage: str) -> Iterable[int]:
    return with_progress(items, "lattices", stage)


class Stages:
    """On a terminal, a bar for the stage in hand."""

    def __init__(self) -> None:
        self._stage = ""
        self._bar: Any = None

    def show(self, stage: str, done: int, total: int) -> None:
        if not sys.stderr.isatty():
            return
        if stage != self._stage:
            from tqdm import tqdm

            self.close()
            self._stage, self._bar = stage, tqdm(desc=stage, total=total, leave=False)
        self._bar.update(done - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
