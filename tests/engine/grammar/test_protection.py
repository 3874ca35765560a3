import logging
from dataclasses import replace

import numpy as np
import pytest
from toy_grammars import jsgf, model_of, nbest

from pearl_lattice import Arcs, InputError, Lattice, Options
from pearl_lattice.engine.grammar.numerals import numerals

RULES = jsgf("""
public <s> = (open | close | lock) the (garage | front) door | do not disturb me | never record my calls
    | wake me in (six | sixteen | forty | 90) minutes | locker (four | seven | nine)+ | book a train to <city>
    | warm it to [minus] <n> [point five] degrees | bring me a (sandwich | lemonade) | pay <n> dollars;
<n> = three | thirty [three] | three hundred [and] thirty | one thousand three hundred;
<city> = boston | denver | cary;
""")


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return model_of(tmp_path_factory.mktemp("house"), RULES)


def chain(text, confidences):
    words = text.split()
    nodes = np.arange(len(words))
    stated = [confidences.get(word, 0.99) for word in words]
    return Lattice("u", Arcs(words, nodes, nodes + 1, nodes, np.zeros(len(words)), confidence=stated))


def sausage(*places):
    """A timed lattice, from each place's words and their posteriors."""
    rows = [(node, word, share) for node, place in enumerate(places) for word, share in place.items()]
    nodes, words, shares = (np.array(column) for column in zip(*rows, strict=True))
    times = {"start_seconds": 0.3 * nodes, "end_seconds": 0.3 * (nodes + 1)}
    return Lattice("u", Arcs(words.tolist(), nodes, nodes + 1, np.arange(len(rows)), np.log(shares), **times))


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("Don't open the garage door.", "negation"),
        ("no close the front door", "negation"),
        ("dont lock the front door", "negation"),
        ("open not the garage door", "negation"),
        ("close the garage door no", "negation"),
        ("unlock the front door", "negation"),
        ("do disturb me", "negation"),
        ("ever record my calls", "negation"),
        ("neither record my calls", "negation"),
        ("wake me in sixty minutes", "number"),
        ("wake me in 14 minutes", "number"),
        ("wake me in forty two minutes", "number"),
        ("wake me in nineteen minutes", "number"),
        ("wake me in sticks minutes", "number"),
        ("warm it to 3.3 degrees", "number"),
        ("locker four five seven", "number"),
        ("open the two garage door", "number"),
        ("locker four [unk] seven", "make out"),
        ("book a train to <UNK>", "make out"),
        ("<unk> open the garage door", "make out"),
        ("book a train to austin", "name"),
        ("Book a train to Danger.", "name"),
    ],
)
def test_a_bare_string_keeps_its_protected_words(model, text, why):
    result = model.rescore(nbest(text, 0))
    assert (result.verdict, result.text, result.slots, result.changes) == ("rejected", text, {}, ())
    assert any(why in change.reason and change.chance <= 0.1 for change in result.dropped_changes)


@pytest.mark.parametrize(
    ("text", "given"),
    [
        ("wake me in 16 minutes", "wake me in sixteen minutes"),
        ("wake me in ninety minutes", "wake me in 90 minutes"),
        ("warm it to -3 degrees", "warm it to minus three degrees"),
        ("warm it to 33.5 degrees", "warm it to thirty three point five degrees"),
        ("warm it to 1,300 degrees", "warm it to one thousand three hundred degrees"),
        ("locker 47-94", "locker four seven nine four"),
        ("wake me in 40-minutes", "wake me in forty minutes"),
        ("pay $30", "pay thirty dollars"),
        ("locker 4794", "locker four seven nine four"),
        ("don't disturb me", "do not disturb me"),
        ("book a train to Kerry", "book a train to cary"),
        ("do not disturbed me", "do not disturb me"),
        ("wake me in forty minute", "wake me in forty minutes"),
    ],
)
def test_the_same_number_negation_or_name_may_be_spelled_anew(model, text, given):
    result = model.rescore(nbest(text, 0))
    assert (result.text, result.verdict) == (given, "complete")


@pytest.mark.parametrize(
    ("heard", "rival"),
    [
        ("don't open the garage door", "open the garage door"),
        ("wake me in sixty minutes", "wake me in sixteen minutes"),
        ("locker four [unk] seven", "locker four nine seven"),
        ("book a train to austin", "book a train to boston"),
        ("unlock the front door", "lock the front door"),
    ],
)
def test_a_close_rival_is_evidence_and_a_distant_one_is_not(model, heard, rival):
    close, distant = (model.rescore(nbest(heard, 0, rival, -lead)) for lead in (0.5, 6))
    assert (close.text, close.verdict, distant.text, distant.verdict) == (rival, "complete", heard, "rejected")
    assert "offered" in close.changes[0].reason and distant.dropped_changes


@pytest.mark.parametrize(
    "texts",
    [
        ("don't open the garage door", "do not open the garage door", "never open the garage door"),
        ("don't opened the garage door", "don't open the garage door", "don't hoping the garage door"),
        ("wake me in sixty minutes", "wake me in fifty minutes", "wake me in 60 minutes"),
    ],
)
def test_rivals_that_agree_on_the_kind_are_no_evidence(model, texts):
    assert model.rescore(nbest(texts[0], 0, texts[1], -0.1, texts[2], -0.2)).verdict == "rejected"


