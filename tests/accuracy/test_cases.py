"""Inputs whose first hypotheses are right, and were once changed."""

import pytest

import pearl_lattice
from pearl_lattice import Options


@pytest.mark.parametrize(
    ("inputs", "model"),
    [
        ("right-words/air.jsonl", "air-travel"),
        ("right-words/in.jsonl right-words/whisper-40.json", "right-words/train.txt"),
        ("deletions/in.jsonl", "english"),
        ("deletions/in.jsonl", "air-travel"),
        ("other-language/in.jsonl", "english"),
    ],
)
def test_right_words_stay(data, tmp_path, inputs, model):
    if model.endswith(".txt"):
        pearl_lattice.train(data / "cases" / model, model := tmp_path / "own.pearl")
    loaded = pearl_lattice.load(model)
    lattices = [lattice for name in inputs.split() for lattice in pearl_lattice.read(data / "cases" / name)]
    assert lattices
    own = [loaded.rescore(lattice, Options(profile="recognizer")).text for lattice in lattices]
    assert [loaded.rescore(lattice).text for lattice in lattices] == own


def test_strangers_are_not_taken_for_contacts(data):
    folder = data / "cases" / "unlisted-contact"
    results = list(
        map(pearl_lattice.load(folder / "phone.gram").rescore, pearl_lattice.read(folder / "strangers-100.jsonl"))
    )
    assert len(results) == 100
    assert sum(result.verdict != "rejected" for result in results) <= 3


def test_two_theories_whose_keys_once_collided_both_stay_in_the_chart(data, tmp_path):
    folder = data / "cases" / "assertion"
    pearl_lattice.train(folder / "train.txt", tmp_path / "own.pearl")
    results = list(map(pearl_lattice.load(tmp_path / "own.pearl").rescore, pearl_lattice.read(folder / "in.jsonl")))
    assert results
    assert all(result.text and result.tree for result in results)
