"""What the network wrote stays as it is, unless a model that fits knows better."""

import numpy as np
import pytest
from adapter_samples import LETTERS, ctc_scores, grammar_file
from pearl_adapters._ctc_trust import trust_in, wary
from pearl_adapters.ctc import Decoder
from serving import ToyServer

import pearl_lattice
from pearl_lattice import Client, Options, Verdict
from pearl_lattice.options import DEFAULT_CAUTION

WRITTEN = [*LETTERS, *"0123456789.,:$%/&-?TD"]
BOSTIN = [*"flights to bost", {"i": 0, "o": -4}, "n"]
# Each rival makes a word of air travel.
ORDER = [*"a ", {"d": 0, "t": -3}, *"rip coffee with so", {"y": 0, "": -2}, *" milk by the f", {"i": 0, "a": -3}, *"re"]
ORDERED = "a drip coffee with soy milk by the fire"


@pytest.fixture(params=["english", "air_travel"])
def model(request):
    return request.getfixturevalue(request.param)


@pytest.mark.parametrize("others", [-12.0, -7.0])
@pytest.mark.parametrize("text", ["apixaban metformin", "flights from zurich geneva and koror", "take zoloft xarelto"])
def test_words_outside_the_model_stay_apart_and_whole(model, text, others):
    result = Decoder(model, LETTERS).decode(ctc_scores(text, others=others))
    assert (result.text, result.changes) == (text, ())
    assert result.words[-1].end_seconds == pytest.approx(0.02 * (2 * len(text) - 1))


@pytest.mark.parametrize(
    ("written", "text"),
    [
        ("Take 2.5 mg, twice.", "take 2.5 mg twice"),
        ("it is -5 or .5 or 1,250 & 1/2 of 5%", "it is -5 or .5 or 1,250 & 1/2 of 5%"),
        ("a fare of $21.50 to Denver at 3:15 p.m.?", "a fare of $21.50 to denver at 3:15 p.m."),
        ("a twenty-one page fare", "a twenty-one page fare"),
    ],
)
def test_figures_keep_their_marks_and_display_is_as_written(model, written, text):
    result = Decoder(model, WRITTEN).decode(ctc_scores(written, WRITTEN))
    assert (result.text, result.display) == (text, written)


def test_a_word_is_mended_beside_a_value(air_travel):
    result = Decoder(air_travel, WRITTEN).decode(ctc_scores(["T", *"he ", *BOSTIN, *" at 3:15."], WRITTEN))
    assert result.display == "The flights to Boston at 3:15."


@pytest.mark.parametrize(
    ("doses", "heard", "dose"),
    [
        ('"2.5" | 25', "2.5", "2.5"),
        ('"2.5" | 25', "25", "25"),
        ("two point five | twenty five", "2.5", "two point five"),
        ("25", "2.5", None),
        ('"2.5"', "25", None),
        ("ten", "2.5", None),
    ],
)
def test_a_grammar_takes_a_value_whole_or_not_at_all(tmp_path, doses, heard, dose):
    rules = f"#JSGF V1.0; grammar g; public <s> = give the patient <dose> milligrams every morning; <dose> = {doses};"
    decoder = Decoder(pearl_lattice.load(grammar_file(tmp_path, rules)), WRITTEN)
    written = f"give the patient {heard} milligrams every morning"
    result = decoder.decode(ctc_scores(written, WRITTEN))
    assert (result.slots.get("dose"), result.verdict is Verdict.COMPLETE) == (dose, dose is not None)
    assert result.display == written


def test_changes_are_told_against_the_networks_own_words(air_travel):
    result = Decoder(air_travel, LETTERS).decode(ctc_scores(BOSTIN))
    assert (result.recognizer.text, result.text) == ("flights to bostin", "flights to boston")
    assert [(change.heard, change.given) for change in result.changes] == [("bostin", "boston")]
    assert Decoder(air_travel, LETTERS, Options(caution=np.inf)).decode(ctc_scores(BOSTIN)).text == "flights to bostin"


@pytest.mark.parametrize("final", [True, False])
def test_a_model_that_does_not_fit_changes_nothing(model, final):
    assert Decoder(model, LETTERS).decode(ctc_scores([*ORDER, *[""] * 10]), final=final).text == ORDERED


@pytest.mark.parametrize("seed", range(5))
def test_the_first_pass_is_the_greedy_string_with_its_times_under_any_beam(air_travel, seed):
    scores = ctc_scores("show me the qwerty flights", others=-4.0)
    scores += 1.5 * np.random.default_rng(seed).standard_normal(scores.shape)
    best = scores.argmax(axis=1)
    spelled = "".join(LETTERS[label] for label in best[np.diff(best, prepend=-1) != 0])
    own = Decoder(air_travel, LETTERS, Options(effort=0.05)).decode(scores).recognizer
    assert own.text.split() == spelled.split()
    assert all(word.start_seconds < word.end_seconds for word in own.words)


def test_an_interim_result_is_judged_and_leaves_out_the_word_in_progress(air_travel):
    decoder = Decoder(air_travel, LETTERS)
    assert decoder.decode(ctc_scores([*BOSTIN, *" on mond"]), final=False).text == "flights to boston on"
    assert decoder.decode(ctc_scores("i can't fly to denver", others=-6.0), final=False).text == "i can't fly to denver"


def test_a_profile_without_a_judge_starts_from_the_searchs_own_choice(air_travel):
    with ToyServer(lambda: {"air": air_travel}) as server, Client(server.address) as client:
        for model in (air_travel, client):
            decoder = Decoder(model, LETTERS, Options(profile="recognizer"))
            assert decoder.decode(ctc_scores(BOSTIN)).text == "flights to boston"
            assert decoder.decode(ctc_scores("apixaban metformin")).text == "apixaban metformin"


def test_a_model_loaded_with_such_a_profile_is_not_asked_for_caution():
    decoder = Decoder(pearl_lattice.load("air-travel", profile="recognizer"), LETTERS)
    assert decoder.decode(ctc_scores(ORDER)).text == ORDERED


def test_dropping_words_earns_no_trust():
    found = "the fare"
    assert trust_in(found, "oat tat the fare yo et er te", 12, 5, Options()) == trust_in(found, found, 12, 5, Options())
    assert trust_in(found, found, 12, 5, Options()) == 0 < trust_in(found, found, 12, 5, Options(caution=0))


def test_the_default_caution_is_the_librarys():
    assert wary(Options(), 0.5) == wary(Options(caution=DEFAULT_CAUTION), 0.5)
