"""The banded edit distance, against a plain one."""

import random

import pytest
from rapidfuzz.distance import Levenshtein

from pearl_lattice.lattice import _graph


@pytest.mark.parametrize("seed", range(60))
def test_the_differences_are_the_fewest_edits_however_far_they_stray_from_the_diagonal(seed):
    draw = random.Random(seed)
    words = other = [draw.randrange(30) for _ in range(draw.randrange(120))]
    for _ in range(draw.randrange(6)):
        at, gone, new = draw.randrange(len(other) + 1), draw.choice([0, 1, 25]), draw.choice([0, 1, 25])
        other = [*other[:at], *(draw.randrange(30) for _ in range(new)), *other[at + gone :]]
    [stretches], rebuilt = _graph.differences(words, [other]), list(words)
    for start, end, first, last in reversed(stretches):
        rebuilt[start:end] = other[first:last]
    edits = sum(max(end - start, last - first) for start, end, first, last in stretches)
    assert rebuilt == other
    assert edits == _graph.distances(words, [other])[0] == Levenshtein.distance(words, other)
