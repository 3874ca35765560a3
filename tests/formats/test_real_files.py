"""Other people's files, checked against what their own tools made of them."""

import shutil
import subprocess

import pytest
from lattice_samples import read_all

from pearl_lattice.cli.main import main
from pearl_lattice.engine.recognizer import recognizer_result
from pearl_lattice.formats.lattices.links import links_of
from pearl_lattice.formats.models.symbols import read_symbols
from pearl_lattice.formats.transcripts.references import read_transcripts

UTTERANCES = {
    "json-aws/04-alternative-results.json.gz": 26,
    "json-azure": 2,
    "json-deepgram/dg_transcription.json": 1,
    "json-deepgram/streaming-response.json": 1,
    "json-google": 2,
    "json-vosk": 6,
    "json-watson": 3,
    "json-whisper": 5,
    "kaldi-binary": 110,
    "kaldi-text-ami/1.lat": 10,
    "openfst-text/nsp.fst.txt": 1,
    "plf": 104,
    "sclite": 104,
    "slf-from-kaldi-ami": 10,
    "slf-htk-ami": 8,
    "slf-htk-utf8": 1,
    "slf-pocketsphinx": 1,
    "slf-rescored-ami": 1,
    "slf-sphinx4": 1,
    "theanolm": 2,
}


def answers(path, **settings):
    lattices, errors = read_all(path, **settings)
    assert errors == []
    return {lattice.id: recognizer_result(lattice).text for lattice in lattices}


def best_score(lattice):
    reached = {0: 0.0}
    for link in links_of(lattice):
        score = reached[link.source] + lattice.acoustic_scale * link.acoustic + link.language
        reached[link.target] = max(score, reached.get(link.target, score))
    return reached[max(reached)]


@pytest.mark.parametrize("name", UTTERANCES)
def test_every_sample_is_read(data, name):
    lattices, errors = read_all(data / "formats" / name)
    assert (len(lattices), errors) == (UTTERANCES[name], [])


def test_the_samples_that_are_refused(data):
    folder = data / "formats"
    assert "cycle" in str(read_all(folder / "openfst-text/A.fst.txt")[1][0])
    table = folder / "kaldi-text-ami/words.other-graph.txt"
    lattices, errors = read_all(folder / "kaldi-text-ami/1.lat.sym", words=table)
    assert lattices == []
    assert all("words.other-graph.txt lacks the word id" in str(error) for error in errors)


@pytest.mark.parametrize("system", ["mono", "tri"])
@pytest.mark.parametrize("weight", [7, 17])
def test_kaldis_own_best_paths(data, system, weight):
    folder = data / "formats/kaldi-binary"
    symbols = read_symbols(folder / "words.txt")
    kaldi = read_transcripts(folder / system / f"{weight}.tra")
    spelled = {id: [symbols.word(int(word)) for word in words.split()] for id, words in kaldi.items()}
    ours = answers(folder / system / "lat.1.gz", words=folder / "words.txt", acoustic_scale=1 / weight)
    assert len(ours) == 55
    assert ours == {id: " ".join(word for word in words if word != "!SIL") for id, words in spelled.items()}


def test_the_same_lattices_as_slf_and_as_kaldi_text(data):
    slf, kaldi = data / "formats/slf-from-kaldi-ami", data / "formats/kaldi-text-ami/1.lat"
    assert answers(slf) == answers(kaldi, acoustic_scale=1)
    scores = [list(map(best_score, read_all(path, acoustic_scale=1)[0])) for path in (slf, kaldi)]
    assert scores[0] == pytest.approx(scores[1], abs=0.002)


@pytest.mark.skipif(not shutil.which("sctk"), reason="needs sctk")
def test_sclite_scores_a_converted_file_as_it_scores_the_original(data, tmp_path, capsys):
    folder = data / "formats/sclite"
    assert main(["convert", str(folder / "csrnab.hyp"), "--output", "trn"]) == 0
    (tmp_path / "hyp").write_text(capsys.readouterr().out)

    def totals(path):
        command = ["sctk", "sclite", "-r", folder / "csrnab.ref", "-h", path, "-i", "wsj", "-o", "rsum", "stdout"]
        report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        return next(line.split() for line in report.splitlines() if "| Sum " in line)

    assert totals(tmp_path / "hyp") == totals(folder / "csrnab.hyp")
