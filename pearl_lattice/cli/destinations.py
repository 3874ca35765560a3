"""Where answers go: standard output, or a folder with a file for each input."""

import bz2
import gzip
import lzma
import os
import re
import shutil
import sys
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, suppress
from typing import IO, Any, NamedTuple

from pearl_lattice.errors import InputError, OnError, log, printable
from pearl_lattice.formats.inputs import files_in, stem_of, without_specifier
from pearl_lattice.formats.origin import Origin

SUFFIXES = {"text": "txt", "display": "txt", "nbest": "jsonl", "kaldi": "ark", "openfst": "fst.txt"}
_SUBTITLES = ("srt", "vtt")
_ANOTHER = "Choose another --folder."
_PACKERS: dict[str, Any] = {
    ".gz": lambda file: gzip.GzipFile("", "wb", fileobj=file, mtime=0),
    ".bz2": lambda file: bz2.BZ2File(file, "wb"),
    ".xz": lambda file: lzma.LZMAFile(file, "wb"),  # noqa: SIM115 (closed with the draft)
}


class StandardOutput:
    def __init__(self, output: str, on_error: OnError) -> None:
        self._output, self._on_error = output, on_error
        self._last: Origin | None = None
        self._refused: Origin | None = None
        self._is_ended = True

    def write(self, origin: Origin, text: str) -> None:
        if origin is self._refused or not text:
            return
        if self._last and origin is not self._last:
            formats = (self._last.format, origin.format) if self._output == "original" else (self._output,)
            if any(format in _SUBTITLES for format in formats):
                self._refused = origin
                cause = "a file of subtitles holds one recording, so this one is left out"
                self._on_error(InputError(cause, "Give --folder.", origin.name))
                return
            text = "\n" * (not self._is_ended) + text.removeprefix("\ufeff")
        self._last, self._is_ended = origin, text.endswith(("\n", "\r"))
        sys.stdout.write(text)
        sys.stdout.flush()

    def close(self, origin: Origin, is_whole: bool) -> None:
        pass

    def abandon(self) -> None:
        pass


class _Draft(NamedTuple):
    target: str
    path: str
    file: IO[bytes]
    stack: ExitStack


class Folder:
    """A file is written under a hidden name, and takes its own only when it is whole."""

    def __init__(
        self, folder: str, inputs: Sequence[str], others: Iterable[str], output: str, on_error: OnError
    ) -> None:
        """`others` may be files that the run reads too, such as a list of terms."""
        self._folder, self._output, self._on_error = folder, output, on_error
        self._inputs = list(map(without_specifier, inputs))
        read = (path for given in self._inputs for path in files_in(given, folder))
        self._read = set(map(os.path.realpath, [*read, *filter(os.path.isfile, others)]))
        self._taken: set[str] = set()
        self._drafts: dict[Origin, _Draft | None] = {}

    def write(self, origin: Origin, text: str) -> None:
        try:
            if origin not in self._drafts:
                self._drafts[origin] = None  # and so it stays, if it cannot be opened
                self._drafts[origin] = self._open(origin)
            if draft := self._drafts[origin]:
                draft.file.write(text.encode(errors="replace"))
        except OSError as error:
            self._fail(origin, error)

    def close(self, origin: Origin, is_whole: bool) -> None:
        try:
            if (draft := self._drafts.get(origin)) and is_whole and self._is_free(draft.target, origin):
                draft.stack.close()
                with suppress(FileNotFoundError):
                    shutil.copymode(draft.target, draft.path)
                os.replace(draft.path, draft.target)
        except OSError as error:
            self._fail(origin, error)
        _discard(self._drafts.pop(origin, None))

    def abandon(self) -> None:
        for origin in list(self._drafts):
            self.close(origin, is_whole=False)

    def _open(self, origin: Origin) -> _Draft | None:
        target = os.path.realpath(os.path.join(self._folder, self._unused(self._name(origin), origin)))
        if not self._is_free(target, origin):
            return None
        os.makedirs(os.path.dirname(target), exist_ok=True)
        path, stack = os.path.join(os.path.dirname(target), f".pearl-{os.urandom(8).hex()}"), ExitStack()
        file = stack.enter_context(open(path, "xb"))  # noqa: SIM115 (closed with the draft)
        stack.callback(os.fsync, file.fileno())
        stack.callback(file.flush)
        pack = _PACKERS.get(os.path.splitext(target)[1].lower())
        return _Draft(target, path, stack.enter_context(pack(file)) if pack else file, stack)

    def _is_free(self, target: str, origin: Origin) -> bool:
        """Asked again at the end, when all that an scp list names is known."""
        self._read.update(map(os.path.realpath, list(origin.listed)))
        if target in self._read and not (self._output == "original" and target == os.path.realpath(origin.name)):
            self._on_error(InputError(f"its answer would overwrite the input {target}", _ANOTHER, origin.name))
            return False
        return True

    def _name(self, origin: Origin) -> str:
        """Its path below the folder or archive that was named. An archive's own names may not lead out."""
        parts = ["stdin" if origin.name == "<stdin>" else os.path.basename(origin.name)]
        for given in self._inputs:
            if origin.name.startswith(inside := os.path.join(given, "")):
                parts = [part for part in origin.name[len(inside) :].split("/") if part not in ("", ".", "..")]
                break
        if self._output != "original":
            parts[-1] = f"{stem_of(parts[-1])}.{SUFFIXES.get(self._output, self._output)}"
        if origin.recording:
            stem, suffix = os.path.splitext(parts[-1])
            parts[-1] = f"{stem}-{safe_name(origin.recording)}{suffix}"
        return os.path.join(*parts)

    def _unused(self, wanted: str, origin: Origin) -> str:
        name, copies = wanted, 1
        while name.lower() in self._taken:
            folder, base = os.path.split(wanted)
            stem, dot, suffix = base.partition(".")
            name = os.path.join(folder, f"{stem}-{(copies := copies + 1)}{dot}{suffix}")
        if copies > 1:
            log.warning("%s", printable(f"{origin.name}: another input's answer is {wanted}, so this one is {name}."))
        self._taken.add(name.lower())
        return name

    def _fail(self, origin: Origin, error: OSError) -> None:
        _discard(self._drafts[origin])
        self._drafts[origin] = None
        cause = f"its answer cannot be written in {self._folder}: {error.strerror or error}"
        self._on_error(InputError(cause, _ANOTHER, origin.name))


def safe_name(text: str) -> str:
    """Text from a file, as a name that cannot lead out of a folder."""
    return re.sub(r"^[.-]|[^\w.+=@-]", "_", text).encode()[:200].decode(errors="ignore")


def _discard(draft: _Draft | None) -> None:
    if draft:
        with suppress(OSError):
            draft.stack.close()
        with suppress(OSError):
            os.remove(draft.path)
