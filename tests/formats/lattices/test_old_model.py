import argparse
import math

import pytest
from lattice_samples import HTK, POCKETSPHINX, paths, read_one

from pearl_lattice.cli.input_arguments import add_input_arguments, lattices_from
from pearl_lattice.cli.model_arguments import add_limit_arguments

ARPA = """\\data\\
ngram 1=6
ngram 2=2

\\1-grams:
-99 <s> -0.5
-1 </s>
-2 <unk>
-0.5 TO -0.25
-1.5 two -0.75
-1 café -0.125

\\2-grams:
-0.25 <s> TO
-0.5 two café

\\end\\
"""
LOG10 = {"to café": -0.25 + (-0.25 - 1) + (-0.125 - 1), "two café": (-0.5 - 1.5) - 0.5 + (-0.125 - 1)}


@pytest.mark.parametrize("weight", [1.0, 0.3])
@pytest.mark.parametrize("data", [HTK, {"id": "a", "hypotheses": ["to café", "two café"]}])
def test_each_path_loses_the_old_models_score_for_its_words(tmp_path, data, weight):
    (tmp_path / "old.arpa").write_text(ARPA)
    expected = {text: score - weight * LOG10[text] * math.log(10) for text, score in paths(read_one(data)).items()}
    assert paths(read_one(data, remove_lm=tmp_path / "old.arpa", remove_lm_weight=weight)) == pytest.approx(expected)


def test_a_pocketsphinx_lattice_just_loses_its_posteriors(tmp_path):
    (tmp_path / "old.arpa").write_text(ARPA)
    lattice = read_one(POCKETSPHINX, remove_lm=tmp_path / "old.arpa")
    assert (lattice.arcs.posterior, paths(lattice)) == (None, paths(read_one(POCKETSPHINX)))


def test_a_model_that_lacks_the_inputs_words_is_doubted(tmp_path, caplog):
    (tmp_path / "old.arpa").write_text(ARPA)
    read_one(HTK.replace("two", "too"), remove_lm=tmp_path / "old.arpa")
    assert "may not be the model" in caplog.text


def test_the_first_pass_finds_its_utterance_and_a_gap_is_reported_once(tmp_path, caplog):
    ids = ["data/a.plp", '"b 1"', "c", "d"]
    (tmp_path / "all.slf").write_text("".join(HTK.replace("trip", id) for id in ids))
    (tmp_path / "first").write_text("a two café\nb_1\n")
    parser = argparse.ArgumentParser()
    add_input_arguments(parser)
    add_limit_arguments(parser)
    args = parser.parse_args([str(tmp_path / "all.slf"), "--first-pass", str(tmp_path / "first")])
    assert [lattice.first_pass for lattice in lattices_from(args, pytest.fail)] == ["two café", "", None, None]
    assert caplog.text.count("has no line") == 1
