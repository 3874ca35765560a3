"""The input file that an utterance came from, for outputs that go a file at a time."""

from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True, eq=False)
class Origin:
    name: str
    format: str
    live: bool = False
    listed: set[str] = field(default_factory=set)  # the files that an scp list has named so far
    recording: str | None = None  # where the file covers several, and each needs an output of its own
