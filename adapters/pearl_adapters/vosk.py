"""Vosk's results, rescored as they come: from its Python class, its server or a pipe."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pearl_lattice
from pearl_adapters._answers import answer
from pearl_adapters._listening import in_chunks, pcm
from pearl_adapters.audio import RATE_HZ, Samples
from pearl_lattice import InputError, Limits, MissingExtraError, ModelError, Options, Result

if TYPE_CHECKING:
    from pearl_lattice import Client, Model

__all__ = ["Recognizer", "rescore"]

Message = str | bytes | Mapping[str, Any]

_DEFAULT_OPTIONS = Options()
_ALTERNATIVES = 20
_STRING = re.compile(r'"(?:[^"\\]|\\.)*+"')
_PARTIAL = re.compile(r"""["']partial["']\s*:""")
_FINAL = re.compile(r"""["'](?:text|alternatives)["']\s*:""")
_LOG_LINES = ("LOG (", "WARNING (")


def rescore(
    model: Model | Client,
    messages: Iterable[Message],
    id: str = "utterance",
    options: Options = _DEFAULT_OPTIONS,
    *,
    on_error: Callable[[InputError], None] | None = None,
    prompt: str | None = None,
) -> Iterator[Result]:
    """A final result for each of Vosk's, with the ids `ID-1`, `ID-2`..., and an interim one when a partial changes.

    A message is a JSON string or a parsed one, and may be cut into lines, as a file or `sys.stdin` gives them. One that
    is refused goes to `on_error` if there is one, and the rest go on. `prompt`, what the system had just said, holds
    for all of them.
    """
    finished, last_partial = 0, ""
    for line, message in _whole_messages(messages):
        name = f"{id}-{finished + 1}"
        try:
            if not _PARTIAL.search(message):
                finished, last_partial = finished + bool(_FINAL.search(message)), ""
                for lattice in pearl_lattice.read(message.encode(errors="replace"), format="vosk"):
                    yield model.rescore(replace(lattice, id=name, prompt=prompt), options)
            elif message != last_partial:
                last_partial = message
                for lattice in pearl_lattice.read(message.encode(errors="replace"), format="vosk"):
                    if lattice.arcs.vocabulary:
                        yield answer(model, replace(lattice, id=name, prompt=prompt), options, final=False)
        except InputError as error:
            placed = type(error)(error.cause, error.fix, id, line)
            if on_error is None:
                raise placed from None
            on_error(placed)


class Recognizer:
    """Vosk, with the acoustic model in `folder`. Vosk itself decides where utterances end."""

    def __init__(
        self, model: Model | Client, folder: str | os.PathLike[str], options: Options = _DEFAULT_OPTIONS
    ) -> None:
        try:
            import vosk
        except ImportError as error:
            raise MissingExtraError("Decoding with Vosk", "vosk") from error
        self._model, self._options, self._vosk = model, options, vosk
        vosk.SetLogLevel(-1)
        try:
            self._acoustic_model = vosk.Model(os.fspath(folder))
        except Exception as error:  # it raises nothing narrower
            raise ModelError(
                "Vosk cannot load it", "Give the folder of an unpacked Vosk model.", str(folder)
            ) from error

    def stream(
        self,
        audio: Samples | Iterable[Samples],
        id: str = "utterance",
        *,
        interim: bool = True,
        prompt: str | None = None,
    ) -> Iterator[Result]:
        """Results while the chunks arrive, as from `rescore`."""
        return rescore(self._model, self._messages(audio, interim), id, self._options, prompt=prompt)

    def _messages(self, audio: Samples | Iterable[Samples], interim: bool) -> Iterator[str]:
        recognizer = self._vosk.KaldiRecognizer(self._acoustic_model, RATE_HZ)
        recognizer.SetMaxAlternatives(_ALTERNATIVES)
        recognizer.SetWords(True)
        for chunk in in_chunks(audio):
            if recognizer.AcceptWaveform(pcm(chunk)):
                yield recognizer.Result()
            elif interim:
                yield recognizer.PartialResult()
        yield recognizer.FinalResult()


def _as_text(piece: Message) -> str:
    if isinstance(piece, Mapping):
        return json.dumps(dict(piece))
    return piece if isinstance(piece, str) else piece.decode(errors="replace")


def _whole_messages(pieces: Iterable[Message]) -> Iterator[tuple[int, str]]:
    """Join lines until their braces close. Each message comes with the number of its first piece."""
    held: list[str] = []
    depth = size = first = 0
    limits = Limits()
    for number, piece in enumerate(pieces, 1):
        text = _as_text(piece)
        if held and text.startswith("{"):  # the one before was cut short
            yield first, "".join(held)
            held = []
        if not held:
            if not text.strip() or text.startswith(_LOG_LINES):
                continue
            depth, size, first = 0, 0, number
        held.append(text)
        bare = _STRING.sub("", text)
        depth, size = depth + bare.count("{") - bare.count("}"), size + len(text)
        limits.check("max_message_bytes", size, "bytes in one message")
        if depth <= 0:
            yield first, "".join(held)
            held = []
    if held:
        yield first, "".join(held)
