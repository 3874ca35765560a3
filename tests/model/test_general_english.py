"""General English, and its mixture with a domain's text."""

import itertools
import random

import pytest

from pearl_lattice.model.general_english import UNLISTED_NATS, general_english
from pearl_lattice.training.supervised import domain_section
from pearl_lattice.tree import Tree


def test_it_knows_how_common_words_are():
    english = general_english()
    nats = [english.entry(word).log_frequency for word in ("the", "kitchen", "penicillin", "marmoset", "zxqvk")]
    assert len(english) > 100_000
    assert nats == sorted(set(nats), reverse=True)
    assert nats[-1] == UNLISTED_NATS


@pytest.mark.parametrize(("word", "is_name"), [("austin", True), ("austin's", True), ("bill", False), ("table", False)])
def test_a_name_is_a_word_that_is_never_in_lower_case(word, is_name):
    assert general_english().entry(word).is_name == is_name


def test_digits_and_compounds_are_read_as_said():
    english = general_english()
    assert english.entry("21").ids == english.entry("twenty").ids + english.entry("one").ids


def test_context_counts_and_strings_of_a_batch_do_not_meet():
    strings = [["thank", "you", "very", "much"], [], ["much", "very", "you", "thank"], ["zxqvk"]]
    together = general_english().log_probs(strings, [True] * 4)
    assert together == [general_english().log_probs([each], [True])[0] for each in strings]
    assert sum(together[0]) > sum(together[2]) + 10


def domain_of(sentences):
    return domain_section([Tree("S", tuple(Tree("X", (word,)) for word in each)) for each in sentences]).meta


def test_held_out_sentences_set_the_weight_of_general_english():
    slots = ["start", "stop", "clean"], ["the"], ["left", "right", "upper", "lower"], ["pump", "valve", "fan", "belt"]
    draw, commands = random.Random(0), list(itertools.product(*slots))
    narrow = domain_of(draw.choices(commands, k=400))
    few = domain_of([each.split() for each in ("we went home", "is it raining", "call my sister", "that was fun")])
    assert narrow["general_share"] < 0.05 < 0.5 < few["general_share"]
    assert narrow["new_words"] < 0.01 < 0.5 < few["new_words"]
    assert narrow["gain_nats"] > 3 > 0.5 > few["gain_nats"]
