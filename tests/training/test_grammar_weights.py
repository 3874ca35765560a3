import math

import numpy as np
import pytest
from toy_grammars import jsgf, model_of, nbest, write

import pearl_lattice
from pearl_lattice import InputError, ModelError
from pearl_lattice.cli.main import main
from pearl_lattice.model.file import ModelFile
from pearl_lattice.training.grammar_weights import train_grammar

TEA = jsgf("public <s> = [please] <kind> tea; <kind> = hot {H} | iced {I};")


def trained(folder, text, sentences):
    train_grammar(write(folder, text), sentences).write(folder / "model.pearl")
    return pearl_lattice.load(folder / "model.pearl")


def test_weights_are_smoothed_counts_and_tags_survive(tmp_path):
    model = trained(tmp_path, TEA, ["iced tea"] * 8 + ["Please iced tea.", ""])
    assert math.exp(model.judge("iced tea").log_prob) == pytest.approx(0.85 * 0.95)
    assert math.exp(model.judge("please hot tea").log_prob) == pytest.approx(0.15 * 0.05)
    lattice = nbest("hot tea", 0, "iced tea", -1)
    assert model_of(tmp_path, TEA).rescore(lattice).slots["kind"] == "H"
    assert model.rescore(lattice).slots["kind"] == "I"


def test_plain_cases_settle_the_ambiguous_ones(tmp_path):
    text = "S -> NP 'see' NP | NP 'see' NP PP\nNP -> 'men' | NP PP\nPP -> 'with' NP"
    doubtful = "men see men with men"
    assert len(model_of(tmp_path, text).parse(doubtful).tree.children[0].children) == 4
    model = trained(tmp_path, text, ["men with men see men"] * 20 + [doubtful] * 4)
    assert str(model.parse(doubtful).tree) == "(ROOT (S (NP men) see (NP (NP men) (PP with (NP men)))))"


def test_the_order_of_the_sentences_leaves_no_trace(tmp_path):
    path, sentences = write(tmp_path, "S -> S S | 'a' | 'b'"), ["a b a", "b", "a a b b", "a b"]
    for name, order in (("one", sentences), ("two", sentences[::-1])):
        train_grammar(path, order).write(tmp_path / name)
    assert (tmp_path / "one").read_bytes() == (tmp_path / "two").read_bytes()


def test_a_sentence_outside_the_grammar_is_named_and_training_goes_on(tmp_path):
    errors, path = [], write(tmp_path, TEA)
    assert "grammar" in train_grammar(path, ["hot tea", "hot coffee", "please hot"], on_error=errors.append)
    assert [(error.line, error.cause) for error in errors] == [
        (2, "the grammar does not allow 'coffee' here"),
        (3, "the sentence is unfinished"),
    ]
    with pytest.raises(InputError, match="no sentence"):
        train_grammar(path, ["coffee"], on_error=errors.append)


@pytest.mark.parametrize(("column", "value"), [("rhs", 999), ("lhs", 0), ("rhs_offsets", -5), ("log_prob", np.nan)])
def test_a_damaged_model_is_refused(tmp_path, column, value):
    with train_grammar(write(tmp_path, TEA), ["hot tea"]).section("grammar") as section:
        section.arrays[column][1] = value
    ModelFile.from_sections({"grammar": section}).write(tmp_path / "model.pearl")
    with pytest.raises(ModelError, match="damaged"):
        pearl_lattice.load(tmp_path / "model.pearl")


FAULTY = """public <s> = call <name> | <missing> | <loop>;
<name> = mary | zzyzxq | 42;
<loop> = again <loop>;
<spare> = qqqq <absent>;"""


def test_check_names_every_fault_with_its_line(tmp_path, capsys):
    path = write(tmp_path, jsgf(FAULTY))
    assert main(["check", str(path)]) == 1
    assert [line.removeprefix(f"{path}:").split(". ")[0] for line in capsys.readouterr().out.splitlines()] == [
        "3: the rule missing is not defined",
        "4: the word zzyzxq has no pronunciation",
        "5: the rule loop can never end",
        "6: the rule absent is not defined",
        "6: the rule spare is unreachable",
    ]


def test_check_takes_a_dictionary_and_goes_on_after_a_broken_file(tmp_path, capsys):
    good, broken = write(tmp_path, jsgf("public <s> = zzyzxq;")), write(tmp_path, jsgf("public <s> = (;"), "bad.gram")
    flags = ["--dictionary", str(write(tmp_path, "zzyzxq Z IH K S\n", "words.dict"))]
    assert main(["check", str(good), *flags]) == 0
    capsys.readouterr()
    assert main(["check", str(broken), str(good), *flags]) == 1
    assert [line.split(":")[0] for line in capsys.readouterr().err.splitlines()] == [str(broken), str(good)]
