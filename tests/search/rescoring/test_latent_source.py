"""The latent grammars inside the search."""

import functools
import json
import math

import pytest
from parser_samples import agreeing_trees
from small_lattices import NO_SOURCES, every_path, random_lattice, said, sausage

import pearl_lattice
from pearl_lattice import Limits, Options
from pearl_lattice.engine.loading import trained_model
from pearl_lattice.engine.trained.profiles import Additions
from pearl_lattice.lattice.word_ids import WordIds
from pearl_lattice.model.file import Section
from pearl_lattice.scoring.weights import Weights
from pearl_lattice.search.latent.parser import LatentParser
from pearl_lattice.search.rescoring.latent_scorer import LatentScorer
from pearl_lattice.settings import trained as settings
from pearl_lattice.training.latent import train_latent
from pearl_lattice.training.supervised import train_model

WORDS = ("she", "they", "sees", "see", "her", "them")


@functools.cache
def section():
    trained = train_latent(agreeing_trees(400))
    return Section({**trained.meta, "grammars": 2 + settings.LATENT_GRAMMARS}, trained.arrays)


@functools.cache
def parser():
    return LatentParser(section())


def measured(texts, finished=True):
    """The ratios, the priors and the source."""
    scorer, strings = LatentScorer(parser, lambda word: [word]), [text.split() for text in texts]
    ids = WordIds([word for string in strings for word in string])
    source = scorer.source(scorer.codes.table(ids), {})
    return *source.measure(list(map(ids.of, strings)), finished), source


def log_probs(texts, finished=True):
    ratios, priors, _ = measured(texts, finished)
    return [ratio + prior for ratio, prior in zip(ratios, priors, strict=True)]


@pytest.fixture
def exact(monkeypatch):
    for name, value in (("LEAST_LATENT_RATIO", 0.0), ("LEAST_THEORY", 1e-9), ("LATENT_RESTART_CHANCE", 1e-9)):
        monkeypatch.setattr(settings, name, value)


def test_word_by_word_gives_what_the_chart_over_spans_does(exact):
    sentences = [tree.words() for tree in agreeing_trees(30, seed=1)]
    whole = [parser().log_prob(each, True) for each in sentences]
    assert log_probs(map(" ".join, sentences)) == pytest.approx(whole, abs=0.05)


@pytest.mark.parametrize("prefix", ["", "she", "they see the dogs", "the cat likes the fox of the"])
def test_the_next_words_and_the_end_share_one_probability(exact, prefix):
    words = parser().skeleton.words
    [before], after = log_probs([prefix], False), log_probs([f"{prefix} {word}" for word in words], False)
    assert sum(math.exp(each - before) for each in [*after, *log_probs([prefix])]) == pytest.approx(1, abs=0.02)


def test_a_word_out_of_place_costs_no_more_than_the_floor_and_the_chart_goes_on(monkeypatch):
    monkeypatch.setattr(settings, "USUAL_LATENT_NATS", 0.0)
    (good, bad, longer), _, _ = measured(["she sees", "she she", "she she sees the dog"], False)
    [first], _, _ = measured(["she"], False)
    assert good > first > bad >= first + math.log(settings.LEAST_LATENT_RATIO)
    assert longer > bad + 2


def test_strings_share_the_columns_of_their_common_prefix():
    assert measured(["she sees the dog", "she sees the cat"])[2].columns == 6


def test_dropped_columns_are_built_again():
    part = " ".join(["she sees the dog of the cat near the"] * 11 + ["fox"])
    texts = [f"{one} {other} {part}" for one in parser().skeleton.words for other in WORDS[:4]]
    together, _, source = measured([*texts, texts[0] + " of"], False)
    assert source.columns > 5000
    assert together[-1] == measured([texts[0] + " of"], False)[0][0]


def test_a_word_more_in_a_long_string_does_not_move_the_score_of_the_rest():
    def gain(count):
        rest = " of the cat" * count
        (longer, shorter), _, _ = measured([f"the dog sees the fox{rest}", f"she sees the fox{rest}"])
        return longer - shorter

    assert gain(40) == pytest.approx(gain(20), abs=0.5)


@functools.cache
def model():
    file = train_model(agreeing_trees(40), latent=section())
    return trained_model("toy", file, "default", Weights(), Additions(), Limits())


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.parametrize("rules", [0.0, 1e-9])
def test_an_exhaustive_search_ranks_every_path_by_its_own_score(seed, rules):
    lattice, weights = random_lattice(seed, WORDS, 6), NO_SOURCES | {"acoustic": 1.0, "latent": 0.7, "rules": rules}
    options = Options(weights=weights, effort=math.inf, sound_alikes=False, alternatives=1000)
    found = model().rescoring(options).search.run(lattice)
    totals = {tuple(each.words): each.features["acoustic"] + 0.7 * each.features["latent"] for each in found.candidates}
    assert totals.keys() == {words for words, _, _ in every_path(lattice)}
    in_order = [totals[tuple(each.words)] for each in found.candidates if each is not found.recognizer]
    assert in_order == pytest.approx(sorted(in_order, reverse=True), abs=1e-3)


def test_the_grammar_lifts_a_path_that_the_best_sixteen_lack():
    nouns = {"dog": 0.0, "cat": -0.05, "bird": -0.1, "fox": -0.15}
    lattice = sausage({"them": -9.0, "they": -9.6}, "see", "the", nouns, "of", "the", nouns)

    def texts(latent):
        options = Options(weights=NO_SOURCES | {"acoustic": 1.0, "latent": latent}, sound_alikes=False, alternatives=16)
        return [each.words for each in model().rescoring(options).search.run(lattice).candidates]

    assert len(texts(0.0)) == 16
    assert {words[0] for words in texts(0.0)} == {"them"}
    assert texts(1.0)[0][0] == "they"


def test_a_weights_file_without_the_prior_gives_its_weight_to_the_whole_probability(tmp_path):
    def scores(sources, **overrides):
        (tmp_path / "weights").write_text(json.dumps({"format_version": 1, "sources": sources}))
        loaded = pearl_lattice.load("air-travel", weights=tmp_path / "weights")
        return loaded.rescore(said("show me flights to boston"), Options(weights=overrides)).scores

    new, old = scores({"latent": 0.5, "latent_prior": 0.0}), scores({"latent": 0.5})
    assert "latent_prior" not in new
    assert old["latent"] == new["latent"] != 0
    tokens = ["show", "me", "flights", "to", "boston"]
    whole = pearl_lattice.load("air-travel")._parser.latent.log_prob(tokens, True)
    assert old["latent"] + old["latent_prior"] == pytest.approx(0.5 * whole, abs=0.3)
    assert not {"latent", "latent_prior"} & scores({"latent": 0.5}, latent=0.0).keys()


def test_a_tree_is_parsed_with_heads_whatever_chooses_the_words(air_travel):
    lattice = said("show me flights from boston to denver on monday")
    chart = dict.fromkeys(settings.TREE_WEIGHTS, 0.0)
    trees = [air_travel.rescore(lattice, Options(weights=each)).tree for each in ({}, chart, settings.TREE_WEIGHTS)]
    assert trees[0] == trees[1] == trees[2] is not None


def test_the_chart_is_not_filled_for_sources_without_weight(air_travel):
    def theories(weights):
        rescoring = air_travel.rescoring(Options(weights=weights))
        rescoring.words(said("show me flights to temper"), True)
        return rescoring.search.chart.theories

    assert theories(dict.fromkeys(settings.TREE_WEIGHTS, 0.0)) == 0 < theories({})
