"""From what a user names (a file, folder, tar or zip archive, pipe or bytes) to each format's reader."""

import codecs
import io
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import IO, TYPE_CHECKING, Any

from pearl_lattice.errors import InputError
from pearl_lattice.formats.decoding import PathLike, decode_piece, display_name, input_files, unix_lines
from pearl_lattice.formats.lattices.scp import read_scp
from pearl_lattice.formats.models.symbols import read_symbols
from pearl_lattice.formats.origin import Origin
from pearl_lattice.formats.readers import BINARY_FORMATS, HEAD_BYTES, REWRITABLE, detect, reader_of
from pearl_lattice.formats.source import NoLatticeError, Pending, Settings, Source, refusal, warn_once
from pearl_lattice.formats.unpacking import STANDARD_INPUT, file_chunks, narrowed, peek, stream_chunks, unpacked

if TYPE_CHECKING:
    from pearl_lattice.formats.original.documents import Outbox

_PACKED = r"(?:\.(?:gz|bz2|xz))*$"
_SUFFIXES = re.compile(rf"(?<=.)(?:\.(?:slf|lat|htk|fst|fsa|ark|nbest|mesh))?(?:\.[a-z]\w{{0,7}})??{_PACKED}", re.I)
_LATTICE_NAME = re.compile(rf"(?:\.(?:slf|lat|lattice|htk|plf|mesh|wlat|sau)|\blat\.\d+){_PACKED}", re.I)
_KALDI_SPECIFIER = re.compile(r"(?:ark|scp)(?:,\w+)*:")
_COMPANIONS = ("scp", "ctm", "trn", "srt", "vtt")  # beside lattices, these would give each utterance twice
_LINE_END = re.compile(rb"\r\n|\n|\r(?=.)")
_CONTAINERS = ("zip", "tar", "scp")
_FIRST_LOOK_BYTES = 1024

Skipped = dict[str, str | None]  # each file's format, if it has one


def pending_in(path: PathLike | bytes | IO[Any], settings: Settings) -> Iterator[Pending]:
    """Every utterance in order. Never raises InputError: a fault becomes an utterance that raises it."""
    if isinstance(path, bytes | bytearray | memoryview):
        return _read(Source(stream_chunks(io.BytesIO(path)), "<bytes>", "utterance", settings))
    if not isinstance(path, str | os.PathLike):
        if not hasattr(path, "read"):
            raise TypeError(f"cannot read a {type(path).__name__}: give one path, an open file or bytes")
        name = getattr(path, "name", None)
        if isinstance(name, str) and os.path.isfile(name):
            return _read(Source(stream_chunks(path), name, stem_of(name), settings))
        return _read(Source(stream_chunks(path), "<stream>", "utterance", settings, live=True))
    name = without_specifier(os.fspath(path))
    return _folder(name, settings) if name != STANDARD_INPUT and os.path.isdir(name) else _read(_file(name, settings))


def without_specifier(name: str) -> str:
    """Less Kaldi's `ark:` or `scp:`."""
    specifier = _KALDI_SPECIFIER.match(name)
    return name[specifier.end() :] if specifier and not os.path.exists(name) else name


def stem_of(path: str) -> str:
    """A file's name less its suffixes. Dots inside an id, as in `call.12.5-17.0.slf.gz`, stay."""
    return _SUFFIXES.sub("", decode_piece(os.fsencode(os.path.basename(path))), count=1)


def _file(path: str, settings: Settings) -> Source:
    stem = "stdin" if path == STANDARD_INPUT else stem_of(path)
    live = path == STANDARD_INPUT or not os.path.isfile(path)
    return Source(file_chunks(path), display_name(path), stem, settings, live)


def _read(source: Source, skipped: Skipped | None = None, nested: bool = False) -> Iterator[Pending]:
    """One file's utterances. A file with none goes in `skipped`, if that is given and its name promises none."""
    if _LATTICE_NAME.search(source.name):
        skipped = None
    try:
        head, chunks = peek(unpacked(source.chunks), len(codecs.BOM_UTF8))
        source.chunks = narrowed(chunks)
        detected = _look(source)
        wanted = None if source.settings.format == "text" else source.settings.format or "any lattice"
        if skipped is not None and detected in (None, *_COMPANIONS) and detected != wanted:
            skipped[source.name] = detected
        else:
            yield from _utterances(source, detected, nested, head.startswith(codecs.BOM_UTF8))
    except NoLatticeError as error:
        if skipped is None:
            yield refusal(error.at(source.name))
        else:
            skipped[source.name] = None
    except InputError as error:
        is_text = source.buffer and not error.path and b"\0" not in source.buffer[:4096]
        yield refusal(error.at(source.name, source.line + source.buffer.count(b"\n") if is_text else None))


def _look(source: Source) -> str | None:
    """Read just enough to know the format."""
    while True:
        whole = not source.more()
        if len(source.buffer) > _FIRST_LOOK_BYTES and (
            format := detect(bytes(source.buffer[:_FIRST_LOOK_BYTES]), False)
        ):
            return format
        enough = whole or len(source.buffer) >= HEAD_BYTES
        if enough or source.live:
            format = detect(bytes(source.buffer[:HEAD_BYTES]), whole)
            if format or enough or (source.settings.format and b"\n" in source.buffer):
                return format


