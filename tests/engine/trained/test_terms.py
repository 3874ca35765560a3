"""A user's terms under a trained model."""

import dataclasses
import math
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pearl_lattice
from pearl_lattice import InputError, Lattice, Options, Verdict

SOFTWARE = ["Claude", "IllegalStateException", "C++", "Cyrille", "Ollama"]
SHORT = ["DT", "IT", "AI", "HR", "UX", "QA", "PM"]


def one(text, **fields):
    return dataclasses.replace(Lattice.from_nbest("u", [(text, 0.0)]), **fields)


def corrected(model, text, boost, **options):
    return model.rescore(one(text), Options(boost=boost, **options)).text


@pytest.mark.parametrize(
    ("heard", "terms", "right"),
    [
        ("It throws an illegal state exception.", SOFTWARE, "It throws an IllegalStateException."),
        ("I write see plus plus.", SOFTWARE, "I write C++."),
        ("Send it to Cyril tomorrow.", SOFTWARE, "Send it to Cyrille tomorrow."),
        ("We use Alama for local models.", SOFTWARE, "We use Ollama for local models."),
        ("We run two Alamas here.", SOFTWARE, "We run two Ollamas here."),
        ("I read Cyril's report.", SOFTWARE, "I read Cyrille's report."),
        ("I read Cyrils report today.", SOFTWARE, "I read Cyrille's report today."),
        ('He said, "Alama," and left.', SOFTWARE, 'He said, "Ollama," and left.'),
        ("ask the hr team about ai", SHORT, "ask the HR team about AI"),
        ("she takes a pixie ban twice a day", ["apixaban"], "she takes apixaban twice a day"),
        ("SHE TAKES A PIXIE BAN TWICE A DAY", ["apixaban"], "SHE TAKES APIXABAN TWICE A DAY"),
        ("we tried gpt four today", ["GPT-4"], "we tried GPT-4 today"),
        ("we wrote it in see sharp", ["C#"], "we wrote it in C#"),
        ("we use node js here", ["Node.js"], "we use Node.js here"),
        ("The wifi is down.", ["Wi-Fi", *SOFTWARE], "The Wi-Fi is down."),
        ("She drives a Mercedes Benz.", ["Mercedes-Benz", *SOFTWARE], "She drives a Mercedes-Benz."),
        ("call jose garcia", ["José García"], "call José García"),
        ("Ask Keeva about it.", ["Caoimhe ~ keeva"], "Ask Caoimhe about it."),
        ("Ask Ragunathan about it.", ["Priyanka Raghunathan"], "Ask Raghunathan about it."),
    ],
)
def test_a_term_comes_back_as_it_is_listed(english, heard, terms, right):
    result = english.rescore(one(heard), Options(boost=terms))
    assert result.text == right
    assert result.recognizer.text == heard
    assert result.changes
    assert english.rescore(one(heard, boost=tuple(terms))).text == right
    assert corrected(english, right, terms) == right


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("the start of the test was late", SHORT),
        ("it is the one that i said", SHORT),
        ("they told us about the gap", ["US", "Gap"]),
        ("He clawed at the door.", SOFTWARE),
        ("The lights flicker at night.", ["Flickr"]),
        ("Hand me a tumbler of water.", ["Tumblr"]),
        ("we will win the game", ["Nguyen ~ win"]),
        ("I can't come today", ["Kant", "Cant"]),
        ("we tried GPT-5 today", ["GPT-4"]),
        ("it costs forty dollars", ["Forte"]),
        ("She takes prednisolone daily.", ["prednisone"]),
        ("Send it to Cyril tomorrow.", ["Cyrille", "Cyril"]),
    ],
)
def test_right_words_stay(english, text, terms):
    assert corrected(english, text, terms) == text


@pytest.mark.parametrize("bonus", [5.0, 50.0])
def test_no_bonus_sprays_a_short_term(english, bonus):
    for text in ("the start of the test was late", "welcome to the call"):
        assert corrected(english, text, dict.fromkeys(SHORT, bonus)) == text


def test_a_bonus_is_eagerness(english):
    def is_put_in(text, term, bonus):
        return term in corrected(english, text, {term: bonus})

    bonuses = -5.0, 0.0, 0.5, None, 5.0, 20.0
    assert [is_put_in("Send it to Cyril.", "Cyrille", each) for each in bonuses] == [False] * 3 + [True] * 3
    assert [is_put_in("he clawed at the door", "Claude", each) for each in bonuses] == [False] * 5 + [True]


def test_a_negative_bonus_suppresses_a_word_that_has_a_rival(english):
    lattice = Lattice.from_nbest("u", [("what the duck", -1.0), ("what the luck", -2.0)])
    assert english.rescore(lattice, Options(boost={"duck": -20.0})).text == "what the luck"
    listed = one("We use Alama here.", boost=("Ollama",))
    assert english.rescore(listed, Options(boost={"Ollama": -1.0})).text == "We use Alama here."


