"""Fits what the detectors of agreement count for in `judge`, on MASC's development trees. It takes a few minutes.

python -m benchmarks.detectors DATA
"""

import functools
import json
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.minimal_pairs import Lexicon, Pair, minimal_pairs
from pearl_lattice import Judgement
from pearl_lattice.columns import Floats
from pearl_lattice.engine.loading import model_path
from pearl_lattice.engine.trained.agreement import BUILT_IN_PATH, DetectorWeights, Findings
from pearl_lattice.engine.trained.fragments import TrainedFragments
from pearl_lattice.formats.trees.treebanks import read_treebank
from pearl_lattice.model.file import ModelFile
from pearl_lattice.model.knowledge import Knowledge
from pearl_lattice.training.corrupting import Corrupter
from pearl_lattice.training.logistic import logistic_regression

FOLDS = 5
_PAIRS_OF_A_KIND = 200
_RUN = 100  # trees that share a fold, since neighbours share their topic
_SPOILED_SHARE = 3.0  # a whole sentence and its copy count for so many minimal pairs, which are short and easy
_RIDGE = 1.0


class DetectorStudy:
    def __init__(self, data: Path) -> None:
        train, dev = (list(read_treebank(data / "treebanks/masc" / part)) for part in ("train", "dev"))
        self.fragments = TrainedFragments(Knowledge(ModelFile.read(model_path("english"))))
        self.sentences = [tree.words() for tree in dev]
        self.pairs = minimal_pairs(dev, Lexicon([*train, *dev]), _PAIRS_OF_A_KIND)
        copies = enumerate(zip(self.sentences, map(Corrupter(self.sentences).spoil, self.sentences), strict=True))
        self._spoiled = [Pair("", False, " ".join(words), " ".join(copy.words), at) for at, (words, copy) in copies]
        self._examined = functools.cache(self._examine)
        self.weights_without = functools.cache(self._fit)

    def held_out(self, text: str, source: int) -> Judgement:
        """Under weights that were fitted without the tree that the text was made from."""
        judgement, findings = self._examined(text)
        return findings.applied(judgement, self.weights_without(_fold(source))) if findings else judgement

    def _examine(self, text: str) -> tuple[Judgement, Findings | None]:
        return self.fragments.examined(text.split(), self.fragments.assess(text.split()))

    def _fit(self, fold: int | None) -> DetectorWeights:
        pairs, spoiled = (
            [pair for pair in each if _fold(pair.source) != fold and self._is_parsed(pair)]
            for each in (self.pairs, self._spoiled)
        )
        return DetectorWeights(self._of_log_prob(pairs, spoiled), self._of_grammaticality(pairs, spoiled))

    def _is_parsed(self, pair: Pair) -> bool:
        return all(self._examined(text)[1] for text in (pair.good, pair.bad))

    def _of_log_prob(self, pairs: Sequence[Pair], spoiled: Sequence[Pair]) -> list[float]:
        """So that the good sentence of a pair wins, and scaled so that real sentences keep their mean."""
        pairs = [*pairs, *(pair for pair in spoiled if len(pair.good.split()) == len(pair.bad.split()))]
        good, bad = (np.array([self._terms(text)[0] for text in side]) for side in _sides(pairs))
        weights = _never_negative(good - bad, np.ones(len(pairs)), np.ones(len(pairs)))
        real = np.sum([self._terms(pair.good)[0] for pair in spoiled], axis=0)
        return [round(float(each), 3) for each in weights * real[0] / (real @ weights)]

    def _of_grammaticality(self, pairs: Sequence[Pair], spoiled: Sequence[Pair]) -> list[float]:
        natural = [pair for pair in pairs if not pair.is_nonce]
        rows = np.array([self._terms(text)[1] for side in _sides([*natural, *spoiled]) for text in side])
        shares = np.tile([1.0] * len(natural) + [_SPOILED_SHARE] * len(spoiled), 2)
        labels = np.repeat([1.0, 0.0], len(rows) // 2)
        return [round(float(each), 3) for each in _never_negative(rows, labels, shares)]

    def _terms(self, text: str) -> tuple[list[float], list[float]]:
        judgement, findings = self._examined(text)
        assert findings
        return findings.log_prob_terms(judgement), findings.grammaticality_terms(judgement)


def _never_negative(rows: Floats, labels: Floats, shares: Floats) -> Floats:
    """A risk that counted for a sentence would reward the very fault that its detector finds."""
    while (weights := logistic_regression(rows, labels, np.zeros(rows.shape[1]), _RIDGE, shares)).min() < 0:
        rows = rows * (np.arange(len(weights)) != weights.argmin())
    return weights


def _fold(source: int) -> int:
    return source // _RUN % FOLDS


def _sides(pairs: Sequence[Pair]) -> tuple[list[str], list[str]]:
    return [pair.good for pair in pairs], [pair.bad for pair in pairs]


if __name__ == "__main__":
    fitted = DetectorStudy(Path(sys.argv[1])).weights_without(None)
    BUILT_IN_PATH.write_text(json.dumps(fitted._asdict()) + "\n", "utf-8")
