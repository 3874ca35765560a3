"""Word errors where a model knows no more than the recognizer, or is the wrong model."""

from pathlib import Path

import pearl_lattice
from benchmarks.measuring import table
from benchmarks.rescoring.corpora import Corpus, held_out_results, untuned
from pearl_lattice import Options, Verdict
from pearl_lattice.evaluation.words import share_better
from pearl_lattice.scoring.weights import Weights
from pearl_lattice.training.tuning import Tuner

# A model of general language knows less than the recognizer does, and fits whatever is in its language.
_SOURCES = {
    "acoustic": 1.0, "language": 1.0, "words": 0.0, "unknown": -0.5, "ngram": 0.05, "classes": 0.03, "latent": 0.0,
    "lexicon": 0.03, "tags": 0.006, "rules": 0.03, "context": 0.006, "heads": 0.024,
    "departure": -0.2, "first_pass": -1.0,
}  # fmt: skip
# A network knows all that such a model does, and counting both makes more errors.
_REPLACES = {"neural": ["ngram", "classes", "words", "unknown", "departure"]}
_START = Weights(_SOURCES, None, {"fit": {"bias": 6.0, "unknown_share": -12.0}}, sound_alikes=False, replaces=_REPLACES)


class Study:
    def __init__(self, data: Path) -> None:
        self.model = untuned("english", _START)
        self.lists, self.lattices = Corpus.of_nbest(data), Corpus.of_lattices(data, "librispeech").with_first_pass()
        self.tuner = Tuner(self.model, self.lists.examples() + self.lattices.examples())
        self.tuned = self.tuner.run()

    def page(self) -> str:
        cut, wrong_model = len(self.lists.lattices), pearl_lattice.load("air-travel")
        columns = []
        for corpus, folds in ((self.lists, self.tuner.folds[:cut]), (self.lattices, self.tuner.folds[cut:])):
            english = held_out_results(self.model, self.tuned.by_fold, folds, corpus, Options(alternatives=0))
            own = [result.recognizer.text if result.recognizer else "" for result in english]
            wrong = [wrong_model.rescore(lattice, Options(alternatives=0)) for lattice in corpus.lattices]
            better = share_better(corpus.errors(english), corpus.errors(own))
            rejected = sum(result.verdict is Verdict.REJECTED for result in wrong) / len(wrong)
            columns.append(
                [corpus.rate(own), corpus.rate(english), f"{better:.1%}", corpus.rate(wrong), f"{rejected:.1%}"]
            )
        names = [
            "The recognizer's own answer, word error rate in %",
            "`english`",
            "Resamples in which `english` is better",
            "`air-travel`, the wrong model",
            "Utterances that `air-travel` rejects",
        ]
        header = ["", f"{cut:,} ESPnet 10-best lists", f"{len(self.lattices.lattices)} pocketsphinx lattices"]
        return f"""
# Doing no harm

People reading books (LibriSpeech), which neither built-in model was trained on. The lattices come with `--first-pass`.
The figures for `english` are cross-validated in five folds from untuned weights, since its weights are tuned on these
two sets. The coefficients that decide [rejection](../scoring.md#doing-no-harm) were set by hand, looking at a sample of
these sets and of the air-travel lattices.

{table(header, zip(names, *columns, strict=True))}
"""


def measure(data: Path, pages: Path) -> str:
    return Study(data).page()
