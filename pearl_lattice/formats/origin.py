"""The input file that an utterance came from, for outputs that go a file at a time."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True, eq=False)
class Origin:
    name: str
    format: str
    live: bool = False
    recording: str | None = None  # where the file covers several, and each needs an output of its own
