"""From each utterance's result to the files of a run, for `rescore` and `convert`."""

import argparse
import json
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Self

from pearl_lattice.cli.destinations import Folder, StandardOutput
from pearl_lattice.cli.input_arguments import pending_from
from pearl_lattice.errors import OnError
from pearl_lattice.formats.models.symbols import Symbols
from pearl_lattice.formats.origin import Origin
from pearl_lattice.formats.readers import REWRITABLE
from pearl_lattice.formats.source import Cut, Pending
from pearl_lattice.formats.transcripts.results import format_result
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.results import Result

if TYPE_CHECKING:
    from pearl_lattice.formats.original.documents import Outbox
    from pearl_lattice.formats.original.edits import Passage
    from pearl_lattice.formats.transcripts.captions import Cue

_NO_FILE = Origin("", "")


def encoded(output: str, symbols: Symbols | None, frame_seconds: float, result: Result, lattice: Lattice) -> str:
    """What `Answers.add` takes. It is a string, since it may come from another machine or from a journal."""
    if output == "original":
        return json.dumps([result.display.strip(), result.text])
    if output in ("srt", "vtt"):
        from pearl_lattice.formats.transcripts.captions import cues_of

        return json.dumps([lattice.id, lattice.recording, cues_of(result, lattice)])
    return format_result(result, output, symbols, lattice, frame_seconds)


class Answers:
    """Takes an answer for each of `utterances`, in their order."""

    def __init__(self, args: argparse.Namespace, folder: str | None, on_error: OnError) -> None:
        self._output: str = args.output
        self._destination = (
            Folder(folder, args.inputs, _named_in(args), args.output, on_error)
            if folder
            else StandardOutput(args.output, on_error)
        )
        self._outbox: Outbox | None = None
        if args.output == "original":
            from pearl_lattice.formats.original import documents

            self._outbox = documents.Outbox(self._destination)
        self._places: deque[tuple[Origin | None, Passage | None]] = deque()
        self._origin, self._cues, self._cue_count = _NO_FILE, dict[str | None, list["Cue"]](), 0
        self.utterances = self._noted(pending_from(args, self._outbox, folder))

    def add(self, answer: str, is_refused: bool = False) -> None:
        origin, passage = self._places.popleft()
        if self._outbox:
            if passage:
                self._outbox.answer(passage, *(json.loads(answer) if answer else (None, "")))
        elif origin and (answer or not is_refused):
            if origin is not self._origin:
                self._end_file()
                self._origin = origin
            if self._output in ("srt", "vtt"):
                self._add_cues(answer)
            else:
                self._destination.write(origin, answer)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            if kind is None:
                self._end_file()
        finally:
            self._destination.abandon()

    def _noted(self, utterances: Iterator[Pending]) -> Iterator[Pending]:
        for pending in utterances:
            self._places.append((pending.origin, pending.passage) if isinstance(pending, Cut) else (None, None))
            yield pending

    def _add_cues(self, answer: str) -> None:
        """They wait for the end of their file, where those of its channels are put in order. On a pipe they cannot."""
        from pearl_lattice.formats.transcripts.captions import Cue

        id, recording, cues = json.loads(answer)
        if self._origin.format not in REWRITABLE:  # each lattice of an archive counts its time from 0
            recording = id
        if self._origin.live and self._cues.keys() <= {recording}:
            self._write_cues(self._origin, list(map(Cue._make, cues)), is_new=not self._cues)
            cues = []
        self._cues.setdefault(recording, []).extend(map(Cue._make, cues))

    def _write_cues(self, origin: Origin, cues: list["Cue"], is_new: bool) -> None:
        from pearl_lattice.formats.transcripts.captions import OPENINGS, format_cue

        first = 1 if is_new else self._cue_count + 1
        written = (format_cue(cue, number, self._output) for number, cue in enumerate(cues, first))
        self._destination.write(origin, OPENINGS[self._output] * is_new + "".join(written))
        self._cue_count = first + len(cues) - 1

    def _end_file(self) -> None:
        for at, (recording, cues) in enumerate(self._cues.items()):
            if at or not self._origin.live:
                origin = replace(self._origin, recording=recording if len(self._cues) > 1 else None)
                self._write_cues(origin, sorted(cues, key=lambda cue: cue.start_seconds), is_new=True)
                self._destination.close(origin, is_whole=True)
        self._cues = {}
        self._destination.close(self._origin, is_whole=True)


def _named_in(args: argparse.Namespace) -> Iterator[str]:
    """Whatever a flag's value may name, as in `--list NAME=FILE`."""
    for value in vars(args).values():
        for text in value if isinstance(value, list) else [value]:
            yield from (text, text.partition("=")[2]) if isinstance(text, str) else ()
