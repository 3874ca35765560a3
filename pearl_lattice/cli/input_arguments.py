"""The flags that name lattices and say how to read them, shared by every command that reads some."""

from __future__ import annotations

import argparse
import dataclasses
import os
from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING

from pearl_lattice.cli.model_arguments import limits_from
from pearl_lattice.errors import OnError, log, printable
from pearl_lattice.formats.readers import FORMATS

if TYPE_CHECKING:
    from pearl_lattice.formats.models.symbols import Symbols
    from pearl_lattice.formats.original.documents import Outbox
    from pearl_lattice.formats.source import Pending
    from pearl_lattice.lattice.graph import Lattice


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    """The parser also needs `add_limit_arguments`, which `add_model_arguments` includes."""
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help="a file, folder or archive, or - for standard input")
    group = parser.add_argument_group("input")
    group.add_argument("--format", choices=FORMATS, metavar="F", help=f"default: by content. {', '.join(FORMATS)}")
    group.add_argument("--words", metavar="TABLE", help="the symbol table for integer labels, as Kaldi's words.txt")
    group.add_argument(
        "--acoustic-scale", type=_scale, metavar="X", help="such as 0.1 or 1/12 (default: the file's; 0.1 for Kaldi)"
    )
    group.add_argument(
        "--frame-seconds", type=_scale, default=0.01, metavar="X", help="default: 0.01; chain models have 0.03"
    )
    group.add_argument("--file-ids", action="store_true", help="name SLF utterances after their files, not UTTERANCE=")
    group.add_argument("--first-pass", metavar="TEXT", help="the recognizer's own answers: lines of `ID words`")
    group.add_argument("--remove-lm", metavar="ARPA", help="take this language model out of the input's scores")
    group.add_argument(
        "--remove-lm-weight", type=_scale, default=1.0, metavar="X", help="its weight in those scores (default: 1)"
    )


def lattices_from(args: argparse.Namespace, on_error: OnError) -> Iterator[Lattice]:
    from pearl_lattice.formats.reading import finished

    return finished(pending_from(args), on_error)


def pending_from(
    args: argparse.Namespace, outbox: Outbox | None = None, output_folder: str | None = None
) -> Iterator[Pending]:
    """A function for each utterance, in order, which any thread may call to get its lattice or its InputError."""
    from pearl_lattice.formats.reading import Reader
    from pearl_lattice.formats.source import wrapped
    from pearl_lattice.formats.transcripts.references import read_transcripts

    reader = Reader(
        format=args.format,
        words=args.words,
        acoustic_scale=args.acoustic_scale,
        frame_seconds=args.frame_seconds,
        file_ids=args.file_ids,
        remove_lm=args.remove_lm,
        remove_lm_weight=args.remove_lm_weight,
        limits=limits_from(args),
    )
    reader.settings = dataclasses.replace(reader.settings, outbox=outbox, output_folder=output_folder)
    args.symbols = reader.settings.symbols
    utterances = (pending for path in args.inputs for pending in reader.pending(path))
    if args.first_pass is None:
        return utterances
    answers = read_transcripts(args.first_pass, limits_from(args))
    with_first_pass = partial(_with_first_pass, answers, args.first_pass, [])
    return (wrapped(pending, with_first_pass) for pending in utterances)


def symbols_from(args: argparse.Namespace) -> Symbols | None:
    """The table that `--words` named, once `pending_from` has read it."""
    symbols: Symbols | None = args.symbols
    return symbols


def transcript_of(id: str, transcripts: Mapping[str, str]) -> str | None:
    """An utterance's line. HTK's ids are feature files' paths, and an id with spaces is written with underscores."""
    spellings = (id, "_".join(id.split()), os.path.splitext(os.path.basename(id))[0])
    return next((transcripts[spelling] for spelling in spellings if spelling in transcripts), None)


def _with_first_pass(answers: Mapping[str, str], name: str, unanswered: list[str], pending: Pending) -> Lattice:
    lattice = pending()
    answer = transcript_of(lattice.id, answers)
    if answer is not None:
        return dataclasses.replace(lattice, first_pass=answer)
    if not unanswered:
        unanswered.append(lattice.id)
        message = f"{name} has no line for {lattice.id}, so its best path stands in. Later ones are not reported."
        log.warning("%s", printable(message))
    return lattice


def _scale(text: str) -> float:
    numerator, _, denominator = text.partition("/")
    try:
        value = float(numerator) / float(denominator or 1)
    except (ValueError, ZeroDivisionError):
        value = -1.0
    if not 0 <= value <= 1e6:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number from 0 to 1e6, such as 0.1 or 1/12")
    return value
