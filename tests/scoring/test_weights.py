import json
import re
from types import SimpleNamespace

import pytest
from small_lattices import said, sausage

import pearl_lattice
from pearl_lattice import ModelError
from pearl_lattice.model.phones import prior_costs
from pearl_lattice.scoring.weights import Weights, read_weights

REPLACED = {"ngram", "classes", "words", "unknown", "departure"}
JUDGE = {"features": {"a.b": "0 1 0 0 0 0 0"}, "bias": "0 -9 -9 9 0", "outputs": ["0"] * 4}  # every change harms


def test_weights_survive_their_file(tmp_path):
    Weights({"ngram": 0.25}, prior_costs(), {"word": {"bias": 1.5}}).write(tmp_path / "w")
    weights = read_weights(tmp_path / "w")
    assert (weights.sources, weights.calibration) == ({"ngram": 0.25}, {"word": {"bias": 1.5}})
    assert weights.confusions == pytest.approx(prior_costs(), abs=0.006)


def test_a_weights_file_need_name_only_what_it_changes(tmp_path):
    (tmp_path / "w").write_text('{"format_version": 1, "sources": {"acoustic": 100}}')
    model = pearl_lattice.load("air-travel", weights=tmp_path / "w")
    lattice = sausage("show", "me", {"flights": -1.0, "fares": 0.0}, "to", "boston")
    assert model.rescore(lattice).text == "show me fares to boston"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("{\n,", "w:2: the weights are not JSON"),
        ('{"format_version": 2, "sources": {}}', "format version 2"),
        ('{"format_version": 1}', "lack the entry 'sources'"),
        ('{"format_version": 1, "sources": {"rules": -1}}', "rules is negative"),
        ('{"format_version": 1, "sources": {"ngram": NaN}}', "sources.ngram is NaN"),
        (
            '{"format_version": 1, "sources": {}, "replaces": {"neural": "ngram"}}',
            "replaces.neural is .* must be a list",
        ),
        ('{"format_version": 1, "sources": {}, "replaces": ["ngram"]}', "replaces is a list"),
        ('{"format_version": 1, "sources": {"ngram": null}}', "sources.ngram is null, and must be a number"),
        ('{"format_version": 1, "sources": {"ngram": "n/a"}}', 'sources.ngram is "n/a", and must be a number'),
        ('{"format_version": "1", "sources": {}}', 'format_version is "1", and must be a number'),
        ("[]", "the file is a list"),
        ('{"format_version": 2, "sources": []}', "format version 2"),
        pytest.param("[" * 100_000, "nest too deep", id="deep"),
        pytest.param("9" * 5000, "too long", id="long"),
        *(
            (json.dumps({"format_version": 1, "sources": {}} | entries), cause)
            for entries, cause in [
                ({"judge": {}}, "lack the entry 'judge.features'"),
                ({"judge": JUDGE | {"bias": "0 0"}}, "differ in length"),
                ({"judge": JUDGE | {"features": {"a.b": "0 0 1 1 1 1 1"}}}, "no spread"),
                ({"judge": JUDGE | {"bias": "0 nan 0 0 0"}}, "judge.bias is"),
                ({"judge": JUDGE | {"outputs": None}}, "judge.outputs is null"),
                ({"judge": JUDGE | {"outputs": ["0", "0 0"]}}, "judge.outputs has no rows, or they differ"),
                ({"judge": JUDGE | {"features": {}}}, "judge.features has no rows"),
                ({"confusions": {}}, "lack the entry 'confusions.AA'"),
                ({"habits": {"said": {"a": {"b": -1}}, "written": {}}}, "habits.said.a.b is -1"),
                ({"habits": {"said": {"<s> a": {"b": 1}}, "written": {}}}, "moves the edge"),
                ({"habits": {"said": {}, "written": {"a": "3/2"}}}, "right more often"),
            ]
        ),
    ],
)
def test_bad_weights_are_refused_with_the_cause(tmp_path, content, cause):
    (tmp_path / "w").write_text(content)
    with pytest.raises(ModelError, match=cause):
        read_weights(tmp_path / "w")


