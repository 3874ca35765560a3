"""Fits the built-in judge of terms. Needs the `fit` extra, and about ten minutes.

python -m benchmarks.terms.fit DATA
"""

import dataclasses
import functools
import json
import logging
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks.judge.fit import work_folder
from benchmarks.judge.sets import examples_of, model_of
from benchmarks.terms.lists import Listed, Lists
from pearl_lattice import Options
from pearl_lattice.engine.recognizer import recognizer_result
from pearl_lattice.engine.trained.proposals import Heard
from pearl_lattice.engine.trained.terms.reading import TermReading
from pearl_lattice.engine.trained.terms.review import review_terms
from pearl_lattice.evaluation.comparing import comparison_for, plain_words
from pearl_lattice.lattice.cleaning import CleanLattice
from pearl_lattice.lattice.evidence import on_common_scale
from pearl_lattice.model.pronunciations import Pronouncer
from pearl_lattice.scoring.judge import built_in_judge
from pearl_lattice.scoring.term_judge import BUILT_IN_PATH, TermJudge
from pearl_lattice.search.rescoring.lattice_search import recognizer_candidate
from pearl_lattice.search.terms.likeness import Likeness
from pearl_lattice.search.terms.term_list import TermList
from pearl_lattice.text.words import spoken_key
from pearl_lattice.training.likeness import fit_likeness, misheard
from pearl_lattice.training.term_judging import Labeller, TermLesson, fit_screen, fit_term_changes


class Condition(NamedTuple):
    set: str
    kind: str  # a method of `Lists`
    others: int = 0
    form: str = "as given"
    share: float = 1.0
    step: int = 1
    model: str = "english"


# The tables and the screen never meet the sets that are measured, so only the last stage needs cross-validation.
_TABLE_SETS = ("nbest", "navigation")
_SCREEN_CONDITIONS = [
    *(Condition("nbest", "rare", others, "one string") for others in (10, 2000)),
    Condition("nbest", "rare", 100),
    Condition("nbest", "rare", 20_000, step=4),
    Condition("nbest", "glossary", 100, "one string"),
    Condition("navigation", "rare", 100),
    Condition("navigation", "glossary", 500, "one string"),
]
CONDITIONS = [
    *(Condition("books", "given", others) for others in (0, 1900)),
    Condition("books", "given", 20_000, share=0.5, step=2),
    Condition("books", "glossary", 20, share=0.5),
    Condition("books", "few", 3, share=0.5, step=2),
    Condition("books", "absent", 20_000, share=1.5),
    Condition("books", "absent", 2000, share=0.5, step=2),
    Condition("books", "decoys", 3, "right", 0.2, 2),
    *(Condition("nbest", "rare", others, form, 0.5) for others in (100, 2000) for form in ("as given", "one string")),
    Condition("nbest", "glossary", 300, "ranks", 0.5),
    Condition("nbest", "few", 3, "confidences", 0.5),
    Condition("nbest", "absent", 20_000, share=0.5, step=2),
    Condition("nbest", "decoys", 30, share=0.2),
    Condition("earnings", "given"),
    Condition("earnings", "half", share=0.5, step=2, model="earnings"),
    Condition("earnings", "glossary", 50),
    Condition("earnings", "rare", 100, share=0.5, step=2),
    Condition("earnings", "absent", 20_000, step=3),
    Condition("earnings", "decoys", 3, share=0.2, step=2),
    *(
        Condition("navigation", "glossary", 100, form, model=model)
        for form, model in (("as given", "navigation"), ("one string", "english"))
    ),
    Condition("navigation", "few", 5),
    Condition("navigation", "absent", 20_000),
    Condition("navigation", "decoys", 3, "one string", 0.3),
    *(Condition("dictation", kind, others) for kind, others in (("given", 0), ("half", 0), ("few", 4))),
    *(Condition("dictation", "tenth", 0, form, 2.0) for form in ("as given", "right")),
    Condition("dictation", "half", 2000),
    Condition("dictation", "given", 20_000),
    *(Condition("dictation", kind, 0, "right", 3.0) for kind in ("given", "half")),
    Condition("dictation", "decoys", 3, "right", 0.5),
    Condition("atis", "glossary", 100, "first pass", 0.5, model="air-travel"),
    Condition("atis", "absent", 2000, "first pass", 0.5, model="air-travel"),
    Condition("librispeech", "rare", 100, "first pass"),
]


def listed(data: Path, condition: Condition, judge: TermJudge) -> list[Listed]:
    lists = Lists(data, condition.set, condition.form, judge)
    return list(getattr(lists, condition.kind)(condition.others))[:: condition.step]


def _readings(data: Path, condition: Condition, judge: TermJudge) -> Iterator[tuple[Listed, TermReading, Labeller]]:
    """As the engine reads each utterance, less its search, which the judge of terms does not ask."""
    knowledge = model_of(data, condition.model, work_folder()).profiles.rescorers["default"].knowledge
    likeness, utterances = Likeness(Pronouncer(), judge.phones, judge.letters), listed(data, condition, judge)
    compared = comparison_for([each.example.reference for each in utterances])
    compiled = functools.lru_cache(maxsize=64)(lambda terms: TermList(dict.fromkeys(terms), likeness))
    for each in utterances:
        lattice, lists = each.example.lattice, [compiled(terms) for terms in (each.common, each.own) if terms]
        if lists and recognizer_result(lattice, Options(alternatives=0)).words:
            clean = CleanLattice(on_common_scale(CleanLattice(lattice, key=spoken_key)), key=spoken_key)
            heard = Heard.of(clean, recognizer_candidate(clean), finished=True)
            yield (
                each,
                TermReading(heard, lists, knowledge, True),
                Labeller(heard.words, each.example.reference, compared),
            )


@functools.cache
def screening(data: Path) -> TermJudge:
    """The tables and the screen. Its last stage is a stand-in."""
    logging.getLogger("pearl_lattice").setLevel(logging.ERROR)
    pairs = [
        pair
        for name in _TABLE_SETS
        for example in examples_of(data, name, "as given")
        for pair in sorted(
            {
                pair
                for rival in recognizer_result(example.lattice, Options(alternatives=10)).alternatives
                for pair in misheard(plain_words(example.reference), plain_words(rival.text))
            }
        )
    ]
    unfitted = TermJudge(*fit_likeness(pairs), built_in_judge().changes, built_in_judge().changes)
    examples = (each[1:] for condition in _SCREEN_CONDITIONS for each in _readings(data, condition, unfitted))
    return dataclasses.replace(unfitted, screen=fit_screen(examples))


@functools.cache
def lessons(data: Path, condition: Condition) -> list[tuple[Listed, TermLesson]]:
    judge, found = screening(data), []
    likeness = Likeness(Pronouncer(), judge.phones, judge.letters)
    for each, reading, labeller in _readings(data, condition, judge):
        review = review_terms(reading, likeness, judge.screen)
        found.append((each, TermLesson(reading.heard.words, review, labeller.effects(review.cases))))
    return found


@functools.cache
def term_judge_without(data: Path, fold: int | None = None, name: str | None = None) -> TermJudge:
    """Fitted without one fold of every set, or without one set."""
    courses = (
        ([lesson for each, lesson in lessons(data, condition) if each.fold != fold], condition.share)
        for condition in CONDITIONS
        if condition.set != name
    )
    return dataclasses.replace(screening(data), changes=fit_term_changes(courses))


if __name__ == "__main__":
    BUILT_IN_PATH.write_text(json.dumps(term_judge_without(Path(sys.argv[1])).to_json(), indent=1) + "\n", "utf-8")
