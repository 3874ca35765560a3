"""Word errors and confidence of `air-travel` on the ATIS lattices, cross-validated."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.stats import rankdata

from benchmarks.judge.fit import judge_without
from benchmarks.measuring import CALIBRATION_BINS, calibration_error, table
from benchmarks.rescoring.corpora import Corpus, held_out_results, untuned
from benchmarks.rescoring.syntax import rise, tuned_errors, without_syntax
from pearl_lattice import Options, Result, Verdict
from pearl_lattice.evaluation.words import share_better, word_errors
from pearl_lattice.scoring.weights import SYNTAX_SOURCES, Weights
from pearl_lattice.search.rescoring.latent_scorer import without_latent
from pearl_lattice.settings.trained import TREE_WEIGHTS, UNTUNED_WEIGHTS
from pearl_lattice.training.tuning import Tuner

LEFT_OUT = {
    "The chart's five and `latent`": (*SYNTAX_SOURCES, "latent"),
    "The chart's five": SYNTAX_SOURCES,
    **{
        f"`{name}`": (name,)
        for name in ("latent", "classes", "ngram", "lexicon", "tags", "rules", "language", "departure")
    },
}
TREE_ONLY = {name: TREE_WEIGHTS[name] * UNTUNED_WEIGHTS["rules"] for name in ("context", "heads")}


class Study:
    def __init__(self, data: Path) -> None:
        self.model = untuned("air-travel", Weights()).with_weights(Weights(), judge_without(data, "atis"))
        self.general, self.domain = (Corpus.of_lattices(data, name) for name in ("atis", "atis-tuned"))
        self.tuner = Tuner(self.model, self.general.examples() + self.domain.examples())
        self.tuned = self.tuner.run()
        cut = len(self.general.lattices)
        self.folds = self.tuner.folds.of[:cut], self.tuner.folds.of[cut:]

    def results(self, options: Options, first_pass: bool = False) -> list[list[Result]]:
        corpora = [each.with_first_pass() if first_pass else each for each in (self.general, self.domain)]
        pairs = zip(self.folds, corpora, strict=True)
        return [held_out_results(self.model, self.tuned.by_fold, folds, corpus, options) for folds, corpus in pairs]

    def without(self, names: Sequence[str]) -> list[int]:
        refitted = [
            dataclasses.replace(weights, sources=self.tuner.fit_sources(fold, names))
            for fold, weights in enumerate(self.tuned.by_fold)
        ]
        return self.errors(refitted, Options(caution=0))

    def errors(self, by_fold: Sequence[Weights], options: Options) -> list[int]:
        return self.general.errors(held_out_results(self.model, by_fold, self.folds[0], self.general, options))

    def with_latent_afterwards(self) -> list[int]:
        """The n-gram stands in for it in the search, where too small a weight to count has its scores listed."""
        models, texts = [self.model.with_weights(weights) for weights in self.tuned.by_fold], []
        for lattice, fold in zip(self.general.lattices, self.folds[0], strict=True):
            before = Options(weights=without_latent(self.tuned.by_fold[fold].sources) | {"latent": 1e-9})
            rescoring = models[fold].rescoring(Options(caution=0))
            rescoring.search = models[fold].rescoring(before).search
            texts.append(rescoring(lattice, True).text)
        return self.general.errors(texts)

    def syntax_rows(self, judged: list[int], searched: list[int]) -> list[list[object]]:
        off = tuned_errors(*without_syntax(self.model), self.general.examples(), self.domain.examples())
        pairs = {"With the judge": (judged, off.judged), "At `--caution 0`": (searched, off.searched)}
        return [[name, *map(self.general.rate_of, both), *rise(*both)] for name, both in pairs.items()]

    def ablation_rows(self, full: list[int]) -> list[list[object]]:
        found = {f"Without {name[0].lower()}{name[1:]}": self.without(sources) for name, sources in LEFT_OUT.items()}
        found["`latent` only after the search, on its best 8 strings"] = self.with_latent_afterwards()
        for name, weight in TREE_ONLY.items():
            found[f"With `{name}` too"] = self.errors(self.tuned.by_fold, Options(caution=0, weights={name: weight}))
        rows = [[name, self.general.rate_of(errors), *rise(full, errors)] for name, errors in found.items()]
        return [["As they are", self.general.rate_of(full), "", ""], *rows]

    def page(self) -> str:
        corpora, default = (self.general, self.domain), self.results(Options())
        incautious = self.results(Options(caution=0))
        systems: dict[str, Sequence[Sequence[str | Result]]] = {
            "The recognizer's own answer": [corpus.texts("firstpass") for corpus in corpora],
            "A domain trigram, tuned on these lattices": [corpus.texts("trigram") for corpus in corpora],
            "**pearl-lattice**": default,
            "with `--first-pass`": self.results(Options(), first_pass=True),
            "by minimum risk, with no word protected": [list(map(_least_risk, results)) for results in default],
            "with `--caution 0`": incautious,
            "with `--profile fast`": self.results(Options(profile="fast")),
            "with `--no-sound-alikes`": self.results(Options(sound_alikes=False)),
            "The best path that the lattice holds": [corpus.texts("oracle") for corpus in corpora],
        }
        rates = [[name, *(c.rate(a) for c, a in zip(corpora, both, strict=True))] for name, both in systems.items()]
        wins = [share_better(c.errors(a), c.errors(c.texts("trigram"))) for c, a in zip(corpora, default, strict=True)]
        full = self.general.errors(incautious[0])
        syntax = self.syntax_rows(self.general.errors(default[0]), full)
        calibration = [_calibration(corpus, results) for corpus, results in zip(corpora, default, strict=True)]
        sureness = [[name, *(each[name] for each in calibration)] for name in calibration[0]]
        return f"""
