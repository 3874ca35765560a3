import json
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
        ('{"format_version": 1, "sources": {"ngram": NaN}}', "ngram is nan"),
        ('{"format_version": 1, "sources": {}, "replaces": {"neural": "ngram"}}', "list of names"),
        ('{"format_version": 1, "sources": {}, "replaces": ["ngram"]}', "list of names"),
        ('{"format_version": 1, "sources": {"ngram": null}}', "ngram is None, and no number"),
        ('{"format_version": 1, "sources": {"ngram": "n/a"}}', "ngram is 'n/a', and no number"),
        ('{"format_version": "1", "sources": {}}', "format_version is no number"),
        ("[]", "no weights"),
        *(
            (json.dumps({"format_version": 1, "sources": {}} | entries), cause)
            for entries, cause in [
                ({"judge": {}}, "lack the entry 'features'"),
                ({"judge": JUDGE | {"bias": "0 0"}}, "differ in length"),
                ({"judge": JUDGE | {"features": {"a.b": "0 0 1 1 1 1 1"}}}, "no spread"),
                ({"judge": JUDGE | {"bias": "0 nan 0 0 0"}}, "no number from"),
                ({"judge": JUDGE | {"outputs": None}}, "no weights"),
                ({"habits": {"said": {"a": {"b": -1}}, "written": {}}}, "the count -1"),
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
