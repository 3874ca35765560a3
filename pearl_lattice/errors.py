"""The errors that users can cause and mend. Anything else that is raised is a bug."""

import logging
from collections.abc import Callable

log = logging.getLogger("pearl_lattice")  # for faults that do not stop the work


class PearlError(Exception):
    """The base of every error that pearl-lattice raises on purpose."""


class InputError(PearlError, ValueError):
    """An input that cannot be used. Prints as one line: `file:line: cause. Fix.`"""

    def __init__(self, cause: str, fix: str = "", path: str | None = None, line: int | None = None) -> None:
        super().__init__(cause, fix, path, line)
        self.cause, self.fix, self.path, self.line = cause, fix, path, line

    def at(self, path: str, line: int | None = None) -> "InputError":
        """The same error with its place filled in, where it had none."""
        return type(self)(self.cause, self.fix, self.path or path, self.line or line)

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.path, self.line) if part is not None)
        message = f"{self.cause.rstrip('.')}. {self.fix}".rstrip()
        return printable(f"{place}: {message}" if place else message)


OnError = Callable[[InputError], None]


class LimitError(InputError):
    """An input past one of the `Limits`, which the message names."""


class ModelError(InputError):
    """A model or weights file that is missing, damaged or from a later release."""


class MissingExtraError(PearlError, ImportError):
    """An optional package is needed and not installed."""

    def __init__(self, purpose: str, extra: str) -> None:
        super().__init__(f"{purpose} needs the '{extra}' extra: run pip install '.[{extra}]' in a clone")


class Warnings:
    """Logs each message only the first time, since every utterance of a run would raise it again."""

    def __init__(self) -> None:
        self._given: dict[str, object] = {}

    def once(self, message: str, *arguments: object) -> None:
        if self._given.setdefault(message, mine := object()) is mine:
            log.warning(message, *arguments)


def printable(text: str) -> str:
    """Escape control characters, so that text from a file cannot forge lines or steer a terminal."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)
