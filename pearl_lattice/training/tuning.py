"""`tune`: weights, phone confusions and confidence, fitted to a user's lattices and references."""

import dataclasses
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher

import numpy as np

from pearl_lattice.engine.trained.model import TrainedModel
from pearl_lattice.engine.trained.rescoring import Decision, utterance_evidence, word_evidence
from pearl_lattice.evaluation.words import normalize, word_errors
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.model.phones import Costs, prior_costs
from pearl_lattice.options import DEFAULT_OPTIONS, Options
from pearl_lattice.scoring.confidence import Terms
from pearl_lattice.scoring.weights import SYNTAX_SOURCES, Weights
from pearl_lattice.training.confusions import confusion_costs, count_confusions
from pearl_lattice.training.logistic import logistic_fit
from pearl_lattice.training.risk import Outcome, least_risk_weights

Progress = Callable[[Sequence[int], str], Iterable[int]]
_CANDIDATES = 16  # strings taken from each lattice in each round
_ROUNDS = 2
_FOLDS = 5
_SET_BY_THE_USER = ("boost",)


@dataclass(frozen=True, slots=True)
class Example:
    lattice: Lattice
    reference: str


@dataclass(frozen=True, slots=True)
class Tuned:
    weights: Weights  # fitted to every example
    by_fold: list[Weights]  # each fitted without one fold
    words: int
    recognizer_errors: int
    errors_before: int
    errors_after: int  # cross-validated


class Tuner:
    """Each lattice is only ever searched under weights and confusions that were fitted without its reference.

    That gives the cross-validated figure, and keeps the fit from trusting confusions that it has merely memorized.
    Methods that take a fold fit without it. The fold numbered `fold_count` is empty, so that fit sees everything.
    """

    def __init__(
        self,
        model: TrainedModel,
        examples: Sequence[Example],
        options: Options = DEFAULT_OPTIONS,
        progress: Progress = lambda items, _: items,
    ) -> None:
        self._model, self._examples, self._options, self._progress = model, examples, options, progress
        # Lattices of one sentence stay together, or its words would leak from fold to fold.
        sentences: dict[tuple[str, ...], int] = {}
        numbers = [sentences.setdefault(tuple(normalize(each.reference)), len(sentences)) for each in examples]
        self.fold_count = min(_FOLDS, len(sentences))
        self.folds = [number % self.fold_count for number in numbers]
        self._start = model.profiles.weights(options.profile or "default", options.weights)
        self._pools: list[dict[tuple[int, ...], Outcome]] = [{} for _ in examples]

    def run(self) -> Tuned:
        before = self.errors(self.decide([self._model.profiles.tuned] * self.fold_count, "measuring"))
        confusions = self.confusions()
        fitted = [Weights(self._start, costs) for costs in confusions]
        for number in range(_ROUNDS):
            self.gather(fitted[:-1], f"round {number + 1} of {_ROUNDS}")
            fitted = [Weights(self.fit_sources(fold), costs) for fold, costs in enumerate(confusions)]
        decisions = self.decide(fitted[:-1], "cross-validating")
        *by_fold, final = (
            dataclasses.replace(weights, calibration=self.fit_calibration(decisions, fold)).over(
                self._model.profiles.tuned
            )
            for fold, weights in enumerate(fitted)
        )
        own = (" ".join(decision.ranking.found.recognizer.words) if decision else "" for decision in decisions)
        own_errors = sum(word_errors(each.reference, text) for each, text in zip(self._examples, own, strict=True))
        words = sum(len(normalize(example.reference)) for example in self._examples)
        return Tuned(final, by_fold, words, own_errors, before, self.errors(decisions))

    def decide(self, by_fold: Sequence[Weights], stage: str, alternatives: int = 0) -> list[Decision | None]:
        models = [self._model.with_weights(weights) for weights in by_fold]
        options = dataclasses.replace(self._options, alternatives=alternatives, weights={})
        return [
            models[self.folds[index]].rescoring(options).decide(self._examples[index].lattice)
            for index in self._progress(range(len(self._examples)), stage)
        ]

    def errors(self, decisions: Sequence[Decision | None]) -> int:
        texts = (" ".join(decision.chosen.words) if decision else "" for decision in decisions)
        return sum(word_errors(each.reference, text) for each, text in zip(self._examples, texts, strict=True))

    def confusions(self) -> list[Costs | None]:
        known = self._model.profiles.tuned.confusions
        if not (self._options.sound_alikes and self._model.profiles.tuned.sound_alikes):
            return [known] * (self.fold_count + 1)
        prior, pronouncer = prior_costs() if known is None else known, self._model.profiles.pronouncer
        counts = np.zeros((self.fold_count + 1, *prior.shape))
        for index in self._progress(range(len(self._examples)), "aligning phones"):
            example = self._examples[index]
            counts[self.folds[index]] += count_confusions(example.lattice, example.reference, pronouncer, prior)
        return [confusion_costs(counts.sum(axis=0) - own, prior) for own in counts]

    def gather(self, by_fold: Sequence[Weights], stage: str) -> None:
        decisions = self.decide(by_fold, stage, _CANDIDATES)
        for example, pool, decision in zip(self._examples, self._pools, decisions, strict=True):
            for each in decision.ranking.candidates if decision and decision.fits else ():
                pool[tuple(each.ids)] = each.features, word_errors(example.reference, " ".join(each.words))

    def fit_sources(self, fold: int, left_out: Collection[str] = ()) -> Mapping[str, float]:
        pools = [list(pool.values()) for pool, own in zip(self._pools, self.folds, strict=True) if own != fold]
        start = self._start | dict.fromkeys(left_out, 0.0)
        fixed = (*left_out, *self._options.weights, *_SET_BY_THE_USER)
        free = [name for name in start if name not in fixed]
        # The chart's sources move as one: weighed apart for word errors alone, they would stop making good trees.
        groups = [[name] for name in free if name not in SYNTAX_SOURCES]
        return least_risk_weights(pools, start, [*groups, [name for name in free if name in SYNTAX_SOURCES]])

    def fit_calibration(self, decisions: Sequence[Decision | None], fold: int) -> dict[str, Terms]:
        utterances: list[tuple[Terms, bool]] = []
        words: list[tuple[Terms, bool]] = []
        for example, own, decision in zip(self._examples, self.folds, decisions, strict=True):
            if own == fold or decision is None:
                continue
            chosen = decision.chosen
            utterances.append(
                (utterance_evidence(decision), not word_errors(example.reference, " ".join(chosen.words)))
            )
            evidence = word_evidence(
                decision, chosen, decision.ranking.agreement(chosen), self._model.knowledge.vocabulary
            )
            words += zip(evidence, _rightness(chosen.words, example.reference), strict=True)
        prior = self._model.profiles.tuned.calibration
        return {
            "utterance": logistic_fit(utterances, prior["utterance"]),
            "word": logistic_fit(words, prior["word"]),
        }


def _rightness(words: Sequence[str], reference: str) -> list[bool]:
    """Whether each word lines up with the same word of the reference."""
    spelled = ["".join(normalize(word)) for word in words]
    blocks = SequenceMatcher(None, spelled, normalize(reference), autojunk=False).get_matching_blocks()
    right = {index for first, _, size in blocks for index in range(first, first + size)}
    return [index in right for index in range(len(words))]
