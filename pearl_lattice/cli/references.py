"""What `tune` and `assess` share: the recognizer's output, paired with what was said."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

from pearl_lattice.cli.input_arguments import lattices_from, transcript_of
from pearl_lattice.errors import InputError, OnError, printable

if TYPE_CHECKING:
    from pearl_lattice.lattice.graph import Lattice
    from pearl_lattice.training.folds import Example


def add_reference_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--reference", required=True, metavar="TEXT", help="what was said: lines of `ID words`, or one running text"
    )


def examples_from(args: argparse.Namespace, on_error: OnError) -> list[Example]:
    from pearl_lattice.formats.decoding import display_name, read_text
    from pearl_lattice.formats.transcripts.references import has_ids, transcripts_in
    from pearl_lattice.training.folds import Example

    text, name = read_text(args.reference), display_name(args.reference)
    lattices = list(lattices_from(args, on_error))
    firsts = dict.fromkeys((line.split()[0] for line in text.split("\n") if line.strip()), "")
    if has_ids(text) or any(transcript_of(each.id, firsts) is not None for each in lattices):
        references = transcripts_in(text, name)
        said = [transcript_of(each.id, references) for each in lattices]
    else:
        said = _cut(text, name, lattices)
    pairs = list(zip(lattices, said, strict=True))
    examples = [Example(lattice, words) for lattice, words in pairs if words is not None]
    if not examples:
        fix = "Begin each line with a lattice's id, or give the words of all the inputs as one text, in their order."
        raise InputError("no lattice has a reference here", fix, args.reference)
    if missing := [lattice.id for lattice, words in pairs if words is None]:
        print(printable(f"left out {len(missing)} lattices with no reference, such as {missing[0]}"), file=sys.stderr)
    return examples


def _cut(text: str, name: str, lattices: Sequence[Lattice]) -> list[str | None]:
    from pearl_lattice.evaluation.cutting import cut_like
    from pearl_lattice.options import Options
    from pearl_lattice.service.fallback import own_answer

    pieces = cut_like(text, [own_answer(Options(alternatives=0), each).text for each in lattices])
    if pieces is None:
        return [None] * len(lattices)
    print(printable(f"{name} has no ids, so it is cut where the recognizer's words line up with it"), file=sys.stderr)
    return [*pieces]
