"""The file from which an interrupted run resumes: one JSON line for each utterance that has been answered."""

import dataclasses
import hashlib
import json
import os
from typing import Self

import numpy as np

from pearl_lattice.errors import InputError
from pearl_lattice.lattice.graph import Lattice

_HEADER = b'{"pearl-lattice journal": 1}\n'


class Journal:
    """Answers are filed under a digest of the lattice and the settings, so a change to either is worked afresh."""

    def __init__(self, path: str, settings: bytes) -> None:
        self._path, self._settings = path, settings
        self._places: dict[str, tuple[int, int]] = {}  # offset and length; the answers themselves stay on disk
        try:
            self._file = open(path, "a+b")  # noqa: SIM115 (closed by __exit__)
            self._index()
        except OSError as error:
            raise self._unusable(error) from None

    def key(self, lattice: Lattice) -> str:
        digest = hashlib.sha256(self._settings)
        for part in (lattice, lattice.arcs):
            for value in (getattr(part, field.name) for field in dataclasses.fields(part) if field.name != "arcs"):
                digest.update(value.tobytes() if isinstance(value, np.ndarray) else ascii(value).encode())
                digest.update(b"\0")
        return digest.hexdigest()[:32]

    def find(self, key: str) -> str | None:
        if key not in self._places:
            return None
        offset, length = self._places[key]
        return str(json.loads(os.pread(self._file.fileno(), length, offset))["output"])

    def add(self, key: str, output: str) -> None:
        if key not in self._places:
            try:
                self._file.write(json.dumps({"key": key, "output": output}).encode() + b"\n")
                self._file.flush()
            except OSError as error:
                raise self._unusable(error) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._file.close()

    def _index(self) -> None:
        self._file.seek(0)
        header = line = self._file.readline(len(_HEADER))
        if header not in (b"", _HEADER):
            self._file.close()
            raise InputError("this is no journal, and was left as it is", "Name a new file for --resume.", self._path)
        offset = len(header)
        for line in self._file:
            if key := _key_in(line):
                self._places[key] = offset, len(line)
            offset += len(line)
        # A run that was killed may have left half a line.
        self._file.write(_HEADER if not header else b"" if line.endswith(b"\n") else b"\n")
        self._file.flush()

    def _unusable(self, error: OSError) -> InputError:
        return InputError(f"cannot keep the journal: {error.strerror or error}", "Choose another path.", self._path)


def _key_in(line: bytes) -> str | None:
    try:
        entry = json.loads(line)
        return str(entry["key"]) if isinstance(entry["output"], str) else None
    except (ValueError, LookupError, TypeError, RecursionError):
        return None
