"""`read`: lattices from files, folders, archives, pipes or bytes, in any format."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import IO, Any

from pearl_lattice.errors import InputError, OnError
from pearl_lattice.formats.decoding import PathLike
from pearl_lattice.formats.inputs import pending_in
from pearl_lattice.formats.models.symbols import read_symbols
from pearl_lattice.formats.readers import FORMATS
from pearl_lattice.formats.source import Pending, Settings, wrapped
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.limits import DEFAULT_LIMITS, Limits


def read(
    path: PathLike | bytes | IO[Any],
    *,
    format: str | None = None,
    words: PathLike | None = None,
    acoustic_scale: float | None = None,
    frame_seconds: float = 0.01,
    file_ids: bool = False,
    remove_lm: PathLike | None = None,
    remove_lm_weight: float = 1.0,
    limits: Limits = DEFAULT_LIMITS,
    on_error: OnError | None = None,
) -> Iterator[Lattice]:
    """Each utterance at `path`, as soon as it has arrived: a file, folder or archive, `-`, an open stream or bytes.

    The format is known by content unless `format` names it. `words` is the symbol table for integer labels, and
    `frame_seconds` the length of a Kaldi or Sphinx frame. `acoustic_scale` overrules the file's. `file_ids` names
    utterances after their files even where an SLF header has an id. `remove_lm` is an ARPA model that the scores
    include, at `remove_lm_weight`, and that is to be taken out of them.

    A bad utterance or file raises InputError, and one past the `limits` LimitError. With `on_error`, that gets the
    error and the rest is still read.

    >>> [lattice.id for lattice in read("examples/names/update.json")][:2]
    ['update-0001', 'update-0002']
    """
    reader = Reader(
        format=format,
        words=words,
        acoustic_scale=acoustic_scale,
        frame_seconds=frame_seconds,
        file_ids=file_ids,
        remove_lm=remove_lm,
        remove_lm_weight=remove_lm_weight,
        limits=limits,
    )
    return finished(reader.pending(path), on_error)


class Reader:
    """`read` in two steps, so that tables are loaded once for many inputs and other threads can do the parsing."""

    def __init__(
        self,
        *,
        format: str | None = None,
        words: PathLike | None = None,
        acoustic_scale: float | None = None,
        frame_seconds: float = 0.01,
        file_ids: bool = False,
        remove_lm: PathLike | None = None,
        remove_lm_weight: float = 1.0,
        limits: Limits = DEFAULT_LIMITS,
    ) -> None:
        if format is not None and format not in FORMATS:
            raise InputError(f"there is no format {format!r}", f"Choose one of {', '.join(FORMATS)}.")
        numbers = {
            "acoustic_scale": acoustic_scale,
            "frame_seconds": frame_seconds,
            "remove_lm_weight": remove_lm_weight,
        }
        for name, value in numbers.items():
            if value is not None and not 0 <= value <= 1e6:
                raise InputError(f"{name} is {value}", "Give a number from 0 to 1e6.")
        symbols = None if words is None else read_symbols(os.fspath(words), limits)
        self.settings = Settings(
            format=format, symbols=symbols, frame_seconds=frame_seconds, file_ids=file_ids, limits=limits
        )
        self._acoustic_scale = acoustic_scale
        self._remove_lm: Callable[[Lattice], Lattice] | None = None
        if remove_lm is not None:
            from pearl_lattice.formats.lattices.old_model import OldModel

            self._remove_lm = OldModel(remove_lm, remove_lm_weight, limits).taken_from

    def pending(self, path: PathLike | bytes | IO[Any]) -> Iterator[Pending]:
        """A function for each utterance, in order, which returns its lattice or raises InputError."""
        return (wrapped(pending, self._adjusted) for pending in pending_in(path, self.settings))

    def _adjusted(self, pending: Pending) -> Lattice:
        lattice = pending()
        if self._acoustic_scale is not None:
            lattice = replace(lattice, acoustic_scale=self._acoustic_scale)
        return self._remove_lm(lattice) if self._remove_lm else lattice


def finished(utterances: Iterator[Pending], on_error: OnError | None) -> Iterator[Lattice]:
    for pending in utterances:
        try:
            lattice = pending()
        except InputError as error:
            if on_error is None:
                raise
            on_error(error)
        else:
            yield lattice
