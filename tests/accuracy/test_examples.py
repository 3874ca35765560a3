"""Word errors on the project's own lattices and N-best lists."""

from dataclasses import replace

import pytest
from accuracy_guard import Errors, guard, guard_rescoring
from checkout import EXAMPLES

import pearl_lattice
from pearl_lattice.formats.transcripts.references import read_transcripts

COMMANDS = {
    "in-the-list": "turn off the bedroom fan",
    "sounds-alike": "dim the kitchen lights to fifty percent",
    "unfinished": "set a timer for",
    "something-else": "what is the weather like tomorrow",
}
RECORDED = {
    ("lattices", "air-travel", "default"): Errors(0, 0),
    ("lattices", "air-travel", "fast"): Errors(0, 0),
    ("lattices", "air-travel", "paper"): Errors(11, 2),
    ("lattices", "english", "default"): Errors(7, 0),
    ("nbest.jsonl", "air-travel", "default"): Errors(4, 0),
    ("nbest.jsonl", "air-travel", "fast"): Errors(4, 0),
    ("nbest.jsonl", "english", "default"): Errors(13, 0),
    ("grammars/heard.jsonl", "grammars/home.gram", "default"): Errors(0, 0),
}


def check(inputs, model, profile, **options):
    first_pass = read_transcripts(EXAMPLES / "firstpass.txt") if inputs == "lattices" else {}
    lattices = [replace(each, first_pass=first_pass.get(each.id)) for each in pearl_lattice.read(EXAMPLES / inputs)]
    loaded = pearl_lattice.load(EXAMPLES / model if model.endswith(".gram") else model)
    references = read_transcripts(EXAMPLES / "reference.txt") | COMMANDS
    guard_rescoring(loaded, lattices, references, RECORDED[inputs, model, profile], profile=profile, **options)


@pytest.mark.parametrize("case", RECORDED, ids=" ".join)
def test_errors_have_not_risen(case):
    check(*case)


@pytest.mark.parametrize(
    "case",
    [("nbest.jsonl", "air-travel", "default"), ("grammars/heard.jsonl", "grammars/home.gram", "default")],
    ids=" ".join,
)
def test_the_guard_fails_without_sound_alikes(case):
    with pytest.raises(AssertionError, match="errors rose"):
        check(*case, sound_alikes=False)


@pytest.mark.parametrize(("recorded", "most"), [(0, 0), (9, 10), (500, 510)])
def test_the_margin_is_as_stated(recorded, most):
    guard(most, recorded)
    with pytest.raises(AssertionError, match="errors rose"):
        guard(most + 1, recorded)
