"""Fits the judge, on proposed changes that are labelled by what was said."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pearl_lattice.columns import Floats
from pearl_lattice.engine.trained.change_evidence import Features
from pearl_lattice.engine.trained.choice import Case, Chances, changed, choose
from pearl_lattice.engine.trained.decision import Decision
from pearl_lattice.engine.trained.review import Review
from pearl_lattice.engine.trained.sureness import text_features, word_features
from pearl_lattice.evaluation.comparing import Compared, word_by_word
from pearl_lattice.evaluation.words import edit_distance, wrong_places
from pearl_lattice.options import DEFAULT_CAUTION
from pearl_lattice.scoring.classifier import Classifier
from pearl_lattice.scoring.judge import Effect, Judge
from pearl_lattice.training.classifiers import Shape, fit_classifier, refitted

_CHANGES = Shape(len(Effect), units=24, members=4, epochs=6)
_CONFIDENCE = Shape(2, units=12, members=4, epochs=4)
_REFIT_RIDGE = 100.0
# The built-in judge never meets a user's own sources. Their weighted nats count as log odds, until `tune` knows better.
_ADDED_SPREAD_NATS = 4.0
_ADDED_ODDS = {Effect.RIGHT: 0.5, Effect.BETTER: 0.25, Effect.WORSE: -0.5, Effect.SPOILS: -0.5}


@dataclass(frozen=True)
class Lesson:
    """One utterance as the judge saw it, with what was said."""

    review: Review
    reference: str
    effects: Sequence[Effect]  # of each case
    fits: bool

    @classmethod
    def of(cls, decision: Decision | None, reference: str, compared: Compared) -> "Lesson":
        if decision is None:
            return cls(Review([], [], [], [], {}), reference, [], fits=False)
        review = decision.review.without_terms()
        said, heard = compared(reference), compared(" ".join(review.heard))
        errors = edit_distance(said, heard)

        def effect(case: Case) -> Effect:
            given = compared(" ".join(changed(review.heard, [case])))
            saved = errors - edit_distance(said, given)
            if saved > 0:  # merging two wrong words into one wrong word saves an error too
                return Effect.RIGHT if saved == edit_distance(heard, given) else Effect.BETTER
            return Effect.NONE if not saved else Effect.WORSE if errors else Effect.SPOILS

        return cls(
            review, reference, list(map(effect, review.cases)), decision.fits and not decision.ranking.found.is_settled
        )

    def kept(self, chances: Sequence[Chances], caution: float = DEFAULT_CAUTION) -> list[int]:
        return choose(self.review.cases, chances, caution) if self.fits else []

    def text(self, kept: Sequence[int]) -> str:
        return " ".join(changed(self.review.heard, [self.review.cases[at] for at in kept]))


@dataclass(frozen=True)
class Course:
    """The lessons of one recognizer under one model, and how much they count among others."""

    lessons: Sequence[Lesson]
    compared: Compared
    share: float = 1.0
    teaches_changes: bool = True
    teaches_confidence: bool = True  # made-up right input shows which changes harm, but not how often any is right

    def chances(self, classifier: Classifier) -> list[Sequence[Chances]]:
        rows = iter(classifier.chances([row for lesson in self.lessons for row in lesson.review.of_cases]))
        return [[next(rows) for _ in lesson.effects] for lesson in self.lessons]

    @cached_property
    def right_words(self) -> list[bool]:
        by_word = word_by_word(lesson.reference for lesson in self.lessons)
        return [right for each in self.lessons for right in rightness(each.review.heard, each.reference, by_word)]


def rightness(words: Sequence[str], reference: str, compared: Compared) -> list[bool]:
    """Whether each word lines up with the same in the reference."""
    pieces = [(index, piece) for index, word in enumerate(words) for piece in compared(word)]
    wrong = {pieces[at][0] for at in wrong_places([piece for _, piece in pieces], compared(reference))}
    return [index not in wrong for index in range(len(words))]


def fit_judge(courses: Sequence[Course]) -> Judge:
    """Each classifier is told what those before it say."""
    changes = fit_changes([course for course in courses if course.teaches_changes])
    courses = [course for course in courses if course.teaches_confidence]
    chances = [course.chances(changes) for course in courses]
    of_words = [word_rows(*each) for each in zip(courses, chances, strict=True)]
    rows = [[row for lesson in each for row in lesson] for each in of_words]
    words = _fitted(courses, rows, [course.right_words for course in courses], _CONFIDENCE)
    texts = [text_rows(*each, words) for each in zip(courses, chances, of_words, strict=True)]
    return Judge(
        changes, words, _fitted(courses, [rows for rows, _ in texts], [right for _, right in texts], _CONFIDENCE)
    )


def fit_changes(courses: Sequence[Course]) -> Classifier:
    rows = [[row for lesson in course.lessons for row in lesson.review.of_cases] for course in courses]
    effects = [[effect for lesson in course.lessons for effect in lesson.effects] for course in courses]
    odds = [_ADDED_ODDS[effect] * _ADDED_SPREAD_NATS for effect in list(Effect)[1:]]
    return _fitted(courses, rows, effects, _CHANGES).with_linear("added.gain", _ADDED_SPREAD_NATS, odds)


def refit_changes(start: Classifier, lessons: Sequence[Lesson]) -> Classifier:
    inputs = start.inputs([row for lesson in lessons for row in lesson.review.of_cases])
    return refitted(start, inputs, np.array([each for lesson in lessons for each in lesson.effects], int), _REFIT_RIDGE)


def word_rows(course: Course, chances: Sequence[Sequence[Chances]]) -> list[list[Features]]:
    return [word_features(lesson.review, rows) for lesson, rows in zip(course.lessons, chances, strict=True)]


def text_rows(
    course: Course, chances: Sequence[Sequence[Chances]], of_words: Sequence[Sequence[Features]], words: Classifier
) -> tuple[list[Features], list[bool]]:
    """For each text that the kept changes make: its features, and whether it is right."""
    rows, labels = [], []
    for lesson, of_cases, features in zip(course.lessons, chances, of_words, strict=True):
        if not features:
            continue
        kept = lesson.kept(of_cases)
        rows.append(text_features(lesson.review, of_cases, kept, [right for _, right in words.chances(features)]))
        labels.append(list(course.compared(lesson.text(kept))) == list(course.compared(lesson.reference)))
    return rows, labels


def _fitted(
    courses: Sequence[Course], rows: Sequence[Sequence[Features]], labels: Sequence[Sequence[int]], shape: Shape
) -> Classifier:
    """A course counts by its share and by the root of its size, so that no large one drowns the others."""
    names = sorted({name for each in rows for row in each[:: len(each) // 200 + 1] for name in row})
    table: Floats = np.array([[row.get(name, math.nan) for name in names] for each in rows for row in each], np.float32)
    shares = np.repeat(
        [c.share / math.sqrt(len(each) + 1000) for c, each in zip(courses, rows, strict=True)], list(map(len, rows))
    )
    return fit_classifier(names, table, np.array([label for each in labels for label in each], int), shares, shape)
