"""Fitting a judge, and counting a recognizer's habits."""

import pickle

import numpy as np
import pytest
from small_lattices import said

from pearl_lattice import Lattice, Options
from pearl_lattice.evaluation.comparing import comparison_for, plain_words
from pearl_lattice.evaluation.harm import Harm, harm_of
from pearl_lattice.scoring.classifier import Classifier, chances
from pearl_lattice.scoring.habits import Habits
from pearl_lattice.scoring.judge import Effect, built_in_judge
from pearl_lattice.training.classifiers import Shape, fit_classifier, refitted
from pearl_lattice.training.folds import Example, Folds
from pearl_lattice.training.habits import count_habits
from pearl_lattice.training.judging import Lesson

CORNERS = [{"a.x": x, "b.y": y} for x in (-1, 1) for y in (-1, 1)]


@pytest.fixture(scope="module")
def exclusive_or():
    """Right nine times in ten where the signs differ, and else once in ten: no linear model can tell."""
    draw = np.random.default_rng(0)
    rows = draw.choice([-1.0, 1.0], (20_000, 2))
    labels = (draw.random(len(rows)) < np.where(rows[:, 0] != rows[:, 1], 0.9, 0.1)).astype(int)
    return fit_classifier(["a.x", "b.y"], rows, labels, np.ones(len(rows)), Shape(2, 12, 2, 12))


def test_the_chances_that_are_fitted_come_true(exclusive_or):
    assert [right for _, right in exclusive_or.chances(CORNERS)] == pytest.approx([0.1, 0.9, 0.9, 0.1], abs=0.04)


def test_the_kernel_agrees_with_the_arithmetic_of_fitting():
    classifier, draw = built_in_judge().changes, np.random.default_rng(0)
    values = classifier.means + 4 * classifier.spreads * draw.normal(size=(20, len(classifier.names)))
    rows = [{name: x for name, x in zip(classifier.names, row, strict=True) if draw.random() < 0.8} for row in values]
    odds = classifier.log_odds(classifier.inputs(rows))
    assert np.array(classifier.chances(rows)) == pytest.approx(chances(odds), abs=1e-8)
    assert pickle.loads(pickle.dumps(classifier)).chances(rows) == classifier.chances(rows)


def test_a_share_is_what_its_kind_of_feature_adds_to_the_odds():
    first = np.array([[1.0, 2.0, 0.5], [-1.0, 0.0, 3.0], [0.0, 0.0, 0.0]])
    classifier = Classifier(("a.x", "b.y"), np.zeros(2), np.ones(2), first, np.array([[4.0, 1.0]]))
    assert classifier.shares({"a.x": 2.0, "b.y": 1.0}, 1, 2) == {"a": 2 * (3 + 1.5), "b": -3 - 3.0}
    assert classifier.shares({"a.x": 1.0, "b.y": 2.0}, 1, 2) == {"a": 1.5, "b": -6.0}


def test_a_classifier_survives_its_json(exclusive_or):
    again = Classifier.from_json(exclusive_or.to_json(), 1)
    assert np.array(again.chances(CORNERS)) == pytest.approx(np.array(exclusive_or.chances(CORNERS)), abs=0.005)


def test_a_refit_moves_as_far_as_its_rows_can_show(exclusive_or):
    def after(count):
        inputs = exclusive_or.inputs(CORNERS[:1] * count)
        return refitted(exclusive_or, inputs, np.ones(count, int), 30.0).chances(CORNERS[:1])[0][1]

    assert after(0) < after(1) < 0.3 < 0.9 < after(500)


def test_the_built_in_judge_reads_just_the_evidence_that_is_gathered(air_travel):
    lattice = Lattice.from_nbest("u", [("show me fights", 0.0), ("show me flights", -1.0)])
    gathered = air_travel.rescoring(Options()).decide(lattice).review.of_cases[0].keys()
    names = set(built_in_judge().changes.names)
    assert gathered <= names
    assert {name.partition(".")[0] for name in names - gathered - {"recognizer.dip"}} == {"habit", "prompt"}


@pytest.mark.parametrize(
    ("reference", "effect"),
    [
        ("show me flights", Effect.RIGHT),
        ("show me fights", Effect.SPOILS),
        ("show us fights", Effect.WORSE),
        ("show me sights", Effect.NONE),
    ],
)
def test_a_change_is_labelled_by_what_was_said(air_travel, reference, effect):
    lattice = Lattice.from_nbest("u", [("show me fights", 0.0), ("show me flights", -1.0)])
    lesson = Lesson.of(air_travel.rescoring(Options(sound_alikes=False)).decide(lattice), reference, plain_words)
    assert lesson.effects == [effect]


def habits_of(*pairs):
    return count_habits([(heard.split(), meant.split()) for heard, meant in pairs], plain_words)


def test_a_habit_is_proposed_where_it_held_and_not_where_the_words_were_right():
    habits = habits_of(*[("the die food", "the thai food")] * 2, *[("roll a die", "roll a die")] * 20)
    assert set(habits.proposals(["any", "die", "food"])) == {(1, 2, ("thai",))}
    assert not set(habits.proposals(["throw", "a", "die"]))
    assert habits.words_for(["die", "food"]) == {"thai"}
    assert habits.reliability("die") < 0 < habits.reliability("roll")


def test_habits_put_words_in_and_take_them_out_at_the_edges():
    habits = habits_of(*[("want tea thanks", "i want tea")] * 2)
    habits = Habits.from_json(habits.to_json())
    assert set(habits.proposals(["want", "more", "thanks"])) == {(0, 0, ("i",)), (2, 3, ())}


def test_two_lattices_of_one_sentence_share_a_fold():
    texts = [f"this is the long sentence number {number}" for number in range(10)] * 2
    folds = Folds([Example(said(text), text) for text in texts])
    assert folds.of[:10] == folds.of[10:] == [0, 0, 1, 1, 2, 2, 3, 3, 4, 4]


def test_fixes_and_breaks_are_counted_against_the_recognizer():
    rows = ("i can't go", "i can't go", "i can go"), ("take two pills", "take to bills", "take two bills")
    assert harm_of(*zip(*rows, strict=True), plain_words) == Harm(
        words=6, recognizer_errors=2, errors=2, fixed=1, broken=1,
        right_utterances=1, right_utterances_broken=1, critical=1, critical_broken=1,
    )  # fmt: skip


def test_written_references_are_compared_as_said():
    compared = comparison_for(["It rose 12 percent."])
    assert compared("It rose, uh, 12 percent.") == compared("it rose twelve percent")
