"""What must not change an answer."""

import dataclasses

import numpy as np
import pytest
from checkout import EXAMPLES
from small_lattices import random_lattice, toy_model

import pearl_lattice
from pearl_lattice import Arcs, Lattice

SAMPLES = sorted((EXAMPLES / "lattices").glob("*.slf.gz"))


@pytest.fixture(params=[*range(12), *SAMPLES], ids=lambda each: getattr(each, "name", each))
def case(request, air_travel):
    if isinstance(request.param, int):
        return toy_model(), random_lattice(request.param, most_nodes=8)
    return air_travel, next(iter(pearl_lattice.read(request.param)))


def changed(arcs, **columns):
    return Arcs(**{field.name: getattr(arcs, field.name) for field in dataclasses.fields(Arcs)} | columns)


def assert_same(result, expected):
    timed = [[(word.text, word.start_seconds, word.end_seconds) for word in each.words] for each in (result, expected)]
    assert timed[0] == timed[1]
    assert (result.verdict, result.tree) == (expected.verdict, expected.tree)
    assert result.scores == pytest.approx(expected.scores, abs=1e-5)
    assert result.confidence == pytest.approx(expected.confidence, abs=1e-5)


def test_shuffled_node_ids_and_arcs(case):
    model, lattice = case
    draw = np.random.default_rng(0)
    arcs = lattice.arcs[draw.permutation(len(lattice.arcs))]
    ids = draw.permutation(max(arcs.source.max(), arcs.target.max()) + 1) * 1000
    arcs = changed(arcs, source=ids[arcs.source], target=ids[arcs.target])
    shuffled = dataclasses.replace(lattice, arcs=arcs, start=int(ids[lattice.start]), end=int(ids[lattice.end]))
    assert_same(model.rescore(shuffled), model.rescore(lattice))


@pytest.mark.parametrize("constant", [-1000.0, 250.0])
def test_a_constant_added_to_every_path(case, constant):
    model, lattice = case
    arcs = changed(lattice.arcs, acoustic=lattice.arcs.acoustic + constant * (lattice.arcs.source == lattice.start))
    assert_same(model.rescore(dataclasses.replace(lattice, arcs=arcs)), model.rescore(lattice))


def stream_of(model, lattice):
    scales = {"acoustic_scale": lattice.acoustic_scale, "word_penalty": lattice.word_penalty}
    return model.stream(lattice.id, start=lattice.start, **scales)


def in_time_order(lattice):
    times = lattice.arcs.end_seconds
    return np.argsort(lattice.arcs.target if times is None else times, kind="stable")


@pytest.mark.parametrize("pieces", [1, 2, 7])
def test_any_cut_of_the_stream(case, pieces):
    model, lattice = case
    stream = stream_of(model, lattice)
    for rows in np.array_split(in_time_order(lattice), pieces):
        stream.add(lattice.arcs[rows])
        assert not stream.interim().final
    assert stream.finish(end=lattice.end) == model.rescore(lattice)


def test_withdrawn_arcs_and_snapshots_leave_no_trace(case):
    model, lattice = case
    stream = stream_of(model, lattice)
    stream.add(lattice.arcs[in_time_order(lattice)[: len(lattice.arcs) // 2]])
    stream.interim()
    stream.replace(Arcs.from_rows([(lattice.start, lattice.end, "fins", 50.0)]))
    assert stream.interim().text
    stream.add(lattice.arcs)
    stream.withdraw([0])
    assert_same(stream.finish(end=lattice.end), model.rescore(lattice))


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1), (1, 2, 0)])
def test_the_level_and_order_of_nbest_scores(air_travel, order):
    listed = [("show me fights to boston", 529), ("show me flights to boston", 527), ("show me flights to austin", 510)]
    expected = air_travel.rescore(Lattice.from_nbest("a", listed))
    assert expected.text == "show me flights to boston"
    lower = [(listed[index][0], listed[index][1] - 1000) for index in order]
    assert_same(air_travel.rescore(Lattice.from_nbest("a", lower)), expected)