def test_a_hit_does_not_turn_rejection_off(air_travel):
    text = "the patient was given a pixie ban for his irregular heartbeat"
    assert air_travel.rescore(one(text)).verdict is Verdict.REJECTED
    result = air_travel.rescore(one(text), Options(boost=["apixaban", "heartbeat"]))
    assert (result.text, result.verdict) == (text.replace("a pixie ban", "apixaban"), Verdict.REJECTED)


def test_options_that_forbid_new_words_hold_for_terms(english):
    text = "We use Alama for local models."
    assert corrected(english, text, SOFTWARE, sound_alikes=False) == text
    assert corrected(english, text, SOFTWARE, rejection=1.0) == text
    assert "Ollama" in corrected(english, text, SOFTWARE, caution=math.inf)


def test_a_sure_term_does_not_sink_the_confidence(english):
    assert english.rescore(one("It throws an illegal state exception."), Options(boost=SOFTWARE)).confidence > 0.5


def test_a_term_takes_the_time_of_the_words_that_it_replaces(english):
    words = ["I", "write", "see", "plus", "plus", "daily"]
    places = list(range(len(words)))
    ends = [place + 1 for place in places]
    arcs = pearl_lattice.Arcs(words, places, ends, places, [0.0] * len(words), start_seconds=places, end_seconds=ends)
    result = english.rescore(Lattice("u", arcs), Options(boost=SOFTWARE))
    assert [(word.text, word.start_seconds, word.end_seconds) for word in result.words[2:]] == [
        ("C++", 2, 5),
        ("daily", 5, 6),
    ]


def test_no_call_sees_the_list_of_another(english):
    text = "We use Alama for local models."
    lists = ["Ollama"], [], ["Alamar"], ["Kubernetes"], ["Ollama"]
    assert [corrected(english, text, terms).split()[2] for terms in lists] == [
        "Ollama",
        "Alama",
        "Alamar",
        "Alama",
        "Ollama",
    ]


def test_the_order_of_a_list_leaves_no_trace(english):
    terms, lattice = [*SOFTWARE, "Olama", "Cyrill", *SHORT], one("Ask Cyril about Alama and see plus plus.")
    first = english.rescore(lattice, Options(boost=terms))
    random.Random(0).shuffle(terms)
    assert english.rescore(lattice, Options(boost=terms)) == first


def test_a_stream_ends_as_the_whole_lattice_does(english):
    lattice, options = one("We use Alama for local models."), Options(boost=SOFTWARE)
    utterance = english.stream("u", options)
    utterance.add(lattice.arcs[:4])
    assert "Ollama" in utterance.interim().text
    utterance.add(lattice.arcs[4:])
    assert utterance.finish().text == english.rescore(lattice, options).text


@given(st.lists(st.text(max_size=20), max_size=4))
def test_any_list_leaves_the_number_and_the_negation(english, terms):
    assert {"can't", "fifty"} <= set(corrected(english, "i can't pay fifty dollars", terms).lower().split())


@pytest.mark.parametrize("boost", ["Ollama", [3], {"Ollama": math.nan}])
def test_what_is_no_list_of_terms_is_refused(boost):
    with pytest.raises(InputError):
        Options(boost=boost)


def test_a_list_that_cannot_act_is_not_ignored_in_silence(caplog):
    model = pearl_lattice.load("air-travel")
    with pytest.raises(InputError, match="no rules for lists"):
        model.rescore(one("to boston"), Options(lists={"city": ["Boston"]}))
    model.rescore(one("to boston", lists={"city": ("Boston",)}), Options(boost=["Bolton"], profile="recognizer"))
    assert "lists are ignored" in caplog.text
    assert "boost is ignored" in caplog.text


def steps(model, words, **keywords):
    state, found = model.start(**keywords), []
    for word in words.split():
        found.append(model.extend(state, word))
        state = found[-1].state
    return found


def test_fragment_queries_favour_a_term_as_it_is_written_or_said(air_travel):
    boost = ["Port Hedland", "JetSuiteX"]
    for words in ("flights to port hedland", "flights on jetsuitex", "flights on jet suite x"):
        plain, listed = steps(air_travel, words), steps(air_travel, words, boost=boost)
        total = sum(step.log_prob for step in listed)
        assert total > sum(step.log_prob for step in plain) + 3
        assert [step.verdict for step in listed] == [step.verdict for step in plain]
        assert air_travel.judge(words, "prefix", boost=boost).log_prob == pytest.approx(total)
    assert (
        next(iter(air_travel.next_words(steps(air_travel, "to port", boost=boost)[-1].state, 1).log_probs)) == "hedland"
    )


@pytest.mark.parametrize("words", ["flights", "flights to port"])
def test_next_words_still_sum_to_one(air_travel, words):
    following = air_travel.next_words(steps(air_travel, words, boost=["Port Hedland", "boston"])[-1].state, None)
    assert sum(map(math.exp, [*following.log_probs.values(), following.end_log_prob])) == pytest.approx(1, abs=1e-3)


def test_fragment_queries_suppress(air_travel):
    plain, listed = (steps(air_travel, "to new york", **each)[-1] for each in ({}, {"boost": {"New York": -7.0}}))
    assert listed.log_prob == pytest.approx(plain.log_prob - 7)
