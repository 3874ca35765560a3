"""Verdicts, confidence, and doing no harm."""

import dataclasses
import logging

import pytest
from small_lattices import said, sausage

import pearl_lattice
from pearl_lattice import Arcs, Lattice, Options, Verdict

REQUEST = "show me the flights from boston to denver"
NOVEL = "the old sailor lit his pipe and gazed sadly across the frozen marsh"


@pytest.mark.parametrize("profile", ["default", "fast", "paper", "recognizer"])
@pytest.mark.parametrize("lattice", [Lattice("none", Arcs.from_rows([])), said("<s> <sil> [NOISE] </s>")])
def test_silence_is_empty(air_travel, lattice, profile):
    result = air_travel.rescore(lattice, Options(profile=profile))
    assert (result.text, result.verdict, result.words) == ("", Verdict.EMPTY, ())


@pytest.mark.parametrize("word", ["a", "oh", "zxq", "<unk>", "é", "'"])
def test_an_input_with_a_word_never_gets_an_empty_answer(air_travel, word):
    assert air_travel.rescore(said(word)).text


def test_a_first_pass_is_an_answer_even_without_arcs(air_travel):
    assert air_travel.rescore(Lattice("none", Arcs.from_rows([]), first_pass="to boston")).text == "to boston"


def test_verdicts(air_travel):
    texts = REQUEST, "show me the flights from boston to", NOVEL
    verdicts = [air_travel.rescore(said(text), Options(sound_alikes=False)).verdict for text in texts]
    assert verdicts == [Verdict.COMPLETE, Verdict.VIABLE, Verdict.REJECTED]


def test_speech_outside_the_domain_keeps_the_recognizers_words(air_travel):
    lattice = sausage(*({word: 0.0, "flights": -3.0} for word in NOVEL.split()))
    result = air_travel.rescore(lattice)
    assert (result.text, result.verdict) == (NOVEL, Verdict.REJECTED)


def test_a_rejected_utterance_gets_the_first_pass_even_if_the_lattice_lacks_it(air_travel):
    first_pass = NOVEL.replace("marsh", "harbour")
    result = air_travel.rescore(dataclasses.replace(said(NOVEL), first_pass=first_pass))
    assert (result.text, result.recognizer.text, result.verdict) == (first_pass, first_pass, Verdict.REJECTED)


def test_rejection_runs_from_accepting_all_to_changing_nothing(air_travel):
    assert air_travel.rescore(said(NOVEL), Options(rejection=0)).verdict is not Verdict.REJECTED
    assert air_travel.rescore(said("show me flights to temper"), Options(rejection=1)).text.endswith("temper")


def test_foreign_words_are_left_alone_with_one_warning(caplog):
    model, text = pearl_lattice.load("air-travel"), "quiero volar hacia sevilla mañana"
    with caplog.at_level(logging.WARNING, "pearl_lattice"):
        assert [model.rescore(said(text)).text for _ in range(3)] == [text] * 3
    assert ["almost none of the words" in each.message for each in caplog.records] == [True]


@pytest.mark.parametrize("tail", ["uh", "UM", "<sil>", "!NULL"])
def test_a_trailing_filler_never_costs_the_words_before_it(air_travel, tail):
    result = air_travel.rescore(said(f"{REQUEST} {tail}"))
    assert result.text.startswith(REQUEST)
    assert result.verdict is Verdict.COMPLETE


def test_the_only_parse_of_a_bad_input_is_not_a_confident_one(air_travel):
    only = Options(sound_alikes=False)
    good, bad = (air_travel.rescore(said(text), only) for text in (REQUEST, "to the of flights me from are"))
    assert bad.confidence < 0.5 < good.confidence
    assert bad.grammaticality < 0.5 < good.grammaticality


def test_a_close_rival_lowers_the_confidence_of_its_word_alone(air_travel):
    lattice = sausage("show", "me", "flights", "from", "boston", "to", {"dallas": 0.0, "denver": 0.0})
    result = air_travel.rescore(lattice)
    *agreed, doubted = (word.confidence for word in result.words)
    assert doubted < min(agreed) - 0.03


def test_interim_results_mark_stable_words_and_droppable_nodes(air_travel):
    stream = air_travel.stream("growing", Options(sound_alikes=False))
    rows = [(node, node + 1, word, 0.0) for node, word in enumerate(["show", "me", "flights", "from"])]
    stream.add(Arcs.from_rows([*rows, (4, 5, "boston", 0.0), (4, 6, "does", -30.0)]))
    interim = stream.interim()
    assert [word.stable for word in interim.words] == [True, True, True, False, False]
    assert (interim.text, interim.droppable_nodes, interim.final) == ("show me flights from boston", (6,), False)
