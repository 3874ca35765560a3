"""Written values under a grammar's own number words, and under the built-in rules."""

import datetime
import functools
import itertools
import random
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from toy_grammars import abnf, jsgf, model_of, nbest, srgs

import pearl_lattice
from pearl_lattice import InputError, Options
from pearl_lattice.text.values import READERS
from pearl_lattice.text.written import written_in

OVEN = jsgf("""
<d> = zero | one | two | three | four | five | six | seven | eight | nine;
<n> = <d> | fifteen | fifty | forty [<d>] | <d> hundred [forty];
public <s> = heat to [minus] <n> [point <d>] degrees | pay <n> (dollars | euros)
    | pin <d>+ | add <n> [point <d>] (grams | milligrams);
""")


@pytest.fixture(scope="module")
def oven(tmp_path_factory):
    return model_of(tmp_path_factory.mktemp("oven"), OVEN)


@pytest.fixture(scope="module")
def built_in(tmp_path_factory):
    return functools.cache(lambda rule: model_of(tmp_path_factory.mktemp("rule"), jsgf(f"public <s> = {rule};")))


def value_of(built_in, kind, text):
    result = built_in(f"<builtin:{kind}>").rescore(nbest(text, 0))
    return result.values[kind.partition("?")[0]] if result.verdict == "complete" else None


@pytest.mark.parametrize(
    ("written", "spoken"),
    [
        ("Heat to -4 degrees.", "Heat to minus four degrees."),
        ("Heat to 41.5\u00b0", "Heat to forty one point five degrees"),
        ("Pay $340", "Pay three hundred forty dollars"),
        ("Pin 0440", "Pin zero four four zero"),
        ("Add 0.5 mg", "Add zero point five milligrams"),
        ("Add forty-two grams", "Add forty two grams"),
    ],
)
def test_a_written_value_has_the_slots_of_its_words(oven, written, spoken):
    result, plain = (oven.rescore(nbest(text, 0), Options(sound_alikes=False)) for text in (written, spoken))
    assert (result.verdict, result.text, result.slots, result.display) == ("complete", spoken, plain.slots, written)
    own = oven.rescore(nbest(written, 0), Options(profile="recognizer"))
    assert (own.verdict, own.text, own.slots) == ("complete", written, plain.slots)
    assert oven.parse(written).slots == plain.slots and oven.judge(written).log_prob == oven.judge(spoken).log_prob


@pytest.mark.parametrize(
    "text",
    [
        "pay $-4",
        "heat to - 4 degrees",
        "heat to 4\u00b0C",
        "pay $4.50",
        "pay 350 dollars",
        "pay \u00a34",
        "add 4 mcg",
        "add 4 kg",
        "add .45 grams",
        "add 1/4 grams",
        "add 4,5 grams",
        "heat to 4% degrees",
    ],
)
def test_a_value_that_the_grammar_lacks_is_never_taken_for_another(oven, text):
    result = oven.rescore(nbest(text, 0))
    assert (result.verdict, result.slots, result.display) == ("rejected", {}, text)


def test_a_value_stays_whole_beside_a_word_that_is_mended(oven):
    result = oven.rescore(nbest("Heed to -41.5 degrees.", 0))
    assert (result.text, result.display) == ("heat to minus forty one point five degrees.", "Heat to -41.5 degrees.")


def test_a_rival_in_digits_is_read_too_and_shown_as_written(oven):
    result = oven.rescore(nbest("Pay $16.", 0, "Pay $15.", -0.3))
    assert (result.verdict, result.slots["n"], result.display) == ("complete", "fifteen", "Pay $15.")
    assert oven.rescore(nbest("Pay $16.", 0, "Pay $15.", -4)).verdict == "rejected"


@pytest.mark.parametrize("texts", [("$340", "$40"), ("$15", "$50"), ("three hundred forty dollars", "forty dollars")])
def test_a_shorter_rival_does_not_take_the_place_of_an_amount(oven, built_in, texts):
    models = [built_in("pay <builtin:currency>"), *[oven] * texts[0].startswith("$")]
    for model, (first, second) in itertools.product(models, (texts, texts[::-1])):
        result = model.rescore(nbest(f"pay {first}", 0, f"pay {second}", -0.1))
        assert result.display == f"pay {first}" and result.verdict == "complete"
        assert model is oven or result.confidence < 0.6


