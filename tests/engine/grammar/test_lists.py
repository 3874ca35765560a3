"""A grammar's rule, filled for one request."""

import dataclasses
import itertools
import math

import pytest

import pearl_lattice
from pearl_lattice import InputError, Lattice, Options, Verdict
from pearl_lattice.engine.grammar import filling

GRAMMAR = """#JSGF V1.0;
grammar phone;
public <command> = call <contact> [at (home | work)] | hang up;
<contact> = {};
"""
FIRST, LAST = ["Maria", "David", "Anna", "Peter", "Laura"], ["Kowalski", "Okafor", "Lindqvist", "Marchetti", "Brennan"]
FEW = [f"{first} {last}" for first, last in zip(FIRST, LAST, strict=True)]
MANY = [
    *FEW,
    *(f"{first} {a}{b}" for first in FIRST for a in ("Black", "Wood", "Ash", "Stan") for b in ("ley", "ford", "well")),
]


def loaded(folder, contacts="<VOID>"):
    (path := folder / "phone.gram").write_text(GRAMMAR.format(contacts))
    return pearl_lattice.load(path)


@pytest.fixture(scope="module")
def phone(tmp_path_factory):
    return loaded(tmp_path_factory.mktemp("phone"))


def one(text):
    return Lattice.from_nbest("u", [(text, 0.0)])


def answer(model, text, contacts):
    return model.rescore(one(text), Options(lists={"contact": contacts}))


@pytest.mark.parametrize("contacts", [FEW, MANY], ids=["few", "many"])
@pytest.mark.parametrize(
    ("heard", "contact"),
    [
        ("call maria kowalski", "Maria Kowalski"),
        ("call maria kovalsky at home", "Maria Kowalski"),
        ("call david oka for", "David Okafor"),
        ("call anna linquist at work", "Anna Lindqvist"),
    ],
)
def test_an_entry_is_found_and_its_slot_is_as_listed(phone, contacts, heard, contact):
    result = answer(phone, heard, contacts)
    assert (result.verdict, result.slots["contact"]) == (Verdict.COMPLETE, contact)
    assert contact.lower() in result.text.lower()


@pytest.mark.parametrize("heard", ["call maria thompson", "call susan kowalski", "call peter marshall at home"])
def test_a_stranger_with_half_of_a_name_is_rejected(phone, tmp_path, heard):
    for result in (
        answer(phone, heard, FEW),
        answer(phone, heard, MANY),
        loaded(tmp_path, " | ".join(MANY)).rescore(one(heard)),
    ):
        assert (result.verdict, result.text, result.slots) == (Verdict.REJECTED, heard, {})


@pytest.mark.parametrize("heard", ["call jon smith", "call john smyth"])
def test_two_entries_that_fit_alike_are_alternatives_with_low_confidence(phone, heard):
    result = answer(phone, heard, [*FEW, "John Smith", "Jon Smith"])
    assert {each.text.lower() for each in result.alternatives[:2]} == {"call john smith", "call jon smith"}
    assert result.confidence < 0.55 < answer(phone, heard, [*FEW, "Jon Smith"]).confidence


@pytest.mark.parametrize(
    ("heard", "entry", "slot"),
    [
        ("call jose garcia", "José García", "José García"),
        ("call keeva", "Caoimhe ~ keeva", "Caoimhe"),
        ("call a t and t", "AT&T", "AT&T"),
        ("call room twelve", "Room 12", "Room 12"),
    ],
)
def test_entries_are_written_as_people_write_them(phone, heard, entry, slot):
    assert answer(phone, heard, [*MANY, entry]).slots["contact"] == slot


@pytest.mark.parametrize("pair", ["Sean Leigh/Shawn Lee", "Philip Allan/Phillip Allen", "Kathryn Day/Catherine Day"])
def test_spellings_of_one_name_are_found_even_when_one_was_heard(phone, pair):
    result = answer(phone, f"call {pair.partition('/')[0]}", [*MANY, *pair.split("/")])
    assert [each.text.removeprefix("call ") for each in result.alternatives[:2]] == pair.split("/")


def test_a_list_holds_for_its_own_request_alone(phone):
    lists = FEW, [], ["Bo Diddley"], FEW
    verdicts = [answer(phone, "call maria kowalski", contacts).verdict for contacts in lists]
    assert verdicts == [Verdict.COMPLETE, Verdict.REJECTED, Verdict.REJECTED, Verdict.COMPLETE]
    assert phone.rescore(one("call maria kowalski")).verdict is Verdict.REJECTED
    assert answer(phone, "hang up", []).verdict is Verdict.COMPLETE


def test_a_list_takes_the_place_of_the_rule_and_an_utterances_own_of_the_options(tmp_path):
    model, options = loaded(tmp_path, "mother"), Options(lists={"contact": FEW})
    assert model.rescore(one("call mother")).verdict is Verdict.COMPLETE
    assert model.rescore(one("call mother"), options).verdict is Verdict.REJECTED
    own = dataclasses.replace(one("call bo diddley"), lists={"contact": ("Bo Diddley",)})
    assert model.rescore(own, options).slots["contact"] == "Bo Diddley"


def test_a_new_list_does_not_compile_the_grammar_again(tmp_path, monkeypatch):
    model = loaded(tmp_path)
    answer(model, "hang up", FEW)
    monkeypatch.setattr(filling, "compile_with_lists", None)
    assert answer(model, "call bo diddley", ["Bo Diddley"]).verdict is Verdict.COMPLETE


def test_a_rule_that_the_grammar_lacks_is_named(phone):
    with pytest.raises(InputError, match="Did you mean contact"):
        phone.rescore(one("hang up"), Options(lists={"contacts": FEW}))


@pytest.mark.parametrize("assume", ["prefix", "sentence"])
def test_fragment_queries_are_those_of_the_entries_compiled_in(phone, tmp_path, assume):
    contacts = ["ann", "ann lee", "ann at", "lee home"]
    compiled = loaded(tmp_path, " | ".join(contacts))
    for words in itertools.chain(*(itertools.product(["ann", "lee", "at", "home"], repeat=size) for size in (1, 2, 3))):
        text = " ".join(["call", *words])
        sent, expected = phone.judge(text, assume, lists={"contact": contacts}), compiled.judge(text, assume)
        assert (sent.verdict, sent.log_prob) == (expected.verdict, pytest.approx(expected.log_prob)), text


def test_next_words_lead_through_an_entry(phone):
    state = phone.extend(phone.start(lists={"contact": FEW}), "call").state
    assert phone.next_words(state).log_probs == pytest.approx({name.lower(): -math.log(5) for name in FIRST})
    assert list(phone.next_words(phone.extend(state, "Maria").state).log_probs) == ["kowalski"]
