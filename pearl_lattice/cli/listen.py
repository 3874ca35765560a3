"""`pearl-lattice listen`: audio through a recognizer, with the model's help."""

from __future__ import annotations

import argparse
import itertools
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, cast

from pearl_lattice.cli.model_arguments import add_model_arguments, add_option_arguments, options_from
from pearl_lattice.cli.reporting import Refusals
from pearl_lattice.cli.server_arguments import add_server_arguments, model_or_client
from pearl_lattice.errors import InputError, printable
from pearl_lattice.results import Result, Verdict, Word

if TYPE_CHECKING:
    from io import BufferedIOBase

    from pearl_adapters.audio import Samples

    from pearl_lattice.engine.model import Model
    from pearl_lattice.options import Options
    from pearl_lattice.service.client import Client

EXAMPLE = "pearl-lattice listen --model air-travel examples/audio/request-1.flac"

_SUFFIXES = (".wav", ".flac", ".ogg", ".opus", ".mp3", ".aiff", ".au", ".sph")  # what a folder is searched for
_PAUSE_SECONDS = 1.0


class _Recognizer(Protocol):
    def stream(self, audio: Samples | Iterable[Samples], id: str, *, interim: bool) -> Iterator[Result]: ...


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="AUDIO", help="a WAV or FLAC file, a folder, or - for raw audio")
    recognizers = ("pocketsphinx", "ctc", "whisper", "vosk")
    parser.add_argument("--recognizer", choices=recognizers, default=recognizers[0], help="default: pocketsphinx")
    parser.add_argument(
        "--acoustic-model", metavar="NAME", help="a folder or hub name; for pocketsphinx, a JSON config"
    )
    parser.add_argument("--language", metavar="CODE", help="what Whisper should hear (default: en)")
    parser.add_argument("--rate", type=int, default=16_000, metavar="HZ", help="of raw audio (default: 16000)")
    parser.add_argument("--channels", type=int, default=1, metavar="N", help="of raw audio (default: 1)")
    parser.add_argument(
        "--pause",
        type=float,
        metavar="SECONDS",
        help="end an utterance at such a pause (default: 1 in raw audio and in files past 30 s)",
    )
    parser.add_argument(
        "--live", action=argparse.BooleanOptionalAction, help="show words as they come (default: on a terminal)"
    )
    outputs = ("summary", "text", "display", "jsonl", "ctm", "trn")
    parser.add_argument("--output", choices=outputs, default=outputs[0], help="default: summary, the text and slots")
    add_model_arguments(parser)
    add_option_arguments(parser)
    add_server_arguments(parser, fallback=True)


def run(args: argparse.Namespace) -> int:
    from pearl_lattice.formats.transcripts.results import format_result

    _check_usage(args)
    refusals = Refusals()
    options = options_from(args, refusals)
    live = _LiveLine(sys.stderr.isatty() if args.live is None else args.live)
    with model_or_client(args) as model:
        recognizer = _recognizer(args, model, options)
        for path in _audio_files(args.inputs, refusals):
            try:
                for result in _results(recognizer, path, args, live.enabled):
                    live.show("" if result.final else result.text)
                    if result.final:
                        line = _summary(result) if args.output == "summary" else format_result(result, args.output)
                        print(line, end="", flush=True)
            except InputError as error:
                refusals(error.at("standard input" if path == "-" else path))
    return refusals.exit_status


def _check_usage(args: argparse.Namespace) -> None:
    if args.recognizer == "vosk" and not args.acoustic_model:
        args.usage_error("--recognizer vosk needs --acoustic-model FOLDER")
    if args.language and args.recognizer != "whisper":
        args.usage_error("--language is for --recognizer whisper; the others take theirs from --acoustic-model")
    if args.pause is not None and not 0.1 <= args.pause <= 30:
        args.usage_error("--pause must be from 0.1 to 30 seconds")
    if args.rate < 1 or args.channels < 1:
        args.usage_error("--rate and --channels must be positive")
    if "-" in args.inputs and sys.stdin.isatty():
        args.usage_error("- needs audio piped in, for instance from `arecord -f S16_LE -r 16000`")


