"""Other people's grammars and real speech. The benchmark has the whole sets; these are quick samples."""

import json

import pytest
from checkout import CHECKOUT
from toy_grammars import accepts

import pearl_lattice
from pearl_lattice import InputError
from pearl_lattice.cli.main import main


def test_commandtalk_has_the_stated_counts(data):
    folder = data / "grammars" / "commandtalk"
    model = pearl_lattice.load(folder / "commandtalk.cfg")
    lines = (folder / "commandtalk_sentences.txt").read_text("latin-1").splitlines()
    stated = [line.split(":") for line in lines if line[:1].isdigit()]
    assert len(stated) == 162
    assert [model.count_parses(words) for _, words in stated] == [int(count) for count, _ in stated]
    assert [len(model.parse(words, trees=50).trees) for _, words in stated[:5]] == [int(n) for n, _ in stated[:5]]


def test_the_srgs_cases_differ_only_where_they_need_the_network(data, monkeypatch):
    monkeypatch.syspath_prepend(CHECKOUT)
    from benchmarks.grammars.conformance import srgs_cases

    cases = list(srgs_cases(data / "grammars" / "srgs"))
    assert len(cases) == 247 and all(case.same_tags for case in cases if case.accepted)
    assert [case.name for case in cases if case.accept != case.accepted] == [
        "lang-ruleref.gram 1",
        "lang-ruleref.grxml 1",
    ]


def test_the_grammars_of_pocketsphinx_and_sphinx4(data, capsys):
    folder = data / "grammars" / "jsgf"
    for path in (*folder.rglob("*.gram"), *(data / "formats" / "grammars").glob("*.gr*")):
        assert path.name == "invalid.gram" or pearl_lattice.load(path).vocabulary()
    with pytest.raises(InputError, match=r"invalid\.gram:5"):
        pearl_lattice.load(folder / "data" / "invalid.gram")
    assert accepts(pearl_lattice.load(folder / "regression" / "test.gram"), "could you go go thank you")
    assert main(["check", str(folder / "data" / "defective.gram")]) == 1
    assert "really_bad_word has no pronunciation" in capsys.readouterr().out


def test_orders_get_their_slots_and_other_speech_is_rejected(data):
    model, folder = pearl_lattice.load(data / "grammars" / "coffee.gram"), data / "lattices"
    labels = list(map(json.loads, (folder / "coffee" / "slots.jsonl").read_text().splitlines()))
    names, right = {name for label in labels for name in label["slots"]}, 0
    for label in labels[::3]:
        (lattice,) = pearl_lattice.read(folder / "coffee" / "lat" / f"{label['id']}.slf.gz")
        right += {k: v for k, v in model.rescore(lattice).slots.items() if k in names} == label["slots"]
    assert right >= 25
    for path in sorted((folder / "atis" / "lat").iterdir())[::20]:
        (lattice,) = pearl_lattice.read(path)
        assert model.rescore(lattice).verdict == "rejected"


def test_near_misses_are_rejected_and_listed_requests_are_not(data, monkeypatch):
    monkeypatch.syspath_prepend(CHECKOUT)
    from benchmarks.grammars.near_misses import with_outsiders
    from benchmarks.grammars.trials import load_trials

    def accepted(trials):
        return sum(trial.model.rescore(trial.lattice).verdict != "rejected" for trial in trials) / len(trials)

    trials = load_trials(data)
    assert accepted(trials.unlisted) <= 0.05 and accepted(with_outsiders(trials.orders[::3])) <= 0.1
    assert accepted(trials.listed) >= 0.96
