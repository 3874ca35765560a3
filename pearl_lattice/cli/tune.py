"""`pearl-lattice tune`"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from pearl_lattice.cli.comparing import add_compare_argument, print_harms
from pearl_lattice.cli.input_arguments import add_input_arguments, lattices_from, transcript_of
from pearl_lattice.cli.model_arguments import add_model_arguments, add_option_arguments, model_from, options_from
from pearl_lattice.cli.reporting import Refusals, with_progress
from pearl_lattice.errors import InputError, printable
from pearl_lattice.evaluation.comparing import COMPARISONS

if TYPE_CHECKING:
    from pearl_lattice.engine.model import Model
    from pearl_lattice.evaluation.harm import Harm
    from pearl_lattice.options import Options
    from pearl_lattice.scoring.weights import Weights
    from pearl_lattice.training.folds import Example

EXAMPLE = "pearl-lattice tune examples/lattices --model air-travel --reference examples/reference.txt -o weights.json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    parser.add_argument("--reference", required=True, metavar="TEXT", help="what was said: lines of `ID words`")
    parser.add_argument("-o", "--output", required=True, metavar="WEIGHTS", help="the weights file to write")
    add_compare_argument(parser)
    add_model_arguments(parser)
    add_option_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from pearl_lattice.formats.transcripts.references import read_transcripts
    from pearl_lattice.training.folds import Example

    if not Path(args.output).absolute().parent.is_dir():
        raise InputError("there is no folder to write this in", "Make it, or choose another path.", args.output)
    model, references, refusals = model_from(args), read_transcripts(args.reference), Refusals()
    pairs = [(each, transcript_of(each.id, references)) for each in lattices_from(args, refusals)]
    examples = [Example(lattice, text) for lattice, text in pairs if text is not None]
    if not examples:
        raise InputError("no lattice has a reference here", "Begin each line with a lattice's id.", args.reference)
    if missing := [lattice.id for lattice, text in pairs if text is None]:
        print(printable(f"left out {len(missing)} lattices with no reference, such as {missing[0]}"), file=sys.stderr)
    weights, improved = _tuned(model, examples, options_from(args, refusals), args.compare)
    if not improved:
        print("tuning did no better here, so the file keeps what it began with: give more utterances", file=sys.stderr)
    weights.write(args.output)
    return refusals.exit_status


def _tuned(model: Model, examples: Sequence[Example], options: Options, comparison: str | None) -> tuple[Weights, bool]:
    from pearl_lattice.engine.grammar.model import GrammarModel
    from pearl_lattice.engine.trained.model import TrainedModel
    from pearl_lattice.evaluation.harm import harm_of
    from pearl_lattice.training.folds import comparison_of
    from pearl_lattice.training.grammar_tuning import tune_grammar
    from pearl_lattice.training.tuning import Tuner

    compared = COMPARISONS[comparison] if comparison else comparison_of(examples)
    if isinstance(model, TrainedModel):
        tuner = Tuner(model, examples, options, _progress, compared)
        tuned = tuner.run()
        _report(len(examples), tuned.before.harm, tuned.after.harm, tuner.folds.count)
        return tuned.weights, tuned.improved
    assert isinstance(model, GrammarModel)
    fitted, said = tune_grammar(model, examples, options, _progress, compared), [each.reference for each in examples]
    before, after = (harm_of(said, fitted.recognizer, each, compared) for each in (fitted.before, fitted.after))
    _report(len(examples), before, after, fitted.fold_count)
    for line in fitted.lines:
        print(line)
    return fitted.weights, fitted.improved


def _progress(items: Sequence[int], stage: str) -> Iterable[int]:
    return with_progress(items, "lattices", stage)


def _report(utterances: int, before: Harm, after: Harm, folds: int) -> None:
    print(f"{utterances} utterances, {after.words} words")
    rows = {"recognizer": after.recognizer_errors, "before": before.errors, "after": after.errors}
    method = f", cross-validated in {folds} folds" if folds > 1 else ", not cross-validated"
    for name, errors in rows.items():
        note = method if name == "after" else ""
        print(f"{name:<10} WER {100 * errors / max(after.words, 1):.2f} ({errors} errors{note})")
    print_harms({"before": before, "after": after})
