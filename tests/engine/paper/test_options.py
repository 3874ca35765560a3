"""Under profile `paper`, every option acts or is refused, and a tie is no certainty."""

import dataclasses
import json
import math

import pytest
from paper_samples import DIRECTIONS, trees_of

import pearl_lattice
from pearl_lattice import Arcs, InputError, Lattice, Options, Verdict
from pearl_lattice.model.knowledge import Knowledge
from pearl_lattice.model.ngram import Ngram
from pearl_lattice.settings.paper import REGRET_WEIGHT
from pearl_lattice.training.supervised import train_model

CAFE, STATION, NO_PARSE = "we like the cafe", "we like the station", "we like the to"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("paper") / "directions.pearl"
    train_model(trees_of(DIRECTIONS), effort=0.05).write(path)
    return path


@pytest.fixture(scope="module")
def model(path):
    return pearl_lattice.load(path, profile="paper")


def behind(nats, first=CAFE, second=STATION, **more):
    return dataclasses.replace(Lattice.from_nbest("u", [(first, 0.0), (second, -nats)]), **more)


class NoCafe:
    name, weight = "no_cafe", 1.0

    def start(self):
        return ()

    def extend(self, before, word):
        return (*before, word), -20.0 * (word == "cafe" and before[-1:] == ("the",))

    def finish(self, before):
        return -1.0


class Longer:
    name, weight = "longer", 1.0

    def score(self, texts):
        return [float(len(text)) for text in texts]


@pytest.mark.parametrize("nats", [0.0, 1.0])
def test_two_words_of_one_tag_share_the_probability_as_the_recognizer_does(model, nats):
    result = model.rescore(behind(nats))
    assert result.confidence == pytest.approx(1 / (1 + math.exp(-nats)), abs=1e-4)
    assert [word.confidence for word in result.words] == pytest.approx([1, 1, 1, result.confidence])
    assert {one.text for one in result.alternatives} == {CAFE, STATION}


def test_a_rival_with_no_parse_takes_no_probability(model):
    assert model.rescore(behind(0.0, CAFE, NO_PARSE)).confidence == 1


def test_a_bonus_chooses_among_the_words_on_offer_even_from_beyond_the_beam(model):
    assert model.rescore(behind(4), Options(boost=["The Station"])).text == STATION
    assert model.rescore(behind(4, boost=("station",))).text == STATION
    assert model.rescore(behind(4), Options(boost={"cafe": -5})).text == STATION
    assert model.rescore(behind(4), Options(boost=["a station"])).text == CAFE
    assert model.rescore(behind(4), Options(boost=["station"], weights={"boost": 0.5})).text == CAFE
    result = model.rescore(behind(15), Options(boost={"station": 20}))
    assert result.text == STATION
    assert [result.scores[name] / REGRET_WEIGHT for name in ("boost", "regret")] == pytest.approx([20, -15])
    assert sum(result.scores.values()) == pytest.approx(result.score)


def test_a_bonus_acts_where_nothing_parses(model):
    result = model.rescore(behind(2, "to the cafe to", "to the station to"), Options(boost=["station"]))
    assert (result.text, result.verdict) == ("to the station to", Verdict.REJECTED)
    assert [(change.heard, change.given) for change in result.changes] == [("cafe", "station")]


@pytest.mark.parametrize(("source", "share"), [(NoCafe(), -1), (Longer(), len(STATION))])
def test_a_users_source_acts_under_its_weight(path, source, share):
    model = pearl_lattice.load(path, profile="paper", sources=[source])
    result = model.rescore(behind(2))
    assert (result.text, result.scores[source.name]) == (STATION, pytest.approx(REGRET_WEIGHT * share))
    assert model.rescore(behind(2), Options(weights={source.name: 0.05})).text == CAFE


def test_a_source_that_tells_all_paths_apart_still_gets_the_best(path):
    rows = [(node, node + 1, word, score) for node in range(30) for word, score in (("the", 0.0), ("cafe", -0.1))]
    model = pearl_lattice.load(path, profile="paper", sources=[NoCafe()])
    assert model.rescore(Lattice("u", Arcs.from_rows(rows))).text.split() == ["the"] * 30


