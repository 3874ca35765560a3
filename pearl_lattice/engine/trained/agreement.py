"""What the detectors of agreement and argument structure do to the judgement of a sentence."""

import functools
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pearl_lattice.columns import Floats
from pearl_lattice.model.calibration import logistic, weigh
from pearl_lattice.model.file import BUILT_IN_FOLDER
from pearl_lattice.results import Judgement, Parse, Verdict
from pearl_lattice.settings import trained as settings

BUILT_IN_PATH = BUILT_IN_FOLDER / "detectors.json"
_LEAST_CHANCE = 1e-9


class DetectorWeights(NamedTuple):
    """Each has a weight for the figure without the detectors, and then one for each detector."""

    log_prob: Sequence[float]
    grammaticality: Sequence[float]


@functools.cache
def built_in_detector_weights() -> DetectorWeights:
    return DetectorWeights(**json.loads(BUILT_IN_PATH.read_text(encoding="utf-8")))


@dataclass(frozen=True, slots=True)
class Findings:
    parse: Parse
    risks: Floats  # log odds, by detector and token
    places: Sequence[int]  # the index of each token's word

    def log_prob_terms(self, judgement: Judgement) -> list[float]:
        costs = np.logaddexp(0.0, self.risks + settings.JUDGE_AGREEMENT_ODDS).sum(axis=1)
        return [judgement.log_prob, *(-costs).tolist()]

    def grammaticality_terms(self, judgement: Judgement) -> list[float]:
        """Log odds. A detector's are those of its mean odds, so that length counts for nothing."""
        good, bad = (max(each, _LEAST_CHANCE) for each in (judgement.grammaticality, 1 - judgement.grammaticality))
        means = np.logaddexp.reduce(self.risks, axis=1) - math.log(len(self.places))
        return [math.log(good / bad), *(-means).tolist()]

    def applied(self, judgement: Judgement, weights: DetectorWeights) -> Judgement:
        log_prob = weigh(weights.log_prob, self.log_prob_terms(judgement))
        grammaticality = logistic(weigh(weights.grammaticality, self.grammaticality_terms(judgement)))
        break_index = judgement.break_index
        if judgement.verdict is Verdict.COMPLETE and grammaticality >= settings.SUSPECT_GRAMMATICALITY:
            break_index = None
        elif break_index is None:
            break_index = self.places[int(self.risks.max(axis=0).argmax())]
        return replace(judgement, log_prob=log_prob, grammaticality=grammaticality, break_index=break_index)