def _recognizer(args: argparse.Namespace, model: Model | Client, options: Options) -> _Recognizer:
    os.environ.setdefault("TRANSFORMERS_VERBOSITY", "error")
    if not sys.stderr.isatty():
        os.environ.setdefault("HF_HUB_DISABLE_PROGRESS_BARS", "1")
    own = [args.acoustic_model] if args.acoustic_model else []
    language = {"language": args.language} if args.language else {}
    adapter = import_module(f"pearl_adapters.{args.recognizer}")
    return cast(_Recognizer, adapter.Recognizer(model, *own, options=options, **language))


def _audio_files(inputs: Iterable[str], refusals: Refusals) -> Iterator[str]:
    for path in inputs:
        if path == "-" or not os.path.isdir(path):
            yield path
        elif found := sorted(str(file) for file in Path(path).rglob("*") if file.suffix.lower() in _SUFFIXES):
            yield from found
        else:
            refusals(InputError("the folder holds no audio files", f"Use one of {', '.join(_SUFFIXES)}.", path))


def _results(recognizer: _Recognizer, path: str, args: argparse.Namespace, interim: bool) -> Iterator[Result]:
    """One final result under the file's name; or, when the audio is cut at pauses, one for each with words."""
    import numpy as np
    from pearl_adapters import audio, pauses

    if path == "-":
        name, chunks = "stdin", audio.stream_raw(cast("BufferedIOBase", sys.stdin.buffer), args.rate, args.channels)
    else:
        name, chunks = "_".join(Path(path).stem.split()), audio.stream_audio(path)
        start, longest = np.zeros(0, np.float32), pauses.MAX_SECONDS * audio.RATE_HZ
        while len(start) <= longest and (chunk := next(chunks, None)) is not None:
            start = np.concatenate([start, chunk])
        if len(start) <= longest and args.pause is None and args.recognizer != "vosk":
            yield from recognizer.stream(start, name, interim=interim)
            return
        chunks = itertools.chain([start], chunks)
    count = 0
    for seconds, utterance in pauses.utterances(chunks, args.pause or _PAUSE_SECONDS):
        for result in recognizer.stream(
            utterance if path == "-" else np.concatenate([*utterance]), name, interim=interim
        ):
            if not result.final:
                yield result
            elif result.text:
                count += 1
                yield _shifted(replace(result, id=f"{name}-{count}"), seconds)
    if not count:
        yield Result(id=name, text="", verdict=Verdict.EMPTY)


def _shifted(result: Result, seconds: float) -> Result:
    """With times that count from the start of the audio."""

    def later(time: float | None) -> float | None:
        return None if time is None else time + seconds

    def moved(words: tuple[Word, ...]) -> tuple[Word, ...]:
        return tuple(replace(w, start_seconds=later(w.start_seconds), end_seconds=later(w.end_seconds)) for w in words)

    return replace(
        result,
        words=moved(result.words),
        alternatives=tuple(replace(other, words=moved(other.words)) for other in result.alternatives),
        recognizer=result.recognizer and replace(result.recognizer, words=moved(result.recognizer.words)),
    )


def _summary(result: Result) -> str:
    lines = [f"{result.id} {result.text}".rstrip()]
    if result.verdict is not Verdict.COMPLETE:
        lines.append(f"  ({result.verdict})")
    lines += [f"  {name}: {words}" for name, words in result.slots.items()]
    return "".join(f"{printable(line)}\n" for line in lines)


class _LiveLine:
    """The words so far, on standard error: one line rewritten on a terminal, and elsewhere a line for each change."""

    def __init__(self, enabled: bool) -> None:
        self.enabled, self._shown = enabled, ""

    def show(self, text: str) -> None:
        if text == self._shown:
            return
        self._shown = text
        if sys.stderr.isatty():
            tail = printable(text)[-(shutil.get_terminal_size().columns - 1) :]
            print(f"\r\x1b[K{tail}", end="", file=sys.stderr, flush=True)
        elif text:
            print(f"... {printable(text)}", file=sys.stderr, flush=True)
