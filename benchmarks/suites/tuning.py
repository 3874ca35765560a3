"""What `tune` adds on each domain, cross-validated, from a judge that has not met the set."""

from pathlib import Path

from benchmarks.judge.fit import judge_without, work_folder
from benchmarks.judge.sets import FAMILIES, examples_of, model_of
from benchmarks.judge.trials import COUNTS, counts, share
from benchmarks.measuring import calibration_error, table, timed
from benchmarks.rescoring.corpora import untuned
from benchmarks.rescoring.retune import STARTS, corpora_for, tuner_of
from pearl_lattice.evaluation.comparing import comparison_for
from pearl_lattice.evaluation.harm import harm_of
from pearl_lattice.scoring.confidence import predict
from pearl_lattice.scoring.weights import Weights
from pearl_lattice.training.tuning import Tuner

MODELS = {"calls": "calls-prompts", "navigation": "navigation", "earnings": "earnings"}


def domain_row(data: Path, name: str) -> list[str]:
    model = model_of(data, MODELS[name], work_folder()).with_weights(Weights(), judge_without(data, FAMILIES[name]))
    examples = examples_of(data, name, "as given")
    tuner, said = Tuner(model, examples), [each.reference for each in examples]
    tuned, seconds = timed(tuner.run)
    before, after = (
        harm_of(said, each.heard, each.texts, comparison_for(said)) for each in (tuned.before, tuned.after)
    )
    confidences = [
        (predict(tuned.by_fold[fold].calibration["utterance"], answer.text[0]), answer.text[1])
        for fold, answer in zip(tuner.folds.of, tuned.after.answers, strict=True)
        if answer
    ]
    sureness = f"{calibration_error(confidences):.3f}"
    return [f"`{name}`", f"{len(examples):,}", share(before), *counts(after), sureness, f"{seconds / 60:.1f}"]


def english_rows(data: Path) -> list[list[object]]:
    model = untuned("english", STARTS["english"]).with_weights(Weights(), judge_without(data, FAMILIES["nbest"]))
    corpora = corpora_for(data, "english")
    after, cut = tuner_of(model, corpora).run().after, len(corpora[0].lattices)
    names = f"{cut:,} ESPnet 10-best lists", f"{len(corpora[1].lattices)} pocketsphinx lattices, with `--first-pass`"
    parts = zip(names, corpora, (slice(cut), slice(cut, None)), strict=True)
    return [[name, corpus.rate(after.heard[part]), corpus.rate(after.texts[part])] for name, corpus, part in parts]


def measure(data: Path, pages: Path) -> str:
    header = ["Set", "Utterances", "Errors before", *COUNTS, "Calibration error of `confidence`", "CPU minutes"]
    return f"""
# After `tune`

[`tune`](../scoring.md#tuning) on each set, starting from a judge that was fitted without it. Every figure is
cross-validated in five folds. Errors are a share of the recognizer's own, counted as above. The
model of `calls` has its prompts. [Air travel](rescoring.md) has a page of its own.

{table(header, [domain_row(data, name) for name in MODELS])}

## General English

People reading books (LibriSpeech), which `english` was not trained on. It starts from untuned weights, since its own
were tuned on these two sets.

{table(["Word error rate, %", "The recognizer's own answer", "`english`"], english_rows(data))}
"""
