import pytest
from hypothesis import given
from hypothesis import strategies as st

from pearl_lattice.text.spoken import spoken_words


@pytest.mark.parametrize(
    ("token", "said"),
    [
        ("Boston", "boston"),
        ("I'd", "i'd"),
        ("7", "seven"),
        ("42", "forty two"),
        ("100", "one hundred"),
        ("730", "seven thirty"),
        ("1205", "twelve oh five"),
        ("1600", "sixteen hundred"),
        ("0900", "nine hundred"),
        ("2005", "two thousand five"),
        ("1,250,000", "one million two hundred fifty thousand"),
        ("90210", "nine oh two one oh"),
        ("3.14", "three point one four"),
        ("10:05p.m.", "ten oh five pm"),
        ("21st", "twenty first"),
        ("40th", "fortieth"),
        ("1990s", "nineteen nineties"),
        ("$5", "five dollars"),
        ("50%", "fifty percent"),
        ("DC10", "d c ten"),
        ("U.S.", "us"),
        ("a1b2c3", "a1b2c3"),
    ],
)
def test_a_token_is_said_as_a_recognizer_writes_it(token, said):
    assert spoken_words(token) == said.split()


@given(st.text(min_size=1) | st.text("0123456789.,:$%-stam", min_size=1))
def test_every_token_has_a_reading(token):
    assert spoken_words(token) and all(spoken_words(token))


def test_thousands_of_digits_are_read_one_by_one():
    assert spoken_words("7" * 5000) == ["seven"] * 5000
