"""How sure an answer is: the judge's chances, which `tune` calibrates for one recognizer."""

import math
from collections.abc import Sequence

from pearl_lattice.engine.trained.decision import Decision, Rescorer
from pearl_lattice.engine.trained.sureness import given_word_chance, text_features, word_features
from pearl_lattice.lattice.differences import differences
from pearl_lattice.model.vocabulary import UNKNOWN
from pearl_lattice.scoring.confidence import Terms, logit, predict
from pearl_lattice.search.rescoring.lattice_search import Candidate
from pearl_lattice.settings import trained as settings
from pearl_lattice.text.words import spoken_key


class Confidence:
    """For one decision."""

    def __init__(self, decision: Decision, rescorer: Rescorer) -> None:
        self._decision, self._rescorer, review = decision, rescorer, decision.review
        of_words = word_features(review, decision.chances, decision.kept)
        self._heard = [right for _, right in rescorer.judge.words.chances(of_words)]
        self._given = {
            (case.start, case.end, *map(spoken_key, case.words)): given_word_chance(chances)
            for case, chances in zip(review.cases, decision.chances, strict=True)
        }

    def of_text(self) -> float:
        return _calibrated(self._rescorer.calibration["utterance"], self.text_evidence())

    def of_word(self, evidence: Terms) -> float:
        return _calibrated(self._rescorer.calibration["word"], evidence)

    def text_evidence(self) -> Terms:
        decision = self._decision
        features, count = decision.chosen.features, len(decision.chosen.ids)
        judged = text_features(decision.review, decision.chances, decision.kept, self._heard)
        return {
            "judged": logit(self._rescorer.judge.texts.chances([judged])[0][1]),
            "posterior": logit(decision.ranking.probability(decision.chosen)),
            "grammaticality": logit(decision.judgement.grammaticality),
            "misfit": math.log(decision.fit),
            "words": math.log(count),
            "unknown": features["unknown"],
            "edit_nats": -features["sound"],
            "acoustic": features["acoustic"] / math.sqrt(count),
        }

    def word_evidence(self, candidate: Candidate, agreement: Sequence[float]) -> list[Terms]:
        path, grammaticality = candidate.path, logit(self._decision.judgement.grammaticality)
        spellings, sounds = (path.spellings, path.sounds) if path else ([0] * len(agreement),) * 2
        columns = candidate.words, self._judged(candidate), agreement, spellings, sounds
        return [
            {
                "judged": logit(chance),
                "posterior": logit(share),
                "grammaticality": grammaticality,
                "added": spelling < 0,
                "edit_nats": -sound,
                "unknown": UNKNOWN in self._rescorer.vocabulary.ids(word),
            }
            for word, chance, share, spelling, sound in zip(*columns, strict=True)
        ]

    def _judged(self, candidate: Candidate) -> list[float]:
        decision, chances = self._decision, list(self._heard)
        if candidate is decision.chosen:
            stretches = [
                (case.start, case.end, case.words) for case in map(decision.review.cases.__getitem__, decision.kept)
            ]
        else:
            apart = differences(decision.ranking.found.recognizer.ids, [candidate.ids])[0]
            stretches = [(start, end, candidate.words[first:last]) for start, end, first, last in apart]
        for start, end, words in reversed(stretches):
            chances[start:end] = [
                self._given.get((start, end, *map(spoken_key, words)), settings.UNJUDGED_CHANCE)
            ] * len(words)
        return chances


def _calibrated(coefficients: Terms, evidence: Terms) -> float:
    """Weights that were tuned without a judge take a string with no rival for certain, so the judge caps them."""
    chance = predict(coefficients, evidence)
    return chance if "judged" in coefficients else min(chance, predict({"judged": 1.0}, evidence))