def test_a_judgement_counts_the_written_words(oven):
    judgement = oven.judge("pay $340")
    assert [(each.start, each.end) for each in judgement.phrases] == [(0, 2)]
    assert oven.judge("heat to 340").break_index == 3


def test_a_grammar_learns_from_written_sentences(tmp_path):
    models = []
    for sentence in ("Pay $340.", "pay three hundred forty dollars"):
        (tmp_path / "g.gram").write_text(OVEN)
        (tmp_path / "said.txt").write_text(f"{sentence}\n")
        pearl_lattice.train([tmp_path / "g.gram", tmp_path / "said.txt"], tmp_path / "g.pearl")
        models.append((tmp_path / "g.pearl").read_bytes())
    assert models[0] == models[1]


def test_garbage_takes_no_part_of_a_value(tmp_path):
    model = model_of(tmp_path, abnf("$s = $GARBAGE $n dollars $GARBAGE; $n = forty | two | two hundred forty;"))
    for text in ("Send 240 dollars now", "Send $240 now", "send two hundred forty dollars now"):
        assert model.rescore(nbest(text, 0)).slots["n"] == "two hundred forty"
    for text in ("Send 340 dollars now", "Send $2.40 now", "Send -2 dollars now"):
        assert "n" not in model.rescore(nbest(text, 0)).slots


def test_a_built_in_rule_neither_cuts_nor_joins_written_values(built_in, tmp_path):
    two = built_in("<builtin:number> <builtin:number>")
    assert two.parse("100 25").values == {"number": 100, "number.2": 25}
    assert two.parse("25").verdict != "complete"
    assert value_of(built_in, "number", "20 5") is None and value_of(built_in, "digits", "20 5") == "205"
    loose = model_of(tmp_path, abnf("$s = $GARBAGE $<builtin:number> $GARBAGE;"))
    assert loose.rescore(nbest("Give him -21.5 mg now.", 0)).values == {"number": -21.5}
    assert loose.rescore(nbest("give him two hundred fifty five now", 0)).values == {"number": 255}


def test_three_digits_are_a_number_before_they_are_a_time(built_in):
    assert built_in("<builtin:time> | <builtin:number>").parse("245").values["s"] == 245


@pytest.mark.parametrize(
    ("kind", "texts", "value"),
    [
        ("number", "a hundred and five|105", 105),
        ("number", "negative two and a half|-2.5|minus 2 1/2", -2.5),
        ("number", "one point two million|1.2 million|1,200,000", 1_200_000),
        ("number", "three quarters|.75", 0.75),
        ("number", "0.12345678901234567891", "0.12345678901234567891"),
        ("number", "two fifty|2:50|$5|5%", None),
        ("ordinal", "one hundred and twenty first|121st", 121),
        ("digits", "oh double four twenty|04420|0 4 4 2 0|044-20|0-4-4-2-0", "04420"),
        ("digits?length=3", "two oh five|205", "205"),
        ("digits?length=3", "twenty five|2055|twenty five five five", None),
        ("digits?minlength=2;maxlength=3", "twenty five|25", "25"),
        ("phone", "one eight hundred five five five oh one two three|1-800-555-0123", "18005550123"),
        ("phone", "555-0123 extension 40", "5550123x40"),
        ("phone", "805 555 012", "805555012"),
        ("date", "the fourth of july|July 4th|7/4", "????0704"),
        ("date", "july twenty twelve|July 2012", "201207??"),
        ("date", "july twenty two thousand|Jul. 20, 2000", "20000720"),
        ("date", "7/20/12", "??120720"),
        ("date", "april thirty first|February 30", None),
        ("time", "quarter to twelve|11:45", "1145?"),
        ("time", "ten to one in the afternoon|12:50 PM", "1250p"),
        ("time", "quarter to twelve at night|11:45pm", "1145p"),
        ("time", "oh nine hundred hours", "0900h"),
        ("time", "midnight|12 a.m.", "1200a"),
        ("duration", "an hour and a half|one and a half hours|90 min|1 hour and 30 minutes|1.5 hrs", 5400),
        ("duration", "half an hour|a half hour", 1800),
        ("duration", "three quarters of an hour", 2700),
        ("duration", "twenty seconds|20 sec", 20),
        ("currency", "a dollar fifty|$1.50|one point five dollars", "USD1.50"),
        ("currency", "two and a half million euros|\u20ac2.5M", "EUR2500000.00"),
        ("currency", "five pence|\u00a30.05", "GBP0.05"),
        ("currency", "twelve|12", "12.00"),
        ("currency", "twelve fifty", None),
        ("boolean", "Yes, please.|yeah|that's right", True),
        ("boolean", "No.|no thanks|that's not right", False),
    ],
)
def test_a_built_in_rule_gives_one_value_for_speech_and_writing(built_in, kind, texts, value):
    for text in texts.split("|"):
        found = value_of(built_in, kind, text)
        assert (text, found, type(found)) == (text, value, type(value))


