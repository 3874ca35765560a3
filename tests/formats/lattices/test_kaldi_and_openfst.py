import gzip

import pytest
from lattice_samples import KALDI, STATES, SYMBOLS, WORDS_TXT, binary_fst, paths, read_all, read_one, times

import pearl_lattice
from pearl_lattice.formats.lattices.writing import format_lattice
from pearl_lattice.formats.readers import detect

SCORES = {"to boston": -2.5 - 4.0, "two boston": -4.5 - 2.5}
NUMBERED = "u \n0 1 1 1,10,2_1\n0 1 2 3,-5,4_3\n1 2 3 1,20,8_7_7_7\n2 0.5,10,2\n\n"


@pytest.fixture
def words(tmp_path):
    (tmp_path / "table").write_text(WORDS_TXT + "#0 4\n")
    return tmp_path / "table"


def test_costs_become_scores_and_transition_ids_become_times(words):
    lattice = read_one(NUMBERED, words=words)
    assert paths(lattice) == pytest.approx(SCORES)
    assert times(lattice) == {("to", 0, 0.02), ("two", 0, 0.02), ("boston", 0.02, 0.06)}
    assert ("boston", 0.06, 0.18) in times(read_one(NUMBERED, words=words, frame_seconds=0.03))
    assert paths(read_one(NUMBERED, words=words, acoustic_scale=1)) == {"to boston": -42.5, "two boston": -29.5}


def test_the_lattice_that_is_not_compact_and_weights_left_out(words):
    lattice = read_one("u\n0 1 7 1 1,10\n1 2 7 0\n2 3 0 4\n3 4 9 3 2,0\n4\n\n", words=words)
    assert paths(lattice) == pytest.approx({"to boston": -4})
    assert times(lattice) == {("to", 0, 0.01), ("boston", 0.02, 0.03)}
    assert paths(read_one("u\n0 1 1\n1 2 3\n2\n\n", words=words)) == {"to boston": 0}


def test_several_final_states_and_impossible_arcs():
    assert paths(read_one("u\n0 1 a 1,0,\n0 2 b 2,0,\n0 2 c Infinity,Infinity,\n1 5,0,\n2\n")) == {"a": -6, "b": -2}


@pytest.mark.parametrize("arc_type", ["compactlattice44", "compactlattice84", "lattice4", "lattice8"])
@pytest.mark.parametrize("marker", [b"", b"\0B"])
def test_binary_archives(words, arc_type, marker):
    entry = marker + binary_fst(STATES, arc_type, start=2)
    archive = b"a " + entry + b"silent " + binary_fst([], arc_type, start=-1) + b"b " + entry
    lattices, errors = read_all(gzip.compress(archive), words=words)
    assert ([lattice.id for lattice in lattices], errors) == (["a", "silent", "b"], [])
    assert list(map(paths, lattices)) == [pytest.approx(SCORES), {"": 0}, pytest.approx(SCORES)]


def test_a_binary_fst_with_its_own_symbols():
    lattice = read_one(binary_fst(STATES, "standard", start=2, symbols=SYMBOLS))
    assert paths(lattice) == {"to boston": -42.5, "two boston": -29.5}


def test_a_binary_archive_cut_short_keeps_what_came_before(words):
    entry = binary_fst(STATES, start=2)
    lattices, (error,) = read_all(b"a " + entry + b"b " + entry[:-9], words=words)
    assert [lattice.id for lattice in lattices] == ["a"]
    assert "b: the file is cut short" in str(error)


def test_entries_without_states_with_numbers_as_keys_or_without_a_blank_line():
    archive = "empty \n\n" + KALDI.replace("trip", "17") + KALDI.rstrip() + "\n" + KALDI.replace("trip", "last")
    lattices, errors = read_all(archive)
    assert ([lattice.id for lattice in lattices], errors) == (["empty", "17", "trip", "last"], [])


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("3,-5", "3,BadNumber", 9, "NaN"),
        ("1\t2\t", "1\t0\tx\t0,0,\n1\t2\t", 10, "cycle"),
        ("2\t0.5,10,2\n", "", 10, "no final state"),
        ("0\t1\ttwo", "0\tx\ttwo", 9, "'x' is not a whole number"),
    ],
)
def test_a_bad_entry_loses_no_other(old, new, line, cause):
    lattices, (error,) = read_all(KALDI + KALDI.replace(old, new) + KALDI)
    assert (len(lattices), error.line) == (2, line)
    assert cause in str(error)


def test_a_text_archive_cut_after_one_final_state_is_refused():
    assert "cut short" in str(read_all("u\n0 1 a 0,0,\n0 2 b 0,0,\n1 0,0,\n")[1][0])


def test_a_wrong_table_is_named_with_an_id_that_it_lacks(words):
    lattices, (error,) = read_all(NUMBERED.replace("1 2 3 ", "1 2 4711 ") + NUMBERED, words=words)
    assert len(lattices) == 1
    assert f"symbol table {words} lacks the word id 4711" in str(error)


def test_a_missing_table_is_asked_for_once():
    lattices, (error,) = read_all(NUMBERED * 3)
    assert lattices == []
    assert "--words" in str(error)


