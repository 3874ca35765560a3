"""Users' text, however it was saved: packed, with a byte-order mark, in UTF-16 or Latin-1, with CRLF."""

import os
import re
import unicodedata
from collections.abc import Iterable, Iterator

from pearl_lattice.errors import InputError, log, printable
from pearl_lattice.formats.unpacking import STANDARD_INPUT, Chunks, file_chunks, narrowed, unpacked
from pearl_lattice.limits import DEFAULT_LIMITS, Limits

PathLike = str | os.PathLike[str]
COLOUR = re.compile(r"\x1b\[[\d;]*m")  # in text that was saved from a terminal
_NOT_ASCII = re.compile(r"(?<![A-Za-z])[A-Za-z]*+[\x80-\xff][A-Za-z\x80-\xff]*")  # a word with such a byte
# Windows-1252 is Latin-1 with quotation marks and dashes in place of control codes.
_WINDOWS = {code: bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(0x80, 0xA0)}


def display_name(path: PathLike) -> str:
    """What messages call a path."""
    return "<stdin>" if os.fspath(path) == STANDARD_INPUT else os.fspath(path)


def input_files(paths: PathLike | Iterable[PathLike]) -> Iterator[str]:
    """Each path, with a folder replaced by the files under it, sorted, less hidden ones.

    `-` and missing paths pass through, so that reading them reports the fault in its turn.
    """
    for given in [paths] if isinstance(paths, str | os.PathLike) else paths:
        path = os.fspath(given)
        if path != STANDARD_INPUT and os.path.isdir(path):
            yield from _files_under(path, frozenset())
        else:
            yield path


def is_hidden(name: str) -> bool:
    return name.startswith(".") or name.endswith("~") or name in ("__MACOSX", "__pycache__", "Thumbs.db", "desktop.ini")


def read_bytes(path: PathLike, limits: Limits = DEFAULT_LIMITS) -> bytes:
    """The unpacked bytes of a file, or of standard input for `-`."""
    try:
        return gather(unpacked(file_chunks(os.fspath(path))), limits)
    except InputError as error:
        raise error.at(display_name(path)) from None


def read_text(path: PathLike, limits: Limits = DEFAULT_LIMITS) -> str:
    """The text of a file, with `\\n` between lines and accents composed."""
    return decode(read_bytes(path, limits), display_name(path))


def read_lines(path: PathLike, limits: Limits = DEFAULT_LIMITS) -> Iterator[str]:
    """The lines of `read_text` without their ends, each as soon as it arrives. The size limit is for one line."""
    name, number, pending, warned = display_name(path), 0, bytearray(), False
    try:
        for chunk in _ended(unix_lines(narrowed(unpacked(file_chunks(os.fspath(path)))))):
            pending += chunk
            limits.check("max_file_bytes", len(pending), "bytes in a line")
            if b"\n" not in chunk:
                continue
            *lines, pending = pending.split(b"\n")
            for line in map(bytes, lines):
                number += 1
                refuse_binary(line, number)
                warned = warned or warn_if_legacy(line, name, number)
                yield decode_piece(line)
    except InputError as error:
        raise error.at(name) from None


def decode(data: bytes, name: str) -> str:
    """Text from the bytes of the file called `name`."""
    try:
        data = b"".join(unix_lines(narrowed(iter([data]))))
        refuse_binary(data, 1)
    except InputError as error:
        raise error.at(name) from None
    warn_if_legacy(data, name, 1)
    return decode_piece(data)


def decode_piece(data: bytes) -> str:
    """UTF-8 wherever it is valid as such, and Latin-1 elsewhere: files joined by `cat` may mix the two."""
    if data.isascii():
        return data.decode("ascii")
    try:
        return unicodedata.normalize("NFC", data.decode().replace("\ufeff", ""))
    except UnicodeDecodeError:
        return _NOT_ASCII.sub(_recoded, data.decode("latin-1"))


def warn_if_legacy(data: bytes, name: str, first_line: int | None) -> bool:
    """Say that Latin-1 is a guess, since the bytes of other code pages look the same."""
    try:
        data.isascii() or data.decode()
    except UnicodeDecodeError as error:
        line = first_line and first_line + data.count(b"\n", 0, error.start)
        message = "%s: this is not UTF-8, so it is read as Latin-1. If it is another encoding, save it as UTF-8."
        log.warning(message, printable(f"{name}:{line}" if line else name))
        return True
    return False


def gather(chunks: Chunks, limits: Limits) -> bytes:
    """Join chunks, and stop unpacking as soon as they pass the limit."""
    pieces, size = [], 0
    for chunk in chunks:
        size += len(chunk)
        limits.check("max_file_bytes", size, "unpacked bytes")
        pieces.append(chunk)
    return b"".join(pieces)


def unix_lines(chunks: Chunks) -> Chunks:
    """CRLF and a lone CR become LF, even where a chunk ends between the two."""
    after_return = False
    for chunk in chunks:
        lines = chunk.removeprefix(b"\n") if after_return else chunk
        after_return = chunk.endswith(b"\r")
        if lines:
            yield re.sub(rb"\r\r\n|\r\n?", b"\n", lines) if b"\r" in lines else lines


def _recoded(word: re.Match[str]) -> str:
    try:
        return unicodedata.normalize("NFC", word[0].encode("latin-1").decode())
    except UnicodeDecodeError:
        return word[0].translate(_WINDOWS)


def _ended(chunks: Chunks) -> Chunks:
    last = b"\n"
    for last in chunks:
        yield last
    if not last.endswith(b"\n"):
        yield b"\n"


def refuse_binary(data: bytes, first_line: int) -> None:
    if (zero := data.find(b"\0")) >= 0:
        line = first_line + data.count(b"\n", 0, zero)
        raise InputError("this is binary data, not text", "Give a text file, plain or gzipped.", line=line)


def _files_under(folder: str, above: frozenset[str]) -> Iterator[str]:
    real = os.path.realpath(folder)
    if real in above:  # a link back up the tree
        return
    try:
        entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
    except OSError:
        yield folder
        return
    for entry in entries:
        if is_hidden(entry.name):
            continue
        if os.path.isdir(entry.path):
            yield from _files_under(entry.path, above | {real})
        elif os.path.isfile(entry.path) or not os.path.exists(entry.path):  # a named pipe would block for ever
            yield entry.path
