"""One utterance under a trained model: search, rank, do no harm, and say how sure the answer is."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from pearl_lattice.engine.recognizer import known, recognizer_result
from pearl_lattice.engine.trained.ranking import Ranking, SentenceScorer, rank
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.limits import Limits
from pearl_lattice.model.vocabulary import UNKNOWN, Vocabulary
from pearl_lattice.options import DEFAULT_REJECTION, Options
from pearl_lattice.results import Alternative, Judgement, Reading, Result, StopReason, Verdict, Word
from pearl_lattice.scoring.confidence import Terms, logit, predict
from pearl_lattice.search.rescoring.lattice_search import Candidate, LatticeSearch, without_latent
from pearl_lattice.search.rescoring.word_stages import Sources
from pearl_lattice.settings import trained as settings
from pearl_lattice.settings.trained import Beams
from pearl_lattice.tree import Tree


@dataclass(frozen=True, slots=True)
class Rescorer:
    """What a trained model brings to every utterance under one profile."""

    sources: Sources
    beams: Beams
    sentence_scorers: Mapping[str, SentenceScorer]
    calibration: Mapping[str, Terms]
    vocabulary: Vocabulary
    assess: Callable[[Sequence[str], Reading], Judgement]
    meaning: Callable[[Sequence[str]], tuple[Tree | None, Mapping[str, str]]] | None  # for a model of intents and slots
    warn_foreign: Callable[[str], None]  # given the id of an utterance whose words the model hardly knows
    limits: Limits


@dataclass(frozen=True, slots=True)
class Decision:
    ranking: Ranking
    chosen: Candidate
    judgement: Judgement
    fit: float  # the chance that the model suits the utterance
    fits: bool


class Rescoring:
    """The `Search` of a trained model."""

    def __init__(self, rescorer: Rescorer, weights: Mapping[str, float], options: Options) -> None:
        self._rescorer, self._weights, self._options = rescorer, weights, options
        self.search = LatticeSearch(rescorer.sources, weights, options, rescorer.limits, rescorer.beams)

    def __call__(self, lattice: Lattice, final: bool) -> Result:
        decision = self.decide(lattice, final)
        return recognizer_result(lattice, self._options, final) if decision is None else self._result(decision, final)

    def decide(self, lattice: Lattice, final: bool = True) -> Decision | None:
        """None when there is nothing to choose between: the recognizer heard silence."""
        if not len(lattice.arcs):
            return None
        found = self.search.run(lattice, final)
        if not found.recognizer.ids:
            return None
        if final and found.stop_reason is not StopReason.DEADLINE:
            ranking = rank(found, self._weights, self._rescorer.sentence_scorers)
        else:
            ranking = rank(found, without_latent(self._weights), {})
        reading: Reading = "sentence" if final else "prefix"
        best = ranking.candidates[0]
        judgement = self._rescorer.assess(best.words, reading)
        fit = predict(self._rescorer.calibration["fit"], _fit_evidence(best, found.recognizer, judgement))
        rejection = DEFAULT_REJECTION if self._options.rejection is None else self._options.rejection
        fits = fit >= rejection or best.features.get("boost", 0) > 0
        foreign = max(settings.FOREIGN_SHARE * len(found.recognizer.ids), settings.FOREIGN_WORDS)
        if found.recognizer.features["unknown"] >= foreign:
            self._rescorer.warn_foreign(lattice.id)
            fits = False
        if fits or best.ids == found.recognizer.ids:
            return Decision(ranking, best, judgement, fit, fits)
        return Decision(ranking, found.recognizer, self._rescorer.assess(found.recognizer.words, reading), fit, False)

    def _result(self, decision: Decision, final: bool) -> Result:
        ranking, chosen, judgement = decision.ranking, decision.chosen, decision.judgement
        found = ranking.found
        best = self._alternative(decision, chosen, final)
        others = [candidate for candidate in ranking.candidates if candidate.ids != chosen.ids]
        rest = (self._alternative(decision, each, final) for each in others[: max(0, self._options.alternatives - 1)])
        tree, slots = self._tree_and_slots(chosen, final)
        # `rejected` always comes with the recognizer's own words. A flaw in Pearl's shows in the grammaticality.
        verdict = judgement.verdict if decision.fits else Verdict.REJECTED
        if verdict is Verdict.EMPTY or (verdict is Verdict.REJECTED and chosen.ids != found.recognizer.ids):
            verdict = Verdict.VIABLE
        confidence = predict(self._rescorer.calibration["utterance"], utterance_evidence(decision))
        return Result(
            id=found.clean.lattice.id,
            text=best.text,
            verdict=verdict,
            words=best.words,
            confidence=min(confidence, settings.MOST_OVER_GRAMMATICALITY * judgement.grammaticality),
            grammaticality=judgement.grammaticality,
            slots=slots if decision.fits else {},
            tree=tree,
            score=best.score,
            scores=best.scores,
            alternatives=(best, *rest)[: self._options.alternatives],
            recognizer=best if chosen is found.recognizer else self._alternative(decision, found.recognizer, final),
            input_scores=found.clean.input_scores,
            break_index=judgement.break_index,
            stop_reason=found.stop_reason,
            final=final,
            droppable_nodes=found.droppable_nodes,
        )

    def _tree_and_slots(self, chosen: Candidate, final: bool) -> tuple[Tree | None, Mapping[str, str]]:
        rescorer = self._rescorer
        if rescorer.meaning and final:
            return rescorer.meaning(chosen.words)
        tokens = [token for word in chosen.words for token in rescorer.vocabulary.split(word)]
        return rescorer.sources.grammar.tree(chosen.derivation, tokens) if chosen.derivation else None, {}

    def _alternative(self, decision: Decision, candidate: Candidate, final: bool) -> Alternative:
        weights, path, count = decision.ranking.weights, candidate.path, len(candidate.ids)
        shares = {name: weights[name] * value + 0.0 for name, value in candidate.features.items() if weights.get(name)}
        agreement = decision.ranking.agreement(candidate)
        shaky = (index for index, share in enumerate(agreement) if share < settings.STABLE_AGREEMENT)
        stable = count if final else min(next(shaky, count), count - settings.UNSETTLED_WORDS)
        starts, ends = (path.start_seconds, path.end_seconds) if path else ([math.nan] * count,) * 2
        coefficients = self._rescorer.calibration["word"]
        evidence = word_evidence(decision, candidate, agreement, self._rescorer.vocabulary)
        words = tuple(
            Word(
                text=candidate.words[index],
                start_seconds=known(starts[index]),
                end_seconds=known(ends[index]),
                confidence=predict(coefficients, terms),
                sound_alike=bool(terms["added"]),
                unknown=bool(terms["unknown"]),
                stable=index < stable,
            )
            for index, terms in enumerate(evidence)
        )
        return Alternative(
            text=" ".join(candidate.words),
            words=words,
            score=sum(shares.values()),
            scores=shares,
            probability=decision.ranking.probability(candidate),
        )


def utterance_evidence(decision: Decision) -> Terms:
    features, count = decision.chosen.features, len(decision.chosen.ids)
    return {
        "posterior": logit(decision.ranking.probability(decision.chosen)),
        "grammaticality": logit(decision.judgement.grammaticality),
        "misfit": math.log(decision.fit),
        "words": math.log(count),
        "unknown": features["unknown"],
        "edit_nats": -features["sound"],
        "acoustic": features["acoustic"] / math.sqrt(count),
    }


def word_evidence(
    decision: Decision, candidate: Candidate, agreement: Sequence[float], vocabulary: Vocabulary
) -> list[Terms]:
    path, grammaticality = candidate.path, logit(decision.judgement.grammaticality)
    spellings, sounds = (path.spellings, path.sounds) if path else ([0] * len(agreement),) * 2
    return [
        {
            "posterior": logit(share),
            "grammaticality": grammaticality,
            "added": spelling < 0,
            "edit_nats": -sound,
            "unknown": UNKNOWN in vocabulary.ids(word),
        }
        for word, share, spelling, sound in zip(candidate.words, agreement, spellings, sounds, strict=True)
    ]


def _fit_evidence(best: Candidate, recognizer: Candidate, judgement: Judgement) -> Terms:
    """Out of its domain, a model meets unknown words, or bends the sounds into words that still make no sense."""
    count = len(best.ids) + 2  # so that one odd word in two says less than five in ten
    return {
        "grammaticality": logit(judgement.grammaticality),
        "unknown_share": recognizer.features["unknown"] / (len(recognizer.ids) + 2),
        "still_unknown": best.features["unknown"],
        "still_unknown_share": best.features["unknown"] / count,
        "edit_nats": -best.features["sound"] / count,
    }