def test_a_folder_brings_its_own_table(tmp_path):
    (tmp_path / "words.txt").write_text(WORDS_TXT)
    (tmp_path / "lat.1").write_text(NUMBERED)
    assert paths(read_one(tmp_path)) == pytest.approx(SCORES)


def test_a_path_may_be_written_as_kaldi_would_have_it(tmp_path):
    (tmp_path / "lat").write_text(KALDI)
    (lattice,) = pearl_lattice.read(f"ark,t:{tmp_path}/lat")
    assert lattice.id == "trip"


def test_scp_lists_point_into_archives_and_never_run_commands(tmp_path, words):
    entry = binary_fst(STATES, start=2)
    (tmp_path / "b.ark").write_bytes(b"a " + entry + b"b " + entry)
    (tmp_path / "t.ark").write_text(NUMBERED * 2)
    (tmp_path / "lat.scp").write_text(
        f"second {tmp_path}/b.ark:{len(entry) + 4}\nrun touch {tmp_path}/ran |\ngone nowhere.ark:5\n"
        f"moved exp/decode/b.ark:2\ntext t.ark:{len(NUMBERED) + 2}\n"
    )
    lattices, errors = read_all(tmp_path / "lat.scp", words=words)
    assert [lattice.id for lattice in lattices] == ["second", "moved", "text"]
    assert list(map(paths, lattices)) == [pytest.approx(SCORES)] * 3
    assert [(error.line, "never run" in error.cause) for error in errors] == [(2, True), (3, False)]
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "text",
    [
        "3 1 to to 0.5\n3 1 two two 1.5\n1 0 boston boston\n0 0.25\n",
        "3 1 to 0.5\n3 1 two 1.5\n\n1 0 boston\n0 0.25",
        "3\tInfinity\n0\t.25\n3\t1\t1\t0.5\n3\t1\t2\t1.5\n1\t0\t3\t0\n",
        "3 1 9 1 0.5\n3 1 9 2 1.5\n1 5 9 0\n5 0 9 3\n0 0.25\n",
        "0 1 1 -0.5\n0 1 2 -1.5\n1 2 3 0\n2 3 -1 -0.25\n3\n",
        "0 1 70 1 -0.5\n0 1 71 2 -1.5\n1 2 72 3 0\n2 3 -1 -1 -0.25\n3\n",
    ],
)
def test_openfst_may_start_at_state_3_and_k2_has_the_other_sign(words, text):
    assert paths(read_one(text, words=words)) == {"to boston": -0.75, "two boston": -1.75}


def test_four_whole_numbers_need_the_caller_to_say_which(words):
    text = "0 1 1 2\n1\n"
    assert "--format openfst-acceptor" in str(read_all(text, words=words)[1][0])
    assert paths(read_one(text, words=words, format="openfst-acceptor")) == {"to": -2}
    assert paths(read_one(text, words=words, format="openfst-transducer")) == {"two": 0}


@pytest.mark.parametrize("key", ["u \n", "u\n", "0 \n", "17\n"])
@pytest.mark.parametrize(
    ("body", "scores"),
    [
        ("0\t1\t1\t1\t0.5\n0\t1\t2\t2\n1\t2\t3\t3\n2\t0.25\n", {"to boston": -0.75, "two boston": -0.25}),
        ("0\t1\t1\t1\n0\t1\t2\t2\t2\n1\n", {"to": 0, "two": -2}),
        ("0\t1\t1\t1\n1\t3\n", {"to": -3}),
        ("0\t1\t1\t1\n1\t2\t3\t3\n2\n", {"to boston": 0}),
    ],
)
def test_an_archive_of_plain_fsts_has_one_cost_and_no_times(words, key, body, scores):
    lattices, errors = read_all(f"{key}{body}\nnext \n{body}\n", words=words)
    assert ([lattice.id for lattice in lattices], errors) == ([key.strip(), "next"], [])
    assert list(map(paths, lattices)) == [scores, scores]
    assert lattices[0].arcs.start_seconds is None


@pytest.mark.parametrize("frame_seconds", [0.01, 0.03])
def test_written_frames_are_as_long_as_those_read(frame_seconds):
    lattice = read_one(KALDI, frame_seconds=frame_seconds)
    written = format_lattice(lattice, "kaldi", frame_seconds=frame_seconds)
    assert times(read_one(written, frame_seconds=frame_seconds)) == times(lattice)


@pytest.mark.parametrize(
    ("text", "format"),
    [
        ("call.wav 1 2 1 hello\n", "ctm"),
        ("call A 0.5 1 hello 0.9\n", "ctm"),
        ("0 1 2 2 1\n1\n", "openfst"),
        ("-80 -2 2 5 dollars\n", "srilm-nbest"),
        ("0 0 2 5 dollars\n", None),
        ("room 1 2 3 (call)\n", "trn"),
        ("call 4 1 5 9\n", None),
        ("call at 5 30 tomorrow\n", None),
    ],
)
def test_a_ctm_with_whole_seconds_is_told_from_other_rows_of_numbers(text, format):
    assert detect(text.encode(), True) == format
