"""`tune`: a model's search, judge, habits, rejection and confidence, fitted to a user's lattices and references."""

import dataclasses
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pearl_lattice.engine.trained.choice import choose
from pearl_lattice.engine.trained.decision import Decision
from pearl_lattice.engine.trained.model import TrainedModel
from pearl_lattice.engine.trained.rescoring import Rescoring
from pearl_lattice.evaluation.comparing import Compared
from pearl_lattice.evaluation.harm import Harm, harm_of
from pearl_lattice.evaluation.words import edit_distance
from pearl_lattice.model.phones import Costs, prior_costs
from pearl_lattice.options import DEFAULT_OPTIONS, Options
from pearl_lattice.scoring.weights import SYNTAX_SOURCES, Weights
from pearl_lattice.search.rescoring.latent_scorer import without_latent
from pearl_lattice.training.calibrating import Answer, Gate, fit_confidence, fit_rejection
from pearl_lattice.training.confusions import confusion_costs, count_confusions
from pearl_lattice.training.folds import Example as Example
from pearl_lattice.training.folds import Folds, comparison_of
from pearl_lattice.training.habits import habits_by_fold
from pearl_lattice.training.judging import Lesson, refit_changes
from pearl_lattice.training.risk import Outcome, least_risk_weights

Progress = Callable[[Sequence[int], str], Iterable[int]]
_CANDIDATES = 16  # strings taken from each lattice in each round
_ROUNDS = 2
_ROUND_LATTICES = 1600  # twenty weights need no more
_SET_BY_THE_USER = ("boost",)


@dataclass(frozen=True, slots=True)
class Trial:
    """Every lattice, rescored under the weights of its fold."""

    heard: list[str]  # the recognizer's answers
    texts: list[str]
    harm: Harm
    answers: list[Answer | None]


@dataclass(frozen=True, slots=True)
class Tuned:
    weights: Weights  # fitted to every example
    by_fold: list[Weights]  # each fitted without one fold
    before: Trial
    after: Trial  # cross-validated
    improved: bool  # if not, the weights are those at the start, with only their confidence fitted


