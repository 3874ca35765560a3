"""Kaldi's tools read what is written here, and what they write is read as they read it."""

import json

import pytest
from checkout import EXAMPLES
from lattice_samples import best, paths, read_all
from real_kaldi import SPOKEN, WORDS, Kaldi, decode

import pearl_lattice
from pearl_lattice.cli.main import main
from pearl_lattice.formats.lattices.writing import format_lattice
from pearl_lattice.formats.models.symbols import read_symbols

ALIGN = "lattice-align-words word_boundary.int final.mdl"
ALIGN_BY_LEXICON = "lattice-align-words-lexicon align_lexicon.int final.mdl"


@pytest.fixture(scope="module")
def kaldi(tmp_path_factory):
    return Kaldi(tmp_path_factory.mktemp("kaldi"))


@pytest.fixture(scope="module", autouse=True)
def truth(kaldi):
    spans = decode(kaldi)
    kaldi(f"{ALIGN} ark:lat.ark ark:aligned.ark")
    return spans


@pytest.fixture
def pearl(kaldi, capsys, monkeypatch):
    """The output of a command, given Kaldi's table."""
    monkeypatch.chdir(kaldi.folder)

    def run(command):
        assert main([*command.split(), "--words", "words.txt"]) == 0
        return capsys.readouterr().out

    return run


def read(kaldi, data, **settings):
    lattices, errors = read_all(data, words=kaldi.folder / "words.txt", **settings)
    assert errors == []
    return {lattice.id: lattice for lattice in lattices}


def rows(text):
    return {key: fields for key, *fields in map(str.split, text.splitlines())}


def spelled(ids, words=WORDS):
    return " ".join(words[int(id)] for id in ids)


def kaldis_paths(kaldi, archive, scale=0.1):
    """Each utterance's strings with their best scores, as Kaldi lists them."""
    nbest = f"lattice-to-nbest --n=1000 --acoustic-scale={scale} ark:- ark:-"
    said = rows(kaldi(f"{nbest} | nbest-to-linear ark:- ark:frames ark,t:- ark,t:graph ark,t:sound", archive).decode())
    graph, sound = (rows((kaldi.folder / name).read_text()) for name in ("graph", "sound"))
    found = {}
    for entry, ids in said.items():
        score = -float(graph[entry][0]) - scale * float(sound[entry][0])
        found.setdefault(entry.rpartition("-")[0], {}).setdefault(spelled(ids), score)
    return {key: pytest.approx(scores, abs=2e-3) for key, scores in found.items()}


def kaldis_best(kaldi, archive, scale=0.1, words=WORDS):
    found = rows(kaldi(f"lattice-best-path --acoustic-scale={scale} ark:- ark,t:-", archive).decode())
    return {key: spelled(ids, words) for key, ids in found.items()}


def kaldis_ctm(kaldi, archive, seconds):
    text = kaldi(
        f"lattice-1best --acoustic-scale=0.1 ark:- ark:- | nbest-to-ctm --frame-shift={seconds} ark:- -", archive
    )
    return [(key, WORDS[int(id)], start, length) for key, id, start, length in ctm(text.decode())]


def ctm(text):
    return [
        (key, word, float(start), float(length))
        for key, _, start, length, word, *_ in map(str.split, text.splitlines())
    ]


def true_ctm(truth, seconds):
    spans = ((key, *span) for key, words in truth.items() for span in words)
    return [
        (key, word, round(start * seconds, 3), round((end - start) * seconds, 3)) for key, word, start, end in spans
    ]


def decoded(kaldi):
    return (kaldi.folder / "lat.ark").read_bytes()


@pytest.mark.parametrize("scale", [0.1, 1 / 64])
@pytest.mark.parametrize("compact", ["true", "false"])
@pytest.mark.parametrize("mode", ["b", "t"])
def test_every_form_of_archive_has_kaldis_words_and_costs(kaldi, mode, compact, scale):
    kaldi(f"lattice-copy --write-compact={compact} ark:lat.ark ark,scp,{mode}:copy.ark,copy.scp")
    expected = kaldis_paths(kaldi, decoded(kaldi), scale)
    for name in ("copy.ark", "copy.scp"):
        lattices = read(kaldi, kaldi.folder / name, acoustic_scale=scale)
        assert {key: paths(lattice) for key, lattice in lattices.items()} == expected
        assert {key: best(lattice) for key, lattice in lattices.items()} == kaldis_best(kaldi, decoded(kaldi), scale)
        assert len(paths(lattices["trip"])) >= 4


@pytest.mark.parametrize("mode", ["b", "t"])
@pytest.mark.parametrize("epsilons", ["--rm-eps=true", "--rm-eps=false"])
def test_lattice_to_fst_is_read_with_its_costs_or_without(kaldi, mode, epsilons):
    expected = kaldis_paths(kaldi, decoded(kaldi))
    kaldi(f"lattice-to-fst {epsilons} --acoustic-scale=0.1 --lm-scale=1 ark:aligned.ark ark,scp,{mode}:fsts,fsts.scp")
    for name in ("fsts", "fsts.scp"):
        assert {key: paths(lattice) for key, lattice in read(kaldi, kaldi.folder / name).items()} == expected
    bare = read(kaldi, kaldi(f"lattice-to-fst {epsilons} ark:aligned.ark ark,{mode}:-"))["trip"]
    assert paths(bare) == dict.fromkeys(expected["trip"].expected, 0)
    assert bare.arcs.start_seconds is None


