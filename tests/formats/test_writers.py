import json
import math
import shutil
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st
from lattice_samples import HTK, KALDI, POCKETSPHINX, WORDS_TXT, best, paths, read_all, read_one, times

from pearl_lattice import Alternative, Arcs, InputError, Lattice, Options, Result, Tree, Verdict, Word
from pearl_lattice.cli.main import main
from pearl_lattice.engine.recognizer import recognizer_result
from pearl_lattice.formats.lattices.writing import format_lattice
from pearl_lattice.formats.models.symbols import read_symbols
from pearl_lattice.formats.transcripts.results import format_result

WORDS = ["to", "I'D", "'em", "'n'", '"', "a\\b", "7", "0", "café", "x=y", "#tag", "<s>", "[noise]", "!NULL"]


@st.composite
def lattices(draw):
    nodes = draw(st.integers(2, 6))
    pairs = st.tuples(st.integers(0, nodes - 1), st.integers(0, nodes - 1)).filter(lambda pair: pair[0] < pair[1])
    steps = [*((node, node + 1) for node in range(nodes - 1)), *draw(st.lists(pairs, max_size=7)), (0, nodes)]
    ids = draw(st.permutations(range(0, 70, 10)))

    def column(values):
        return [draw(values) for _ in steps]

    scores = st.floats(-500, 50)
    timed = draw(st.booleans())
    arcs = Arcs(
        WORDS,
        [ids[source] for source, _ in steps],
        [ids[target] for _, target in steps],
        column(st.integers(-1, len(WORDS) - 1)),
        column(scores),
        language=column(scores) if draw(st.booleans()) else None,
        start_seconds=[source + draw(st.sampled_from([0, 0.25])) for source, _ in steps] if timed else None,
        end_seconds=[target - draw(st.sampled_from([0, 0.25])) for _, target in steps] if timed else None,
    )
    weights = {"acoustic_scale": draw(st.sampled_from([0, 0.07, 1, 3])), "word_penalty": draw(st.floats(-3, 3))}
    return Lattice(draw(st.sampled_from(["u-1", "17", "é"])), arcs, start=ids[0], end=ids[nodes - 1], **weights)


@pytest.mark.parametrize("output", ["slf", "kaldi", "openfst"])
@given(lattice=lattices())
def test_a_lattice_reads_back_to_the_same_paths_scores_and_times(output, lattice):
    again = read_one(format_lattice(lattice, output))
    assert paths(again) == pytest.approx(paths(lattice), abs=1e-6)
    if output != "openfst":
        assert again.id == lattice.id
        if lattice.arcs.start_seconds is not None:  # the last arc is a dead end
            assert times(again) == times(Lattice("", lattice.arcs[:-1], start=lattice.start))


@pytest.mark.parametrize("output", ["nbest", "slf", "kaldi"])
@given(lattice=lattices())
def test_a_result_reads_back_to_the_same_strings_and_scores(output, lattice):
    result = recognizer_result(lattice, Options(alternatives=8))
    again = paths(read_one(format_result(result, output)))
    assert max(again, key=again.get) == result.text
    assert again == pytest.approx({entry.text: entry.score for entry in result.alternatives}, abs=0.002)


@pytest.mark.parametrize("output", ["ctm", "trn", "text"])
@given(lattice=lattices())
def test_a_transcript_reads_back_to_the_same_words(output, lattice):
    result = recognizer_result(lattice)
    if result.words or output != "ctm":
        again = read_one(format_result(result, output), format=output)
        assert (again.id, best(again)) == (result.id, result.text)


def words(*spans):
    return tuple(Word(text=text, start_seconds=start, end_seconds=end, confidence=0.75) for text, start, end in spans)


CHOSEN = words(("to", 0.1, 0.3), ("boston", 0.5, 1.0))
RESULT = Result(
    id="call 1",
    text="to boston",
    verdict=Verdict.COMPLETE,
    words=CHOSEN,
    score=-7.0,
    scores={"ngram": -math.inf, "acoustic": math.nan},
    slots={"city": "boston\u2028"},
    tree=Tree("ROOT", (Tree("TO", ("to",)), Tree("NNP", ("boston",)))),
    alternatives=(
        Alternative(text="to boston", words=CHOSEN, score=-7.0),
        Alternative(text="two", words=words(("two", 0.0, 1.2)), score=-6.0),
    ),
)


@pytest.mark.parametrize("output", ["nbest", "slf", "kaldi"])
@pytest.mark.parametrize("scale", [0.05, 1])
def test_the_result_is_the_best_path_at_any_scale_even_if_it_was_chosen_for_least_risk(output, scale):
    lattice = read_one(format_result(RESULT, output), acoustic_scale=scale)
    assert (best(lattice), len(paths(lattice))) == ("to boston", 2)
    assert output == "nbest" or times(lattice) == {("to", 0.1, 0.3), ("boston", 0.5, 1.0), ("two", 0, 1.2)}


