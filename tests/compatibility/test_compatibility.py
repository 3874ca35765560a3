"""What has been released may be added to, but never removed or changed."""

import json

import pytest
from compatibility.snapshots import HERE, MODELS, SNAPSHOTS, saved_answers


@pytest.mark.parametrize("name", SNAPSHOTS)
def test_nothing_released_is_gone_or_changed(name):
    released = set((HERE / name).read_text().splitlines())
    assert len(released) > 100
    assert sorted(released - set(SNAPSHOTS[name]())) == []


@pytest.mark.parametrize(("version", "name"), MODELS.items())
def test_a_saved_model_and_its_weights_give_the_saved_answers(version, name):
    assert (HERE / name).read_bytes()[8] == version
    saved = json.loads((HERE / "answers.json").read_text())
    assert saved_answers(name) == saved | {"log_probs": pytest.approx(saved["log_probs"], abs=1e-3)}
