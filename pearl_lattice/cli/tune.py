"""`pearl-lattice tune`"""

import argparse
import sys
from pathlib import Path

from pearl_lattice.cli.input_arguments import add_input_arguments, lattices_from, transcript_of
from pearl_lattice.cli.model_arguments import add_model_arguments, add_option_arguments, model_from, options_from
from pearl_lattice.cli.reporting import Refusals, with_progress
from pearl_lattice.errors import InputError, printable

EXAMPLE = "pearl-lattice tune examples/lattices --model air-travel --reference examples/reference.txt -o weights.json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    parser.add_argument("--reference", required=True, metavar="TEXT", help="what was said: lines of `ID words`")
    parser.add_argument("-o", "--output", required=True, metavar="WEIGHTS", help="the weights file to write")
    add_model_arguments(parser)
    add_option_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from pearl_lattice.engine.trained.model import TrainedModel
    from pearl_lattice.formats.transcripts.references import read_transcripts
    from pearl_lattice.training.tuning import Example, Tuner

    if not Path(args.output).absolute().parent.is_dir():
        raise InputError("there is no folder to write this in", "Make it, or choose another path.", args.output)
    model, references, refusals = model_from(args), read_transcripts(args.reference), Refusals()
    if not isinstance(model, TrainedModel):
        raise InputError("a grammar has no sources to weigh", "Give its rules weights with `train`.", args.model)
    pairs = [(each, transcript_of(each.id, references)) for each in lattices_from(args, refusals)]
    examples = [Example(lattice, text) for lattice, text in pairs if text is not None]
    if not examples:
        raise InputError("no lattice has a reference here", "Begin each line with a lattice's id.", args.reference)
    if missing := [lattice.id for lattice, text in pairs if text is None]:
        print(printable(f"left out {len(missing)} lattices with no reference, such as {missing[0]}"), file=sys.stderr)
    tuner = Tuner(model, examples, options_from(args), lambda items, stage: with_progress(items, "lattices", stage))
    tuned = tuner.run()

    print(f"{len(examples)} utterances, {tuned.words} words")
    rows = {"recognizer": tuned.recognizer_errors, "before": tuned.errors_before, "after": tuned.errors_after}
    for name, errors in rows.items():
        note = f", cross-validated in {len(tuned.by_fold)} folds" if name == "after" else ""
        print(f"{name:<10} WER {100 * errors / max(tuned.words, 1):.2f} ({errors} errors{note})")
    if tuned.errors_after > tuned.errors_before:
        print("the new weights did no better here: keep the old ones, or tune on more utterances", file=sys.stderr)
    tuned.weights.write(args.output)
    return refusals.exit_status
