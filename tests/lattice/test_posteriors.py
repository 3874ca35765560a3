import math

import pytest

from pearl_lattice import Arcs, InputError
from pearl_lattice.lattice.cleaning import scores_of


def two_words(**scale):
    return Arcs(["a", "b"], [0, 0], [1, 1], [0, 1], [-20.0, -40.0], posterior=[0.75, 0.25], **scale)


@pytest.mark.parametrize(("given", "scale"), [({}, 0.05), ({"posterior_scale": 0.1}, 0.1), ({"posterior_scale": 0}, 0)])
def test_the_language_score_is_the_posterior_less_its_share_of_the_acoustic_score(given, scale):
    _, language, _ = scores_of(two_words(**given))
    assert language == pytest.approx([math.log(0.75) + 20 * scale, math.log(0.25) + 40 * scale])


def test_the_scale_survives_cutting_and_joining():
    arcs, without = two_words(posterior_scale=0.1), Arcs.from_rows([(1, 2, "c", 0.0)])
    assert Arcs.concatenate([without, arcs[:1], arcs[1:]]).posterior_scale == 0.1


def test_pieces_at_two_scales_are_refused():
    with pytest.raises(InputError, match=r"scales \[0.05, 0.1\]"):
        Arcs.concatenate([two_words(), two_words(posterior_scale=0.1)])


@pytest.mark.parametrize("scale", [-1, math.nan, math.inf])
def test_a_bad_scale_is_refused(scale):
    with pytest.raises(InputError, match="posterior_scale is"):
        two_words(posterior_scale=scale)
