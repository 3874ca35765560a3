"""The manual's table of what works with which model is true, locally and through a server."""

import re
from dataclasses import replace

import pytest
from checkout import CHECKOUT
from serving import serve_command

import pearl_lattice
from pearl_lattice import Client, InputError, Lattice, Options

GRAMMAR = str(CHECKOUT / "examples" / "grammars" / "home.gram")
MODELS = [("air-travel", "default"), (GRAMMAR, "default"), ("air-travel", "paper")]
TEXT = "turn off the bedroom fan"
HEARD = Lattice.from_nbest("u", [("Turn off the bedroom fan.", 0.0)])
MISHEARD = {
    "air-travel": next(pearl_lattice.read(CHECKOUT / "examples" / "lattices" / "request-1.slf.gz")),
    "home": Lattice.from_nbest("u", [("dim the kitten lice to fifty percent", 0.0)]),
}


class Source:
    name, weight = "own", 1.0

    def score(self, texts):
        return [-1.0] * len(texts)


def streamed(model, name):
    utterance = model.stream("u")
    utterance.add(HEARD.arcs)
    return utterance.interim().text and utterance.finish().text


def put_in(model, name):
    return any(word.sound_alike for word in model.rescore(MISHEARD[name]).words)


def rescored(**options):
    return lambda model, name: model.rescore(HEARD, Options(**options)).text


# Each gives something true if the feature has acted.
CALLS = {
    "Rescoring": rescored(),
    "Streaming": streamed,
    "Written text": lambda model, name: model.rescore(HEARD).display.endswith("fan."),
    "Words put in": put_in,
    "Terms": lambda model, name: model.rescore(HEARD, Options(boost={"fan": 2.0})).scores["boost"],
    "Lists": rescored(lists={"room": ["bedroom"]}),
    "Prompts": lambda model, name: model.rescore(replace(HEARD, prompt="What next?")),
    "Caution": rescored(caution=2),
    "Rejection": rescored(rejection=0.7),
    "Slots": lambda model, name: model.rescore(HEARD).slots,
    "Parsing": lambda model, name: model.parse(TEXT).tree,
    "Counting": lambda model, name: model.count_parses(TEXT),
    "Judging": lambda model, name: model.judge(TEXT),
    "Fragment": lambda model, name: model.extend(model.start(), "turn"),
}
FILES = {
    "dictionary": "fan F AE N\n",
    "idioms": "NOUN bedroom fan\n",
    "arpa": "\\data\\\nngram 1=4\n\n\\1-grams:\n-1 <unk>\n-99 <s>\n-1 </s>\n-1 fan\n\n\\end\\\n",
}


def stated(feature):
    text = re.sub(r"\[([^]]*)\]\([^)]*\)|`-*", r"\1", (CHECKOUT / "docs" / "features.md").read_text(encoding="utf-8"))
    (row,) = (line.split(" | ") for line in text.splitlines() if line.startswith(f"| {feature}"))
    return [re.match(r"\w+", cell)[0] for cell in row[1:4]]


def outcome(call, caplog):
    caplog.clear()
    try:
        has_acted = call()
    except InputError:
        return "Refused"
    return "Warning" if caplog.records else "Yes" if has_acted else "No"


@pytest.fixture(scope="module")
def clients():
    with (
        serve_command("--model", "air-travel", "--model", GRAMMAR) as usual,
        serve_command("--model", "air-travel", "--profile", "paper") as paper,
        Client(usual.address, model="air-travel") as trained,
        Client(usual.address, model="home") as grammar,
        Client(paper.address) as under_paper,
    ):
        yield trained, grammar, under_paper


@pytest.mark.parametrize("feature", CALLS)
def test_a_feature_of_a_call(feature, clients, caplog):
    for (path, profile), client, cell in zip(MODELS, clients, stated(feature), strict=True):
        model = pearl_lattice.load(path, profile=profile)
        assert outcome(lambda model=model: CALLS[feature](model, model.name), caplog) == cell, (path, profile)
        remote = outcome(lambda client=client, name=model.name: CALLS[feature](client, name), caplog)
        assert remote == cell.replace("Warning", "Yes"), (path, profile)


@pytest.mark.parametrize("feature", [*FILES, "run-tags", "Sources"])
def test_a_feature_of_loading(feature, tmp_path, caplog):
    (tmp_path / "file").write_text(FILES.get(feature, ""))
    others = {"run-tags": {"run_tags": True}, "Sources": {"sources": [Source()]}}
    given = others.get(feature, {feature: tmp_path / "file"})
    for (path, profile), cell in zip(MODELS, stated(feature), strict=True):

        def call(path=path, profile=profile):
            return pearl_lattice.load(path, profile=profile, **given).rescore(HEARD)

        assert outcome(call, caplog) == cell, (path, profile)