def test_an_arpa_file_acts(path, tmp_path):
    grams = {"<s>": -99, "</s>": -1, "we": -1, "like": -1, "the": -1, "cafe": -6, "station": -1}
    lines = "".join(f"{score}\t{word}\n" for word, score in grams.items())
    (tmp_path / "lm.arpa").write_text(f"\\data\\\nngram 1=7\n\n\\1-grams:\n{lines}\n\\end\\\n")
    result = pearl_lattice.load(path, profile="paper", arpa=tmp_path / "lm.arpa").rescore(behind(2))
    assert (result.text, result.scores["arpa"]) == (STATION, pytest.approx(REGRET_WEIGHT * 0.3 * -5 * math.log(10)))


def test_a_prompt_acts_or_the_model_says_that_it_has_none(path, monkeypatch, caplog):
    model, lattice = pearl_lattice.load(path, profile="paper"), behind(1, prompt="Where do trains stop?")
    assert (model.rescore(lattice).text, "the prompt is ignored" in caplog.text) == (CAFE, True)
    vocabulary = model.knowledge.vocabulary
    ratios = {(token,): (3.0 * (token == vocabulary.id("station")), 0.0) for token in range(len(vocabulary))}
    monkeypatch.setattr(Knowledge, "prompt_ratios", lambda *_: Ngram.from_entries(ratios))
    assert model.rescore(lattice).text == STATION


def test_the_weights_of_the_score_act_from_options_and_from_a_file(path, model, tmp_path, caplog):
    usual = model.rescore(behind(1)).scores
    assert model.rescore(behind(1), Options(weights={"rule": 2})).scores["rule"] == pytest.approx(2 * usual["rule"])
    (tmp_path / "weights.json").write_text(json.dumps({"format_version": 1, "sources": {"rule": 2, "ngram": 1}}))
    weighted = pearl_lattice.load(path, profile="paper", weights=tmp_path / "weights.json")
    assert weighted.rescore(behind(1)).scores["rule"] == pytest.approx(2 * usual["rule"])
    assert weighted.parse(CAFE).trees[0].score == pytest.approx(model.parse(CAFE).trees[0].score + usual["rule"])
    assert [record.getMessage()[:39] for record in caplog.records] == ["the profile paper has no source 'ngram'"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (Options(weights={"ngram": 1}), "no source 'ngram'. Choose from regret, rule"),
        (Options(weights={"regret": -1}), "weight of regret is -1"),
        (Options(caution=2), "caution cannot act"),
        (Options(lists={"place": ["cafe"]}), "no rules for lists"),
    ],
)
def test_what_cannot_act_is_refused_before_any_speech(model, options, cause):
    with pytest.raises(InputError, match=cause):
        model.stream("u", options)


def test_a_dictionary_is_refused_unless_it_was_loaded_for_another_profile(path, tmp_path, caplog):
    (tmp_path / "words").write_text("cafe K AE F EY\n")
    with pytest.raises(InputError, match="the dictionary cannot act"):
        pearl_lattice.load(path, profile="paper", dictionary=tmp_path / "words").rescore(behind(1))
    shared = pearl_lattice.load(path, dictionary=tmp_path / "words")
    assert shared.rescore(behind(1), Options(profile="paper", boost=["cafe ~ caff"])).text == CAFE
    assert "the dictionary cannot act" in caplog.text
    assert "a term's sounds cannot act" in caplog.text


def test_judging_says_which_profile_answers(path, caplog):
    pearl_lattice.load(path, profile="paper").judge(CAFE)
    assert "default answers them" in caplog.text


@pytest.mark.parametrize(("rejection", "text"), [(0, CAFE), (None, CAFE), (0.7, CAFE), (0.8, NO_PARSE), (1, NO_PARSE)])
def test_rejection_limits_how_far_the_parser_overrules_the_recognizer(model, rejection, text):
    result = model.rescore(behind(2, NO_PARSE, CAFE), Options(rejection=rejection))
    assert (result.text, result.verdict) == (text, Verdict.COMPLETE if text == CAFE else Verdict.REJECTED)
    assert model.rescore(behind(2), Options(rejection=rejection)).verdict == Verdict.COMPLETE


def test_a_source_may_not_take_the_name_of_a_weight(path):
    source = Longer()
    source.name = "lexical"
    with pytest.raises(InputError, match="has a weight called 'lexical'"):
        pearl_lattice.load(path, profile="paper", sources=[source]).rescore(behind(1))
