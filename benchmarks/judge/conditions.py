"""Each set under right, weak and wrong models, and in each form: what the judge learns from."""

import logging
import pickle
from pathlib import Path
from typing import NamedTuple

from benchmarks.judge.sets import FAMILIES, examples_of, model_of
from pearl_lattice import Options
from pearl_lattice.evaluation.comparing import comparison_for
from pearl_lattice.model.file import write_atomically
from pearl_lattice.scoring.weights import Weights
from pearl_lattice.training.folds import Folds
from pearl_lattice.training.habits import habits_by_fold
from pearl_lattice.training.judging import Course, Lesson


class Condition(NamedTuple):
    set: str
    model: str
    form: str = "as given"
    share: float = 1.0  # among the others, in the fit
    step: int = 1  # every so many utterances are taken
    habits: bool = False  # counted without each utterance's fold, so that `tune` starts from a judge that knows of them

    @property
    def family(self) -> str:
        return FAMILIES[self.set]


CONDITIONS = [
    Condition("calls", "calls"),
    Condition("calls", "calls-prompts", share=0.5),
    Condition("calls", "calls-prompts", share=0.5, step=2, habits=True),
    Condition("calls", "calls-300", share=0.5),
    Condition("calls", "calls", "one string", 0.3, 2),
    Condition("calls", "calls", "confidences", 0.3, 2),
    Condition("calls", "calls-300", "right", 0.5, 2),
    *(Condition("calls", "calls-gaps", form, 0.5, 2) for form in ("as given", "right", "right, rated")),
    Condition("calls", "calls-300", "right, rated", 0.5, 2),
    *(Condition("calls", model, share=0.4) for model in ("english", "navigation", "earnings", "air-travel")),
    Condition("navigation", "navigation", share=1.5),
    Condition("navigation", "navigation", share=0.5, habits=True),
    Condition("navigation", "navigation-300"),
    *(Condition("navigation", "navigation", form, 0.5) for form in ("ranks", "one string", "confidences", "right")),
    *(Condition("navigation", "navigation-300", form, 0.5) for form in ("one string", "right")),
    *(Condition("navigation", "navigation-gaps", form, 0.5) for form in ("as given", "right", "right, rated")),
    *(Condition("navigation", model, "right, rated", 0.5) for model in ("navigation", "navigation-300", "air-travel")),
    Condition("navigation", "navigation", "mean confidence", 0.3),
    *(Condition("navigation", model, share=0.5) for model in ("english", "calls", "earnings", "air-travel")),
    Condition("navigation", "air-travel", "right", 0.5),
    Condition("earnings", "earnings", share=1.5),
    Condition("earnings", "earnings", share=0.5, step=3, habits=True),
    *(Condition("earnings", model, share=0.5, step=3) for model in ("earnings-300", "english", "navigation")),
    Condition("earnings", "calls", share=0.2, step=6),
    *(Condition(name, "air-travel", form) for name in ("atis", "atis-tuned") for form in ("as given", "first pass")),
    *(Condition("atis", "air-travel", form, 0.5) for form in ("list", "ranks", "confidences", "right")),
    *(Condition("atis", "air-travel", form, 0.3) for form in ("one string", "mean confidence", "right, rated")),
    *(Condition("atis-tuned", "air-travel", form, 0.5) for form in ("list", "ranks", "one string", "confidences")),
    Condition("atis", "air-travel", "ranks", 0.5, habits=True),
    *(
        Condition("atis", model, form, 0.4)
        for model in ("english", "navigation")
        for form in ("as given", "first pass")
    ),
    Condition("atis-tuned", "navigation", "ranks", 0.4),
    Condition("nbest", "english"),
    Condition("nbest", "english", share=0.3, step=2, habits=True),
    *(Condition("nbest", model, form, 0.4, 3) for model, form in (("english", "ranks"), ("earnings", "confidences"))),
    *(Condition("nbest", model, share=0.4, step=3) for model in ("earnings", "navigation", "air-travel")),
    *(Condition("books", model, share=0.4, step=4) for model in ("english", "earnings")),
    *(Condition("librispeech", model, "first pass", 0.4) for model in ("english", "air-travel")),
    *(Condition("atis", model, "shuffled", 0.1, 2) for model in ("air-travel", "english")),
    *(Condition("navigation", model, "shuffled", 0.1, 2) for model in ("navigation", "english")),
]


def course_of(data: Path, condition: Condition, work: Path) -> Course:
    path = work / f"{' '.join(map(str, condition._replace(share=0)))}.pickle"
    if not path.exists():
        write_atomically(path, pickle.dumps(_course(data, condition, work)))
    course: Course = pickle.loads(path.read_bytes())
    teaching = condition.form != "shuffled", not condition.form.startswith("right")
    return Course(course.lessons, course.compared, condition.share, *teaching)


def _course(data: Path, condition: Condition, work: Path) -> Course:
    logging.getLogger("pearl_lattice").setLevel(logging.ERROR)  # wrong models and unused prompts are the point
    model, examples = model_of(data, condition.model, work), examples_of(data, condition.set, condition.form)
    references, folds = [each.reference for each in examples], Folds(examples)
    compared, models = comparison_for(references), [model] * folds.count
    if condition.habits:
        habits = habits_by_fold(examples, folds, compared)
        models = [model.with_weights(Weights(habits=each)) for each in habits]
    lessons = []
    for example, fold in list(zip(examples, folds.of, strict=True))[:: condition.step]:
        decision = models[fold].rescoring(Options()).decide(example.lattice)
        lessons.append(Lesson.of(decision, example.reference, compared))
    return Course(lessons, compared)
