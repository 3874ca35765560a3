"""The one place where each format's signs, log bases and scales become natural logs with larger better."""

import math
from collections.abc import Sequence

import numpy as np

from pearl_lattice.columns import Floats

LOG10_NATS = math.log(10)
SPHINX_BASE = 1.0001
BYTELOG_NATS = 1024 * math.log(SPHINX_BASE)

# Acoustic scales that the files leave out, relative to a language score of weight 1.
KALDI_ACOUSTIC_SCALE = 0.1
SRILM_ACOUSTIC_SCALE = 1 / 8  # its tools' default language model weight is 8
SPHINX_ACOUSTIC_SCALE = 0.13  # with this penalty, the best path comes closest to pocketsphinx's own answer
SPHINX_WORD_PENALTY = -1.0
SPHINX_POSTERIOR_SCALE = 1 / 20  # the acoustic scale at which pocketsphinx computes its posteriors

_RANK_NATS = 1.0  # between neighbours in a list that gives only their order
_TIE_NATS_A_WORD = 1e-7  # just above the most that the graph kernel's own tie-break gives a word
_CONFIDENCE_SLACK = 0.05  # posteriors summed in single precision or from rounded logs land a little outside 0 to 1


def from_costs(costs: Floats) -> Floats:
    """Kaldi and OpenFst store negated natural logs."""
    return 0.0 - costs


def to_cost(score: float) -> float:
    return 0.0 - score


def from_base(scores: Floats, base: float) -> Floats:
    """Logs to any base; a base of 0 means plain probabilities. A missing score, NaN, counts for nothing."""
    missing, nats = np.isnan(scores), scores
    if base != math.e:
        with np.errstate(all="ignore"):
            nats = np.log(scores) if base == 0 else scores * math.log(base)
    return np.where(missing, 0.0, nats) if missing.any() else nats


def from_probability(probability: float) -> float:
    return math.log(probability) if probability > 0 else -math.inf


def stated_number(value: object) -> float:
    """A number, perhaps in a string. Anything else is NaN: a field that only adds evidence must not lose its file."""
    try:
        return float(value) if isinstance(value, int | float | str) and not isinstance(value, bool) else math.nan
    except (ValueError, OverflowError):
        return math.nan


def to_confidence(value: object) -> float:
    """A recognizer's stated probability, from 0 to 1, or NaN if it is none."""
    number = stated_number(value)
    return min(max(number, 0.0), 1.0) if -_CONFIDENCE_SLACK <= number <= 1 + _CONFIDENCE_SLACK else math.nan


def from_ranks(confidences: Sequence[float | None]) -> list[float]:
    """Scores for a ranked list. Confidences are no distribution and may be out of order, so they only widen gaps."""
    scores = [0.0] * len(confidences)
    for rank, confidence in enumerate(confidences[1:], 1):
        scores[rank] = scores[rank - 1] - _RANK_NATS
        if confidence and confidences[0] and confidence > 0 and confidences[0] > 0:  # and so not NaN
            scores[rank] = min(scores[rank], math.log(confidence) - math.log(confidences[0]))
    return scores


def first_ahead(texts: Sequence[str], scores: Sequence[float]) -> Sequence[float]:
    """Of the strings that share the best score, the first listed is the recognizer's answer. A lattice has no order."""
    top = max(scores, default=0.0)
    tied = [index for index, score in enumerate(scores) if score == top]
    if len({texts[index] for index in tied}) < 2:
        return scores
    lead = _TIE_NATS_A_WORD * max(len(text.split()) for text in texts)
    return [score + lead if index == tied[0] else score for index, score in enumerate(scores)]
