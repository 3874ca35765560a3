"""`tune` under a grammar file: the numbers of the search, then those of rejection, then confidence."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pearl_lattice.columns import Floats
from pearl_lattice.engine.grammar.confidence import GrammarRanking
from pearl_lattice.engine.grammar.model import GrammarModel
from pearl_lattice.engine.grammar.ranking import Ranker
from pearl_lattice.engine.grammar.respelling import respellings
from pearl_lattice.engine.grammar.tuned_numbers import is_in_range, to_weights
from pearl_lattice.errors import InputError
from pearl_lattice.evaluation.comparing import Compared, plain_words
from pearl_lattice.evaluation.words import edit_distance
from pearl_lattice.lattice.differences import word_differences
from pearl_lattice.options import DEFAULT_OPTIONS, Options
from pearl_lattice.results import Verdict
from pearl_lattice.scoring.weights import Weights
from pearl_lattice.settings.grammar import UNTUNED, Confidence, Rejection, Tuning, WordConfidence
from pearl_lattice.training.folds import comparison_of
from pearl_lattice.training.logistic import logistic_regression
from pearl_lattice.training.tuning import Example, Progress

Mask = NDArray[np.bool_]
_Row = tuple[int, Sequence[float], bool]  # a fold, features, and whether the answer was right

_FOLDS = 5
_SEARCH_STEPS = (1 / 1.5, 1.5)  # each costs a pass over the lattices
_REJECTION_STEPS = (1 / 2, 1 / 1.4, 1 / 1.15, 1.15, 1.4, 2.0)  # these cost almost nothing
_REJECTION_MOVES = 8
_STANDARD_ERRORS = 1.5  # by which a step must gain; of so many steps, some gain by chance
_WRONG_ACCEPT = 0.5  # what acting on a wrong sentence costs beyond a rejection, which costs 1
_LEAST_OUTSIDERS = 5  # with fewer, nothing shows what looser rejection would let in
_RIDGE = 3.0  # draws confidence towards where it began


@dataclass(frozen=True, slots=True)
class GrammarTuned:
    weights: Weights  # fitted to every example, or else those that tuning began with
    improved: bool
    fold_count: int
    # A text for each example.
    recognizer: list[str]
    before: list[str]
    after: list[str]  # cross-validated
    held_out: list[Tuning]  # that gave each of those
    lines: list[str]  # for people to read


class _Answer(NamedTuple):
    text: str
    ranking: GrammarRanking | None  # none if it was rejected


def tune_grammar(
    model: GrammarModel,
    examples: Sequence[Example],
    options: Options = DEFAULT_OPTIONS,
    progress: Progress = lambda items, _: items,
    compared: Compared | None = None,
) -> GrammarTuned:
    """A reference that the grammar does not hold, whole or begun, is speech that should be rejected."""
    if not examples:
        raise InputError("there is nothing to tune on", "Give lattices with their references.")
    tuner = _Tuner(model, examples, options, progress, compared or comparison_of(examples))
    before = tuner.answers(model.tuning)
    recognizer = [ranker.own.text if ranker else "" for ranker in tuner.rankers(model.tuning)]
    tuning, after, fitted = model.tuning, before, [model.tuning] * len(examples)
    if tuner.fold_count > 1:
        *by_fold, final = map(tuner.fit, tuner.training)
        answers = {each: tuner.answers(each) for each in sorted(set(by_fold), key=lambda each: each[:2])}
        held_out = [answers[by_fold[fold]][index] for index, fold in enumerate(tuner.folds)]
        loses_less = tuner.losses(held_out).sum() < tuner.losses(before).sum()
        if final != tuning and loses_less and tuner.errors(held_out) <= tuner.errors(before):
            tuning, after, fitted = final, held_out, [by_fold[fold] for fold in tuner.folds]
        tuning = tuner.with_confidence(tuning)
    return GrammarTuned(
        weights=to_weights(tuner.options.weights, tuning),
        improved=tuning != model.tuning,
        fold_count=tuner.fold_count,
        recognizer=recognizer,
        before=[answer.text for answer in before],
        after=[answer.text for answer in after],
        held_out=fitted,
        lines=tuner.lines(before, after),
    )


class _Tuner:
    """Methods that take a mask fit on the examples in it. The last of `training` holds them all."""

    def __init__(
        self, model: GrammarModel, examples: Sequence[Example], options: Options, progress: Progress, compared: Compared
    ) -> None:
        self._model, self._examples, self._progress, self._compared = model, examples, progress, compared
        self.options = replace(model.resolved(options), alternatives=1)
        if self.options.profile == "recognizer":
            raise InputError("profile recognizer has nothing to tune", "Choose default or fast.")
        # Lattices of one sentence stay together, or its words would leak from fold to fold.
        sentences: dict[tuple[str, ...], int] = {}
        numbers = [sentences.setdefault(tuple(plain_words(each.reference)), len(sentences)) for each in examples]
        self.fold_count = min(_FOLDS, len(sentences))
        self.folds = np.array(numbers) % self.fold_count
        self.training = [self.folds != fold for fold in range(self.fold_count + 1)]
        self._said = [self._in_grammar(each) for each in examples]
        self._inside = np.array([bool(texts) for texts in self._said])
        self._searched: tuple[object, list[Ranker | None]] = None, []
        self._forced_losses = cache(lambda tuning: self.losses(self.answers(tuning, forced=True)) * self._inside)
        self._plain_losses = cache(lambda tuning: self.losses(self.answers(tuning)))
        self._loss = cache(self._loss_of)

    def fit(self, mask: Mask) -> Tuning:
        return self._fit_rejection(self._fit_search(mask), mask)

    def rankers(self, tuning: Tuning) -> list[Ranker | None]:
        """None for silence. Those of the last search are kept, since rejection can be tried again without one."""
        if self._searched[0] != (tuning.search, tuning.matching):
            model, rankers = self._model.with_tuning(tuning), list[Ranker | None]()
            for index in self._progress(range(len(self._examples)), "searching"):
                lattice = self._examples[index].lattice
                self._model.limits.check("max_arcs", len(lattice.arcs), "arcs")
                rescorer = model.rescorer(lattice, self.options)
                rankers.append(rescorer.ranker(lattice, self.options, True) if len(lattice.arcs) else None)
                _answer(rankers[-1], tuning, self.options.rejection)  # so that the search is what progress shows
            self._searched = (tuning.search, tuning.matching), rankers
        return self._searched[1]

    def answers(self, tuning: Tuning, forced: bool = False) -> list[_Answer]:
        return [_answer(ranker, tuning, 0 if forced else self.options.rejection) for ranker in self.rankers(tuning)]

    def losses(self, answers: Sequence[_Answer]) -> Floats:
        return np.array([self._loss(index, text, bool(ranking)) for index, (text, ranking) in enumerate(answers)])

    def errors(self, answers: Sequence[_Answer]) -> int:
        pairs = zip(self._examples, answers, strict=True)
        return sum(edit_distance(self._compared(each.reference), self._compared(text)) for each, (text, _) in pairs)

    def with_confidence(self, tuning: Tuning) -> Tuning:
        answers, words = list[_Row](), list[_Row]()
        for index, (text, ranking) in enumerate(self.answers(tuning)):
            if ranking is not None:
                ranking, fold = replace(ranking, tuning=tuning), self.folds[index]
                answers.append((fold, ranking.features(), self._is_right(index, text)))
                said = (self._said[index] or [self._examples[index].reference])[0]
                places = word_differences(text.split(), said.split())
                wrong = {place for start, end, _, _ in places for place in range(start, end)}
                words += [(fold, row, place not in wrong) for place, row in enumerate(ranking.word_features(0))]
        return tuning._replace(
            confidence=Confidence(*_refitted(answers, tuning.confidence)),
            word_confidence=WordConfidence(*_refitted(words, tuning.word_confidence)),
        )

    def lines(self, before: Sequence[_Answer], after: Sequence[_Answer]) -> list[str]:
        counts = []
        for answers in (before, after):
            accepted = np.array([answer.ranking is not None for answer in answers])
            right = accepted & np.array([self._is_right(index, answer.text) for index, answer in enumerate(answers)])
            counts.append([right.sum(), (accepted & self._inside & ~right).sum(), (accepted & ~self._inside).sum()])
        inside, outside = self._inside.sum(), (~self._inside).sum()
        kinds = ("commands right", inside), ("commands taken for others", inside), ("outsiders accepted", outside)
        rows = zip(kinds, *counts, strict=True)
        lines = [f"{name}: {old} before, {new} after, of {count}" for (name, count), old, new in rows]
        if outside < _LEAST_OUTSIDERS:
            lines.append(f"rejection can only tighten: give {_LEAST_OUTSIDERS} or more utterances outside the grammar")
        return lines

    def _fit_search(self, mask: Mask) -> Tuning:
        """By the commands that come out right when nothing is rejected. Steps are tried alone, then together."""
        start = self._model.tuning
        gains = []
        for group in ("search", "matching"):
            for field, value in _steps(getattr(start, group), getattr(UNTUNED, group), _SEARCH_STEPS):
                step = group, field, value
                gains.append((_gain(self._forced_losses(start), self._forced_losses(_with(start, step)), mask), step))
        steps = [step for gain, step in sorted(gains) if gain > 0]
        tried = [_with(start, *steps[-1:]), _with(start, *steps)]
        return min(tried, key=lambda tuning: self._forced_losses(tuning)[mask].sum())

    def _fit_rejection(self, tuning: Tuning, mask: Mask) -> Tuning:
        may_loosen = (mask & ~self._inside).sum() >= _LEAST_OUTSIDERS
        for _ in range(_REJECTION_MOVES):
            steps = _steps(tuning.rejection, UNTUNED.rejection, _REJECTION_STEPS)
            allowed = [step for step in steps if may_loosen or _tightens(tuning.rejection, *step)]
            tried = [_with(tuning, ("rejection", *step)) for step in allowed]
            gains = [_gain(self._plain_losses(tuning), self._plain_losses(each), mask) for each in tried]
            if max(gains, default=0.0) <= 0:
                break
            tuning = tried[int(np.argmax(gains))]
        return tuning

    def _in_grammar(self, example: Example) -> list[str]:
        """The reference in the grammar's words, if it holds it: `50` may be `fifty`."""
        reference, fragments = example.reference, self._model.rescorer(example.lattice, self.options).fragments
        if fragments.assess(reference.split(), "prefix").verdict in (Verdict.COMPLETE, Verdict.VIABLE):
            return [reference]
        return [" ".join(each.words) for each in respellings(fragments, reference.split())]

    def _is_right(self, index: int, text: str) -> bool:
        return any(self._compared(said) == self._compared(text) for said in self._said[index])

    def _loss_of(self, index: int, text: str, accepted: bool) -> float:
        if not accepted:
            return float(self._inside[index])
        return 0.0 if self._is_right(index, text) else 1 + _WRONG_ACCEPT


