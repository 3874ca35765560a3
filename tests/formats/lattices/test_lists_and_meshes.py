import math

import pytest
from lattice_samples import MESH, SAMPLES, best, paths, read_all, read_one, times

BYTELOG = 1024 * math.log(1.0001)


def test_a_mesh_holds_shares_of_each_slot():
    lattice = read_one(MESH)
    assert lattice.id == "trip"
    assert paths(lattice) == pytest.approx({"to café": math.log(0.6), "two café": math.log(0.3), "café": math.log(0.1)})
    assert ("to", 0.1, 0.3) in times(lattice)


def test_a_mesh_cut_short_loses_no_other():
    lattices, (error,) = read_all(MESH.replace("align 1 café 2\n", "") + MESH)
    assert len(lattices) == 1
    assert "align 1" in str(error)


def test_srilm_lists():
    log10 = math.log(10)
    assert paths(read_one(SAMPLES["columns.nbest"])) == pytest.approx(
        {"to café": -12 * log10, "two café": -12.75 * log10}
    )
    assert paths(read_one("NBestList1.0\n(-10) <s> to </s>\n(-30)\n")) == pytest.approx(
        {"to": -10 * BYTELOG, "": -30 * BYTELOG}
    )


def test_phones_in_a_srilm_list_are_no_words():
    spans = [("to", 0.1, 0.3), ("t", 0.1, 0.2), ("uw", 0.2, 0.3), ("a", 0.31, 0.4), ("ax", 0.31, 0.4)]
    line = " ".join(f"{word} ( st: {start} et: {end} g: -1 a: -2 )" for word, start, end in spans)
    assert times(read_one(f"NBestList2.0\n(-10) {line}\n")) == {("to", 0.1, 0.3), ("a", 0.31, 0.4)}


def test_plf_has_logs_or_probabilities_and_an_utterance_on_every_line():
    lines = [
        "((('a', -1, 1),('it\\'s', -2, 2),),(('*EPS*', 0, 1),),)",
        "",
        "()",
        """((("l'eau", 0.5, 1), ('(', 0.5, 0.5, 1), ('d'or', 1.0, 1)))""",
    ]
    lattices, errors = read_all("\n".join(lines))
    assert errors == []
    assert [lattice.id for lattice in lattices] == [f"utterance-000{line}" for line in (1, 2, 3, 4)]
    linear = pytest.approx({"l'eau": math.log(0.5), "(": math.log(0.25), "d'or": 0})
    assert list(map(paths, lattices)) == [{"a": -1, "it's": -2}, {"": 0}, {"": 0}, linear]


@pytest.mark.parametrize("line", ["((('a', 0, 2),),)", "((('a', 0, 0),),)", "((('a', 0, 1),),", "((('a', nan, 1),),)"])
def test_a_bad_plf_line_loses_no_other(line):
    lattices, (error,) = read_all(SAMPLES["line.plf"] + line + "\n" + SAMPLES["line.plf"])
    assert ([lattice.id for lattice in lattices], error.line) == (["utterance-0001", "utterance-0003"], 2)


@pytest.mark.parametrize("template", ["((('a', {}, 1),),)", "{{'text': {}}}", "{{'partial': '', 'text': 'a' + {}}}"])
def test_text_is_never_evaluated(tmp_path, template):
    lattices, errors = read_all(template.format(f"open({str(tmp_path / 'ran')!r}, 'w')") + "\n")
    assert (lattices, len(errors)) == ([], 1)
    assert not (tmp_path / "ran").exists()


def test_transcripts_as_lattices():
    assert paths(read_one("{ to / { two / too } b / @ } (uh) rome (u)\n")) == {
        "to uh rome": 0,
        "two b uh rome": -1,
        "too b uh rome": -2,
        "uh rome": -1,
    }
    assert times(read_one(SAMPLES["words.ctm"])) == {("to", 0.1, 0.3), ("café", 0.3, 0.9)}
    lattices, _ = read_all("a to rome\nb\n", format="text")
    assert [(lattice.id, best(lattice)) for lattice in lattices] == [("a", "to rome"), ("b", "")]


def test_ctm_channels_and_choices():
    marks = ["* * <ALT_BEGIN>", "0.1 0.2 um", "* * <ALT>", "0.1 0.2 @", "* * <ALT_END>", "0.4 0.1 yes"]
    lattices, _ = read_all("".join(f"call A {mark}\n" for mark in marks) + "call B 0.5 0.5 no\n")
    assert [(lattice.id, set(paths(lattice))) for lattice in lattices] == [
        ("call", {"um yes", "yes"}),
        ("call-B", {"no"}),
    ]