@pytest.mark.parametrize("seconds", [0.01, 0.03])
@pytest.mark.parametrize("aligner", [ALIGN, ALIGN_BY_LEXICON])
@pytest.mark.parametrize("form", ["ark:times.ark", "ark,t:times.ark"])
def test_an_aligned_lattice_has_the_times_of_nbest_to_ctm(kaldi, truth, pearl, aligner, seconds, form):
    kaldi(f"{aligner} ark:lat.ark {form}")
    ours = ctm(pearl(f"convert times.ark --frame-seconds {seconds} --output ctm"))
    assert ours == kaldis_ctm(kaldi, (kaldi.folder / "times.ark").read_bytes(), seconds) == true_ctm(truth, seconds)


def test_a_lattice_that_is_not_compact_keeps_only_the_starts(kaldi, truth, pearl):
    kaldi("lattice-copy --write-compact=false ark:aligned.ark ark:frames.ark")
    starts = [(key, word, start, 0.01) for key, word, start, _ in true_ctm(truth, 0.01)]
    assert ctm(pearl("convert frames.ark --output ctm")) == starts


def test_a_lattice_that_is_not_aligned_has_other_times(truth, pearl):
    assert ctm(pearl("convert lat.ark --output ctm")) != true_ctm(truth, 0.01)


@pytest.mark.parametrize("scale", [0.1, 1])
def test_kaldi_finds_the_same_paths_in_a_converted_lattice(kaldi, pearl, scale):
    written = pearl(f"convert lat.ark --acoustic-scale {scale} --output kaldi")
    assert kaldis_paths(kaldi, written) == {key: paths(each) for key, each in read(kaldi, written).items()}
    expected = kaldis_paths(kaldi, decoded(kaldi), scale)
    assert {
        key: paths(each) for key, each in read(kaldi, kaldi("lattice-copy ark:- ark:-", written)).items()
    } == expected


@pytest.mark.parametrize("seconds", [0.01, 0.03])
@pytest.mark.parametrize("command", ["convert", "rescore --model air-travel"])
def test_written_lattices_keep_their_times_for_kaldi(kaldi, truth, pearl, command, seconds):
    written = pearl(f"{command} aligned.ark --frame-seconds {seconds} --output kaldi")
    assert kaldis_ctm(kaldi, written, seconds) == true_ctm(truth, seconds)
    decided = ctm(kaldi(f"lattice-to-ctm-conf --acoustic-scale=0.1 --frame-shift={seconds} ark:- -", written).decode())
    assert [(key, WORDS[int(id)], start, length) for key, id, start, length in decided] == true_ctm(truth, seconds)


def test_a_journal_is_not_reused_for_another_length_of_frame(kaldi, truth, pearl):
    (kaldi.folder / "timed.slf").write_text(pearl("convert aligned.ark --frame-seconds 0.03"))
    for seconds in (0.01, 0.03):
        command = f"rescore timed.slf --profile recognizer --frame-seconds {seconds} --output kaldi --resume journal"
        assert kaldis_ctm(kaldi, pearl(command), seconds) == true_ctm(truth, 0.03)


def test_kaldis_best_path_is_the_rescored_answer_at_any_scale(kaldi, pearl):
    kaldi("lattice-scale --acoustic-scale=-0.1 ark:aligned.ark ark:misled.ark")
    assert kaldis_best(kaldi, (kaldi.folder / "misled.ark").read_bytes())["trip"] != SPOKEN["trip"]
    answers = {key: " ".join(words) for key, words in rows(pearl("rescore misled.ark --model air-travel")).items()}
    written = pearl("rescore misled.ark --model air-travel --output kaldi")
    assert kaldis_best(kaldi, written, 0.05) == kaldis_best(kaldi, written, 1) == answers == SPOKEN


def test_kaldi_takes_another_recognizers_lattices(kaldi, tmp_path, capsys):
    assert main(["convert", str(EXAMPLES / "lattices"), "--output", "nbest"]) == 0
    lists = map(json.loads, capsys.readouterr().out.splitlines())
    answers = {each["id"]: each["hypotheses"][0]["text"] for each in lists}
    lattices = list(pearl_lattice.read(EXAMPLES / "lattices"))
    words = ["<eps>", *sorted({word for lattice in lattices for word in lattice.arcs.vocabulary})]
    (tmp_path / "table").write_text("".join(f"{word} {id}\n" for id, word in enumerate(words)))
    written = "".join(format_lattice(lattice, "kaldi", read_symbols(tmp_path / "table")) for lattice in lattices)
    assert kaldis_best(kaldi, written, words=words) == answers
    # This tool stops unless all paths to a state have the same number of frames.
    decided = kaldi("lattice-to-ctm-conf --decode-mbr=false --acoustic-scale=0.1 ark:- -", written).decode()
    assert spelled([id for _, id, *_ in ctm(decided)], words) == " ".join(answers.values())


@pytest.mark.parametrize(("flag", "tables"), [("", ""), ("--spell-out", "--isymbols=words.txt --osymbols=words.txt")])
def test_fstcompile_takes_the_openfst_output(kaldi, pearl, flag, tables):
    pearl(f"convert lat.ark --output openfst --folder fst {flag}")
    compiled = kaldi(f"fstcompile {tables} fst/trip.fst.txt")
    for data in (compiled, kaldi("fstprint", compiled), kaldi("fstprint --osymbols=words.txt", compiled)):
        (lattice,) = read(kaldi, data).values()
        assert paths(lattice) == kaldis_paths(kaldi, decoded(kaldi))["trip"]


@pytest.mark.parametrize("aligner", [ALIGN, ALIGN_BY_LEXICON])
def test_a_written_lattice_cannot_be_aligned(kaldi, pearl, aligner):
    """The manual says to align first for this reason."""
    with pytest.raises(AssertionError, match=r"partial lattice|[Ee]mpty aligned lattice|did not align"):
        kaldi(f"{aligner} ark:- ark:-", pearl("convert aligned.ark --output kaldi"))