def fields(value, path=""):
    """Each field's name, what holds it and its key there. Two of each container are enough."""
    for key in list(value if isinstance(value, dict) else range(len(value)))[: 2 if path else None]:
        name = f"{path}[{key}]" if isinstance(value, list) else f"{path}.{key}".lstrip(".")
        yield name, value, key
        if isinstance(value[key], dict | list):
            yield from fields(value[key], name)


@pytest.mark.parametrize("wrong", [None, True, 7, pytest.param(10**400, id="huge"), "some words", [[]], {"a": None}])
def test_every_field_of_a_wrong_type_is_refused_by_its_name(tmp_path, wrong):
    content = Weights({"ngram": 0.25}, prior_costs(), {"word": {"bias": 1.5}}, False, {"mine": ["ngram"]}).to_json()
    content |= {"judge": dict(reversed(JUDGE.items())), "habits": {"said": {"a": {"b": 2}}, "written": {"a": "1/2"}}}
    tried = []
    for name, holder, key in fields(content):
        right = holder[key]
        alike = type(wrong) is type(right) or (wrong, type(right)) in [(7, float), (None, bool)]
        if not alike:
            holder[key] = wrong
            (tmp_path / "w").write_text(json.dumps(content))
            holder[key] = right
            with pytest.raises(ModelError, match=f": {re.escape(name)} is .*, and must be "):
                read_weights(tmp_path / "w")
            tried.append(name)
    assert len(tried) > 8


def test_a_judge_in_the_file_takes_the_place_of_the_built_in_one(tmp_path, air_travel):
    (tmp_path / "w").write_text(json.dumps({"format_version": 1, "sources": {}, "judge": JUDGE}))
    lattice = sausage("show", "me", {"flights": -0.2, "fights": 0.0}, "to", "boston")
    assert air_travel.rescore(lattice).changes
    assert not pearl_lattice.load("air-travel", weights=tmp_path / "w").rescore(lattice).changes


def test_a_weight_for_a_source_that_is_not_there_is_pointed_out(tmp_path, caplog):
    (tmp_path / "w").write_text('{"format_version": 1, "sources": {"accoustic": 2}}')
    pearl_lattice.load("air-travel", weights=tmp_path / "w")
    assert "'accoustic', which is no source here" in caplog.text


@pytest.mark.parametrize("sound_alikes", [None, False, True])
@pytest.mark.parametrize("replaces", [{}, {"mine": ["ngram"]}])
def test_what_a_source_replaces_survives_the_file(tmp_path, sound_alikes, replaces):
    Weights({}, sound_alikes=sound_alikes, replaces=replaces).write(tmp_path / "w")
    assert read_weights(tmp_path / "w").replaces == replaces


@pytest.mark.parametrize(
    ("model", "entries", "source", "off"),
    [
        ("english", {}, "neural", REPLACED),
        ("english", {}, "mine", set()),
        ("english", {"sources": {"neural": 0.5}}, "neural", set()),
        ("english", {"replaces": {"mine": ["classes"]}}, "mine", {"classes"}),
        ("air-travel", {}, "neural", set()),
        # Files without the entry keep the meaning that they had.
        ("air-travel", {"sound_alikes": False}, "neural", REPLACED),
        ("english", {"sound_alikes": True}, "neural", set()),
    ],
)
def test_an_added_source_turns_off_those_that_it_replaces(tmp_path, model, entries, source, off):
    (tmp_path / "w").write_text(json.dumps({"format_version": 1, "sources": {}} | entries))
    added = SimpleNamespace(name=source, weight=1.0, score=lambda texts: [-1.0] * len(texts))
    loaded = pearl_lattice.load(model, weights=tmp_path / "w", sources=[added])
    assert {name for name in REPLACED if not loaded.profiles.tuned.sources[name]} == off
    assert source in loaded.rescore(said("show me flights")).scores
