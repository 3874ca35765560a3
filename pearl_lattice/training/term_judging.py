"""Fits the screen and the judge of terms, on matches that are labelled by what was said."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from pearl_lattice.columns import Floats
from pearl_lattice.engine.trained.choice import Case, changed, choose
from pearl_lattice.engine.trained.terms.matches import Matches
from pearl_lattice.engine.trained.terms.reading import TermReading
from pearl_lattice.engine.trained.terms.review import TermReview
from pearl_lattice.evaluation.comparing import Compared
from pearl_lattice.evaluation.words import edit_distance, wrong_places
from pearl_lattice.options import DEFAULT_CAUTION
from pearl_lattice.scoring.classifier import Classifier
from pearl_lattice.scoring.judge import Effect
from pearl_lattice.scoring.term_judge import CLASSES
from pearl_lattice.training.classifiers import Shape, fit_classifier

_SCREEN = Shape(2, units=16, members=1, epochs=10, decay=1e-5)  # few matches are right, and decay would drown them
_CHANGES = Shape(CLASSES, units=32, members=3, epochs=20, decay=1e-4)


class Labeller:
    """For one utterance."""

    def __init__(self, heard: Sequence[str], reference: str, compared: Compared) -> None:
        self._heard, self._compared, self._said = heard, compared, compared(reference)
        self._errors = edit_distance(self._said, compared(" ".join(heard)))

    def outcome(self, start: int, end: int, term: str) -> tuple[bool, int]:
        """Whether the term was said there, and the errors that it saves. Two wrong words for one also save one."""
        before, words = self._compared(" ".join(self._heard[:start])), self._compared(term)
        given = self._compared(" ".join([*self._heard[:start], term, *self._heard[end:]]))
        saved = self._errors - edit_distance(self._said, given)
        places = range(len(before), min(len(before) + len(words), len(given)))
        return saved >= 0 and self.may_hold(term) and wrong_places(given, self._said).isdisjoint(places), saved

    def may_hold(self, term: str) -> bool:
        return set(self._compared(term)).issubset(self._said)

    def effects(self, cases: Sequence[Case]) -> list[Effect]:
        outcomes = [self.outcome(case.start, case.end, " ".join(case.words)) for case in cases]

        def effect(case: Case, is_said: bool, saved: int) -> Effect:
            if not is_said:
                return Effect.WORSE if saved < 0 else Effect.NONE
            others = (
                more for other, (is_too, more) in zip(cases, outcomes, strict=True) if is_too and _meet(case, other)
            )
            return Effect.RIGHT if saved == max(others) else Effect.BETTER

        return [effect(case, *outcome) for case, outcome in zip(cases, outcomes, strict=True)]


@dataclass(frozen=True)
class TermLesson:
    heard: Sequence[str]
    review: TermReview
    effects: Sequence[Effect]

    def text(self, classifier: Classifier) -> str:
        cases = self.review.cases
        kept = choose(cases, self.review.chances(classifier), DEFAULT_CAUTION) if cases else []
        return " ".join(changed(self.heard, [cases[at] for at in kept]))


def fit_screen(examples: Iterable[tuple[TermReading, Labeller]]) -> Classifier:
    names, tables, labels = list[str](), [], []
    for reading, labeller in examples:
        if len(matches := Matches(reading)):
            names = sorted(matches.columns)
            tables.append(np.column_stack([matches.columns[name] for name in names]).astype(np.float32))
            for match in map(matches.__getitem__, range(len(matches))):
                start, end, term = match.stretch.start, match.stretch.end, match.key
                labels.append(labeller.may_hold(term) and labeller.outcome(start, end, term)[0])
    return fit_classifier(names, np.vstack(tables), np.array(labels, int), np.ones(len(labels)), _SCREEN)


def fit_term_changes(courses: Iterable[tuple[Sequence[TermLesson], float]]) -> Classifier:
    """Each course comes with its share. Rows are not weighed otherwise, as how often a term is right is the lesson."""
    rows = [
        (row, effect, share)
        for lessons, share in courses
        for lesson in lessons
        for row, effect in zip(lesson.review.of_cases, lesson.effects, strict=True)
        if row
    ]
    names = sorted({name for row, _, _ in rows for name in row})
    table: Floats = np.array([[row.get(name, math.nan) for name in names] for row, _, _ in rows], np.float32)
    labels, shares = np.array([effect for _, effect, _ in rows], int), np.array([share for _, _, share in rows])
    return fit_classifier(names, table, labels, shares, _CHANGES)


def _meet(one: Case, other: Case) -> bool:
    return one.start < other.end and other.start < one.end and one.words[0][:3] == other.words[0][:3]
