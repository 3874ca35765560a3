"""What the judge is told of each of the recognizer's words, and of the text that results, once changes are judged."""

import math
from collections.abc import Sequence

from pearl_lattice.engine.trained.change_evidence import Features
from pearl_lattice.engine.trained.choice import Case, Chances, harms, helps
from pearl_lattice.engine.trained.review import Review
from pearl_lattice.scoring.confidence import logit
from pearl_lattice.scoring.judge import Effect


def given_word_chance(chances: Chances) -> float:
    """That one word of a change is right. A change that only helps has about half of its words right."""
    return chances[Effect.RIGHT] + chances[Effect.BETTER] / 2


def _speaks(case: Case, review: Review, kept: Sequence[int]) -> bool:
    """A term says nothing of the words that stay if it is barred, or if a term was put in over part of its place."""
    if not case.is_term:
        return True
    made = (review.cases[at] for at in kept)
    is_taken = any(other.is_term and case.start < other.end and other.start < case.end for other in made)
    return not (case.guard.is_barred or is_taken)


def word_features(review: Review, chances: Sequence[Chances], kept: Sequence[int] = ()) -> list[Features]:
    against: list[list[Chances]] = [[] for _ in review.heard]
    for case, row in zip(review.cases, chances, strict=True):
        for index in range(case.start, case.end) if _speaks(case, review, kept) else ():
            against[index].append(row)
    return [
        {
            **features,
            "change.count": math.log1p(len(rows)),
            "change.helps": logit(max(map(helps, rows), default=0.0)),
            "change.harms": logit(min(map(harms, rows), default=1.0)),
        }
        for features, rows in zip(review.of_words, against, strict=True)
    ]


def text_features(review: Review, chances: Sequence[Chances], kept: Sequence[int], words: Sequence[float]) -> Features:
    """`words` has the chance of each of the recognizer's words, and `kept` the places of the cases that are made."""
    made = [review.cases[at] for at in kept]
    gone = {index for case in made for index in range(case.start, case.end)}
    staying = [chance for index, chance in enumerate(words) if index not in gone]
    right = [chances[at][Effect.RIGHT] for at in kept]
    passed = [
        helps(row)
        for case, row in zip(review.cases, chances, strict=True)
        if _speaks(case, review, kept)
        and not any(case.start <= other.end and other.start <= case.end for other in made)
    ]
    return {
        **review.of_text,
        "text.words": logit(math.prod(staying)),
        "text.changes": logit(math.prod(right)),
        "text.all": logit(math.prod(staying) * math.prod(right)),
        "text.weakest": logit(min([*staying, *right])),
        "text.changed": float(bool(kept)),
        "text.passed_over": logit(max(passed, default=0.0)),
    }
