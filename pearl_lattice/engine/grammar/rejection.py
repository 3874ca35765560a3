"""Whether speech is inside a grammar: the misfit of each kind of answer, and how much of it is accepted."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from pearl_lattice.options import DEFAULT_REJECTION
from pearl_lattice.settings import grammar as settings


def tolerance(rejection: float | None) -> float:
    """The largest misfit that a setting accepts."""
    setting = DEFAULT_REJECTION if rejection is None else rejection
    return math.pow((1 - setting) / setting, settings.TOLERANCE_POWER) if setting else math.inf


class Misfit(NamedTuple):
    overall: float
    words: tuple[float, ...] = ()  # of each, where they were matched by sound
    rest: float = 0.0  # of the speech left out, or of a lone swap

    @property
    def worst(self) -> float:
        return max(self.overall, self.rest, *self.words)


@dataclass(frozen=True, slots=True)
class PathFit:
    """For a path of the lattice: how far the recognizer put it behind its best."""

    regret_nats: float = 0.0
    word_count: int = 0

    def misfit(self, edges: settings.Rejection) -> Misfit:
        allowed = edges.regret_nats + edges.regret_nats_per_word * self.word_count
        return Misfit(max(0.0, self.regret_nats - 1e-6) / allowed)


@dataclass(frozen=True, slots=True)
class SoundFit:
    """For words matched by sound. Scores are in nats."""

    words: tuple[tuple[float, float], ...]  # each one's sound, and the grammar's log probability of it
    left_out: float  # the sound of the pauses, which hold whatever speech the words leave out
    unfinished: float
    grammar: float
    speech_frames: float
    certainty: float  # the mean posterior of each frame's likeliest phone
    swap: float  # the share of phones that differ, if the one change is to a word that the recognizer never doubted

    def misfit(self, edges: settings.Rejection) -> Misfit:
        sound = sum(sound for sound, _ in self.words) + self.left_out + self.unfinished
        fit = (sound + edges.grammar_weight * self.grammar - edges.short_speech_nats) / max(self.speech_frames, 1.0)
        overall = (settings.PERFECT_FRAME_NATS - fit) / (settings.PERFECT_FRAME_NATS - edges.worst_frame_nats)
        words = tuple(self._word_misfit(sound, choice, edges) for sound, choice in self.words)
        left_out = _part_misfit(self.left_out * self.certainty**2, edges)
        return Misfit(max(overall, 1e-3), words, max(left_out, self.swap / edges.worst_swap))

    def _word_misfit(self, sound: float, choice: float, edges: settings.Rejection) -> float:
        """One word that sounds quite unlike what was heard counts for as much as the recognizer is sure."""
        score = sound + edges.choice_weight * max(choice, -settings.MOST_CHOICE_NATS)
        score += edges.left_out_weight * min(self.left_out, 0.0)
        return _part_misfit(score * self.certainty, edges)


def _part_misfit(score_nats: float, edges: settings.Rejection) -> float:
    return (settings.GOOD_WORD_NATS - score_nats) / (settings.GOOD_WORD_NATS - edges.worst_word_nats)
