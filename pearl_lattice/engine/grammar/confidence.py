"""How likely an answer under a grammar is to be right."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from pearl_lattice.engine.grammar.candidates import GrammarCandidate
from pearl_lattice.engine.grammar.rejection import Misfit, PathFit, SoundFit
from pearl_lattice.engine.recognizer import softmax
from pearl_lattice.lattice import _graph
from pearl_lattice.lattice.word_ids import WordIds
from pearl_lattice.lazy import lazy
from pearl_lattice.model.calibration import logistic, weigh
from pearl_lattice.settings import grammar as settings


@dataclass(frozen=True)
class GrammarRanking:
    """Candidates of one search, best first, with their weighted scores by source."""

    candidates: Sequence[GrammarCandidate]
    shares: Sequence[dict[str, float]]
    tuning: settings.Tuning

    def misfit(self, rank: int = 0) -> Misfit:
        return self.candidates[rank].fit.misfit(self.tuning.rejection)

    @property
    def by_sound(self) -> bool:
        return isinstance(self.candidates[0].fit, SoundFit)

    @lazy
    def probabilities(self) -> list[float]:
        temperature = settings.SOUND_TEMPERATURE if self.by_sound else 1.0
        return softmax([sum(share.values()) / temperature for share in self.shares])

    @lazy
    def _strings(self) -> list[list[int]]:
        texts = [[word.text for word in candidate.words] for candidate in self.candidates]
        return list(map(WordIds(word for words in texts for word in words).of, texts))

    def features(self) -> tuple[float, ...]:
        misfit = self.misfit()
        return 1.0, self.by_sound, _log(self.probabilities[0]), _capped(misfit.worst), _capped(misfit.overall)

    def word_features(self, rank: int) -> list[tuple[float, ...]]:
        misfit = self.misfit(rank)
        agreement = _graph.agreement(self._strings[rank], self._strings, self.probabilities)
        rows = zip(agreement, misfit.words or [0.0] * len(agreement), strict=True)
        return [(1.0, _log(share), _capped(own), _capped(misfit.overall)) for share, own in rows]

    @lazy
    def _plain_probabilities(self) -> list[float]:
        return softmax([sum(share.values()) for share in self.shares])

    def word_ceilings(self, rank: int) -> list[float]:
        """No word is surer than the untempered scores make it: of two that tie, neither passes a half."""
        return _graph.agreement(self._strings[rank], self._strings, self._plain_probabilities)

    def ceiling(self) -> float:
        return self._plain_probabilities[0]

    def confidence(self) -> float:
        return min(logistic(weigh(self.tuning.confidence, self.features())) * self._entry_share(), self.ceiling())

    def _entry_share(self) -> float:
        """The chance of the best candidate's entries among those of the others. Frames overstate a small difference."""
        if not self.candidates[0].entries:
            return 1.0
        nats: dict[tuple[str, ...], float] = {}
        for each in self.candidates:
            regret = each.fit.regret_nats if isinstance(each.fit, PathFit) else 0.0
            if len(each.entries) == len(self.candidates[0].entries):
                nats.setdefault(tuple(placed.entry.spelling for placed in each.entries), -each.shortfall - regret)
        return softmax(list(nats.values()))[0]

    def word_confidences(self, rank: int) -> list[float]:
        rows = zip(self.word_features(rank), self.word_ceilings(rank), strict=True)
        return [min(logistic(weigh(self.tuning.word_confidence, features)), ceiling) for features, ceiling in rows]


def _capped(misfit: float) -> float:
    return min(max(misfit, 0.0), settings.WORST_MISFIT)


def _log(probability: float) -> float:
    return math.log(max(probability, 1e-6))