def ordinal(number):
    return f"{number}{'th' if 10 < number % 100 < 14 else {1: 'st', 2: 'nd', 3: 'rd'}.get(number % 10, 'th')}", number


def decimal(whole, places):
    return f"{whole}.{places}", float(f"{whole}.{places}")


def money(symbol, cents):
    code = {"$": "USD" * (cents >= 100), "\u00a3": "GBP"}[symbol]
    return f"{symbol}{cents // 100:,}.{cents % 100:02d}", f"{code}{cents // 100}.{cents % 100:02d}"


def clock(hour, minute, half):
    return f"{hour}:{minute:02d} {half}.m.", f"{hour:02d}{minute:02d}{half}"


WHOLE = st.integers(0, 14).flatmap(lambda power: st.integers(-(10**power), 10**power))
DIGITS = functools.partial(st.text, "00012234567899")
DAYS = st.dates(datetime.date(1900, 1, 1), datetime.date(2099, 12, 31))
DATE_FORMS = st.sampled_from(["%B %-d, %Y", "%-d %b %Y", "%m/%d/%Y", "%Y-%m-%d"])
UNITS = st.sampled_from([("sec", 1), ("min", 60), ("hrs", 3600), ("days", 86_400)])
# A kind, and its written texts with their values.
RANDOM_VALUES = [
    ("number", st.builds(lambda number, form: (format(number, form), number), WHOLE, st.sampled_from(["d", ","]))),
    ("number", st.builds(decimal, st.integers(-9999, 9999), DIGITS(min_size=1, max_size=5))),
    ("ordinal", st.integers(1, 999_999).map(ordinal)),
    ("digits", DIGITS(min_size=1, max_size=16).map(lambda text: (text, text))),
    ("phone", DIGITS(min_size=10, max_size=10).map(lambda text: (f"{text[:3]}-{text[3:6]}-{text[6:]}", text))),
    ("date", st.builds(lambda day, form: (day.strftime(form), day.strftime("%Y%m%d")), DAYS, DATE_FORMS)),
    ("time", st.builds(clock, st.integers(1, 12), st.integers(0, 59), st.sampled_from("ap"))),
    ("time", st.builds(lambda h, m: (f"{h}:{m:02d}", f"{h}{m:02d}h"), st.integers(13, 23), st.integers(0, 59))),
    ("duration", st.builds(lambda count, unit: (f"{count} {unit[0]}", count * unit[1]), st.integers(1, 9999), UNITS)),
    ("currency", st.builds(money, st.sampled_from("$\u00a3"), st.integers(1, 10**9))),
]


def any_way(ways, draw):
    if isinstance(ways, str):
        return ways.split()
    node, words = 0, []
    while leaving := [edge for edge in ways.edges if edge[0] == node]:
        _, node, part = draw.choice(leaving)
        words += any_way(part, draw)
    return words


def is_same(kind, value, other):
    if kind == "time":  # on either clock
        return (
            len(
                {
                    (int(each[:2]) % 12 + 12 * (each[4] == "p" or int(each[:2]) > 12), each[2:4])
                    for each in (value, other)
                }
            )
            == 1
        )
    return value.lstrip("USDGBP") == other.lstrip("USDGBP") if kind == "currency" else value == other


