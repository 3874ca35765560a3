"""A judge, tried on lessons: what it fixes and breaks, and whether its chances come true."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from benchmarks.measuring import calibration_error
from pearl_lattice.engine.trained.choice import Chances
from pearl_lattice.evaluation.harm import Harm, harm_of
from pearl_lattice.options import DEFAULT_CAUTION
from pearl_lattice.scoring.judge import Effect, Judge
from pearl_lattice.training.judging import Course, text_rows, word_rows


@dataclass(frozen=True)
class Trial:
    """The texts are those that `rescore` gives, without the search being run again."""

    course: Course
    judge: Judge

    @cached_property
    def chances(self) -> list[Sequence[Chances]]:
        return self.course.chances(self.judge.changes)

    def harm(self, caution: float = DEFAULT_CAUTION) -> Harm:
        lessons = self.course.lessons
        heard = (" ".join(each.review.heard) for each in lessons)
        given = (each.text(each.kept(rows, caution)) for each, rows in zip(lessons, self.chances, strict=True))
        return harm_of((each.reference for each in lessons), heard, given, self.course.compared)

    def changes(self, only_kept: bool) -> list[tuple[float, bool]]:
        """The chance that each was given of being right, and whether it was."""
        return [
            (rows[at][Effect.RIGHT], lesson.effects[at] is Effect.RIGHT)
            for lesson, rows in zip(self.course.lessons, self.chances, strict=True)
            for at in (lesson.kept(rows) if only_kept else range(len(rows)))
        ]

    def confidence_errors(self) -> tuple[float, float]:
        """Of texts, and of the recognizer's words."""
        of_words = word_rows(self.course, self.chances)
        texts = text_rows(self.course, self.chances, of_words, self.judge.words)
        words = [row for lesson in of_words for row in lesson], self.course.right_words
        first, second = (
            calibration_error([(chance, each) for (_, chance), each in zip(by.chances(rows), right, strict=True)])
            for by, (rows, right) in ((self.judge.texts, texts), (self.judge.words, words))
        )
        return first, second


def share(harm: Harm) -> str:
    """Errors, as a share of the recognizer's own."""
    return f"{harm.errors / harm.recognizer_errors:.3f}"


def spoiled(harm: Harm) -> str:
    return f"{harm.right_utterances_broken / max(harm.right_utterances, 1):.1%}"


def counts(harm: Harm) -> list[str]:
    critical = f"{harm.critical_broken} of {harm.critical:,}"
    return [share(harm), f"{harm.fixed:,}", f"{harm.broken:,}", spoiled(harm), critical]


COUNTS = ["Errors", "Words fixed", "Words broken", "Right utterances broken", "Right numbers and negations broken"]
