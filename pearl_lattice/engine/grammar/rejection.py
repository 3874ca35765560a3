"""Whether speech is inside a grammar.

A misfit is 0 for the recognizer's own answer, and 1 at the edge of what the default setting accepts.
"""

import math

from pearl_lattice.options import DEFAULT_REJECTION

_TOLERANCE_POWER = 0.35

_REGRET_NATS, _REGRET_NATS_PER_WORD = 3.0, 2.0
_PERFECT_FRAME_NATS, _WORST_FRAME_NATS = 1.0, -0.78
_GRAMMAR_WEIGHT = 3.0  # at 1, a grammar with many choices finds a sentence in any speech
_SHORT_SPEECH_NATS = 8.0  # a single word fits by chance far more often than a sentence does
_GOOD_WORD_NATS, _WORST_WORD_NATS = 15.0, -20.0


def tolerance(rejection: float | None) -> float:
    """The largest misfit that a setting accepts."""
    setting = DEFAULT_REJECTION if rejection is None else rejection
    return math.pow((1 - setting) / setting, _TOLERANCE_POWER) if setting else math.inf


def path_misfit(regret_nats: float, word_count: int) -> float:
    """For a path of the lattice: how far the recognizer put it behind its best."""
    return max(0.0, -regret_nats - 1e-6) / (_REGRET_NATS + _REGRET_NATS_PER_WORD * word_count)


def sentence_misfit(sound_nats: float, grammar_nats: float, speech_frames: float) -> float:
    """For words matched by sound: their score, the grammar's included, for each frame of speech."""
    fit = (sound_nats + _GRAMMAR_WEIGHT * grammar_nats - _SHORT_SPEECH_NATS) / max(speech_frames, 1.0)
    return max(1e-3, (_PERFECT_FRAME_NATS - fit) / (_PERFECT_FRAME_NATS - _WORST_FRAME_NATS))


def word_misfit(score_nats: float, certainty: float) -> float:
    """One word that sounds quite unlike what was heard counts for as much as the recognizer is sure."""
    return (_GOOD_WORD_NATS - score_nats * certainty**2) / (_GOOD_WORD_NATS - _WORST_WORD_NATS)
