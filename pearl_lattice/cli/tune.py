"""`pearl-lattice tune`"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from pearl_lattice.cli.comparing import add_compare_argument, comparison_from, print_harms
from pearl_lattice.cli.input_arguments import add_input_arguments
from pearl_lattice.cli.model_arguments import add_model_arguments, add_option_arguments, model_from, options_from
from pearl_lattice.cli.references import add_reference_argument, examples_from
from pearl_lattice.cli.reporting import Refusals, lattice_progress
from pearl_lattice.errors import InputError

if TYPE_CHECKING:
    from pearl_lattice.evaluation.harm import Harm

EXAMPLE = "pearl-lattice tune examples/lattices --model air-travel --reference examples/reference.txt -o weights.json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    add_reference_argument(parser)
    parser.add_argument("-o", "--output", required=True, metavar="WEIGHTS", help="the weights file to write")
    add_compare_argument(parser)
    add_model_arguments(parser)
    add_option_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from pearl_lattice.evaluation.harm import harm_of
    from pearl_lattice.training.either_tuning import tune_model

    if not Path(args.output).absolute().parent.is_dir():
        raise InputError("there is no folder to write this in", "Make it, or choose another path.", args.output)
    model, refusals = model_from(args), Refusals()
    examples = examples_from(args, refusals)
    compared, said = comparison_from(args, examples), [each.reference for each in examples]
    tuned = tune_model(model, examples, options_from(args, refusals), lattice_progress, compared)
    before, after = (harm_of(said, tuned.recognizer, each, compared) for each in (tuned.before, tuned.after))
    _report(len(examples), before, after, tuned.fold_count)
    for line in tuned.lines:
        print(line)
    if not tuned.improved:
        print("tuning did no better here, so the file keeps what it began with: give more utterances", file=sys.stderr)
    tuned.weights.write(args.output)
    return refusals.exit_status


def _report(utterances: int, before: Harm, after: Harm, folds: int) -> None:
    print(f"{utterances} utterances, {after.words} words")
    rows = {"recognizer": after.recognizer_errors, "before": before.errors, "after": after.errors}
    method = f", cross-validated in {folds} folds" if folds > 1 else ", not cross-validated"
    for name, errors in rows.items():
        note = method if name == "after" else ""
        print(f"{name:<10} WER {100 * errors / max(after.words, 1):.2f} ({errors} errors{note})")
    print_harms({"before": before, "after": after})
