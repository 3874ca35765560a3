"""`pearl-lattice judge`: a verdict for each line."""

import argparse
import json
import math

from pearl_lattice.cli.list_arguments import add_list_arguments, lists_from
from pearl_lattice.cli.model_arguments import add_model_arguments, limits_from
from pearl_lattice.cli.reporting import Refusals, with_progress
from pearl_lattice.cli.server_arguments import add_server_arguments, model_or_client
from pearl_lattice.engine.fragment_queries import READINGS
from pearl_lattice.errors import LimitError, printable
from pearl_lattice.formats.decoding import display_name, read_lines
from pearl_lattice.results import Judgement, Verdict

EXAMPLE = 'echo "show me flights to" | pearl-lattice judge --model air-travel --as prefix'


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", default="-", metavar="FILE", help="a text a line (default: standard input)")
    parser.add_argument(
        "--as",
        dest="assume",
        choices=READINGS,
        default="sentence",
        help="take each line as a whole sentence (the default), the start of one, or a stretch from the middle",
    )
    parser.add_argument(
        "--prompt", metavar="TEXT", help="what the system had just said; its likely answers score higher"
    )
    parser.add_argument("--output", choices=("text", "jsonl"), default="text", help="default: text")
    add_list_arguments(parser)
    add_model_arguments(parser)
    add_server_arguments(parser)


def run(args: argparse.Namespace) -> int:
    refusals, write = Refusals(), _json_line if args.output == "jsonl" else _text_line
    boost, lists = lists_from(args, limits_from(args), refusals)
    with model_or_client(args) as model:
        for number, line in enumerate(with_progress(read_lines(args.file, limits_from(args)), "lines"), 1):
            text = line.strip()
            try:
                judgement = model.judge(text, args.assume, prompt=args.prompt, boost=boost, lists=lists)
            except LimitError as error:
                refusals(error.at(display_name(args.file), number))
                # A refused line is answered too, so that output and input stay aligned.
                judgement = Judgement(
                    text=text, assumed=args.assume, verdict=Verdict.REJECTED, grammaticality=0.0, log_prob=-math.inf
                )
            print(write(judgement), flush=True)
    return refusals.exit_status


def _text_line(judgement: Judgement) -> str:
    words = judgement.text.split()
    if judgement.break_index is not None:
        words.insert(judgement.break_index, ">>")
    columns = judgement.verdict, f"{judgement.grammaticality:.3f}", f"{judgement.log_prob:.2f}"
    return "\t".join([*columns, printable(" ".join(words))])


def _json_line(judgement: Judgement) -> str:
    fields = {
        "text": judgement.text,
        "assumed": judgement.assumed,
        "verdict": judgement.verdict,
        "grammaticality": judgement.grammaticality,
        "log_prob": judgement.log_prob if math.isfinite(judgement.log_prob) else None,  # JSON has no infinity
        "break_index": judgement.break_index,
        "phrases": [
            {"label": phrase.label, "start": phrase.start, "end": phrase.end, "tree": phrase.tree and str(phrase.tree)}
            for phrase in judgement.phrases
        ],
    }
    return json.dumps(fields, ensure_ascii=False)
