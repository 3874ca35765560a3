import math

import numpy as np
import pytest
from small_lattices import every_path, random_lattice

from pearl_lattice import Arcs, InputError, Lattice, Options
from pearl_lattice.engine.recognizer import recognizer_result
from pearl_lattice.lattice.cleaning import CleanLattice, arc_posteriors
from pearl_lattice.text.words import is_silence


def best_by_string(lattice):
    scores = {}
    for words, score, _ in every_path(lattice):
        scores[words] = max(scores.get(words, -math.inf), score)
    return {words: score - max(scores.values()) for words, score in scores.items()}


@pytest.mark.parametrize("seed", range(25))
def test_posteriors_match_summing_every_path(seed):
    lattice = random_lattice(seed, most_nodes=8)
    expected = np.zeros(len(lattice.arcs))
    for _, score, rows in every_path(lattice):
        expected[list(rows)] += math.exp(score)
    total = sum(math.exp(score) for _, score, _ in every_path(lattice))
    assert arc_posteriors(lattice) == pytest.approx(expected / total)


@pytest.mark.parametrize("seed", range(25))
def test_merging_leaves_each_string_one_path_with_its_best_score(seed):
    lattice = random_lattice(seed, words=("a", "b"), most_nodes=8)
    clean = CleanLattice(lattice)
    source, target, ids, regret = clean.acceptor.merged(math.inf, math.inf)
    arcs = Arcs.from_rows(zip(source, target, map(clean.ids.words.get, ids), regret, strict=True))
    merged = Lattice("merged", arcs, end=target[-1])
    paths, expected = list(every_path(merged)), best_by_string(lattice)
    assert len(paths) == len(expected)
    assert {words: score for words, score, _ in paths} == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("seed", range(25))
def test_the_best_strings_come_in_order(seed):
    lattice = random_lattice(seed, most_nodes=8)
    found = recognizer_result(lattice, Options(alternatives=6)).alternatives
    expected = sorted(best_by_string(lattice).items(), key=lambda pair: -pair[1])[:6]
    assert [(tuple(each.text.split()), pytest.approx(each.score, abs=1e-5)) for each in found] == expected


def test_an_arc_that_is_ruled_out_loses_to_any_other():
    lattice = Lattice("a", Arcs.from_rows([(0, 1, "never", -math.inf), (0, 1, "barely", -1e5)]))
    assert recognizer_result(lattice).text == "barely"


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Arcs.from_rows([(0, 1, "a", math.nan)]), "arc 0 has a NaN or huge acoustic score"),
        (lambda: Arcs.from_rows([(0, -1, "a", 0)]), "negative node id"),
        (lambda: Arcs.from_rows([(0, 2**40, "a", 0)]), "no 32-bit integer"),
        (lambda: Arcs(["a"], [0], [1], [1], [0]), "outside the vocabulary"),
        (lambda: Arcs(["a"], [0], [1], [0], [0, 0]), "2 entries for 1 arcs"),
        (lambda: Lattice("a", Arcs.from_rows([(0, 1, "a", 0), (1, 2, "b", 0), (2, 1, "c", 0)])), "node 2 to node 1"),
        (lambda: Lattice("a", Arcs.from_rows([(0, 1, "a", 0)]), end=7), "no path leads"),
        (lambda: Lattice.from_nbest("a", [("b", math.nan)]), "the score of 'b' is nan"),
    ],
)
def test_a_bad_lattice_is_refused_with_the_cause(build, cause):
    with pytest.raises(InputError, match=cause):
        build()


def test_what_is_silence():
    assert all(map(is_silence, ["", "!NULL", "<s>", "</s>", "<sil>", "<eps>", "[NOISE]", "++BREATH++", "<sil>(2)"]))
    assert not any(map(is_silence, ["sil", "<unk>", "'em", "null", "3"]))


@pytest.mark.parametrize("text", ["", "yes", "no no no", "show me the flights"])
@pytest.mark.parametrize("score", [0.0, -3.5])
def test_one_hypothesis_gets_the_arcs_that_it_has_in_a_list(text, score):
    alone, twice = (Lattice.from_nbest("u", [(text, score)] * count).arcs for count in (1, 2))
    assert alone.vocabulary == twice.vocabulary
    for name in ("source", "target", "word", "acoustic"):
        assert getattr(alone, name).tolist() == getattr(twice, name).tolist()
