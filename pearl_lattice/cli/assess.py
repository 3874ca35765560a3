"""`assess`: whether pearl-lattice helps a user's recognizer, and with what settings."""

from __future__ import annotations

import argparse
import shlex
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from pearl_lattice.cli.comparing import add_compare_argument, comparison_from
from pearl_lattice.cli.input_arguments import add_input_arguments
from pearl_lattice.cli.model_arguments import add_model_arguments, add_option_arguments, model_from, options_from
from pearl_lattice.cli.references import add_reference_argument, examples_from
from pearl_lattice.cli.reporting import KeptRefusals, Stages, lattice_progress
from pearl_lattice.errors import InputError, OnError, printable

if TYPE_CHECKING:
    from pearl_lattice.engine.model import Model
    from pearl_lattice.training.assessing import Assessment
    from pearl_lattice.training.folds import Example

EXAMPLE = (
    "pearl-lattice assess examples/names/update.json --reference examples/names/said.txt "
    "--boost-file examples/names/names.txt -o assessment"
)
_PAGE, _MODEL, _WEIGHTS = "report.html", "model.pearl", "weights.json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    _add_own_arguments(parser)
    add_model_arguments(parser)
    add_option_arguments(parser)


def _add_own_arguments(parser: argparse.ArgumentParser) -> None:
    add_reference_argument(parser)
    parser.add_argument(
        "--sentences",
        action="append",
        default=[],
        metavar="INPUT",
        help="sentences or trees of your domain, to train a model on; may be repeated",
    )
    parser.add_argument(
        "-o", "--output", required=True, metavar="FOLDER", help=f"for {_PAGE}, {_WEIGHTS} and, if trained, {_MODEL}"
    )
    add_compare_argument(parser)


def run(args: argparse.Namespace) -> int:
    from pearl_lattice.report.assessment import Report
    from pearl_lattice.report.page import write_page
    from pearl_lattice.training.assessing import Assessor

    if args.profile in ("paper", "recognizer"):
        args.usage_error(f"the profile {args.profile} has nothing to tune: measure it with `evaluate wer`")
    refusals, folder = KeptRefusals(), Path(args.output)
    options, model, examples = options_from(args, refusals), model_from(args), examples_from(args, refusals)
    _prepare(folder, args)
    trained = _trained(args, model, folder / _MODEL, refusals) if args.sentences else None
    compared = comparison_from(args, examples)
    assessment = Assessor(examples, options, compared, lattice_progress, refusals).run(model, trained)
    assessment.tuned.weights.write(folder / _WEIGHTS)
    report = Report(assessment, _command(args, assessment, folder), _notes(args, model, assessment, examples), compared)
    write_page(report.page(refusals.messages), str(folder / _PAGE))
    print(*report.lines(), "", printable(f"Each change is on the page {folder / _PAGE}"), sep="\n")
    return refusals.exit_status


def _prepare(folder: Path, args: argparse.Namespace) -> None:
    written = {(folder / name).resolve() for name in (_WEIGHTS, *[_MODEL] * bool(args.sentences))}
    for path in filter(None, (args.model, args.weights)):
        if Path(path).resolve() in written:
            raise InputError("this would be written over", "Name another folder with -o.", path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot be a folder: {error.strerror}", "Name another with -o.", str(folder)) from None


def _trained(args: argparse.Namespace, model: Model, path: Path, on_error: OnError) -> Model:
    from pearl_lattice.engine.loading import is_grammar_model
    from pearl_lattice.training.training import train

    is_grammar = args.model is not None and is_grammar_model(args.model, model.limits)
    inputs, base = ([args.model, *args.sentences], None) if is_grammar else (args.sentences, args.model)
    with closing(Stages()) as stages:
        train(inputs, path, base=base, limits=model.limits, on_error=on_error, progress=stages.show)
    return model_from(argparse.Namespace(**vars(args) | {"model": str(path)}))


def _command(args: argparse.Namespace, assessment: Assessment, folder: Path) -> str:
    """The user's own words, less those that only `assess` takes, and with the files that it made."""
    best, own = assessment.best, argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    made = [("--model", folder / _MODEL)] * best.is_trained + [("--weights", folder / _WEIGHTS)] * best.is_tuned
    _add_own_arguments(own)
    for flag, _ in made:
        own.add_argument(flag)
    _, kept = own.parse_known_args(args.arguments)
    return shlex.join(["pearl-lattice", "rescore", *(str(word) for pair in made for word in pair), *kept])


def _notes(args: argparse.Namespace, model: Model, assessment: Assessment, examples: Sequence[Example]) -> list[str]:
    from pearl_lattice.training.folds import sentences_among
    from pearl_lattice.training.inputs import read_inputs

    notes = list(assessment.tuned.lines)
    if args.sentences:
        inputs = read_inputs(args.sentences, True, model.limits, lambda error: None)  # `train` has reported those
        texts = [*(each.text for each in inputs.sentences), *(" ".join(tree.words()) for tree in inputs.trees)]
        if count := sentences_among(examples, texts):
            notes.append(
                f"{count:,} of the longer references stand word for word in your sentences. "
                "Unless new speech repeats them as often, the gain will be smaller."
            )
    elif not (args.model or args.boost or args.boost_file or any(each.lattice.boost for each in examples)):
        notes.append("The large gains need knowledge of your domain: give --sentences, or names with --boost-file.")
    return notes