@pytest.mark.parametrize("negation", ["never", "don't", "do not", "no", "won't", "cannot"])
@pytest.mark.parametrize("rejection", [0.01, 0.5])
def test_no_setting_but_0_drops_a_negation(tmp_path, negation, rejection):
    model, text = model_of(tmp_path, jsgf("public <s> = water the roses;")), f"{negation} water the roses"
    result = model.rescore(nbest(text, 0), Options(rejection=rejection))
    assert (result.verdict, result.text) == ("rejected", text)


def test_low_confidence_counts_for_that_word_alone(model):
    text = "wake me in sixty minutes"
    assert model.rescore(chain(text, {"sixty": 0.2})).text == "wake me in sixteen minutes"
    assert model.rescore(chain(text, {"wake": 0.2, "in": 0.2})).verdict == "rejected"
    assert model.rescore(chain("locker four [unk] seven", {"[unk]": 0.1})).verdict == "rejected"


def test_a_rival_counts_only_in_its_own_place(model):
    last = {"seven": 0.6, "nine": 0.4}
    assert model.rescore(sausage({"locker": 1}, {"five": 1}, {"four": 1}, last)).verdict == "rejected"
    offered = sausage({"locker": 1}, {"five": 0.7, "nine": 0.3}, {"four": 1}, last)
    assert model.rescore(offered).text == "locker nine four seven"


def test_a_dense_lattice_needs_less_of_a_rival(model):
    def lattice(others):
        noise = {f"{first}{last}": 1e-3 for first in "bdgk" for last in ("ip", "op", "ug", "ack")} if others else {}
        places = [{"wake": 1}, {"me": 1}, {"in": 1}, {"sixty": 0.95, "sixteen": 0.03}, {"minutes": 1}]
        return sausage(*(place | noise for place in places))

    assert model.rescore(lattice(True)).text == "wake me in sixteen minutes"
    assert model.rescore(lattice(False)).verdict == "rejected"


def test_a_boosted_term_may_replace_a_name(model):
    result = model.rescore(nbest("book a train to austin", 0), Options(boost={"Boston": 1}))
    assert result.text == "book a train to boston"


def test_rejection_0_still_forces_a_sentence(model):
    result = model.rescore(nbest("don't open the garage door", 0), Options(rejection=0))
    assert result.text == "open the garage door" and "negation" in result.changes[0].reason


def test_a_lone_word_that_the_grammar_never_had_is_rejected_unless_doubted(model):
    text = "open the back door"
    result = model.rescore(nbest(text, 0))
    assert result.verdict == "rejected" and [change.heard for change in result.dropped_changes] == ["back"]
    assert model.rescore(nbest("open the round door", 0)).verdict == "rejected"
    assert model.rescore(chain("open the round door", {"round": 0.3})).text == "open the front door"
    assert model.rescore(nbest("bring me the sandwich", 0)).text == "bring me a sandwich"


@pytest.mark.parametrize("text", ["bring me uh a sand witch", "opens garage door", "wake me in 40 minute"])
def test_changes_turn_the_recognizers_words_into_the_result(model, text):
    result, words = model.rescore(nbest(text, 0)), text.split()
    for change in reversed(result.changes):
        assert " ".join(words[change.start : change.end]) == change.heard and 0 < change.chance < 1 and change.reason
        words[change.start : change.end] = change.given.split()
    assert result.changes and " ".join(words) == result.text and result.verdict == "complete"
    assert model.rescore(nbest(result.text, 0)).changes == ()


@pytest.mark.parametrize(
    "forms",
    [
        ("705", "7:05", "seven oh five", "seven hundred and five"),
        ("-0.25", "minus point two five", "negative zero point twenty-five"),
        ("2,400,000", "two million four hundred thousand"),
        ("3000000", "3 million"),
        ("21st", "twenty first"),
    ],
)
def test_a_number_has_one_form(forms):
    found = [numerals(["take", *form.split(), "now"]) for form in forms]
    assert all(len(each) == 1 for each in found) and len({each[0].digits for each in found}) == 1


def test_other_numbers_have_other_forms():
    forms = ["15", "50", "-15", "1.5", "1/5", "one hundred five", "fifteen hundred", "b15", "half"]
    assert len({numerals(form.split())[0].digits for form in forms}) == len(forms)


def test_endless_digits_get_an_answer(model):
    assert model.rescore(nbest("locker " + "4" * 5000, 0)).verdict == "rejected"


def test_caution_is_refused(model):
    with pytest.raises(InputError, match="rejection"):
        model.rescore(nbest("open the front door", 0), Options(caution=2))


@pytest.mark.parametrize("profile", ["default", "recognizer"])
def test_a_prompt_is_not_ignored_in_silence(tmp_path, caplog, profile):
    model, lattice = model_of(tmp_path, RULES, profile=profile), nbest("open the front door", 0)
    with caplog.at_level(logging.WARNING):
        assert model.rescore(lattice).verdict == "complete" and not caplog.text
        assert model.rescore(replace(lattice, prompt="which door?")).verdict == "complete"
    assert "prompt is ignored" in caplog.text
