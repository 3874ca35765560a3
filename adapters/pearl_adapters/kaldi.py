"""Kaldi's lattices, rescored one by one while its decoder is still writing the archive."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, BinaryIO

import pearl_lattice
from pearl_lattice import InputError, Options, Result

if TYPE_CHECKING:
    from pearl_lattice import Client, Model

__all__ = ["rescore"]

_DEFAULT_OPTIONS = Options()


def rescore(
    model: Model | Client,
    archive: BinaryIO | str | os.PathLike[str],
    options: Options = _DEFAULT_OPTIONS,
    *,
    words: str | os.PathLike[str] | None = None,
    acoustic_scale: float | None = None,
    on_error: Callable[[InputError], None] | None = None,
) -> Iterator[Result]:
    """A result for each entry of a text or binary archive, as soon as that entry is whole.

    `words` is the graph's words.txt. An entry that is refused goes to `on_error` if there is one, and the rest go on.
    """
    for lattice in pearl_lattice.read(archive, words=words, acoustic_scale=acoustic_scale, on_error=on_error):
        try:
            yield model.rescore(lattice, options)
        except InputError as error:
            if on_error is None:
                raise
            on_error(error.at(lattice.id))
