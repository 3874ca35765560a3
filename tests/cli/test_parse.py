import io
import json
import runpy
import sys
from xml.etree import ElementTree

import pytest
from checkout import EXAMPLES
from hypothesis import given
from hypothesis import strategies as st
from paper_samples import trees_of
from parser_samples import ATTACHMENTS, knowledge_from
from serving import ToyServer

import pearl_lattice
from pearl_lattice.cli.main import main
from pearl_lattice.evaluation.brackets import bracket_scores
from pearl_lattice.evaluation.words import edit_distance, normalize


@pytest.fixture(scope="module")
def toy(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "toy.pearl"
    knowledge_from(ATTACHMENTS).file.write(path)
    return path


@pytest.fixture
def run(capsys, tmp_path):
    def run_main(*arguments, text=None):
        if text is not None:
            (tmp_path / "input").write_text(text, encoding="utf-8")
            arguments += (tmp_path / "input",)
        status = main(list(map(str, arguments)))
        return status, *capsys.readouterr()

    return run_main


def test_each_line_gets_one_line_even_when_blank_or_refused(run, toy):
    status, out, err = run("parse", "--model", toy, "--max-words", 4, text="The man walked.\n\na a a a a\nwe walked")
    assert out.split("\n") == [
        "(ROOT (S (NP (DET the) (N man)) (VP (V walked))))",
        "",
        "",
        "(ROOT (S (NP (PRO we)) (VP (V walked))))",
        "",
    ]
    assert status == 1 and "input:3" in err and "max_words" in err


def test_tokenized_keeps_every_token(run, toy):
    _, out, _ = run("parse", "--model", toy, "--tokenized", "--output", "jsonl", text="The ( a\u00a0b walked .\n")
    assert json.loads(out)["tokens"] == ["The", "(", "a\u00a0b", "walked", "."] and "-LRB-" in json.loads(out)["tree"]


def test_jsonl_has_the_best_trees_the_cover_and_the_break(run, toy):
    text = "i saw the man with a wug\nthe man walked the\n"
    whole, broken = map(
        json.loads, run("parse", "--model", toy, "--trees", 2, "--output", "jsonl", text=text)[1].splitlines()
    )
    assert (len(whole["trees"]), whole["unknown"], whole["tree"]) == (2, [6], whole["trees"][0]["tree"])
    assert (broken["verdict"], broken["break_index"], broken["phrases"][0]) == (
        "viable",
        4,
        {"label": "S", "start": 0, "end": 3},
    )


def test_partial_parses_on_the_command_line(run, toy):
    _, out, _ = run("parse", "--model", toy, "--category", "NP", "--span", "2:4", text="i saw the man\n")
    assert out == "(ROOT (NP (DET the) (N man)))\n"
    assert run("parse", "--model", toy, "--sentences", text="we walked i walked\n")[1].count("(S ") == 2
    assert run("parse", "--model", toy, "--category", "XP", text="we walked\nwe walked\n")[2].count("no category") == 1
    with pytest.raises(SystemExit, match="2"):
        run("parse", "--span", "4:2")


@pytest.mark.parametrize(("model", "heads"), [("air-travel", "0 1 4 1 6 4"), ("english", "0 1 4 1 4 5")])
def test_conllu_gives_each_word_a_head(run, model, heads):
    _, out, _ = run("parse", "--model", model, "--output", "conllu", text="show me the flights from boston\n")
    rows = [line.split("\t") for line in out.splitlines() if "\t" in line]
    assert [row[6] for row in rows] == heads.split() and {len(row) for row in rows} == {10} and out.endswith("\n\n")


def test_svg_keeps_a_word_as_text(run, toy):
    _, out, _ = run("parse", "--model", toy, "--tokenized", "--output", "svg", text="the <script> walked\n")
    assert out.count("\n") == 1 and "<script>" in "".join(ElementTree.fromstring(out).itertext())


def test_a_grammar_file_parses_and_counts(run, tmp_path):
    (tmp_path / "sums.cfg").write_text("E -> E 'plus' E | 'one'\n")
    assert (
        run("parse", "--model", tmp_path / "sums.cfg", "--count", text="one plus one plus one plus one\nplus\n")[1]
        == "5\n0\n"
    )
    assert (
        run("parse", "--model", tmp_path / "sums.cfg", text="one plus one\n")[1] == "(ROOT (E (E one) plus (E one)))\n"
    )


def test_a_count_of_thousands_of_digits_is_printed_and_pythons_cap_on_them_stays(run, tmp_path):
    steps = [f"{symbol}{n} -> A{n + 1} | B{n + 1}" for n in range(100) for symbol in "AB"]
    (tmp_path / "g.cfg").write_text("\n".join(["S -> S A0 | A0", *steps, "A100 -> 'a'", "B100 -> 'a'"]))
    cap = sys.get_int_max_str_digits()
    printed = run("parse", "--model", tmp_path / "g.cfg", "--count", text="a " * 99 + "\n" + "a " * 101)[1]
    assert printed == f"{2**9900}\ninf\n"
    assert sys.get_int_max_str_digits() == cap


@pytest.mark.parametrize("flags", [("--output", "conllu"), ("--output", "jsonl", "--sentences", "--trees", "2")])
def test_a_server_gives_the_same_output(run, toy, flags):
    text = "i saw the man with a telescope\n\nthe man the\n"
    with ToyServer(lambda: {"toy": pearl_lattice.load(toy)}) as server:
        remote = run("parse", "--server", server.address, *flags, text=text)
    assert remote[:2] == run("parse", "--model", toy, *flags, text=text)[:2]


def test_a_model_trained_on_intents_gives_slots(run, tmp_path):
    assert run("train", EXAMPLES / "treebanks" / "intents.tsv", "-o", tmp_path / "intents.pearl")[0] == 0
    _, out, _ = run(
        "parse", "--model", tmp_path / "intents.pearl", "--output", "jsonl", text="directions to the fair tonight\n"
    )
    assert json.loads(out)["slots"] == {
        "intent": "GET_DIRECTIONS",
        "DESTINATION": "the fair tonight",
        "DESTINATION.intent": "GET_EVENT",
        "DESTINATION.CATEGORY": "fair",
        "DESTINATION.DATE_TIME": "tonight",
    }


@given(st.lists(st.sampled_from("abc"), max_size=70), st.lists(st.sampled_from("abc"), max_size=70))
def test_edit_distance_matches_the_full_table(reference, hypothesis):
    table = {(i, j): i + j for i in range(len(reference) + 1) for j in range(len(hypothesis) + 1)}
    for i, j in sorted(table):
        if i and j:
            table[i, j] = min(
                table[i - 1, j] + 1, table[i, j - 1] + 1, table[i - 1, j - 1] + (reference[i - 1] != hypothesis[j - 1])
            )
    assert edit_distance(reference, hypothesis) == table[len(reference), len(hypothesis)]


def test_spelling_is_no_error():
    assert normalize("Saint Louis at 5 P. M., round-trip") != normalize("st louis at 5 am, round trip")
    assert normalize("Saint Louis P. M. round-trip flights'") == ["st", "louis", "pm", "round", "trip", "flights"]


def test_a_missing_utterance_counts_as_deleted(run, tmp_path, caplog):
    (tmp_path / "reference").write_text("a show me flights\nb to boston\n")
    assert run("evaluate", "wer", tmp_path / "reference", text="a show flights\n")[1].startswith("WER 60.00 (3/5)")
    assert "lacks 1" in caplog.text


def test_brackets_worked_out_by_hand():
    gold, test = trees_of("(S (NP (N a)) (VP (V b) (NP (N c))))\n(S (NP (N a) (N b)) (NP (N c)))")
    scores = bracket_scores([(gold, test), (gold, gold), (gold, None)])
    assert (scores.f1, scores.exact, scores.tags) == pytest.approx((200 * 6 / 19, 100 / 3, 100 * 5 / 9))


def test_a_model_is_scored_on_a_treebank(run, toy):
    assert (
        run("evaluate", "parser", "--model", toy, text="(S (NP (PRO I)) (VP (N walked)) (. .))")[1]
        == "f1 100.00 exact 100.00 tags 50.00\n"
    )


@pytest.fixture
def yardstick(data, monkeypatch):
    measure = runpy.run_path(str(data.parent / "tools" / "yardstick"))["main"]

    def output(*arguments):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", printed := io.StringIO())
            measure(*map(str, arguments))
        return printed.getvalue()

    return output


def test_word_errors_agree_with_the_yardstick(run, data, yardstick):
    files = [data / "lattices" / "atis-tuned" / name for name in ("text", "trigram", "firstpass")]
    assert run("evaluate", "wer", *files)[1] == yardstick("wer", *files)


def test_brackets_agree_with_the_yardstick_and_english_is_accurate(run, data, yardstick, tmp_path):
    gold, test = tmp_path / "gold", tmp_path / "test"
    trees = yardstick("spoken", *sorted((data / "treebanks" / "masc" / "dev").iterdir())).splitlines(keepends=True)
    gold.write_text("".join(trees[::8]), encoding="utf-8")
    lines = run("parse", "--tokenized", text=yardstick("words", gold))[1].splitlines(keepends=True)
    test.write_text("".join(["\n", lines[0], *lines[2:-1]]), encoding="utf-8")
    scores = run("evaluate", "brackets", gold, test)[1]
    assert scores == yardstick("brackets", gold, test) and float(scores.split()[1]) > 80