def _utterances(source: Source, detected: str | None, nested: bool, has_mark: bool) -> Iterator[Pending]:
    format = detected if detected in BINARY_FORMATS else source.settings.format or detected
    line_end = found[0].decode() if (found := _LINE_END.search(source.buffer)) else "\n"
    if format not in BINARY_FORMATS:
        source.chunks = unix_lines(chain([bytes(source.buffer)], source.chunks))
        source.buffer.clear()
    if format is None or not (source.buffer or source.more()):
        if source.live and not source.skip_space():  # a recognizer that heard nothing
            return iter(())
        raise _unknown(source)
    if format in _CONTAINERS and nested:
        raise NoLatticeError(f"a {format} file inside another is not opened", "Unpack the outer one first.")
    if format in _CONTAINERS and format != "scp":
        return _archive(source, format)
    origin = Origin(source.name, format, source.live)
    if source.settings.outbox:
        return _rewritable(source, source.settings.outbox, origin, has_mark, line_end)
    pendings = (
        read_scp(source, partial(_read, nested=True), origin.listed) if format == "scp" else reader_of(format)(source)
    )
    return source.watched(pendings, origin)


def _rewritable(source: Source, outbox: "Outbox", origin: Origin, has_mark: bool, line_end: str) -> Iterator[Pending]:
    from pearl_lattice.formats.original.documents import Document

    if origin.format not in REWRITABLE:
        cause = f"--output original writes JSON, CTM, SRT and WebVTT, and this is {origin.format}"
        raise InputError(cause, "Choose another --output.", source.name)
    source.document = Document(outbox, origin, has_mark, line_end)
    try:
        yield from source.watched(reader_of(origin.format)(source), origin)
    except InputError:
        source.document.close(is_whole=False)
        raise
    source.document.close(is_whole=True)


def _unknown(source: Source) -> InputError:
    if not source.skip_space():
        return NoLatticeError("the file is empty", "Export it again.")
    head = bytes(source.buffer[:200])
    if head.startswith((b"RIFF", b"fLaC", b"OggS", b"ID3", b"NIST_1A")):
        return NoLatticeError("this is audio, not a lattice", "Recognize it first, as `pearl-lattice listen` does.")
    if head.startswith((b"#JSGF", b"#ABNF")) or b"<grammar" in source.buffer[:2000]:
        return NoLatticeError("this is a grammar, not a lattice", "Give it as --model.")
    if head.startswith(b"version https://git-lfs"):
        return NoLatticeError("this is a Git LFS pointer, not the file", "Run `git lfs pull`.")
    opening = "binary data" if b"\0" in head else repr(decode_piece(head.split(b"\n")[0])[:40])
    cause = f"the format is not known: the file begins with {opening}"
    return NoLatticeError(cause, "Name the format with --format, if it is one that --help lists.", line=source.line)


def _archive(source: Source, format: str) -> Iterator[Pending]:
    from pearl_lattice.formats.archives import members

    listed = members(source, format)
    files = (Source(chunks, f"{source.name}/{name}", stem_of(name), source.settings) for name, chunks in listed)
    return _collection(source.name, files, None)


def _folder(folder: str, settings: Settings) -> Iterator[Pending]:
    table = os.path.join(folder, "words.txt")
    if settings.symbols is None and os.path.isfile(table):
        with suppress(InputError):  # some other list of words; an archive that needs a table will ask for one
            settings = replace(settings, symbols=read_symbols(table, settings.limits))
    return _collection(folder, (_file(path, settings) for path in files_in(folder, settings.output_folder)), settings)


def files_in(folder: str, output_folder: str | None) -> Iterator[str]:
    """Less those in an output folder inside it, which are answers."""
    if output_folder is None or not _is_inside(output_folder, folder):
        return input_files(folder)
    return (path for path in input_files(folder) if not _is_inside(path, output_folder))


def _is_inside(path: str, folder: str) -> bool:
    return os.path.realpath(path).startswith(os.path.join(os.path.realpath(folder), ""))


def _collection(name: str, files: Iterable[Source], folder_settings: Settings | None) -> Iterator[Pending]:
    """The files of a folder, or without `folder_settings` of an archive, which cannot be gone through twice."""
    skipped: Skipped = {}
    found = False
    for source in files:
        for pending in _read(source, skipped, nested=folder_settings is None):
            found = True
            yield pending
    if not found and folder_settings:
        for path in [path for path, format in skipped.items() if format in _COMPANIONS]:
            found = skipped.pop(path) is not None
            yield from _read(_file(path, folder_settings))
    if not found:
        yield refusal(InputError("there are no lattices here", "Name a file to learn why it is not read.", name))
    elif skipped:
        names = ", ".join(map(os.path.basename, list(skipped)[:5])) + (", ..." if len(skipped) > 5 else "")
        warn_once(f"{name}: skipped what is not a lattice ({len(skipped)}): {names}")
