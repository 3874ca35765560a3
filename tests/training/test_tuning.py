import json

import numpy as np
import pytest
from small_lattices import said, sausage

from pearl_lattice import Lattice, Options
from pearl_lattice.cli.main import main
from pearl_lattice.model.phones import PHONES, prior_costs
from pearl_lattice.model.pronunciations import Pronouncer
from pearl_lattice.scoring.confidence import predict
from pearl_lattice.scoring.weights import Weights
from pearl_lattice.training.confusions import confusion_costs, count_confusions
from pearl_lattice.training.logistic import logistic_fit
from pearl_lattice.training.tuning import Example, Tuner

CITIES = ["tacoma", "burbank", "memphis", "houston", "detroit", "nashville", "cleveland", "phoenix"]
OPENINGS = ["show me flights to", "list fares to", "i want to fly to"]


def faint_but_right():
    """A recognizer that is always right, by a margin too small for the built-in weights to believe."""
    texts = [(f"{opening} {city}", f"{opening} boston") for opening in OPENINGS for city in CITIES]
    return [(f"u{number}", right, [(right, 0.0), (wrong, -0.3)]) for number, (right, wrong) in enumerate(texts)]


def test_tuning_learns_to_trust_a_recognizer_that_is_right(air_travel):
    examples = [Example(Lattice.from_nbest(id, listed), right) for id, right, listed in faint_but_right()]
    tuned = Tuner(air_travel, examples, Options(sound_alikes=False, caution=0)).run()
    assert tuned.after.harm.recognizer_errors == tuned.after.harm.errors == 0 < tuned.before.harm.errors
    assert tuned.weights.sources["acoustic"] > air_travel.profiles.tuned.sources["acoustic"]


def test_the_command_writes_weights_that_rescore_uses(tmp_path, capsys):
    lists, references, weights = (str(tmp_path / name) for name in ("lists.jsonl", "text", "weights.json"))
    with open(lists, "w") as hypotheses, open(references, "w") as text:
        for id, right, listed in faint_but_right():
            print(json.dumps({"id": id, "hypotheses": [{"text": t, "score": s} for t, s in listed]}), file=hypotheses)
            print(id, right, file=text)
    assert main(["tune", lists, "--model", "air-travel", "--reference", references, "-o", weights]) == 0
    assert "after      WER 0.00 (0 errors, cross-validated in 5 folds)" in capsys.readouterr().out
    assert main(["rescore", lists, "--model", "air-travel", "--weights", weights]) == 0
    assert capsys.readouterr().out == (tmp_path / "text").read_text()


def test_a_habit_fixes_what_the_search_cannot_find(air_travel):
    texts = [f"{opening} {city}" for city in CITIES for opening in OPENINGS] * 3
    heard = (text + " sleeve" * (number % 2) for number, text in enumerate(texts))
    meant = (text + " today" * (number % 2) for number, text in enumerate(texts))
    examples = [Example(sausage(*a.split(), id=str(n)), b) for n, (a, b) in enumerate(zip(heard, meant, strict=True))]
    tuned = Tuner(air_travel, examples).run()
    assert (tuned.before.harm.fixed, tuned.after.harm.fixed, tuned.after.harm.broken) == (0, 36, 0)
    model = air_travel.with_weights(Weights.from_json(tuned.weights.to_json()))
    assert model.rescore(said("list fares to denver sleeve")).text == "list fares to denver today"
    assert not model.rescore(said("list fares to denver sleeve"), Options(sound_alikes=False)).changes


def test_weights_that_cross_validate_worse_are_not_kept(air_travel, monkeypatch):
    examples = [Example(Lattice.from_nbest(id, listed), listed[1][0]) for id, _, listed in faint_but_right()]
    deaf = Weights(calibration={"fit": {"bias": -50.0}})  # rejects everything, and so fixes nothing
    monkeypatch.setattr(Tuner, "fit_judging", lambda _, by_fold: [deaf.over(each) for each in by_fold])
    tuned = Tuner(air_travel, examples, Options(caution=0)).run()
    assert tuned.after.harm.errors > tuned.before.harm.errors
    assert not tuned.improved
    assert tuned.weights.sources == air_travel.profiles.tuned.sources
    assert tuned.weights.calibration["fit"] == air_travel.profiles.tuned.calibration["fit"]


def test_a_confusion_that_is_seen_often_becomes_cheap():
    counts = count_confusions(
        said("to posten"), "to boston", Pronouncer({"posten": [["P", "AA", "S", "T", "AH", "N"]]}), prior_costs()
    )
    heard, meant = PHONES.index("P"), PHONES.index("B")
    assert counts[heard, meant] == counts.sum() - np.trace(counts) == 1
    costs = confusion_costs(40 * counts)
    assert costs[heard, meant] < prior_costs()[heard, meant] - 1
    assert costs[meant, heard] == pytest.approx(prior_costs()[meant, heard], abs=0.01)


def test_calibration_recovers_the_rate_of_being_right():
    examples = [({"x": x}, index < right) for x, right in ((0.0, 200), (1.0, 900)) for index in range(1000)]
    fitted = logistic_fit(examples, {})
    assert [predict(fitted, {"x": x}) for x in (0, 1)] == pytest.approx([0.2, 0.9], abs=0.02)
