"""`assess`, and references that are one running text."""

import json
import random
import re
import shlex

import pytest
from checkout import CHECKOUT

from pearl_lattice.cli.main import main
from pearl_lattice.evaluation.cutting import cut_like

EXAMPLES = CHECKOUT / "examples"
NAMES = EXAMPLES / "names"


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0):
        assert main(list(map(str, words))) == status
        return capsys.readouterr()

    return run


def write(pairs):
    """Each pair is what was heard, as one string or several, and what was said."""
    with open("heard.jsonl", "w") as heard, open("said.txt", "w") as said:
        for at, (texts, reference) in enumerate(pairs):
            texts = [texts] if isinstance(texts, str) else texts
            hypotheses = [{"text": text, "score": -0.5 * rank} for rank, text in enumerate(texts)]
            print(json.dumps({"id": f"u{at}", "hypotheses": hypotheses}), file=heard)
            print(f"u{at} {reference}", file=said)
    return "assess", "heard.jsonl", "--reference", "said.txt", "-o", "out"


def counts(out, name):
    """The errors, the words fixed and the words broken in a row of the table."""
    return tuple(map(int, re.search(rf"(?m)^{re.escape(name)}[ *]+[\d.]+ +(\d+) +(\d+) +(\d+) ", out).groups()))


def advised(out):
    return shlex.split(re.search(r"(?m)^  pearl-lattice (rescore .*)", out)[1])


def test_a_transcript_and_a_list_of_names(run, tmp_path):
    flags = NAMES / "update.json", "--boost-file", NAMES / "names.txt"
    out, err = run("assess", "--reference", NAMES / "said.txt", *flags, "--output=out")
    assert out.startswith("It helps: errors fall from 15 to 2, with 8 words fixed and 0 broken.")
    assert "Kieber -> Caoimhe" in out and "has no ids" in err
    assert advised(out) == ["rescore", *map(str, flags)]
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "Changes that helped (6)" in page and page.count("<details") == 4
    assert "Caoimhe" in run(*advised(out), "--weights", "out/weights.json").out


@pytest.mark.parametrize(("compare", "errors", "wrong"), [("written", "1 \u2192 0", 0), ("exact", "2 \u2192 1", 2)])
def test_each_utterance_on_the_page_is_compared_as_the_table_is(run, tmp_path, compare, errors, wrong):
    flags = write([("ask Kieber about the budget", "ask Caoimhe about the Budget")])
    run(*flags, "--boost", "Caoimhe ~ keeva", "--compare", compare)
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert f"errors {errors}" in page and page.count('<mark class="wrong">budget') == wrong


def test_its_counts_are_those_of_evaluate(run, tmp_path):
    inputs, reference = EXAMPLES / "nbest.jsonl", EXAMPLES / "reference.txt"
    out = run("assess", inputs, "--model", "air-travel", "--reference", reference, "-o", "out").out
    (tmp_path / "text").write_text(run("rescore", inputs, "--model", "air-travel").out)
    measured = run("evaluate", "wer", reference, "text", "--recognizer", inputs).out
    (errors, own), harms = re.findall(r"\((\d+)/", measured), re.findall(r"words \w+ +(\d+)", measured)
    assert counts(out, "air-travel") == tuple(map(int, (errors, *harms)))
    assert counts(out, "recognizer alone") == (int(own), 0, 0) and int(errors) < int(own)


def test_where_it_only_breaks_it_says_so_and_advises_nothing(run, tmp_path):
    said = "ask Kieber about the budget"
    out = run(*write([(said, said)]), "--boost", "Caoimhe ~ keeva").out
    assert out.startswith("It does not help here") and "too little to tune on" in out
    assert "The changes are those of the row `english`" in out
    assert "Changes that harmed: 1\n     1  Kieber -> Caoimhe  [breaks: kieber]" in out
    assert "pearl-lattice rescore" not in out and "recognizer alone *" in out
    assert counts(out, "english") == (1, 0, 1) and "--caution 2" in out
    assert "Changes that harmed (1)" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_one_fix_could_be_chance(run):
    pairs = [("ask Kieber about it", "ask Caoimhe about it"), *((f"we met {n} times",) * 2 for n in range(2, 7))]
    assert run(*write(pairs), "--boost", "Caoimhe ~ keeva").out.startswith("It may help")


def test_tuning_is_advised_for_a_habit_and_the_advice_runs(run):
    draw = random.Random(0)
    nouns = "report", "invoice", "letter", "contract", "summary", "budget", "schedule", "manual"
    said = [f"{draw.choice(['please', 'now', 'then'])} print the {a} and the {b}" for a in nouns for b in nouns]
    out = run(*write([(each.replace("print", "prince"), each) for each in said])).out
    assert counts(out, "english")[0] == len(said) and counts(out, "after tuning") == (0, len(said), 0)
    assert advised(out) == ["rescore", "--weights", "out/weights.json", "heard.jsonl"]
    assert "prince" not in run(*advised(out)).out


def test_what_is_learned_from_a_reference_does_not_count_for_it(run):
    swaps = {"print": "prince", "sign": "sine", "send": "sand", "file": "foul", "read": "reed"}
    said = [(verb, f"please {verb} the letter of week {n} now") for verb in swaps for n in range(12)]
    out = run(*write([(text.replace(verb, swaps[verb]), text) for verb, text in said])).out
    assert counts(out, "after tuning")[0] == len(said)


