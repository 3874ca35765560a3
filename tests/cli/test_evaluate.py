import json
import runpy

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pearl_lattice.cli.main import main
from pearl_lattice.evaluation.words import edit_distance, wrong_places


@pytest.fixture
def evaluate(tmp_path, capsys):
    def run(reference, hypothesis, *flags):
        (tmp_path / "said").write_text(reference, "utf-8")
        (tmp_path / "given").write_text(hypothesis, "utf-8")
        assert main(["evaluate", "wer", str(tmp_path / "said"), str(tmp_path / "given"), *map(str, flags)]) == 0
        return capsys.readouterr().out

    return run


@pytest.mark.parametrize(
    ("reference", "hypothesis", "errors"),
    [
        ("Well, is it here?", "well is it here", (0, 0, 2)),
        ("well is it here", "Well - is it here?", (0, 0, 3)),
        ("It cost $14.20.", "it cost fourteen dollars and twenty cents", (0, 5, 6)),
        ("take two hundred and ten", "Take 210.", (0, 4, 5)),
        ("take fourteen", "take 40", (1, 1, 1)),
        ("I can't go.", "I can go.", (1, 1, 1)),
    ],
)
def test_spelling_counts_only_when_asked(evaluate, reference, hypothesis, errors):
    flags = (), ("--compare", "plain"), ("--compare", "exact")
    lines = [evaluate(f"u {reference}\n", f"u {hypothesis}\n", *each) for each in flags]
    assert tuple(int(line.split("(")[1].split("/")[0]) for line in lines) == errors


@pytest.mark.parametrize("as_lists", [True, False])
def test_it_counts_what_was_fixed_and_broken(evaluate, tmp_path, as_lists):
    heard = {"a": "I can't go.", "b": "Take to bills."}
    lines = [json.dumps({"id": id, "hypotheses": [text]}) if as_lists else f"{id} {text}" for id, text in heard.items()]
    (tmp_path / "heard").write_text("\n".join(lines))
    said, given = "a I can't go.\nb Take 2 pills.\n", "a I can go\nb take two pills\n"
    printed = [line.split() for line in evaluate(said, given, "--recognizer", tmp_path / "heard").splitlines()]
    assert [line[2] for line in printed[:2]] == ["(1/7)", "(2/7)"]
    assert [" ".join(line) for line in printed[4:]] == [
        "words fixed 2", "words broken 1", "right utterances broken 1 of 1", "numbers and negations broken 1 of 1",
    ]  # fmt: skip


@given(*[st.lists(st.sampled_from("abc"), max_size=12)] * 2)
def test_the_words_that_are_not_wrong_are_there_in_order(said, given):
    wrong, rest = wrong_places(said, given), iter(given)
    assert all(word in rest for at, word in enumerate(said) if at not in wrong)
    assert len(wrong) <= edit_distance(said, given) <= len(wrong) + len(given) - (len(said) - len(wrong))


@pytest.mark.parametrize("domain", ["navigation", "calls"])
def test_it_agrees_with_the_scorecard(evaluate, data, domain):
    pytest.importorskip("rapidfuzz")
    lists, said = (data / "domains" / domain / name for name in ("dev.jsonl", "dev.text"))
    rows = map(json.loads, lists.read_text("utf-8").splitlines())
    given = "".join(f"{row['id']} {row['hypotheses'][-1]['text']}\n" for row in rows)
    theirs = runpy.run_path(str(data.parent / "tools" / "scorecard"))["measure"](
        lists.read_text(), said.read_text(), given
    )
    ours = [line.split() for line in evaluate(said.read_text(), given, "--recognizer", lists).splitlines()]
    assert [ours[0][1], ours[1][1]] == [f"{theirs[name]:.2f}" for name in ("wer", "first_wer")]
    names = "words_fixed", "words_broken", "of_them_broken", "right_numbers_and_negations"
    assert [ours[4][-1], ours[5][-1], ours[7][-3], ours[7][-1]] == [str(theirs[name]) for name in names]