def _answer(ranker: Ranker | None, tuning: Tuning, rejection: float | None) -> _Answer:
    if ranker is None:
        return _Answer("", None)
    ranking = ranker.choose(tuning.rejection, rejection).accepted
    return _Answer((ranking.candidates[0] if ranking else ranker.own).text, ranking)


def _steps(numbers: Any, defaults: Any, factors: Sequence[float]) -> Iterator[tuple[str, float]]:
    """Each number of a group times each factor, the smallest steps first, rounded as a weights file is."""
    for factor in sorted(factors, key=lambda factor: round(abs(np.log(factor)), 9)):
        for field, value, default in zip(numbers._fields, numbers, defaults, strict=True):
            if is_in_range(stepped := round(value * factor, 4), default):
                yield field, stepped


def _with(tuning: Tuning, *steps: tuple[str, str, float]) -> Tuning:
    for group, field, value in steps:
        tuning = tuning._replace(**{group: getattr(tuning, group)._replace(**{field: value})})
    return tuning


def _tightens(edges: Rejection, field: str, value: float) -> bool:
    """Larger weights and charges tighten rejection, and so do smaller allowances."""
    is_allowance = field.startswith(("regret", "worst"))
    return bool(abs(value) < abs(getattr(edges, field))) == is_allowance


def _gain(losses: Floats, others: Floats, mask: Mask) -> float:
    """How much less the others lose, beyond what chance would explain."""
    saved = (losses - others)[mask]
    return float(saved.sum() - _STANDARD_ERRORS * np.sqrt((saved**2).sum()))


def _refitted(rows: Sequence[_Row], prior: Sequence[float]) -> list[float]:
    """Logistic weights, or `prior` if they do not cross-validate better than it."""
    if not rows:
        return list(prior)
    folds, features, right = (np.array(column, float) for column in zip(*rows, strict=True))
    start, held_out = np.array(prior), np.zeros(len(rows))
    for fold in np.unique(folds):
        kept = folds != fold
        held_out[~kept] = features[~kept] @ logistic_regression(features[kept], right[kept], start, _RIDGE)
    old, new = (np.logaddexp(0, (1 - 2 * right) * odds) for odds in (features @ start, held_out))
    # A gain of less than a nat in all is no reason to change.
    if _gain(old, new, np.ones(len(rows), bool)) <= 1:
        return list(prior)
    return [round(float(weight), 4) for weight in logistic_regression(features, right, start, _RIDGE)]