def test_the_line_formats():
    assert format_result(RESULT, "text") == "call_1 to boston\n"
    assert format_result(RESULT, "trn") == "to boston (call_1)\n"
    assert format_result(RESULT, "ctm") == "call_1 1 0.100 0.200 to 0.7500\ncall_1 1 0.500 0.500 boston 0.7500\n"


def test_ctm_gives_words_without_times_the_gap_between_their_neighbours():
    spans = words(("a", 0.0, 1.0), ("b", None, None), ("c", None, None), ("d", 2.0, 3.0), ("e", None, None))
    lines = format_result(Result(id="u", text="", verdict=Verdict.VIABLE, words=spans), "ctm").splitlines()
    assert [line.split()[2] for line in lines] == ["0.000", "1.000", "1.500", "2.000", "3.000"]


def test_jsonl_is_one_line_of_strict_json_with_the_fixed_fields():
    (line,) = format_result(RESULT, "jsonl").splitlines()
    fields = json.loads(line, parse_constant=pytest.fail)
    fixed = {
        "id",
        "text",
        "confidence",
        "grammaticality",
        "verdict",
        "slots",
        "tree",
        "words",
        "scores",
        "alternatives",
    }
    assert fixed <= fields.keys()
    assert (fields["id"], fields["verdict"], fields["tree"]) == ("call 1", "complete", "(ROOT (TO to) (NNP boston))")
    assert fields["scores"] == {"ngram": None, "acoustic": None}


def test_kaldi_gets_the_ids_of_its_table(tmp_path):
    (tmp_path / "words.txt").write_text(WORDS_TXT.upper())
    symbols = read_symbols(tmp_path / "words.txt")
    assert best(read_one(format_result(RESULT, "kaldi", symbols), words=tmp_path / "words.txt")) == "TO BOSTON"
    with pytest.raises(InputError, match="neither the word 'café' nor <unk>"):
        format_lattice(read_one(KALDI), "kaldi", symbols)


@pytest.mark.parametrize("output", ["slf", "kaldi", "openfst"])
def test_posteriors_survive_as_a_language_score(output):
    lattice = read_one(POCKETSPHINX)
    before, after = (recognizer_result(each) for each in (lattice, read_one(format_lattice(lattice, output))))
    assert {entry.text: entry.score for entry in after.alternatives} == pytest.approx(
        {entry.text: entry.score for entry in before.alternatives}
    )


@pytest.mark.skipif(not shutil.which("sctk"), reason="needs sctk")
@pytest.mark.parametrize(
    ("output", "kind", "reference"), [("trn", "trn", "to rome (call_1)\n"), ("ctm", "stm", "call_1 1 s 0 2 to rome\n")]
)
def test_sclite_accepts_the_output(tmp_path, output, kind, reference):
    (tmp_path / "ref").write_text(reference)
    (tmp_path / "hyp").write_text(format_result(RESULT, output))
    command = ["sctk", "sclite", "-r", "ref", kind, "-h", "hyp", output, "-i", "spu_id", "-o", "pralign", "stdout"]
    scored = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "Scores: (#C #S #D #I) 1 1 0 0" in scored.stdout


def test_convert_goes_on_after_a_bad_file(tmp_path, capsys):
    (tmp_path / "good.slf").write_text(HTK)
    assert main(["convert", str(tmp_path / "gone.slf"), str(tmp_path / "good.slf"), "--output", "kaldi"]) == 1
    printed = capsys.readouterr()
    assert paths(read_one(printed.out)) == pytest.approx(paths(read_one(HTK)))
    assert printed.err.count("\n") == 1


def test_convert_keeps_the_prompt_of_an_nbest_line(tmp_path, capsys):
    lines = [{"id": "a", "prompt": "Where\u2028to?", "hypotheses": ["boston"]}, {"id": "b", "hypotheses": ["rome"]}]
    (tmp_path / "in.jsonl").write_text("\n".join(map(json.dumps, lines)))
    assert main(["convert", str(tmp_path / "in.jsonl"), "--output", "nbest"]) == 0
    assert [lattice.prompt for lattice in read_all(capsys.readouterr().out)[0]] == ["Where\u2028to?", None]


def test_convert_keeps_every_file_inside_its_folder_and_overwrites_no_utterance(tmp_path):
    (tmp_path / "in.ark").write_text(KALDI.replace("trip", "../up") + KALDI * 2)
    assert main(["convert", str(tmp_path / "in.ark"), "--folder", str(tmp_path / "out")]) == 0
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["_._up.slf", "trip-2.slf", "trip.slf"]
    assert len(read_all(tmp_path / "out")[0]) == 3


@pytest.mark.parametrize("flags", [["--acoustic-scale", "1/0"], ["--format", "mp3"], ["--output", "openfst"]])
def test_wrong_usage(tmp_path, flags):
    (tmp_path / "in.ark").write_text(KALDI * 2)
    with pytest.raises(SystemExit) as stopped:
        main(["convert", str(tmp_path / "in.ark"), *flags])
    assert stopped.value.code == 2
