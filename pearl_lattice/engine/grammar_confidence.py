"""How likely an answer under a grammar is to be right. `python -m benchmarks.grammars.confidence` fits the weights."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from pearl_lattice.engine.grammar_hypotheses import Hypothesis, word_ids
from pearl_lattice.engine.recognizer import softmax
from pearl_lattice.lattice import _graph
from pearl_lattice.model.calibration import logistic, weigh

_SOUND_TEMPERATURE = 3.0  # neighbouring frames repeat each other's evidence
_WORST_MISFIT = 3.0
# Of logistic models over `Ranking.features` and `Ranking.word_features`.
_WEIGHTS = (3.0, 0.0, 1.0, -3.0)
_WORD_WEIGHTS = (3.0, 1.0, -1.0, -1.0)


@dataclass(frozen=True)
class Ranking:
    """Hypotheses of one search, best first, with their weighted scores by source."""

    hypotheses: Sequence[Hypothesis]
    shares: Sequence[dict[str, float]]

    @property
    def by_sound(self) -> bool:
        return bool(self.hypotheses[0].word_misfits)

    @cached_property
    def probabilities(self) -> list[float]:
        temperature = _SOUND_TEMPERATURE if self.by_sound else 1.0
        return softmax([sum(share.values()) / temperature for share in self.shares])

    @cached_property
    def _strings(self) -> list[list[int]]:
        return [word_ids(hypothesis.words) for hypothesis in self.hypotheses]

    def agreement(self, rank: int) -> list[float]:
        """For each word, the probability of the hypotheses that share it."""
        return [min(1.0, share) for share in _graph.agreement(self._strings[rank], self._strings, self.probabilities)]

    def features(self) -> tuple[float, ...]:
        return 1.0, self.by_sound, _log(self.probabilities[0]), min(self.hypotheses[0].misfit, _WORST_MISFIT)

    def word_features(self, rank: int) -> list[tuple[float, ...]]:
        hypothesis = self.hypotheses[rank]
        own = hypothesis.word_misfits or [0.0] * len(hypothesis.words)
        whole = min(hypothesis.misfit, _WORST_MISFIT)
        rows = zip(self.agreement(rank), own, strict=True)
        return [(1.0, _log(share), min(max(misfit, 0.0), _WORST_MISFIT), whole) for share, misfit in rows]

    def confidence(self) -> float:
        # Among the lattice's own paths the probabilities mean what they say: of two that tie, neither passes a half.
        return min(logistic(weigh(_WEIGHTS, self.features())), 1.0 if self.by_sound else self.probabilities[0])

    def word_confidences(self, rank: int) -> list[float]:
        rows = zip(self.word_features(rank), self.agreement(rank), strict=True)
        return [min(logistic(weigh(_WORD_WEIGHTS, features)), share) for features, share in rows]


def _log(probability: float) -> float:
    return math.log(max(probability, 1e-6))
