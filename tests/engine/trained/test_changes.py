"""Right words stay, and what does change is listed."""

import math

import pytest
from checkout import EXAMPLES
from small_lattices import said, sausage

import pearl_lattice
from pearl_lattice import Arcs, Lattice, Options, Verdict

RECKLESS = Options(caution=0, rejection=0)


def listed(*texts, step=1.0):
    return Lattice.from_nbest("u", [(text, -9.0 - step * rank) for rank, text in enumerate(texts)])


def rated(text, **doubted):
    words = text.split()
    places = list(range(len(words)))
    columns = words, places, [place + 1 for place in places], places, [0.0] * len(words)
    return Lattice("u", Arcs(*columns, confidence=[doubted.get(word, 0.98) for word in words]))


@pytest.mark.parametrize("options", [Options(), RECKLESS], ids=["default", "reckless"])
@pytest.mark.parametrize(
    "text",
    [
        "i can't get a flight to denver",
        "i cant get a flight to denver",
        "show me flights without a stop in dallas",
        "i do not want a flight to boston",
        "show me flight fourteen to denver",
        "show me flights two boston",
        "show me flights from Austin to Denver",
        "show me flights from austin to denver",
        "book Dr. Tamper on a flight to denver",
        "show me flights from [unk] to denver",
    ],
)
def test_negations_numbers_and_names_do_not_change_on_the_models_word_alone(air_travel, text, options):
    assert air_travel.rescore(said(text), options).text == text


def test_a_barred_change_is_listed_with_its_reason(air_travel):
    (change,) = air_travel.rescore(said("show me flights two boston")).dropped_changes[:1]
    assert (change.heard, change.given) == ("two", "to")
    assert change.reason == "a number changes only on the recognizer's own evidence"


def test_a_rival_or_a_low_confidence_is_the_recognizers_own_evidence(air_travel):
    heard, meant = (f"show me flights from denver {word} boston" for word in ("two", "to"))
    assert air_travel.rescore(listed(heard, meant, step=0.3)).text == meant
    assert air_travel.rescore(rated(heard, two=0.2), RECKLESS).text == meant
    assert air_travel.rescore(rated(heard, denver=0.2), RECKLESS).text == heard


def test_a_boost_may_change_a_name(air_travel):
    options = Options(boost={"boston": 8.0}, caution=math.inf)
    assert air_travel.rescore(said("show me flights to Austin"), options).text == "show me flights to boston"


@pytest.mark.parametrize("model", ["air_travel", "english"])
def test_a_rival_does_not_win_by_lacking_a_rare_word(model, request):
    whole = "my neighbour keeps marmosets at home"
    assert request.getfixturevalue(model).rescore(listed(whole, "my neighbour keeps at home")).text == whole


@pytest.mark.parametrize("name", ["lattices", "nbest.jsonl"])
def test_the_changes_turn_the_recognizers_answer_into_the_text(air_travel, name):
    results = [air_travel.rescore(lattice) for lattice in pearl_lattice.read(EXAMPLES / name)]
    assert sum(len(result.changes) for result in results) >= 4
    for result in results:
        words = result.recognizer.text.split()
        for change in reversed(result.changes):
            assert " ".join(words[change.start : change.end]) == change.heard
            assert 0 < change.chance < 1
            assert {"recognizer", "sound", "domain"} <= change.evidence.keys()
            words[change.start : change.end] = change.given.split()
        assert words == result.text.split() == result.tree.words()


def test_endless_caution_changes_nothing(air_travel):
    for lattice in pearl_lattice.read(EXAMPLES / "lattices"):
        result = air_travel.rescore(lattice, Options(caution=math.inf))
        assert (result.text, result.changes) == (result.recognizer.text, ())


@pytest.mark.parametrize("profile", ["paper", "recognizer"])
def test_caution_is_refused_where_there_is_no_judge(air_travel, profile):
    with pytest.raises(pearl_lattice.InputError, match="caution cannot act"):
        air_travel.rescore(said("show me flights"), Options(caution=2, profile=profile))


def test_a_bare_string_is_not_certain(english, air_travel):
    assert english.rescore(said("the committee will publish its findings next spring")).confidence < 0.9
    assert air_travel.rescore(said("show me flights to boston")).confidence < 0.999


def test_a_good_change_takes_no_right_neighbour_with_it(air_travel):
    result = air_travel.rescore(listed("what is fair code q"))
    assert [(change.heard, change.given) for change in result.changes] == [("fair", "fare")]


def test_a_word_is_not_dropped_for_standing_beside_a_doubtful_one(air_travel):
    (lattice,) = (each for each in pearl_lattice.read(EXAMPLES / "nbest.jsonl") if each.id == "request-5")
    result = air_travel.rescore(lattice)
    assert result.text.startswith("find me a round")
    reasons = {(change.heard, change.given): change.reason for change in result.dropped_changes}
    assert "takes away a word" in reasons["a roundtrip", "round trip"]


def test_a_stated_doubt_lowers_the_confidence_of_its_word(english):
    text = "we walked along the river"
    sure, doubting = (english.rescore(each) for each in (rated(text), rated(text, river=0.3)))
    assert 1 - doubting.words[-1].confidence > 2 * (1 - sure.words[-1].confidence)
    assert doubting.confidence < sure.confidence


def test_another_language_is_left_alone_with_one_warning(caplog):
    model = pearl_lattice.load("english")
    for first, second in [("Wo ist die Bank", "Who is the bank"), ("Das ist mein Hund", "That is my hand")] * 2:
        result = model.rescore(listed(first, second, step=0.2))
        assert (result.text, result.verdict) == (first, Verdict.REJECTED)
    assert caplog.text.count("is not in the model's language") == 1


def test_an_arpa_file_of_word_pieces_draws_a_warning_and_has_no_say(tmp_path, caplog):
    unigrams = ["-1 <unk>", "-99 <s>", "-1 </s>", "-1 ▁sh", "-1 ow", "-1 ▁fl"]
    (tmp_path / "lm").write_text("\n".join(["\\data\\", "ngram 1=6", "", "\\1-grams:", *unigrams, "", "\\end\\", ""]))
    model, whole = pearl_lattice.load("english", arpa=tmp_path / "lm"), "we really like this town"
    assert model.rescore(listed(whole, "we like this town", step=0.5)).text == whole
    assert "knows none of the words" in caplog.text


def test_a_general_model_says_why_it_needs_the_first_pass(caplog):
    model, lattice = pearl_lattice.load("english"), next(pearl_lattice.read(EXAMPLES / "lattices"))
    model.rescore(sausage("show", {"me": 0.0, "my": -1.0}, "flights"))
    assert not caplog.text
    model.rescore(lattice)
    assert "Give that answer with --first-pass" in caplog.text


@pytest.mark.parametrize("name", ["prompt", "frequency"])
def test_a_users_source_may_keep_a_name_that_is_now_built_in(name):
    class Mine:
        weight = 1.0

        def score(self, texts):
            return [-2.0] * len(texts)

    Mine.name = name
    assert pearl_lattice.load("air-travel", sources=[Mine()]).rescore(said("list zebras")).scores[name] == -2
