"""Each source does its job inside the search."""

import dataclasses
import math

import pytest
from small_lattices import NO_SOURCES, said, sausage, toy_model

import pearl_lattice
from pearl_lattice import InputError, Lattice, Limits, Options, StopReason

SYNTAX_ONLY = NO_SOURCES | {"acoustic": 1.0, "lexicon": 1.0, "tags": 0.2, "rules": 1.0, "context": 0.2, "heads": 0.8}


def test_grammar_pulls_up_a_path_outside_the_acoustic_hundred_best(air_travel):
    sentence = ["show", "me", "the", "flights", "from", "boston", "to", "denver"]
    lattice = sausage(*({word: -1.0, "does": 0.0, "than": -0.1} for word in sentence))
    acoustic = air_travel.rescore(lattice, Options(profile="recognizer", alternatives=100))
    assert len(acoustic.alternatives) == 100
    assert sentence not in [each.text.split() for each in acoustic.alternatives]
    by_grammar = air_travel.rescore(lattice, Options(weights=SYNTAX_ONLY, sound_alikes=False, effort=4))
    assert by_grammar.text.split() == sentence
    assert air_travel.rescore(lattice).text.split() == sentence


def test_raising_the_acoustic_weight_flips_the_choice(air_travel):
    lattice = sausage("show", "me", "flights", {"from": -2.0, "fare": 0.0}, "boston", "to", "denver")
    texts = [air_travel.rescore(lattice, Options(weights={"acoustic": w}, sound_alikes=False)).text for w in (1, 50)]
    assert [text.split()[3] for text in texts] == ["from", "fare"]


def test_the_shares_add_up_and_name_the_papers_sources(air_travel):
    result = air_travel.rescore(sausage("list", {"flights": -1.0, "fights": 0.0}, "to", "dallas"))
    assert sum(result.scores.values()) == pytest.approx(result.score)
    assert all(result.scores[name] < 0 for name in ("acoustic", "tags", "rules", "lexicon", "ngram"))
    assert result.recognizer.text == "list fights to dallas"
    assert result.recognizer.score < result.score
    scores = [each.score for each in result.alternatives]
    assert scores == sorted(scores, reverse=True)


def test_words_are_answered_as_the_recognizer_spells_them(air_travel):
    result = air_travel.rescore(said("<s> I'D LIKE(2) A FLIGHT AT 7 P.M. <sil> </s>"), Options(sound_alikes=False))
    assert result.text == "I'D LIKE A FLIGHT AT 7 P.M."
    assert " ".join(result.tree.words()) == "i 'd like a flight at seven pm"
    assert not any(word.unknown for word in result.words)


def test_an_unknown_word_is_flagged(air_travel):
    result = air_travel.rescore(said("show me flights from boston to ljubljana"), Options(sound_alikes=False))
    assert [word.text for word in result.words if word.unknown] == ["ljubljana"]


class Dislikes:
    name, weight = "dislikes", 1.0

    def __init__(self, score):
        self._score = score

    def start(self):
        return ""

    def extend(self, state, word):
        return word, self._score if (state, word) == ("to", "boston") else 0.0

    def finish(self, state):
        return 0.0


class Shortest:
    name, weight = "shortest", 5.0

    def score(self, texts):
        return [-len(text) for text in texts]


def test_a_word_source_acts_inside_the_search():
    lattice = sausage("flights", "to", {"boston": 0.0, "denver": -40.0})  # far outside every beam
    model = pearl_lattice.load("air-travel", sources=[Dislikes(-math.inf)])
    assert model.rescore(lattice, Options(sound_alikes=False)).text == "flights to denver"
    assert model.rescore(lattice, Options(weights={"dislikes": 0})).text == "flights to boston"


def test_a_sentence_source_reorders_the_best_strings():
    lattice = sausage("flights", "to", {"philadelphia": 0.0, "dallas": -2.0})
    result = pearl_lattice.load("air-travel", sources=[Shortest()]).rescore(lattice, Options(sound_alikes=False))
    assert (result.text, result.scores["shortest"]) == ("flights to dallas", -85.0)


