"""Fits the built-in judge on every set. Needs the `fit` extra, and about half an hour.

python -m benchmarks.judge.fit DATA
"""

import functools
import json
import os
import sys
import tempfile
from pathlib import Path

from benchmarks.judge.conditions import CONDITIONS, Condition, course_of
from pearl_lattice.scoring.judge import BUILT_IN_PATH, Judge
from pearl_lattice.training.judging import Course, fit_judge

WORK_VARIABLE = "PEARL_LATTICE_LESSONS"


@functools.cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory()


def work_folder() -> Path:
    """For trained models and lessons. Name one to keep them, and empty it when the search or the evidence changes."""
    return Path(os.environ.get(WORK_VARIABLE) or _scratch().name)


@functools.cache
def courses(data: Path) -> dict[Condition, Course]:
    return {condition: course_of(data, condition, work_folder()) for condition in CONDITIONS}


@functools.cache
def judge_without(data: Path, family: str | None) -> Judge:
    return fit_judge([course for condition, course in courses(data).items() if condition.family != family])


if __name__ == "__main__":
    BUILT_IN_PATH.write_text(json.dumps(judge_without(Path(sys.argv[1]), None).to_json(), indent=1) + "\n", "utf-8")
