"""The model file: named sections of JSON and little-endian arrays, behind a version and a checksum.

    magic (8 bytes) | format version (uint32) | CRC-32 of the rest (uint32) | index length (uint32) | index | sections

The index is JSON that maps each section's name to its length. A section is the length of its header (uint32), the
header (JSON), then the arrays' bytes. Most are one zlib stream. The tables that every search reads are stored as the
kernels use them: the index gives their length as a negative number, and each such section, and each array in it, starts
at a multiple of 64 bytes. Format 1 has none of those. Sections are opened on first use, so loading is quick.
"""

import json
import math
import mmap
import os
import struct
import zlib
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pearl_lattice.errors import ModelError, PearlError
from pearl_lattice.limits import DEFAULT_LIMITS, Limits

BUILT_IN_FOLDER = Path(__file__).parent / "builtin"
MAGIC = b"PEARLLAT"
FORMAT_VERSION = 2
_PREAMBLE = struct.Struct("<8sII")
_LENGTH = struct.Struct("<I")
_ALIGNMENT = 64
_DTYPES = frozenset({"|u1", "|i1", "<u2", "<i2", "<i4", "<i8", "<u8", "<f2", "<f4", "<f8"})
_FIX = "Copy or train the model again."


@dataclass(frozen=True, slots=True)
class Section:
    """One component's share of a model."""

    meta: Mapping[str, Any] = field(default_factory=dict)
    arrays: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    in_place: bool = False  # stored unpacked, so that its arrays need no copy. They cannot be written to


class _Stored(NamedTuple):
    content: bytes | memoryview
    in_place: bool


class ModelFile:
    """An immutable set of sections."""

    def __init__(self, name: str, packed: Mapping[str, _Stored], limits: Limits = DEFAULT_LIMITS) -> None:
        self.name = name
        self._packed = dict(packed)
        self._limits = limits

    @classmethod
    def from_sections(cls, sections: Mapping[str, Section], name: str = "model") -> "ModelFile":
        return cls(name, {}).with_sections(sections)

    @classmethod
    def read(cls, path: str | os.PathLike[str], limits: Limits = DEFAULT_LIMITS) -> "ModelFile":
        name = os.fspath(path)
        with _refusing(name):
            limits.check("max_file_bytes", os.path.getsize(path), "bytes of model")
            is_built_in = Path(path).parent == BUILT_IN_FOLDER
            # A user may copy a new model over one in use, which would change mapped tables after they were checked.
            content = _mapped(path) if is_built_in else Path(path).read_bytes()
            if content[: len(MAGIC)] != MAGIC:
                raise ModelError("this is no pearl-lattice model", "Make one with `pearl-lattice train`.")
            _, version, checksum = _PREAMBLE.unpack_from(content)
            if version > FORMAT_VERSION:
                cause = f"the model has format version {version}, and this release reads up to {FORMAT_VERSION}"
                raise ModelError(cause, "Upgrade pearl-lattice.")
            whole = memoryview(content)
            if version < 1 or not (is_built_in or zlib.crc32(whole[_PREAMBLE.size :]) == checksum):
                raise ModelError("the model is damaged or cut short: its checksum is wrong", _FIX)
            index, offset = _leading_json(whole[_PREAMBLE.size :])
            packed, offset = {}, offset + _PREAMBLE.size
            for section, length in index.items():
                offset += -offset % _ALIGNMENT if length < 0 else 0
                packed[section] = _Stored(whole[offset : offset + abs(length)], length < 0)
                offset += abs(length)
        return cls(name, packed, limits)

    def with_sections(self, sections: Mapping[str, Section]) -> "ModelFile":
        packed = {name: _pack(section) for name, section in sections.items()}
        return ModelFile(self.name, self._packed | packed, self._limits)

    def __contains__(self, section: str) -> bool:
        return section in self._packed

    def refusing(self) -> AbstractContextManager[None]:
        """Report whatever goes wrong inside as damage to this file."""
        return _refusing(self.name)

    @contextmanager
    def section(self, name: str) -> Iterator[Section]:
        """Unpack a section. Whatever goes wrong while it is put to use is reported as damage to this file."""
        with _refusing(self.name):
            content, in_place = self._packed[name]
            if not in_place:
                content = zlib.decompressobj().decompress(content, self._limits.max_file_bytes + 1)
                self._limits.check("max_file_bytes", len(content), "unpacked bytes of model")
            yield _unpack(memoryview(content), in_place)

    def write(self, path: str | os.PathLike[str]) -> None:
        sections = dict(sorted(self._packed.items()))
        lengths = {name: -len(content) if in_place else len(content) for name, (content, in_place) in sections.items()}
        body = bytearray(_with_length(lengths))
        for content, in_place in sections.values():
            body += bytes(-(_PREAMBLE.size + len(body)) % _ALIGNMENT if in_place else 0) + content
        write_atomically(path, _PREAMBLE.pack(MAGIC, FORMAT_VERSION, zlib.crc32(body)) + body)


def write_atomically(path: str | os.PathLike[str], content: bytes) -> None:
    """Leave the old file or the whole new one, whatever happens."""
    target = Path(path)
    draft = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        with draft.open("wb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    except OSError as error:
        raise ModelError(f"cannot write here: {error.strerror}", "Choose another path.", str(target)) from error
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def _refusing(name: str) -> Iterator[None]:
    try:
        yield
    except ModelError as error:
        raise error.at(name) from None
    except OSError as error:
        raise ModelError(f"cannot read the model: {error.strerror}", "Check the path.", name) from error
    except PearlError:
        raise
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError) as error:
        raise ModelError(f"the model is damaged: {str(error)[:200]}", _FIX, name) from error
    except (struct.error, zlib.error) as error:
        raise ModelError(f"the model is damaged or cut short: {error}", _FIX, name) from error


def _mapped(path: str | os.PathLike[str]) -> mmap.mmap:
    with open(path, "rb") as stream:
        return mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)


def _with_length(value: object) -> bytes:
    text = json.dumps(value, sort_keys=True, separators=(",", ":")).encode()
    return _LENGTH.pack(len(text)) + text


def _leading_json(content: memoryview) -> tuple[Any, int]:
    end = _LENGTH.size + _LENGTH.unpack_from(content)[0]
    return json.loads(bytes(content[_LENGTH.size : end])), end


def _pack(section: Section) -> _Stored:
    arrays = {name: np.asarray(array, array.dtype.newbyteorder("<")) for name, array in sorted(section.arrays.items())}
    layout = [[name, array.dtype.str, array.shape] for name, array in arrays.items()]
    content = bytearray(_with_length({"meta": section.meta, "arrays": layout}))
    for array in arrays.values():
        content += bytes(-len(content) % _ALIGNMENT if section.in_place else 0) + array.tobytes()
    return _Stored(bytes(content) if section.in_place else zlib.compress(content, 6), section.in_place)


def _unpack(content: memoryview, in_place: bool) -> Section:
    header, offset = _leading_json(content)
    arrays = {}
    for name, dtype, shape in header["arrays"]:
        if dtype not in _DTYPES or min(shape, default=0) < 0:
            raise ValueError(f"array {name} has type {dtype} and shape {shape}")
        offset += -offset % _ALIGNMENT if in_place else 0
        # frombuffer checks that the bytes are there, and the copy aligns a packed array.
        array = np.frombuffer(content, dtype, math.prod(shape), offset).reshape(shape)
        arrays[name] = array if in_place else array.copy()
        offset += array.nbytes
    return Section(header["meta"], arrays, in_place)
