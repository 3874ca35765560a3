import pytest
from hypothesis import given
from hypothesis import strategies as st

from pearl_lattice.text.ways import one_way
from pearl_lattice.text.written import is_way_to_say, usual_words, written_in


def said(text):
    return " ".join(usual_words(text.split()))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("-8", "minus eight"),
        ("\u22128.25", "minus eight point two five"),
        (".75", "point seven five"),
        ("340 apples", "three hundred forty apples"),
        ("at 340", "at three forty"),
        ("1,000,017", "one million seventeen"),
        ("3/4", "three quarters"),
        ("2\u00bd", "two and a half"),
        ("1 2/3 lbs", "one and two thirds pounds"),
        ("$8.05.", "eight dollars and five cents"),
        ("\u20ac1.5 million", "one point five million euros"),
        ("$0.40", "forty cents"),
        ("$3-4", "three to four dollars"),
        ("75mg", "seventy five milligrams"),
        ("1 km/h", "one kilometer per hour"),
        ("9 sq ft", "nine square feet"),
        ("68\u00b0F", "sixty eight degrees fahrenheit"),
        ("4.5%", "four point five percent"),
        ("in 1908", "in nineteen oh eight"),
        ("the 1970s", "the nineteen seventies"),
        ("March 3, 2004", "march third two thousand four"),
        ("2021-11-30", "november thirtieth twenty twenty one"),
        ("30/11/2021", "thirtieth of november twenty twenty one"),
        ("6:05 P.M.", "six oh five pm"),
        ("(202) 555-0108", "two oh two five five five oh one oh eight"),
        ("0093", "oh oh nine three"),
        ("K9 I-80", "k nine i eighty"),
        ("102nd", "one hundred second"),
        ("forty-four", "forty four"),
        ("St. Ives on Elm St. with Dr. Oz", "saint Ives on Elm street with doctor Oz"),
        ("put 3 in 2", "put three in two"),
        ("[PHONE_1] 3,5", "[PHONE_1] 3,5"),
    ],
)
def test_the_usual_way(text, words):
    assert said(text) == words


@pytest.mark.parametrize(
    ("text", "ways", "others"),
    [
        ("305", "three hundred and five|three oh five|three zero five", "thirty five|three five|five"),
        ("1400", "fourteen hundred|one thousand four hundred|one four double oh", "fourteen|one four hundred"),
        ("130", "a hundred thirty|one thirty", "thirty|thirteen"),
        ("-6", "negative six", "six"),
        ("31.4", "thirty one point four", "thirty four|thirty one four|three fourteen"),
        ("0.07", "point oh seven|zero point zero seven", "point seven|seven"),
        ("0042", "double oh forty two", "forty two|oh four two"),
        ("$1.25", "a dollar twenty five|one dollar and twenty five cents", "one twenty five dollars|one dollar"),
        ("$125", "one twenty five dollars|a hundred and twenty five bucks", "one twenty five|one twenty five euros"),
        ("1/4", "a quarter|one fourth|january fourth", "one four|fourteen|fourth"),
        ("30-5", "thirty to five", "thirty five"),
        (
            "555-120-5678",
            "five five five one two oh fifty six seventy eight",
            "five five five one twenty five six seven eight",
        ),
        ("2 mW", "two milliwatts|two milli watts", "two megawatts"),
        ("2 MW", "two megawatts", "two milliwatts"),
        ("5G", "five g", "five grams"),
        ("16-ounce", "sixteen ounce", "six ounce"),
        ("4:45 p.m.", "quarter to five p m|four forty five in the afternoon", "four forty five|four forty five a m"),
        ("11:45 a.m.", "eleven forty five am", "quarter to twelve pm"),
        ("17:30", "seventeen thirty|half past five pm", "five thirty|five thirty am"),
        ("7/20/12", "july twentieth twelve", "july twenty twelve"),
        ("B6", "b six|b. six", "six"),
    ],
)
def test_a_value_has_all_of_its_ways_and_none_of_another(text, ways, others):
    assert [way for way in f"{ways}|{others}".split("|") if is_way_to_say(text.split(), way.split())] == ways.split("|")


@given(
    st.lists(st.text("0123456789.,:/$%-+stamphQ#\u00bd\u00b2\u0663()", min_size=1, max_size=9) | st.text(min_size=1))
)
def test_any_text_is_cut_into_values_that_can_be_said(tokens):
    tokens, at = " ".join(tokens).split(), 0
    for start, end, ways, _ in written_in(tokens):
        assert at <= start < (at := end) and one_way(ways) and one_way(ways, 1)


def test_thousands_of_digits_are_left_as_they_are():
    assert said("7" * 5000) == "7" * 5000
