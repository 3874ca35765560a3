"""Fit and cross-validate the confidence of answers under a grammar: python -m benchmarks.grammars.confidence DATA"""

import sys
import zlib
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.special import expit
from scipy.stats import rankdata

from benchmarks.grammars.trials import FOLDS, Trial, Trials, load_trials
from pearl_lattice.columns import Floats
from pearl_lattice.settings.grammar import Confidence, WordConfidence
from pearl_lattice.training.logistic import logistic_regression

_RIDGE = 0.1


class Example(NamedTuple):
    id: str
    group: str
    features: Sequence[float]
    ceiling: float
    right: bool
    accepted: bool  # at the default setting


def examples(trials: Trials) -> tuple[list[Example], list[Example]]:
    """For whole answers, and for words."""
    groups = {"orders": trials.orders, "texts": trials.order_texts, "listed": trials.listed}
    groups |= {"unlisted": trials.unlisted, "other": trials.atis[::8]}
    answers, words = [], []
    for group, trial in ((group, trial) for group, members in groups.items() for trial in members):
        if (ranking := trial.forced()) is None:
            continue
        best, id = ranking.candidates[0], trial.lattice.id
        accepted = ranking.misfit().worst <= 1 and not best.is_refused
        answers.append(Example(id, group, ranking.features(), ranking.ceiling(), trial.is_right(best.text), accepted))
        rows = zip(ranking.word_features(0), ranking.word_ceilings(0), _right_words(trial, best.text), strict=False)
        words += [Example(id, group, *row, accepted) for row in rows]
    return answers, words


def _right_words(trial: Trial, text: str) -> Iterator[bool]:
    if trial.words is not None:
        blocks = SequenceMatcher(None, text.split(), trial.words.split(), autojunk=False).get_matching_blocks()
        matched = {index for start, _, size in blocks for index in range(start, start + size)}
        yield from (index in matched for index in range(len(text.split())))


def fit(rows: Sequence[Example]) -> Floats:
    features, right = np.array([row.features for row in rows], np.float64), np.array([row.right for row in rows])
    return logistic_regression(features, right.astype(float), np.zeros(features.shape[1]), _RIDGE)


def cross_validated(rows: Sequence[Example]) -> Floats:
    folds = np.array([zlib.crc32(row.id.encode()) % FOLDS for row in rows])
    features, chances = np.array([row.features for row in rows], np.float64), np.zeros(len(rows))
    for fold in range(FOLDS):
        weights = fit([row for row, other in zip(rows, folds, strict=True) if other != fold])
        chances[folds == fold] = expit(features[folds == fold] @ weights)
    return np.minimum(chances, [row.ceiling for row in rows])


def quality(chances: Floats, right: Floats) -> tuple[float, float]:
    """The calibration error in ten bins, and the area under the ROC curve."""
    gaps = np.bincount(np.minimum(chances * 10, 9).astype(int), chances - right)
    hits, misses = right.sum(), (1 - right).sum()
    area = (rankdata(chances) @ right - hits * (hits + 1) / 2) / (hits * misses)
    return float(np.abs(gaps).sum() / len(right)), float(area)


if __name__ == "__main__":
    for kind, rows in zip((Confidence, WordConfidence), examples(load_trials(Path(sys.argv[1]))), strict=True):
        print(kind(*fit(rows).round(2).tolist()))