class Tuner:
    """Each lattice is only ever searched and judged under what was fitted without its fold.

    That gives the cross-validated figure, and keeps the fit from trusting confusions and habits that it has merely
    memorized. Methods that take a fold fit without it.
    """

    def __init__(
        self,
        model: TrainedModel,
        examples: Sequence[Example],
        options: Options = DEFAULT_OPTIONS,
        progress: Progress = lambda items, _: items,
        compared: Compared | None = None,
    ) -> None:
        self._model, self._examples, self._options, self._progress = model, examples, options, progress
        self.folds, self._compared = Folds(examples), compared or comparison_of(examples)
        self._start = model.profiles.weights(options.profile or "default", options.weights)
        self._pools: list[dict[tuple[int, ...], Outcome]] = [{} for _ in examples]

    def run(self) -> Tuned:
        start = [Weights(self._start)] * (self.folds.count + 1)
        before = self.trial(start, "measuring")
        fitted = self.fit_judging(self.fit_search())
        after = self.trial(fitted, "cross-validating")
        # One fold cannot cross-validate anything.
        improved = self.folds.count > 1 and after.harm.errors <= before.harm.errors
        answers, known = (after if improved else before).answers, self._model.profiles.tuned
        *by_fold, final = (
            Weights(calibration=fit_confidence(list(filter(None, self.folds.without(fold, answers))))).over(
                each.over(known)
            )
            for fold, each in enumerate(fitted if improved else start)
        )
        return Tuned(final, by_fold, before, after, improved)

    def fit_search(self) -> list[Weights]:
        """The confusions and the sources' weights, without each fold and last with all."""
        confusions = self._confusions()
        fitted = [Weights(self._start, costs) for costs in confusions]
        step = -(-len(self._examples) // _ROUND_LATTICES)
        for number in range(_ROUNDS):
            for index, _, decision in self._decisions(fitted, f"round {number + 1} of {_ROUNDS}", _CANDIDATES, step):
                for each in decision.ranking.candidates if decision and decision.fits else ():
                    self._pools[index][tuple(each.ids)] = each.features, self._errors(index, " ".join(each.words))
            fitted = [Weights(self.fit_sources(fold), costs) for fold, costs in enumerate(confusions)]
        return fitted

    def fit_sources(self, fold: int, left_out: Collection[str] = ()) -> Mapping[str, float]:
        pools = [list(pool.values()) for pool in self.folds.without(fold, self._pools)]
        start = (without_latent(self._start) if "latent" in left_out else self._start) | dict.fromkeys(left_out, 0.0)
        fixed = (*left_out, *self._options.weights, *_SET_BY_THE_USER)
        free = [name for name in start if name not in fixed]
        # The chart's sources move as one: weighed apart for word errors alone, they would stop making good trees.
        groups = [[name] for name in free if name not in SYNTAX_SOURCES]
        return least_risk_weights(pools, start, [*groups, [name for name in free if name in SYNTAX_SOURCES]])

    def fit_judging(self, by_fold: Sequence[Weights]) -> list[Weights]:
        """The same weights, with habits, a judge and a rejection that suit them."""
        habits = habits_by_fold(self._examples, self.folds, self._compared)
        fitted = [dataclasses.replace(weights, habits=each) for weights, each in zip(by_fold, habits, strict=True)]
        lessons, fits = [], []
        for index, _, decision in self._decisions(fitted, "judging"):
            lessons.append(Lesson.of(decision, self._examples[index].reference, self._compared))
            fits.append(decision.fit_evidence if decision and not decision.is_foreign else None)
        profiles, rescoring = self._model.profiles, self._model.rescoring(self._options)
        for fold, weights in enumerate(fitted):
            judge, gates = refit_changes(profiles.judge.changes, list(self.folds.without(fold, lessons))), []
            for index, (lesson, evidence) in self.folds.without(fold, list(enumerate(zip(lessons, fits, strict=True)))):
                if evidence is not None:
                    kept = choose(lesson.review.cases, judge.chances(lesson.review.of_cases), rescoring.caution)
                    gates.append(Gate(evidence, *(self._errors(index, lesson.text(each)) for each in ([], kept))))
            rejection = fit_rejection(gates, profiles.tuned.calibration["fit"], rescoring.rejection)
            fitted[fold] = dataclasses.replace(weights, judge=judge, calibration={"fit": rejection})
        return fitted

    def trial(self, by_fold: Sequence[Weights], stage: str) -> Trial:
        heard, texts, answers = [], [], list[Answer | None]()
        for index, rescoring, decision in self._decisions(by_fold, stage):
            heard.append(" ".join(decision.review.heard) if decision else "")
            texts.append(" ".join(decision.chosen.words) if decision else "")
            said = self._examples[index].reference, self._compared
            answers.append(Answer.of(decision, rescoring.confidence(decision), *said) if decision else None)
        harm = harm_of((each.reference for each in self._examples), heard, texts, self._compared)
        return Trial(heard, texts, harm, answers)

    def _decisions(
        self, by_fold: Sequence[Weights], stage: str, alternatives: int = 0, step: int = 1
    ) -> Iterator[tuple[int, Rescoring, Decision | None]]:
        models = [self._model.with_weights(weights) for weights in by_fold[: self.folds.count]]
        options = dataclasses.replace(self._options, alternatives=alternatives, weights={})
        for index in self._progress(range(0, len(self._examples), step), stage):
            rescoring = models[self.folds.of[index]].rescoring(options)
            yield index, rescoring, rescoring.decide(self._examples[index].lattice)

    def _errors(self, index: int, text: str) -> int:
        return edit_distance(self._compared(self._examples[index].reference), self._compared(text))

    def _confusions(self) -> list[Costs | None]:
        known = self._model.profiles.tuned.confusions
        if not (self._options.sound_alikes and self._model.profiles.tuned.sound_alikes):
            return [known] * (self.folds.count + 1)
        prior, pronouncer = prior_costs() if known is None else known, self._model.profiles.pronouncer
        counts = np.zeros((self.folds.count + 1, *prior.shape))
        for index in self._progress(range(len(self._examples)), "aligning phones"):
            example = self._examples[index]
            counts[self.folds.of[index]] += count_confusions(example.lattice, example.reference, pronouncer, prior)
        return [confusion_costs(counts.sum(axis=0) - own, prior) for own in counts]
