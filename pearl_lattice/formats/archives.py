"""The files inside tar and zip archives. They are read in memory, and nothing is written to disk."""

import io
import lzma
import os
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from typing import Any

from pearl_lattice.errors import InputError
from pearl_lattice.formats.decoding import is_hidden
from pearl_lattice.formats.source import Source
from pearl_lattice.formats.unpacking import Chunks, stream_chunks
from pearl_lattice.limits import Limits

# What the two libraries raise for damage, a password, or a method of packing that they lack.
_FAULTS = (
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
)


def members(source: Source, format: str) -> Iterator[tuple[str, Chunks]]:
    """Each file's name and bytes, in the archive's order. A file must be read before the next is asked for."""
    with _refusing(format):
        for name, chunks in _tar_members(source) if format == "tar" else _zip_members(source):
            if not any(is_hidden(part) for part in name.split("/") if part not in (".", "..")):
                yield name.removeprefix("./"), _guarded(chunks, format)


def _tar_members(source: Source) -> Iterator[tuple[str, Chunks]]:
    stream = _Stream(chain([source.take(len(source.buffer))], source.chunks), source.limits)
    with tarfile.open(fileobj=stream, mode="r|", bufsize=2**16) as archive:
        while member := archive.next():
            # Skipping a member means unpacking it, so the limit holds for those that are no lattices too.
            source.limits.check("max_file_bytes", member.size, f"bytes in {member.name}")
            stream.size = 0
            if member.isfile() and (file := archive.extractfile(member)):
                yield member.name, stream_chunks(file)
        if stream.total < archive.offset + tarfile.BLOCKSIZE:  # tarfile takes a cut at a header for the end
            raise EOFError("it has no closing block")


def _zip_members(source: Source) -> Iterator[tuple[str, Chunks]]:
    on_disk = os.path.isfile(source.name) and zipfile.is_zipfile(source.name)
    with zipfile.ZipFile(source.name if on_disk else io.BytesIO(source.take_rest())) as archive:
        for member in archive.infolist():
            if not member.is_dir():
                yield member.filename, _zip_chunks(archive, member)


def _zip_chunks(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Chunks:
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # zipfile unpacks others without bound
        raise InputError("the entry is packed by a method other than deflate", "Unpack the archive first.")
    with archive.open(member) as file:
        yield from stream_chunks(file)


def _guarded(chunks: Chunks, format: str) -> Chunks:
    with _refusing(format):
        yield from chunks


@contextmanager
def _refusing(format: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _FAULTS as error:
        cause = f"the {format} archive is damaged or cut short ({str(error)[:80]})"
        raise InputError(cause, "Copy or pack it again.") from None


class _Stream(io.RawIOBase):
    """Chunks as a file. `size` counts what one member takes, so that a huge header is refused too."""

    def __init__(self, chunks: Chunks, limits: Limits) -> None:
        self._chunks, self._limits, self._held = chunks, limits, memoryview(b"")
        self.size = self.total = 0

    def readinto(self, buffer: Any) -> int:
        self._limits.check("max_file_bytes", self.size - 2**17, "unpacked bytes")
        held = self._held or memoryview(next(self._chunks, b""))
        size = min(len(buffer), len(held))
        buffer[:size], self._held = held[:size], held[size:]
        self.size, self.total = self.size + size, self.total + size
        return size
