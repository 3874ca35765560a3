"""`convert`: lattices in another format, under the recognizer's own scores. No model is loaded."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from pearl_lattice.cli.input_arguments import add_input_arguments, lattices_from, symbols_from
from pearl_lattice.cli.model_arguments import add_limit_arguments
from pearl_lattice.cli.reporting import Refusals, with_progress
from pearl_lattice.errors import InputError
from pearl_lattice.formats.transcripts.results import FILE_OUTPUTS, OUTPUTS
from pearl_lattice.options import MAX_ALTERNATIVES, Options

if TYPE_CHECKING:
    from pearl_lattice.lattice.graph import Lattice

EXAMPLE = "pearl-lattice convert examples/lattices --output kaldi > lattices.ark"
_WHOLE_LATTICES = ("slf", "kaldi", "openfst")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--output",
        choices=(*OUTPUTS, *FILE_OUTPUTS, "openfst"),
        default="slf",
        help="slf (the default), kaldi and openfst keep every path; the others hold the best strings",
    )
    parser.add_argument(
        "--folder",
        type=Path,
        help="write a file for each utterance here, or for each input under original, srt and vtt",
    )
    parser.add_argument("--alternatives", type=int, default=10, metavar="N", help="for nbest and jsonl (default: 10)")
    parser.add_argument("--spell-out", action="store_true", help="write words in kaldi and openfst, not --words' ids")
    add_input_arguments(parser)
    add_limit_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if not 1 <= args.alternatives <= MAX_ALTERNATIVES:
        args.usage_error(f"--alternatives must be from 1 to {MAX_ALTERNATIVES}")
    refusals = Refusals()
    if args.output in FILE_OUTPUTS:
        _by_file(args, refusals)
        return refusals.exit_status
    written: set[str] = set()
    for count, lattice in enumerate(with_progress(lattices_from(args, refusals), "lattices")):
        if count and args.output == "openfst" and not args.folder:
            args.usage_error("OpenFst text holds one lattice and there are more: give --folder")
        try:
            text = _converted(lattice, args)
            if args.folder:
                _save(text, args.folder, _file_name(lattice.id, args.output, written))
            else:
                sys.stdout.write(text)
                sys.stdout.flush()
        except InputError as error:
            refusals(error.at(lattice.id))
    return refusals.exit_status


def _by_file(args: argparse.Namespace, refusals: Refusals) -> None:
    from pearl_lattice.cli.answers import Answers

    with Answers(args, args.folder and str(args.folder), refusals) as answers:
        for pending in with_progress(answers.utterances, "utterances"):
            lattice, answer = None, ""
            try:
                answer = _converted(lattice := pending(), args)
            except InputError as error:
                refusals(error.at(lattice.id) if lattice else error)
            answers.add(answer, is_refused=not answer)


def _converted(lattice: Lattice, args: argparse.Namespace) -> str:
    from pearl_lattice.cli.answers import encoded
    from pearl_lattice.engine.display import with_display
    from pearl_lattice.engine.recognizer import recognizer_result
    from pearl_lattice.formats.lattices.writing import format_lattice

    if args.output in _WHOLE_LATTICES:
        symbols = None if args.spell_out else symbols_from(args)
        return format_lattice(lattice, args.output, symbols, frame_seconds=args.frame_seconds)
    result = recognizer_result(lattice, Options(alternatives=args.alternatives))
    return encoded(args.output, None, args.frame_seconds, with_display(result, lattice), lattice)


def _file_name(id: str, output: str, written: set[str]) -> str:
    """An id comes from a file, so it may neither lead out of the folder nor overwrite another utterance."""
    from pearl_lattice.cli.destinations import SUFFIXES, safe_name

    stem = name = safe_name(id)
    copies = 1
    while name.lower() in written:
        name = f"{stem}-{(copies := copies + 1)}"
    written.add(name.lower())
    return f"{name}.{SUFFIXES.get(output, output)}"


def _save(text: str, folder: Path, name: str) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8", errors="replace")
    except OSError as error:
        raise InputError(
            f"cannot be written: {error.strerror}", "Choose another --folder.", str(folder / name)
        ) from None
