"""Kaldi's scp lists: lines of `key file:offset` or `key file`. A command in place of a file is never run."""

import os
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

from pearl_lattice.errors import InputError
from pearl_lattice.formats.source import Pending, Source, refusal
from pearl_lattice.formats.unpacking import file_chunks
from pearl_lattice.lattice.graph import Lattice


def read_scp(source: Source, read_file: Callable[[Source], Iterator[Pending]], listed: set[str]) -> Iterator[Pending]:
    """`listed` gets the path of each file that is read."""
    for number, line in source.lines():
        try:
            entry = _entry(line, source, listed)
        except InputError as error:
            yield refusal(error.at(source.name, number))
            continue
        nothing = refusal(InputError(f"there is no lattice at {entry.name}", "Export it again.", source.name, number))
        yield partial(_renamed, next(read_file(entry), nothing), entry.stem)


def _renamed(pending: Pending, key: str) -> Lattice:
    return replace(pending(), id=key)


def _entry(line: str, scp: Source, listed: set[str]) -> Source:
    key, place = (*line.split(maxsplit=1), "")[:2]
    if not place:
        raise InputError(f"{key[:40]!r} names no file", "Write `key file:offset`.")
    if place.endswith("|"):
        raise InputError(f"the entry for {key} is a command, and commands are never run", "Pipe its output to `-`.")
    offset = re.search(r":(\d{1,18})$", place)
    stated, folder = place[: offset.start()] if offset else place, os.path.dirname(scp.name)
    # Kaldi's paths start from where it ran, which a copied experiment no longer has.
    tried = (stated, os.path.join(folder, stated), os.path.join(folder, os.path.basename(stated)))
    path = next(filter(os.path.isfile, tried), None)
    if path is None:
        raise InputError(f"there is no file {stated}", "Run from the folder that the paths start from.")
    listed.add(path)
    if not offset:
        return Source(file_chunks(path), path, key, replace(scp.settings, format=None))
    if int(offset[1]) >= os.path.getsize(path):
        raise InputError(f"{path} ends before the offset {offset[1]}", "Write the archive and its scp again.")
    chunks = chain([b"entry "], file_chunks(path, int(offset[1])))  # the offset is just past a key
    return Source(chunks, place, key, replace(scp.settings, format="kaldi"))
