"""How written terms are said."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pearl_lattice.text.terms import spelling_and_sounds, ways_to_say


@pytest.mark.parametrize(
    ("written", "said"),
    [
        ("Ann Lee", "ann lee"),
        ("IllegalStateException", "illegal state exception"),
        ("getHTTPResponse", "get h. t. t. p. response"),
        ("C++", "c. plus plus"),
        ("C#", "c. sharp"),
        ("AT&T", "a. t. and t."),
        ("GPT-4", "g. p. t. four"),
        ("NASA", "nasa"),
        ("NVDA", "n. v. d. a."),
        ("B12", "b. twelve"),
        ("B12", "b. one two"),
        (".NET", "dot net"),
        ("Node.js", "node dot js"),
        ("Zoë Strøm", "zoe strom"),
        ("McAllister", "mcallister"),
        ("O\u2019Brien", "o'brien"),
        ("Müller-Lyer", "muller lyer"),
        ("Москва", "москва"),
    ],
)
def test_a_way_to_say_it(written, said):
    assert said in ways_to_say(written)


def test_a_sound_comes_after_a_tilde_that_stands_alone():
    assert spelling_and_sounds("Nguyen  Van ~ win van ~ new yen van") == ("Nguyen Van", ["win van", "new yen van"])
    assert spelling_and_sounds("~/bin~") == ("~/bin~", [])


@given(st.text())
def test_every_way_is_distinct_and_has_words(text):
    ways = ways_to_say(" ".join(text.split()))
    assert len(set(ways)) == len(ways)
    assert all(way.split() for way in ways)