def test_sentences_are_trained_on_and_a_leak_is_named(run):
    said = "turn off the lights in the bedroom", "turn on the lights in the kitchen"
    pairs = [([each.replace("lights", "likes"), each], each) for each in said]
    out = run(*write(pairs), "--model", "air-travel", "--sentences", EXAMPLES / "training" / "requests.txt").out
    assert counts(out, "with your sentences")[0] < counts(out, "air-travel")[0]
    assert re.search(r"\d of the longer references stand word for word in your sentences", out)
    assert advised(out)[:3] == ["rescore", "--model", "out/model.pearl"] and "air-travel" not in advised(out)
    assert "lights" in run(*advised(out)).out


def test_a_grammar_is_assessed_too(run):
    pairs = [(["turn of the bedroom fan", "turn off the bedroom fan"], "turn off the bedroom fan")]
    pairs += [("dim the kitten lice to fifty percent", "dim the kitchen lights to fifty percent")]
    out = run(*write(pairs), "--model", EXAMPLES / "grammars" / "home.gram").out
    assert counts(out, "recognizer alone")[0] == 3 and "of -> off" in out


def test_a_refused_utterance_loses_nothing_else(run, tmp_path):
    pairs = [("ask Kieber about it", "ask Caoimhe about it"), ("word " * 30,) * 2]
    out, err = run(*write(pairs), "--boost", "Caoimhe ~ keeva", "--max-words", "20", status=1)
    assert "heard.jsonl:2" in err and "1 utterance, 4 words" in out
    assert "Refused (1)" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_an_utterance_that_the_model_refuses_loses_nothing_else(run, tmp_path):
    command = write([("turn of the bedroom fan", "turn off the bedroom fan")] * 2)
    first, second = (tmp_path / "heard.jsonl").read_text().splitlines()
    (tmp_path / "heard.jsonl").write_text(f"{first}\n{json.dumps(json.loads(second) | {'lists': {'gone': ['x']}})}")
    out, err = run(*command, "--model", EXAMPLES / "grammars" / "home.gram", status=1)
    assert "u1" in err and "gone" in err and "1 utterance, 5 words" in out


def test_a_users_text_stays_text(run, tmp_path):
    (tmp_path / "a b<i>.txt").write_text("<script>$(x)</script> ~ keeva")
    pairs = [("ask Kieber about <b>it\x1b[2J", "ask <script>$(x)</script> about <b>it\x1b[2J")]
    out = run(*write(pairs), "--boost-file", "a b<i>.txt", "--compare", "exact").out
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert advised(out)[-1] == "a b<i>.txt" and "&lt;script&gt;" in page
    assert "\x1b" not in out + page and not re.search("<script|<i>\\.txt|<b>it", page)


@pytest.mark.parametrize(
    ("reference", "message"),
    [
        ("other-1 ask her about it\n", "no lattice has a reference"),
        ("Nothing like that was ever said.\n", "no lattice has a reference"),
        ("", "no lattice has a reference"),
        ("u0\n", "nothing to measure"),
        ("u0 ask her\nu0 ask him\n", "said.txt:2"),
    ],
)
def test_references_that_cannot_serve_are_refused(run, tmp_path, reference, message):
    command = write([("ask her about it", "")])
    (tmp_path / "said.txt").write_text(reference)
    assert message in run(*command, status=1).err


def test_it_writes_over_none_of_its_inputs(run, tmp_path):
    command = write([("ask her about it",) * 2])
    run(*command)
    assert "would be written over" in run(*command, "--weights", "out/weights.json", status=1).err
    assert "cannot be a folder" in run(*command, "-o", "said.txt", status=1).err


@pytest.mark.parametrize(
    ("text", "pieces", "cut"),
    [
        ("We left. They stayed on.", ["we left", "they stayed on"], ["We left.", "They stayed on."]),
        ("We left at six. They stayed.", ["we left", "they stayed"], ["We left at six.", "They stayed."]),
        ("We left. But then they stayed.", ["we left", "they stayed"], ["We left.", "But then they stayed."]),
        ("We saw Jo Ann. Al is here.", ["we saw joanne", "owl is here"], ["We saw Jo Ann.", "Al is here."]),
        ("one two three four", ["one two", "", "thank you", "three four"], ["one two", "", "", "three four"]),
        ("one two three", ["", "one two three", ""], ["", "one two three", ""]),
        ("nothing in common", ["we left"], None),
    ],
)
def test_a_running_text_is_cut_where_the_recognizer_cut(text, pieces, cut):
    assert cut_like(text, pieces) == cut


@pytest.mark.parametrize("seed", range(20))
def test_cutting_keeps_every_word_in_order(seed):
    draw = random.Random(seed)
    said = [[f"w{draw.randrange(50)}" for _ in range(draw.randrange(12))] for _ in range(10)]
    heard = [
        [w for each in words for w in draw.choices([[each], [], ["x"], [each, "y"]], [9, 1, 1, 1])[0]] for words in said
    ]
    words = [word for each in said for word in each]
    cut = cut_like(" ".join(words), list(map(" ".join, heard)))
    assert len(cut) == len(said) and " ".join(cut).split() == words
    assert all(abs(len(piece.split()) - len(each)) <= 4 for piece, each in zip(cut, said, strict=True))
