import json
import logging

import pytest
from toy_grammars import jsgf, model_of, nbest

from pearl_lattice import Arcs, InputError, Lattice, ModelError, Options
from pearl_lattice.cli.main import main
from pearl_lattice.training.grammar_tuning import tune_grammar
from pearl_lattice.training.tuning import Example

THINGS = ["pump", "valve", "gate", "belt", "crane", "mixer", "oven", "press", "drill", "lathe"]
RULES = jsgf(f"public <s> = (start | check) the ({' | '.join(THINGS)}) | wait (five | fifty) seconds;")
OUTSIDERS = [
    "good morning",
    "who is there",
    "it rains today",
    "see you later",
    "where is my hat",
    "lunch is ready",
    "hello",
]
OWN_PATHS = Options(sound_alikes=False)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return model_of(tmp_path_factory.mktemp("plant"), RULES)


def rival(thing, lead):
    return nbest(f"restart the {thing}", 0, f"start the {thing}", -lead)


def outsiders():
    return [Example(nbest(text, 0), text) for text in OUTSIDERS]


def loaded(tuned, folder):
    tuned.weights.write(folder / "weights.json")
    return model_of(folder, RULES, weights=folder / "weights.json")


def test_rejection_loosens_for_a_recognizer_that_is_too_sure(model, tmp_path):
    examples = [Example(rival(thing, 11), f"start the {thing}") for thing in THINGS] + outsiders()
    tuned = tune_grammar(model, examples, OWN_PATHS)
    assert tuned.improved and tuned.fold_count == 5
    assert tuned.before == tuned.recognizer != tuned.after == [example.reference for example in examples]
    assert tuned.lines[0] == "commands right: 0 before, 10 after, of 10"
    assert [loaded(tuned, tmp_path).rescore(each.lattice, OWN_PATHS).text for each in examples] == tuned.after


def test_rejection_never_loosens_without_outsiders(model):
    tuned = tune_grammar(model, [Example(rival(thing, 11), f"start the {thing}") for thing in THINGS], OWN_PATHS)
    assert not tuned.improved and tuned.after == tuned.before and "only tighten" in tuned.lines[-1]


def test_a_reference_outside_the_grammar_tightens_rejection(model, tmp_path, capsys):
    examples = [Example(nbest(f"restart the {thing}", 0), f"restart the {thing}") for thing in THINGS]
    examples += [Example(nbest(f"check the {thing}", 0), f"Check the {thing}.") for thing in THINGS]
    tuned = tune_grammar(model, examples)
    assert tuned.improved and tuned.after == tuned.recognizer != tuned.before
    assert tuned.lines[2].endswith("0 after, of 10")
    assert loaded(tuned, tmp_path).rescore(examples[0].lattice).verdict == "rejected"
    (tmp_path / "in.jsonl").write_text(json.dumps({"id": "u", "hypotheses": [{"text": "restart the pump"}]}))
    command = ["rescore", str(tmp_path / "in.jsonl"), "--model", str(tmp_path / "toy.gram")]
    assert main(command) == main([*command, "--weights", str(tmp_path / "weights.json")]) == 0
    assert capsys.readouterr().out == "u start the pump\nu restart the pump\n"


def test_the_search_is_tuned_too(model, tmp_path):
    """This recognizer's best string stops short, though a rival has the whole command."""
    examples = [Example(nbest("start the", 0, f"start the {thing}", -9), f"start the {thing}") for thing in THINGS]
    options = Options(sound_alikes=False, rejection=0.3)
    tuned = tune_grammar(model, examples, options)
    assert tuned.before == ["start the"] * 10 and tuned.after == [example.reference for example in examples]
    assert loaded(tuned, tmp_path).tuning.search.unfinished_nats < model.tuning.search.unfinished_nats


def test_what_helps_one_sentence_alone_is_not_kept(model, tmp_path):
    examples = [Example(rival("pump", 11), "start the pump")] * 8 + outsiders()
    tuned = tune_grammar(model, examples, OWN_PATHS)
    assert not tuned.improved and tuned.after == tuned.before and loaded(tuned, tmp_path).tuning == model.tuning


def test_tuning_again_begins_from_the_loaded_weights(model, tmp_path):
    examples = [Example(rival(thing, 11), f"start the {thing}") for thing in THINGS] + outsiders()
    first = loaded(tune_grammar(model, examples, OWN_PATHS), tmp_path)
    again = tune_grammar(first, outsiders(), OWN_PATHS)
    assert not again.improved and loaded(again, tmp_path).tuning == first.tuning != model.tuning


def test_confidence_falls_for_a_recognizer_that_is_often_wrong(model, tmp_path):
    examples = [Example(nbest(f"start the {thing}", 0), f"check the {thing}") for thing in THINGS] * 2
    tuned, lattice = tune_grammar(model, examples, OWN_PATHS), examples[0].lattice
    assert (
        tuned.improved and loaded(tuned, tmp_path).rescore(lattice).confidence < 0.8 < model.rescore(lattice).confidence
    )


def test_silence_digits_and_one_example(model):
    examples = [Example(Lattice("u", Arcs.from_rows([])), ""), Example(nbest("wait 50 seconds", 0), "wait 50 seconds")]
    tuned = tune_grammar(model, examples)
    assert tuned.after == ["", "wait fifty seconds"] and tuned.lines[0] == "commands right: 1 before, 1 after, of 1"
    assert not tune_grammar(model, examples[1:]).improved
    with pytest.raises(InputError, match="nothing to tune"):
        tune_grammar(model, [])


@pytest.mark.parametrize(
    ("content", "error", "named"),
    [
        ({"sources": {"ngram": 1}}, InputError, "trained model"),
        ({"calibration": {"grammar_matching": {"speed": 1}}}, ModelError, "speed"),
        ({"calibration": {"grammar_matching": {"states_per_frame": 1e5}}}, ModelError, "states_per_frame"),
        ({"calibration": {"grammar_rejection": {"worst_swap": 0}}}, ModelError, "worst_swap"),
    ],
)
def test_weights_that_do_not_fit_are_refused(tmp_path, content, error, named):
    (tmp_path / "w.json").write_text(json.dumps({"format_version": 1, "sources": {}} | content))
    with pytest.raises(error, match=named):
        model_of(tmp_path, RULES, weights=tmp_path / "w.json")


def test_a_trained_models_calibration_gets_a_warning(tmp_path, caplog):
    content = {"format_version": 1, "sources": {"acoustic": 2}, "calibration": {"word": {"bias": 1}}}
    (tmp_path / "w.json").write_text(json.dumps(content))
    with caplog.at_level(logging.WARNING):
        assert model_of(tmp_path, RULES, weights=tmp_path / "w.json").weights["acoustic"] == 2
    assert "only a trained model" in caplog.text
