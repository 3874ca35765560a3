"""The logistic models that `tune` refits: confidence in a text and in a word, and rejection."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pearl_lattice.engine.trained.confidence import Confidence
from pearl_lattice.engine.trained.decision import Decision
from pearl_lattice.evaluation.comparing import Compared
from pearl_lattice.scoring.confidence import Terms, predict
from pearl_lattice.settings.trained import UNTUNED_CALIBRATION
from pearl_lattice.training.judging import rightness
from pearl_lattice.training.logistic import logistic_fit

_SHIFTS = [step / 2 for step in range(-8, 9)]  # of the log odds that the model fits
_SHIFT_WORDS = 1.0  # the errors that each unit of shift must save: rejection also guards against speech unlike this
_FALSE_REJECTION_WORDS = 0.5  # what it costs to reject an answer that was right


class Answer(NamedTuple):
    """The evidence on a text and on each of its words, and whether each was right."""

    text: tuple[Terms, bool]
    words: list[tuple[Terms, bool]]

    @classmethod
    def of(cls, decision: Decision, confidence: Confidence, reference: str, compared: Compared) -> "Answer":
        chosen = decision.chosen
        is_right = compared(" ".join(chosen.words)) == compared(reference)
        evidence = confidence.word_evidence(chosen, decision.ranking.agreement(chosen))
        words = list(zip(evidence, rightness(chosen.words, reference, compared), strict=True))
        return cls((confidence.text_evidence(), is_right), words)


class Gate(NamedTuple):
    """What hangs on rejecting one utterance."""

    evidence: Terms
    errors_if_rejected: int
    errors_if_not: int


def fit_confidence(answers: Sequence[Answer]) -> dict[str, Terms]:
    return {
        "utterance": logistic_fit([each.text for each in answers], UNTUNED_CALIBRATION["utterance"]),
        "word": logistic_fit([word for each in answers for word in each.words], UNTUNED_CALIBRATION["word"]),
    }


def fit_rejection(gates: Iterable[Gate], start: Terms, rejection: float) -> Terms:
    """Only the bias moves. A user's own speech has too little from outside the domain to teach the rest."""
    listed = list(gates)

    def shifted(shift: float) -> Terms:
        return {**start, "bias": start.get("bias", 0.0) + shift}

    def cost(shift: float) -> float:
        coefficients = shifted(shift)
        rejected = (gate for gate in listed if predict(coefficients, gate.evidence) < rejection)
        lost = (
            each.errors_if_rejected - each.errors_if_not + _FALSE_REJECTION_WORDS * (not each.errors_if_not)
            for each in rejected
        )
        return sum(lost) + _SHIFT_WORDS * abs(shift)

    return shifted(min(_SHIFTS, key=cost))