def test_a_faulty_source_is_named():
    with pytest.raises(InputError, match="'dislikes' gave the score nan"):
        pearl_lattice.load("air-travel", sources=[Dislikes(math.nan)]).rescore(said("flights to boston"))
    with pytest.raises(InputError, match="neither a WordSource nor"):
        pearl_lattice.load("air-travel", sources=[object()])
    with pytest.raises(InputError, match="no source 'accoustic'"):
        toy_model().rescore(said("dogs fish"), Options(weights={"accoustic": 1}))


def test_an_arpa_file_is_a_source(tmp_path):
    arpa = tmp_path / "cities.arpa"
    grams = ["-1 </s>", "-99 <s>", "-1 flights", "-1 to", "-1 tacoma", "-9 boston"]
    arpa.write_text("\\data\\\nngram 1=6\n\n\\1-grams:\n" + "\n".join(grams) + "\n\n\\end\\\n")
    lattice = sausage("flights", "to", {"boston": 0.0, "tacoma": -0.1})
    assert pearl_lattice.load("air-travel").rescore(lattice).text == "flights to boston"
    assert pearl_lattice.load("air-travel", arpa=arpa).rescore(lattice).text == "flights to tacoma"


def test_a_boosted_phrase_earns_its_bonus_only_when_whole(air_travel):
    lattice = sausage("flights", "to", "san", {"francisco": 0.0, "jose": -3.0})
    result = air_travel.rescore(lattice, Options(boost={"San Jose": 8.0}))
    assert [(each.text, each.scores["boost"]) for each in result.alternatives[:2]] == [
        ("flights to san jose", pytest.approx(8.0)),
        ("flights to san francisco", pytest.approx(0.0)),
    ]


@pytest.mark.parametrize("model", ["air_travel", "english"])
def test_a_boosted_name_enters_a_lattice_that_lacks_it(model, request):
    lattice = said("show me flights to helsing key")
    result = request.getfixturevalue(model).rescore(lattice, Options(boost={"helsinki": 5.0}))
    assert result.text == "show me flights to helsinki"


def test_an_idiom_competes_with_its_words(tmp_path):
    idioms = tmp_path / "idioms.txt"
    idioms.write_text("PROPN kuala lumpur\n")
    result = pearl_lattice.load("air-travel", idioms=idioms).rescore(
        said("show me the cheapest flights to kuala lumpur"), Options(sound_alikes=False)
    )
    assert "(PROPN kuala lumpur)" in str(result.tree)


@pytest.mark.parametrize(
    ("limits", "options", "reason"),
    [
        (Limits(max_theories=20), Options(caution=0), StopReason.MAX_THEORIES),
        (Limits(), Options(caution=0, time_limit_seconds=0), StopReason.DEADLINE),
    ],
)
def test_past_a_budget_comes_the_best_answer_so_far(limits, options, reason):
    result = pearl_lattice.load("air-travel", limits=limits).rescore(said("show me flights to temper"), options)
    assert (result.text, result.stop_reason) == ("show me flights to tampa", reason)


def test_a_growing_lattice_keeps_its_chart(air_travel):
    lattice = said("i would like the cheapest flight from boston to denver on monday")
    search = air_travel.rescoring(Options(sound_alikes=False)).search
    search.run(dataclasses.replace(lattice, arcs=lattice.arcs[:10], end=None), finished=False)
    search.run(lattice)
    assert search.chart.reused_places > search.chart.places / 2


def test_an_nbest_list_takes_the_same_path_as_its_lattice(air_travel):
    listed = Lattice.from_nbest("sausage", [("list fights to dallas", 0.0), ("list flights to dallas", -1.0)])
    lattice = sausage("list", {"flights": -1.0, "fights": 0.0}, "to", "dallas")
    assert air_travel.rescore(listed).scores == pytest.approx(air_travel.rescore(lattice).scores)
