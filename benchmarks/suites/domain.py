"""Models from sentences alone, with and without the syntax that they learn."""

from collections.abc import Iterator
from pathlib import Path

import pearl_lattice
from benchmarks.judge.fit import judge_without, work_folder
from benchmarks.judge.sets import FAMILIES, examples_of, model_of
from benchmarks.measuring import table
from benchmarks.rescoring.corpora import untuned
from benchmarks.rescoring.syntax import rise, tuned_errors, without_syntax
from pearl_lattice import Options
from pearl_lattice.engine.trained.model import TrainedModel
from pearl_lattice.formats.decoding import read_text
from pearl_lattice.scoring.weights import Weights
from pearl_lattice.training.folds import comparison_of
from pearl_lattice.training.syntax_worth import SyntaxWorth

_TEXT = "# text = "
_STAGES = {"untuned": "before `tune`", "judged": "after `tune`", "searched": "after `tune`, at `--caution 0`"}


def atis_model(data: Path) -> TrainedModel:
    """With untuned weights, since `train` gives it those that were tuned on these lattices."""
    text, path = (work_folder() / f"atis-sentences.{suffix}" for suffix in ("txt", "pearl"))
    lines = read_text(data / "treebanks" / "atis" / "train.conllu.gz").split("\n")
    text.write_text("\n".join(line.removeprefix(_TEXT) for line in lines if line.startswith(_TEXT)), encoding="utf-8")
    pearl_lattice.train(text, path)
    return untuned(str(path), Weights())


def rows(data: Path, name: str, model: TrainedModel) -> Iterator[list[object]]:
    model = model.with_weights(Weights(), judge_without(data, FAMILIES[name]))
    examples = examples_of(data, name, "as given")
    compared = comparison_of(examples)
    words = sum(len(compared(each.reference)) for each in examples)
    both = [tuned_errors(*each, examples, ()) for each in ((model, Options()), without_syntax(model))]
    for stage, label in _STAGES.items():
        having, lacking = (getattr(each, stage) for each in both)
        yield [f"`{name}`, {label}", 100 * sum(having) / words, 100 * sum(lacking) / words, *rise(having, lacking)]


def measure(data: Path, pages: Path) -> str:
    models = {"atis": atis_model(data)} | {
        name: model_of(data, name, work_folder()) for name in ("navigation", "calls")
    }
    errors = [row for name, model in models.items() for row in rows(data, name, model)]
    worths = {name: SyntaxWorth.of(model.knowledge.file) for name, model in models.items()}
    slips = [[f"`{name}`", 100 * each.missed_without, 100 * each.missed_with] for name, each in worths.items() if each]
    return f"""
# Syntax from sentences alone

Each model is trained on a domain's sentences, without trees, on top of `english`. For `atis` they are those of ATIS
train, and the lattices are those of the general first pass. The speech of `atis` and `navigation` is synthetic.

{table(["Word error rate, %", "With syntax", "Without", "Change", "Resamples with a rise"], errors)}

Without syntax, the chart's five sources, `latent` and `classes` are off, and the n-gram starts with their weights.
Figures after [`tune`](../scoring.md#tuning) are cross-validated in five folds. The judge was fitted without the set,
and `atis` starts from untuned weights. The form of the source `latent` was chosen while looking at `atis` and
`navigation`, and the beams at `atis`. The last column is from the paired bootstrap.

`train` knows no recognizer, and [reports](../adapting.md#syntax-from-sentences) on slips of its own making:

{table(["Slips missed, %", "By the n-grams", "With the grammar"], slips)}
"""
