"""The recognizer's evidence, on one scale."""

import math

import pytest

from pearl_lattice import Lattice
from pearl_lattice.lattice.cleaning import CleanLattice
from pearl_lattice.lattice.evidence import on_common_scale, rivals_of
from pearl_lattice.text.words import spoken_key

TEXTS = ("please send the red box", "please send the bread box", "please lend the red box")


def clean(scores, texts=TEXTS):
    return CleanLattice(Lattice.from_nbest("u", zip(texts, scores, strict=True)), True, key=spoken_key)


def test_means_for_each_token_are_scaled_up_to_sums():
    assert on_common_scale(clean((-0.2, -0.3, -0.35))).acoustic_scale == pytest.approx(7.5)


@pytest.mark.parametrize(
    "scores", [(-1.2, -1.9, -2.4), (0.0, -0.1, -0.2), (-800.0, -800.1, -801.0), (90.0, 89.9, 80.0)]
)
def test_sums_and_scores_from_any_origin_stay_as_they_are(scores):
    assert on_common_scale(clean(scores)).acoustic_scale == 1


def test_rivals_that_differ_in_case_or_punctuation_are_one_and_add_up():
    texts = "Turn left.", "turn left", "Turn, left!", "Turn lift."
    rivals = rivals_of(clean([math.log(0.2)] * 4, texts), True)
    assert [list(map(spoken_key, each.words)) for each in rivals] == [["turn", "left"], ["turn", "lift"]]
    assert [each.probability for each in rivals] == pytest.approx([0.75, 0.25])
