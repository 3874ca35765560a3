"""Written training text, and written words under the model that it makes."""

import pytest
from toy_grammars import nbest

import pearl_lattice

FORMS = ["Take {} mg at night.", "I paid ${}.", "Refill {} tablets on June 12.", "Dr. Lee lives at {} Oak St. now."]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("written")
    lines = [form.format(number) for form in FORMS for number in (14, 30, 250, 8)]
    (folder / "said.txt").write_text("\n".join([*lines, "Call at 4 p.m. today."] * 12))
    pearl_lattice.train(folder / "said.txt", folder / "written.pearl")
    return pearl_lattice.load(folder / "written.pearl")


def test_a_model_learns_words_and_no_digits(model):
    words = set(model.vocabulary())
    assert {"fourteen", "milligrams", "dollars", "twelfth", "doctor", "street"} <= words
    assert not any(letter.isdigit() for word in words for letter in word) and "mg" not in words


@pytest.mark.parametrize(
    ("written", "spoken"),
    [("Take 14 mg at night.", "take fourteen milligrams at night"), ("I paid $30.", "i paid thirty dollars")],
)
def test_digits_and_their_words_are_one_thing(model, written, spoken):
    assert model.judge(written).log_prob == pytest.approx(model.judge(spoken).log_prob)


@pytest.mark.parametrize(
    "text",
    ["i paid two hundred and fifty dollars", "refill eight tablets on june twelfth", "Refill 8 tablets on June 12."],
)
def test_every_common_way_is_at_home(model, text):
    assert model.judge(text).verdict == "complete"


@pytest.mark.parametrize("text", ["Take 14 mg at night.", "Take 14 mcg at night.", "Dr. Lee lives at 8 Oak St. now."])
def test_a_unit_or_an_abbreviation_is_no_error(model, text):
    assert model.rescore(nbest(text, 0)).display == text


@pytest.mark.parametrize("texts", [("I paid $30.", "I paid thirty dollars."), ("Call at 4.00 pm", "Call at 4pm")])
def test_another_way_to_write_the_same_is_no_change(model, texts):
    result = model.rescore(nbest(texts[0], 0, texts[1], -0.1), pearl_lattice.Options(sound_alikes=False))
    assert not result.changes and not result.dropped_changes


def test_parsed_text_is_as_people_say_it(english):
    words = "dial five five five oh one one nine or add one half"
    assert " ".join(english.parse("Dial 555-0119, or add 1/2.").tokens) == words
