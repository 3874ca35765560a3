import gzip
import math
import os
from collections import Counter

import pytest
from checkout import EXAMPLES
from prefix_oracle import cfg_of

from pearl_lattice.cli.main import main
from pearl_lattice.formats.models.arpa import read_arpa
from pearl_lattice.model.successors import Successors
from pearl_lattice.training.ngram import train_ngram
from pearl_lattice.training.sampling import sample_terminals
from pearl_lattice.training.shortening import shortened


def export(path, model, *flags):
    assert main(["export", "--model", str(model), "-o", str(path), *flags]) == 0
    return path


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    return export(tmp_path_factory.mktemp("export") / "air-travel.arpa.gz", "air-travel", "--samples", "2000")


def log_prob(model, text):
    tokens, ngram = model
    return sum(ngram.machine.log_probs(ngram.machine.start, [*map(tokens.index, text.split()), 2]))


def test_the_words_are_a_recognizers_and_every_context_sums_to_one(exported, air_travel):
    tokens, ngram = model = read_arpa(exported)
    assert set(tokens[3:]) == set(air_travel.vocabulary()) > {"i'd"}
    successors = Successors(ngram)
    for state in range(0, len(ngram.grams[0]) + len(ngram.grams[1]), 7):
        assert successors.probabilities(state).sum() == pytest.approx(1, abs=1e-3)
    text = "i'd like a flight from boston to denver"
    assert log_prob(model, text) == pytest.approx(air_travel.judge(text).log_prob, rel=0.2)


def test_samples_add_n_grams_that_the_training_text_lacks(exported, tmp_path):
    plain = read_arpa(export(tmp_path / "plain.arpa", "air-travel", "--samples", "0"))[1]
    assert len(read_arpa(exported)[1].grams[1]) > len(plain.grams[1]) + 500


def test_pocketsphinx_decodes_with_it_and_mends_its_error(exported, tmp_path):
    pocketsphinx, soundfile = pytest.importorskip("pocketsphinx"), pytest.importorskip("soundfile")
    (tmp_path / "words.arpa").write_bytes(gzip.decompress(exported.read_bytes()))
    decoder = pocketsphinx.Decoder(lm=str(tmp_path / "words.arpa"), logfn=os.devnull)
    decoder.start_utt()
    decoder.process_raw(soundfile.read(EXAMPLES / "audio" / "request-1.flac", dtype="int16")[0].tobytes(), False, True)
    decoder.end_utt()
    assert decoder.hyp().hypstr == "show me the fares from dallas to tampa on friday"


def test_a_grammar_file_exports_the_same_bytes_each_time(tmp_path, capsys):
    (tmp_path / "lights.cfg").write_text("S -> 'lights' W\nW -> 'on' [0.75] | 'off' [0.25]\n")
    path = export(tmp_path / "lights.arpa", tmp_path / "lights.cfg", "--order", "2")
    assert math.exp(log_prob(read_arpa(path), "lights on")) == pytest.approx(0.75, abs=0.02)
    assert log_prob(read_arpa(path), "on lights") < -20
    assert main(["export", "--model", str(tmp_path / "lights.cfg"), "--order", "2"]) == 0
    assert capsys.readouterr().out == path.read_text()


def test_a_grammar_with_nothing_to_draw_is_refused(tmp_path, capsys):
    (tmp_path / "long.cfg").write_text("S ->" + " 'word'" * 101 + "\n")
    assert main(["export", "--model", str(tmp_path / "long.cfg")]) == 1
    assert "no sentence of 1 to 100 words" in capsys.readouterr().err


def test_samples_follow_the_grammar_and_endless_ones_are_dropped():
    lengths = Counter(map(len, sample_terminals(cfg_of("S -> S S 0.5; S -> a 0.5"), 10_000)))
    assert [lengths[length] / 10_000 for length in (1, 2, 3)] == pytest.approx([1 / 2, 1 / 8, 1 / 16], abs=0.015)
    assert max(lengths) <= 100 and lengths.total() < 10_000


def test_a_shortened_n_gram_counts_occurrences_and_not_contexts():
    ngram = train_ngram([[3, 4, 5]] * 90 + [[3, 4, 6]] * 10, 7, 3, open_ended=False)
    bigram = shortened(ngram, 2)
    assert math.exp(ngram.machine.log_probs(0, [4, 5])[1]) < 0.5
    assert math.exp(bigram.machine.log_probs(0, [4, 5])[1]) == pytest.approx(0.9, abs=0.02)
    assert [Successors(bigram).probabilities(state).sum() for state in range(8)] == pytest.approx([1] * 8, abs=1e-5)
