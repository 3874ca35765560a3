"""What the detectors of agreement and argument structure do to the judgement of a sentence."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pearl_lattice.columns import Floats
from pearl_lattice.model.calibration import logistic, weigh
from pearl_lattice.results import Judgement, Verdict
from pearl_lattice.settings import trained as settings

_LEAST_CHANCE = 1e-9


def with_risks(judgement: Judgement, risks: Floats, places: Sequence[int]) -> Judgement:
    """`risks` are log odds by detector and token, and `places` has the index of each token's word."""
    costs = np.logaddexp(0.0, risks + settings.JUDGE_AGREEMENT_ODDS).sum(axis=1)
    log_prob = settings.JUDGE_AGREEMENT_REST * judgement.log_prob - weigh(
        settings.JUDGE_AGREEMENT_WEIGHTS, costs.tolist()
    )
    good, bad = (max(chance, _LEAST_CHANCE) for chance in (judgement.grammaticality, 1 - judgement.grammaticality))
    means = np.logaddexp.reduce(risks, axis=1) - math.log(len(places))  # of the odds, so length counts for nothing
    grammaticality = logistic(weigh(settings.JUDGE_GRAMMATICALITY_WEIGHTS, [math.log(good / bad), *means.tolist()]))
    break_index = judgement.break_index
    if judgement.verdict is Verdict.COMPLETE and grammaticality >= settings.SUSPECT_GRAMMATICALITY:
        break_index = None
    elif break_index is None:
        break_index = places[int(risks.max(axis=0).argmax())]
    return replace(judgement, log_prob=log_prob, grammaticality=grammaticality, break_index=break_index)