@pytest.mark.parametrize(("kind", "values"), RANDOM_VALUES, ids=[kind for kind, _ in RANDOM_VALUES])
@given(data=st.data())
def test_written_then_spoken_then_parsed_it_is_the_same_value(built_in, kind, values, data):
    (text, value), model, draw = data.draw(values), built_in(f"<builtin:{kind}>"), random.Random(0)
    result = model.rescore(nbest(text, 0))
    assert (result.verdict, result.values[kind], result.display) == ("complete", value, text)
    assert not re.search("[0-9]", result.text) and model.parse(result.text.split()).values[kind] == value
    [(_, end, ways, _)] = written_in(text.split())
    for _ in range(10):
        parse = model.parse(any_way(ways, draw) + text.split()[end:])
        assert parse.verdict != "complete" or is_same(kind, parse.values[kind], value), parse.tokens


@pytest.mark.parametrize("kind", READERS)
def test_every_sentence_of_a_built_in_rule_has_a_value(built_in, kind):
    model, draw = built_in(f"<builtin:{kind}>"), random.Random(0)
    shapes = {"date": r"[?0-9]{4}(0[1-9]|1[0-2])([0-3][0-9]|\?\?)", "time": r"([01][0-9]|2[0-3])[0-5][0-9][aph?]"}
    for _ in range(150):
        state, words = model.start(), []
        while (following := model.next_words(state, None)).log_probs and (
            following.end_log_prob < -99 or draw.random() < 0.7
        ):
            words.append(draw.choice(sorted(following.log_probs)))
            state = model.extend(state, words[-1]).state
        assert re.fullmatch(shapes.get(kind, ".+"), str(model.parse(words).values[kind])), words


@pytest.mark.parametrize(
    "text",
    [
        jsgf("public <s> = pin <code>; <code> = <builtin:digits?length=2>;"),
        abnf("$s = pin $code; $code = $<builtin:grammar/digits?length=2>;"),
        srgs('<rule id="s">pin <ruleref uri="#code"/></rule><rule id="code"><ruleref uri="builtin:digits"/></rule>'),
    ],
)
def test_every_syntax_has_the_built_in_rules_and_a_slot_keeps_its_words(tmp_path, text):
    parse = model_of(tmp_path, text).parse("pin oh seven")
    assert parse.slots == {"s": "pin oh seven", "code": "oh seven", "digits": "oh seven"}
    assert (parse.values, parse.tags) == ({"code": "07", "digits": "07"}, ())
    assert str(parse.tree) == "(ROOT (s pin (code (digits oh seven))))"


def test_keys_are_digits_too(built_in):
    assert built_in("<builtin:dtmf/digits?length=3>").parse("4 0 2").values["digits"] == "402"


@pytest.mark.parametrize(
    ("address", "message"),
    [
        ("colour", "Choose one of boolean, currency"),
        ("dtmf/date", "Choose one of digits"),
        ("number?max=4", "takes no 'max'"),
        ("digits?length=four", "Give a count"),
        ("digits?length=0", "no string has"),
        ("digits?minlength=5;maxlength=2", "no string has"),
        ("digits?length=99999", "max_grammar_repeats"),
    ],
)
def test_a_bad_address_is_refused_with_its_line(tmp_path, address, message):
    with pytest.raises(InputError, match=f"toy.gram:3: .*{message}"):
        model_of(tmp_path, jsgf(f"public <s> = <builtin:{address}>;"))


def test_published_written_forms_reach_their_own_spoken_forms(data, tmp_path):
    rows = [line.split("\t") for line in (data / "domains" / "numbers.tsv").read_text("utf-8").splitlines()]
    own = 0
    for kind in {kind for kind, _, _ in rows}:
        pairs = {(spoken, written) for each, spoken, written in rows if each == kind}
        model = model_of(tmp_path, jsgf(f"public <s> = {' | '.join(sorted(spoken for spoken, _ in pairs))};"))
        for written in (written for each, _, written in rows if each == kind):
            result = model.rescore(nbest(written, 0))
            assert result.verdict != "complete" or (result.text, written) in pairs
            own += result.verdict == "complete"
    assert own >= len(rows) - 1
