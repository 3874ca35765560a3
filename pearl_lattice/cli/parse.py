"""`pearl-lattice parse`: a tree for each line."""

from __future__ import annotations

import argparse
import json
import math
import sys
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from pearl_lattice.cli.model_arguments import add_model_arguments, limits_from
from pearl_lattice.cli.reporting import Refusals, with_progress
from pearl_lattice.cli.server_arguments import add_server_arguments, model_or_client
from pearl_lattice.errors import InputError, LimitError, ModelError, log, printable
from pearl_lattice.formats.decoding import display_name, read_lines
from pearl_lattice.formats.trees.conllu import write_conllu
from pearl_lattice.options import MAX_ALTERNATIVES
from pearl_lattice.results import Parse, StopReason, Verdict

if TYPE_CHECKING:
    from pearl_lattice.engine.model import Model
    from pearl_lattice.service.client import Client

EXAMPLE = 'echo "I\'d like a flight to Denver at 7." | pearl-lattice parse --model air-travel --output conllu'


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", nargs="?", default="-", metavar="FILE", help="a sentence a line (default: standard input)"
    )
    parser.add_argument("--tokenized", action="store_true", help="split on spaces only, and keep every token")
    parser.add_argument("--output", choices=tuple(_WRITERS), default="tree", help="default: tree")
    parser.add_argument("--trees", type=int, default=1, metavar="K", help="give the K best trees (default: 1)")
    parser.add_argument("--count", action="store_true", help="print only how many parses a grammar file allows")
    group = parser.add_argument_group("partial parses")
    group.add_argument("--category", metavar="LABEL", help="the best phrase with this label, instead of a sentence")
    group.add_argument("--span", type=_span, metavar="FIRST:END", help="over these tokens, counted from 0, less END")
    group.add_argument("--sentences", action="store_true", help="let a line hold several sentences")
    add_model_arguments(parser)
    add_server_arguments(parser)


def run(args: argparse.Namespace) -> int:
    partial = args.category is not None or args.span is not None
    if not 1 <= args.trees <= MAX_ALTERNATIVES:
        args.usage_error(f"--trees takes 1 to {MAX_ALTERNATIVES}")
    if args.sentences and partial:
        args.usage_error("--sentences does not go with --category or --span")
    if args.count and (partial or args.sentences or args.trees > 1 or args.output != "tree"):
        args.usage_error("--count prints one number a line, so it takes no choice of trees or output")
    refusals, name = Refusals(), display_name(args.file)
    with model_or_client(args) as model:
        for number, line in enumerate(with_progress(read_lines(args.file, limits_from(args)), "lines"), 1):
            try:
                sys.stdout.write(_answer(model, line, number, args))
            except InputError as error:
                if isinstance(error, ModelError) or not (isinstance(error, LimitError) or args.span):
                    raise  # the request is at fault, and every other line would fail alike
                refusals(error.at(name, number))
                # A refused line is answered too, so that output and input stay aligned.
                refused = Parse(tokens=(), verdict=Verdict.REJECTED)
                sys.stdout.write("\n" if args.count else _WRITERS[args.output](refused, number))
            sys.stdout.flush()
    return refusals.exit_status


def _answer(model: Model | Client, line: str, number: int, args: argparse.Namespace) -> str:
    text: str | Sequence[str] = line
    if args.tokenized:
        text = [token for token in line.replace("\t", " ").split(" ") if token]
    if args.count:
        return f"{model.count_parses(text)}\n"
    span = args.span if line.strip() else None
    parse = model.parse(text, trees=args.trees, category=args.category, span=span, sentences=args.sentences)
    if args.output != "jsonl" and (shortfall := _shortfall(parse)):
        log.warning("%s:%d: %s", printable(display_name(args.file)), number, shortfall)
    return _WRITERS[args.output](parse, number)


def _shortfall(parse: Parse) -> str:
    """What the tree alone would not tell."""
    if parse.verdict in (Verdict.COMPLETE, Verdict.EMPTY):
        return ""
    if parse.stop_reason != StopReason.FINISHED:
        return f"no whole parse: the search stopped at {parse.stop_reason}"
    if parse.break_index is None:
        return "no parse"
    if parse.break_index >= len(parse.tokens):
        return "no whole parse: the sentence is unfinished"
    return f"no whole parse: it breaks at token {parse.break_index}, {printable(parse.tokens[parse.break_index])!r}"


def _span(argument: str) -> tuple[int, int]:
    first, _, end = argument.partition(":")
    if not (first.isdecimal() and end.isdecimal() and int(first) < int(end)):
        raise argparse.ArgumentTypeError("write it as FIRST:END, as in 2:5 for the third to the fifth token")
    return int(first), int(end)


def _tree_line(parse: Parse, _: int) -> str:
    return "\t".join(str(scored.tree) for scored in parse.trees) + "\n"


def _conllu(parse: Parse, number: int) -> str:
    names = [str(number)] + [f"{number}.{rank}" for rank in range(2, len(parse.trees) + 1)]
    return "".join(write_conllu(scored.tree, name) for scored, name in zip(parse.trees, names, strict=False))


def _json_line(parse: Parse, _: int) -> str:
    fields = {
        "tokens": parse.tokens,
        "verdict": parse.verdict,
        "tree": parse.tree and str(parse.tree),
        "trees": [
            {"tree": str(one.tree), "score": one.score if math.isfinite(one.score) else None} for one in parse.trees
        ],
        "phrases": [{"label": phrase.label, "start": phrase.start, "end": phrase.end} for phrase in parse.phrases],
        "unknown": parse.unknown,
        "break_index": parse.break_index,
        "slots": dict(parse.slots),
        "values": dict(parse.values),
        "tags": parse.tags,
        "theories": parse.theories,
        "stop_reason": parse.stop_reason,
    }
    return json.dumps(fields, ensure_ascii=False) + "\n"


def _svg_line(parse: Parse, _: int) -> str:
    from pearl_lattice.report.svg import tree_svg

    return "\t".join(tree_svg(scored.tree).strip().replace("\n", " ") for scored in parse.trees) + "\n"


_WRITERS: dict[str, Callable[[Parse, int], str]] = {
    "tree": _tree_line,
    "conllu": _conllu,
    "jsonl": _json_line,
    "svg": _svg_line,
}
