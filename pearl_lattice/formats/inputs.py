"""From what a user names (a file, folder, tar or zip archive, scp list, pipe or bytes) to each format's reader."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import IO, Any

from pearl_lattice.errors import InputError
from pearl_lattice.formats import detection
from pearl_lattice.formats.decoding import PathLike, decode_piece, display_name, input_files, unix_lines
from pearl_lattice.formats.readers import reader_of
from pearl_lattice.formats.source import NoLatticeError, Pending, Settings, Source, located, refusal, warn_once
from pearl_lattice.formats.symbols import read_symbols
from pearl_lattice.formats.unpacking import STANDARD_INPUT, Chunks, file_chunks, narrowed, stream_chunks, unpacked

_SUFFIXES = re.compile(
    r"(?<=.)(?:\.(?:slf|lat|htk|fst|fsa|ark|nbest|mesh))?(?:\.[a-z]\w{0,7})??(?:\.(?:gz|bz2|xz))*$", re.I
)
_LATTICE_NAME = re.compile(r"(?:\.(?:slf|lat|lattice|htk|plf|mesh|wlat|sau)|\blat\.\d+)(?:\.(?:gz|bz2|xz))?$", re.I)
# In a folder these describe the lattices beside them, and would give each utterance twice.
_COMPANIONS = ("scp", "ctm", "trn")
_FIRST_LOOK_BYTES = 2048


def pending_in(path: PathLike | bytes | IO[Any], settings: Settings) -> Iterator[Pending]:
    """Every utterance in order. Never raises InputError: a fault becomes an utterance that raises it."""
    if isinstance(path, bytes | bytearray | memoryview):
        return _guarded(Source(stream_chunks(io.BytesIO(path)), "<bytes>", "utterance", settings))
    if not isinstance(path, str | os.PathLike):
        name = getattr(path, "name", None)
        if isinstance(name, str) and os.path.isfile(name):
            return _guarded(Source(stream_chunks(path), name, stem_of(name), settings))
        return _guarded(Source(stream_chunks(path), "<stream>", "utterance", settings, live=True))
    name = os.fspath(path)
    if name != STANDARD_INPUT and os.path.isdir(name):
        return _folder(name, settings)
    return _guarded(_file(name, settings))


def stem_of(path: str) -> str:
    """A file's name less its suffixes. Dots inside an id, as in `call.12.5-17.0.slf.gz`, stay."""
    return _SUFFIXES.sub("", decode_piece(os.fsencode(os.path.basename(path))), count=1)


def _file(path: str, settings: Settings) -> Source:
    stem = "stdin" if path == STANDARD_INPUT else stem_of(path)
    live = path == STANDARD_INPUT or not os.path.isfile(path)
    return Source(file_chunks(path), display_name(path), stem, settings, live)


def _guarded(
    source: Source, skipped: list[tuple[str, str | None]] | None = None, nested: bool = False
) -> Iterator[Pending]:
    """One file's utterances. Given `skipped`, a file that holds none is listed there and is no fault."""
    format = None
    try:
        source.chunks = narrowed(unpacked(source.chunks))
        format = _look(source)
        named_so = _LATTICE_NAME.search(source.name) is not None
        if (
            skipped is not None
            and not named_so
            and format in (None, *_COMPANIONS)
            and format != (source.settings.format or "")
        ):
            if not (format is None and source.settings.format == "text"):
                raise NoLatticeError("")
        yield from _utterances(source, format, nested)
    except InputError as error:
        if skipped is not None and isinstance(error, NoLatticeError) and not _LATTICE_NAME.search(source.name):
            skipped.append((source.name, format))
        else:
            textual = source.buffer and b"\0" not in source.buffer[:4096] and not isinstance(error, NoLatticeError)
            line = source.line + source.buffer.count(b"\n") if textual and error.path is None else None
            yield refusal(error.at(source.name, line))


def _look(source: Source) -> str | None:
    """Read just enough to know the format."""
    while True:
        whole = not source.more()
        head = bytes(source.buffer[: detection.HEAD_BYTES])
        if head.startswith(b"PK\3\4"):
            return "zip"
        if head[257:262] == b"ustar":
            return "tar"
        format = detection.detect(head[:_FIRST_LOOK_BYTES], False) if len(head) > _FIRST_LOOK_BYTES else None
        if format is None and not (whole or source.live or len(head) == detection.HEAD_BYTES):
            continue
        format = format or detection.detect(head, whole)
        if format or whole or len(head) == detection.HEAD_BYTES or (source.live and source.settings.format):
            return format


