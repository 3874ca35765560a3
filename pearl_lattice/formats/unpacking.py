"""Bytes as they arrive, with compression and wide encodings taken off. Nothing here holds more than a chunk."""

import codecs
import sys
import zlib
from collections.abc import Callable, Iterator
from itertools import chain
from typing import IO, Any

from pearl_lattice.errors import InputError

Chunks = Iterator[bytes]
STANDARD_INPUT = "-"
CHUNK_BYTES = 2**18
_MAX_LAYERS = 3  # a file can be made to unpack to itself
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def file_chunks(path: str, offset: int = 0) -> Chunks:
    try:
        if path == STANDARD_INPUT:
            # Held here, it is not closed at exit under a thread that waits on it, which would abort Python.
            held = sys.stdin
            yield from stream_chunks(held.buffer)
        else:
            with open(path, "rb", buffering=0) as file:
                if offset:
                    file.seek(offset)
                yield from stream_chunks(file)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}", "Check the path and its permissions.") from None


def stream_chunks(stream: IO[Any]) -> Chunks:
    """Whatever a pipe holds, without waiting for it to fill a chunk."""
    stream = getattr(stream, "buffer", stream)
    read = getattr(stream, "read1", stream.read)
    while chunk := read(CHUNK_BYTES):
        yield chunk.encode() if isinstance(chunk, str) else chunk


def peek(chunks: Chunks, size: int) -> tuple[bytes, Chunks]:
    """At least `size` bytes, or a line, or all there is; and the chunks as they were."""
    head = b""
    for chunk in chunks:
        head += chunk
        if len(head) >= size or b"\n" in head:
            break
    return head, chain([head] if head else [], chunks)


def unpacked(chunks: Chunks) -> Chunks:
    """Take off gzip, bzip2 and xz, which are known by content."""
    for _ in range(_MAX_LAYERS):
        head, chunks = peek(chunks, 10)
        if head.startswith(b"\x1f\x8b"):
            chunks = _inflate(chunks, "gzip", lambda: zlib.decompressobj(31), zlib.error)
        elif head.startswith(b"BZh") and head[4:10] in (b"1AY&SY", b"\x17rE8P\x90"):
            import bz2

            chunks = _inflate(chunks, "bzip2", bz2.BZ2Decompressor, OSError)
        elif head.startswith(b"\xfd7zXZ\0"):
            import lzma

            chunks = _inflate(chunks, "xz", lambda: lzma.LZMADecompressor(memlimit=2**28), lzma.LZMAError)
        elif head.startswith(b"\x28\xb5\x2f\xfd"):
            raise InputError("the file is packed with Zstandard", "Pipe it through `zstd -dc`.")
        else:
            return chunks
    raise InputError(f"the file is packed {_MAX_LAYERS} times or more", "Unpack it first.")


def narrowed(chunks: Chunks) -> Chunks:
    """Drop a byte-order mark, and turn UTF-16 and UTF-32 into UTF-8. Anything else passes unchanged."""
    head, chunks = peek(chunks, 8)
    if head.startswith(codecs.BOM_UTF8):
        return filter(None, chain([next(chunks).removeprefix(codecs.BOM_UTF8)], chunks))
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), None) or _unmarked_utf16(head[:64])
    return _transcode(chunks, encoding) if encoding else chunks


def _unmarked_utf16(head: bytes) -> str | None:
    for zeros, letters, name in ((head[1::2], head[::2], "utf-16-le"), (head[::2], head[1::2], "utf-16-be")):
        if len(head) >= 4 and 0 not in letters and 3 * zeros.count(0) > 2 * len(zeros):
            return name
    return None


def _transcode(chunks: Chunks, encoding: str) -> Chunks:
    try:
        for text in codecs.iterdecode(chunks, encoding):
            yield text.encode()
    except UnicodeError:
        raise InputError(f"the {encoding.upper()} text is damaged or cut short", "Save it again as UTF-8.") from None


def _inflate(chunks: Chunks, name: str, begin: Callable[[], Any], fault: type[Exception]) -> Chunks:
    """`cat a.gz b.gz` is a valid file, so each member is followed by the next."""
    member = None
    for packed in chunks:
        while member is not None or (packed := packed.lstrip(b"\0")):
            member = member or begin()
            try:
                piece = member.decompress(packed, CHUNK_BYTES)
            except fault:
                raise InputError(f"the {name} data is damaged", "Copy or export the file again.") from None
            if piece:
                yield piece
            if member.eof:
                packed, member = member.unused_data, None
            elif not (packed := getattr(member, "unconsumed_tail", b"")) and len(piece) < CHUNK_BYTES:
                break
    if member is not None:
        raise InputError(f"the {name} data is cut short", "Copy or export the file again.")
