"""Whether speech is inside a grammar: the misfit of each kind of answer, and how much of it is accepted."""

import math

from pearl_lattice.options import DEFAULT_REJECTION
from pearl_lattice.settings import grammar as settings


def tolerance(rejection: float | None) -> float:
    """The largest misfit that a setting accepts."""
    setting = DEFAULT_REJECTION if rejection is None else rejection
    return math.pow((1 - setting) / setting, settings.TOLERANCE_POWER) if setting else math.inf


def path_misfit(regret_nats: float, word_count: int) -> float:
    """For a path of the lattice: how far the recognizer put it behind its best."""
    return max(0.0, -regret_nats - 1e-6) / (settings.REGRET_NATS + settings.REGRET_NATS_PER_WORD * word_count)


def sentence_misfit(sound_nats: float, grammar_nats: float, speech_frames: float) -> float:
    """For words matched by sound: their score, the grammar's included, for each frame of speech."""
    fit = (sound_nats + settings.GRAMMAR_WEIGHT * grammar_nats - settings.SHORT_SPEECH_NATS) / max(speech_frames, 1.0)
    return max(1e-3, (settings.PERFECT_FRAME_NATS - fit) / (settings.PERFECT_FRAME_NATS - settings.WORST_FRAME_NATS))


def word_misfit(score_nats: float, certainty: float) -> float:
    """One word that sounds quite unlike what was heard counts for as much as the recognizer is sure."""
    return (settings.GOOD_WORD_NATS - score_nats * certainty**2) / (settings.GOOD_WORD_NATS - settings.WORST_WORD_NATS)