def _utterances(source: Source, detected: str | None, nested: bool) -> Iterator[Pending]:
    format = detected if detected in ("zip", "tar", "binary-slf") else source.settings.format or detected
    if detected == "kaldi" and detection.FST_MAGIC in source.buffer[:1024]:
        format = "kaldi"
    elif format not in ("zip", "tar", "binary-slf"):
        source.chunks = unix_lines(chain([bytes(source.buffer)], source.chunks))
        source.buffer.clear()
        if format is None or not source.more():
            return _unknown(source)
    if format in ("zip", "tar", "scp") and nested:
        raise NoLatticeError(f"a {format} file inside another is not opened", "Unpack the outer one first.")
    if format in ("zip", "tar"):
        from pearl_lattice.formats.archives import members

        listed = members(source, format)
        files = (Source(chunks, f"{source.name}/{name}", stem_of(name), source.settings) for name, chunks in listed)
        return _collection(source.name, files, nested=True)
    return _scp(source) if format == "scp" else reader_of(str(format))(source)


def _unknown(source: Source) -> Iterator[Pending]:
    if not source.skip_space():
        if source.live:  # a recognizer that heard nothing
            return iter(())
        raise NoLatticeError("the file is empty", "Export it again.")
    head = bytes(source.buffer[:200])
    if head.startswith((b"RIFF", b"fLaC", b"OggS", b"ID3", b"NIST_1A")):
        raise NoLatticeError("this is audio, not a lattice", "Recognize it first, as `pearl-lattice listen` does.")
    if head.startswith(b"version https://git-lfs"):
        raise NoLatticeError("this is a Git LFS pointer, not the file", "Run `git lfs pull`.")
    opening = "binary data" if b"\0" in head else repr(decode_piece(head.split(b"\n")[0])[:40])
    cause = f"the format is not known: the file begins with {opening}"
    raise NoLatticeError(cause, "Name the format with --format, if it is one that --help lists.", line=source.line)


def _folder(folder: str, settings: Settings) -> Iterator[Pending]:
    table = os.path.join(folder, "words.txt")
    if settings.symbols is None and os.path.isfile(table):
        try:
            settings = replace(settings, symbols=read_symbols(table, settings.limits))
        except InputError:
            pass  # some other list of words; an archive that needs a table will ask for one
    return _collection(folder, (_file(path, settings) for path in input_files(folder)), False, settings)


def _collection(name: str, files: Iterable[Source], nested: bool, reopen: Settings | None = None) -> Iterator[Pending]:
    skipped: list[tuple[str, str | None]] = []
    found = False
    for source in files:
        for pending in _guarded(source, skipped, nested):
            found = True
            yield pending
    if not found and reopen and (companions := [entry for entry in skipped if entry[1] in _COMPANIONS]):
        found, skipped = True, [entry for entry in skipped if entry not in companions]
        for path, _ in companions:
            yield from _guarded(_file(path, reopen))
    if not found:
        yield refusal(InputError("there are no lattices here", "Name a file to learn why it is not read.", name))
    elif skipped:
        names = ", ".join(os.path.basename(path) for path, _ in skipped[:5]) + (", ..." if len(skipped) > 5 else "")
        warn_once(f"{name}: skipped what is not a lattice ({len(skipped)}): {names}")


def _scp(source: Source) -> Iterator[Pending]:
    """Lines of `key file:offset` or `key file`."""
    for number, line in source.lines():
        try:
            with located(source.name, number):
                key, entry = _scp_entry(line, source)
        except InputError as error:
            yield refusal(error)
            continue
        for pending in islice(entry, 1):
            yield lambda pending=pending, key=key: replace(pending(), id=key)  # type: ignore[misc]


def _scp_entry(line: str, scp: Source) -> tuple[str, Iterator[Pending]]:
    key, *rest = line.split(maxsplit=1)
    if not rest:
        raise InputError(f"{key[:40]!r} names no file", "Write `key file:offset`.")
    if rest[0].endswith("|"):
        raise InputError(f"the entry for {key} is a command, and commands are never run", "Run it, and pipe it to `-`.")
    place = re.fullmatch(r"(.*?)(?::(\d{1,18}))?", rest[0], re.DOTALL)
    assert place is not None
    folder = os.path.dirname(scp.name)
    # Kaldi's paths start from where it ran, which a copied experiment no longer has.
    tried = (place[1], os.path.join(folder, place[1]), os.path.join(folder, os.path.basename(place[1])))
    path = next(filter(os.path.isfile, tried), None)
    if path is None:
        raise InputError(f"there is no file {place[1]}", "Run from the folder that the paths start from.")
    settings = replace(scp.settings, format=None)
    if place[2] is None:
        return key, _guarded(Source(file_chunks(path), path, key, settings), nested=True)
    if int(place[2]) >= os.path.getsize(path):
        raise InputError(f"{path} ends before the offset {place[2]}", "Write the archive and its scp again.")
    chunks: Chunks = chain([b"entry "], file_chunks(path, int(place[2])))
    return key, _guarded(Source(chunks, rest[0], key, replace(settings, format="kaldi"), live=True), nested=True)
