"""Latent grammars from sentences, and the test that decides whether a model keeps them."""

import logging
import random

import numpy as np
import pytest
from parser_samples import agreeing_trees
from small_lattices import NO_SOURCES, sausage

import pearl_lattice
from pearl_lattice import Options
from pearl_lattice.cli.main import main
from pearl_lattice.model.file import ModelFile, Section
from pearl_lattice.model.latent import DOMAIN_SECTION
from pearl_lattice.search.latent.parser import LatentParser
from pearl_lattice.training import domain
from pearl_lattice.training.latent import assemble, split_and_merge
from pearl_lattice.training.latent_nodes import Collector, binarize
from pearl_lattice.training.syntax_worth import SyntaxWorth

NOUNS = ("lamp", "door", "window", "heater", "radio", "camera", "speaker", "curtain")
PLACES = ("in the kitchen", "near the big garage", "behind the old red sofa", "on the second floor")


def requests(count):
    """The last word follows from the first, which stands too far back for an n-gram."""
    choose = random.Random(0).choice
    frames = ("is the {} {} open", "open the {} {} now")
    return [choose(frames).format(choose(NOUNS), choose(PLACES)) for _ in range(count)]


def test_sentences_teach_a_grammar_that_chooses_words(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(domain, "_PARSED_WORDS", 1000)
    (tmp_path / "text").write_text("\n".join(requests(400)))
    assert main(["train", str(tmp_path / "text"), "-o", str(tmp_path / "model")]) == 0
    worth = SyntaxWorth.of(ModelFile.read(tmp_path / "model"))
    assert worth.missed_with < worth.missed_without
    assert f"they miss {worth.missed_with:.1%}, so the model uses it" in capsys.readouterr().out
    model = pearl_lattice.load(tmp_path / "model")
    for first, last, other in (("is", "open", "now"), ("open", "now", "open")):
        lattice = sausage(first, "the", "door", *PLACES[2].split(), {other: -9.0, last: -9.5})
        best = [
            model.rescore(lattice, Options(weights=NO_SOURCES | weights, caution=0, sound_alikes=False))
            for weights in ({"acoustic": 1.0, "ngram": 0.3}, {"acoustic": 1.0, "ngram": 0.3, "latent": 0.4})
        ]
        assert [each.words[-1].text for each in best] == [other, last]
        assert "latent" in model.rescore(lattice).scores


def test_a_grammar_that_does_not_help_is_left_out_and_the_user_is_told(tmp_path, caplog):
    draw = random.Random(0)
    lines = (" ".join(draw.choices(NOUNS, k=1 + int(draw.expovariate(0.3)))) for _ in range(200))
    (tmp_path / "text").write_text("\n".join(lines))
    with caplog.at_level(logging.INFO, "pearl_lattice"):
        pearl_lattice.train(tmp_path / "text", tmp_path / "model", base="air-travel")
    assert "no sure gain" in caplog.text
    assert DOMAIN_SECTION not in ModelFile.read(tmp_path / "model")
    assert "latent" not in pearl_lattice.load(tmp_path / "model").rescore(sausage("lamp", "door")).scores


@pytest.mark.parametrize("seed", range(3))
def test_a_derivation_counts_as_its_tree_would(seed):
    trees, others = agreeing_trees(200), agreeing_trees(20, seed + 1)
    collector = Collector(trees)
    binarized = collector.binarized()
    parser = LatentParser(assemble(binarized, [split_and_merge(binarized, 3, 0, lambda: None)], Section(), {}))
    texts = [tree.words() for tree in others]
    collector.add_derivations(parser.skeleton, zip(texts, parser.derivations(texts, 1e-4), strict=True))
    found, expected = collector.binarized(), binarize([*trees, *others])
    assert np.array_equal(found.tree_offsets, expected.tree_offsets)
    kinds = [sorted(map(tuple, each.nodes.reshape(-1, 5)[:, :3].tolist())) for each in (found, expected)]
    assert kinds[0] == kinds[1]
    assert np.array_equal(split_and_merge(found, 0, 0, str)[0].codes, split_and_merge(expected, 0, 0, str)[0].codes)
