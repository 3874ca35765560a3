"""The errors that users can cause and mend. Anything else that is raised is a bug."""

import logging
from collections.abc import Callable

log = logging.getLogger("pearl_lattice")  # for faults that do not stop the work


class PearlError(Exception):
    """The base of every error that pearl-lattice raises on purpose.

    >>> issubclass(InputError, PearlError) and issubclass(ServerError, PearlError)
    True
    """


class InputError(PearlError, ValueError):
    """An input that cannot be used. Prints as one line: `file:line: cause. Fix.`

    It keeps its `cause`, `fix`, `path` and `line` as attributes.

    >>> try:
    ...     Options(effort=0)
    ... except InputError as error:
    ...     print(error.fix)
    Give a positive number; 1 is the default.
    """

    def __init__(self, cause: str, fix: str = "", path: str | None = None, line: int | None = None) -> None:
        super().__init__(cause, fix, path, line)
        self.cause, self.fix, self.path, self.line = cause, fix, path, line

    def at(self, path: str, line: int | None = None) -> "InputError":
        """The same error with its `path` and `line` filled in, where it had none."""
        return type(self)(self.cause, self.fix, self.path or path, self.line or line)

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.path, self.line) if part is not None)
        message = f"{self.cause.rstrip('.')}. {self.fix}".rstrip()
        return printable(f"{place}: {message}" if place else message)


OnError = Callable[[InputError], None]


class LimitError(InputError):
    """An input past one of the `Limits`, which the message names.

    >>> try:
    ...     load("air-travel", limits=Limits(max_words=2)).judge("list the fares")
    ... except LimitError as error:
    ...     print(error)
    3 words is past the limit max_words = 2. Raise it with --max-words.
    """


class ModelError(InputError):
    """A model or weights file that is missing, damaged or from a later release.

    >>> try:
    ...     load("gone.pearl")
    ... except ModelError as error:
    ...     print(error.path, "-", error.cause)
    gone.pearl - there is no such model
    """


class MissingExtraError(PearlError, ImportError):
    """An optional package, of the named `extra`, is needed for some `purpose` and not installed.

    >>> print(MissingExtraError("--neural", "neural"))
    --neural needs the 'neural' extra: run pip install '.[neural]' in a clone
    """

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