# Word errors on air-travel lattices

{len(self.general.lattices)} ATIS dev sentences, read by two synthetic voices and decoded by pocketsphinx twice:
under its general language model, and under a domain trigram. `air-travel` is trained on ATIS train. One set of weights
serves both.

Every pearl-lattice figure is cross-validated in five folds, by the procedure of [`tune`](../scoring.md#tuning),
starting from untuned weights and a judge that was fitted without ATIS. The design and the beams were chosen while
looking at these lattices.

{table(["Word error rate, %", "General first pass", "Domain first pass"], rates)}

In the paired bootstrap, pearl-lattice beats the trigram in {wins[0]:.1%} and {wins[1]:.1%} of resamples.

## With and without syntax

General first pass. Without syntax, every source that is learned from trees is off: the chart's five, `latent` and
`classes`. All of `tune` is run again. Each of those sources acts inside the search. The last column is from the paired
bootstrap.

{table(["Word error rate, %", "With syntax", "Without", "Change", "Resamples with a rise"], syntax)}

## Each source left out

General first pass. The other weights are fitted again in each fold, and the lattices searched again. These are
the search's own choices, at `--caution 0`, since the judge reads the n-gram whatever its weight. One error is
{self.general.rate_of([1]):.3f} points, and changes of a few percent are within the noise. `context` and `heads` have no
weight in the search, so their rows put them in, with the other weights as they are.

{table(["Sources", "Word error rate, %", "Change", "Resamples with a rise"], self.ablation_rows(full))}

## Confidence

Whether the whole text is right. The calibration error is the mean gap between confidence and accuracy in
{CALIBRATION_BINS} equal bins.

{table(["", "General first pass", "Domain first pass"], sureness)}
"""


def measure(data: Path, pages: Path) -> str:
    return Study(data).page()


def _least_risk(result: Result) -> str:
    """The alternative with the fewest expected errors against the others."""
    rivals = result.alternatives
    return min(rivals, key=lambda one: sum(each.probability * word_errors(each.text, one.text) for each in rivals)).text


def _calibration(corpus: Corpus, results: Sequence[Result]) -> dict[str, str]:
    right = np.array(corpus.errors(results)) == 0
    confidence = np.array([result.confidence for result in results])
    error = calibration_error(list(zip(confidence.tolist(), right.tolist(), strict=True)))
    area = (rankdata(confidence)[right].mean() - (right.sum() + 1) / 2) / (~right).sum()
    rejected = sum(result.verdict is Verdict.REJECTED for result in results)
    return {
        "Calibration error": f"{error:.3f}",
        "Area under the ROC curve": f"{area:.3f}",
        "Utterances right": f"{right.mean():.1%}",
        "Utterances `rejected`": str(rejected),
    }
