import gzip
import math
import os
import random

import pytest
from toy_grammars import abnf, accepts, jsgf, model_of, srgs, write

import pearl_lattice
from pearl_lattice import InputError, LimitError, Limits
from pearl_lattice.formats.grammars import is_grammar, read_grammar

ORDERS = {
    "jsgf": jsgf('public <s> = [please] (/3/ tea | /1/ "Café au lait") <more>*; <more> = now {urgent};'),
    "abnf": abnf('$s = [please] (/3/ tea | /1/ "Café au lait"!fr) $more<0->; $more = now {urgent};'),
    "xml": srgs(
        '<rule id="s"><example>tea</example><item repeat="0-1">please</item><one-of><item weight="3">tea</item>'
        '<item><token>Café au lait</token></item></one-of><item repeat="0-"><ruleref uri="#more"/></item></rule>'
        '<rule id="more">now<tag>urgent</tag></rule>'
    ),
    "nltk": "# orders\n%start s\nmore -> 'now'\ns -> polite drink rest\npolite -> 'please' |\n"
    "drink -> 'tea' [0.75] | \\\n \"Café au lait\" [0.25]  # hot\nrest -> more rest |\n",
}
SAVED = {
    "clean": lambda text: text.encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "latin-1": lambda text: text.encode("latin-1"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "blank lines": lambda text: f"\n\n{text}\n\n".encode(),
    "decomposed": lambda text: text.replace("é", "e\u0301").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("syntax", ORDERS)
@pytest.mark.parametrize("saved", SAVED)
def test_every_syntax_gives_the_same_probabilities_however_it_is_saved(tmp_path, syntax, saved):
    model = pearl_lattice.load(write(tmp_path, SAVED[saved](ORDERS[syntax]), "orders.txt"))
    assert model.judge("please tea").log_prob == pytest.approx(math.log(0.5 * 0.75 * 0.5))
    assert model.judge("CAFÉ au lait now now").log_prob == pytest.approx(math.log(0.5 * 0.25 * 0.125))
    assert not accepts(model, "now tea")


def test_a_declared_encoding_is_used(tmp_path):
    text = "#JSGF V1.0 KOI8-R ru;\ngrammar yes;\npublic <s> = да | нет;"
    assert model_of(tmp_path, text.encode("koi8-r")).vocabulary() == ("да", "нет")


def test_other_files_are_no_grammars(tmp_path):
    for text in ("VERSION=1.0\nN=2 L=1\n", "(S (NP a))\n", '{"id": 1}\n', b"PEARLLAT\1\0\0\0", "<s> a b </s>\n", ""):
        assert not is_grammar(write(tmp_path, text, "other.txt"))
    assert not is_grammar(tmp_path) and not is_grammar(tmp_path / "missing.gram")


def test_a_repeat_does_not_leak_into_the_other_alternative(tmp_path):
    model = model_of(tmp_path, jsgf("<n> = (one | two)+; public <s> = hello | <n> miles;"))
    assert accepts(model, "one two one miles") and accepts(model, "hello")
    assert model.judge("one hello").verdict == "rejected"


def test_counted_repeats(tmp_path):
    model = model_of(tmp_path, abnf("$s = go (a b)<2-4 /0.25/> c<0> d<2->;"))
    assert [accepts(model, f"go {'a b ' * count} d d") for count in range(6)] == [0, 0, 1, 1, 1, 0]
    assert model.judge("go a b a b a b d d d").log_prob == pytest.approx(math.log(0.25 * 0.75 * 0.25))
    assert not accepts(model, "go a b a b d") and "c" not in model.vocabulary()


def test_special_rules(tmp_path):
    model = model_of(tmp_path, abnf("$s = $GARBAGE help $NULL | never $VOID;"))
    assert accepts(model, "help") and accepts(model, "could you help me help")
    assert not accepts(model, "never")
    assert str(model.parse("oh do help").tree) == "(ROOT (s (GARBAGE oh do) help))"


def test_a_weight_of_zero_rules_an_alternative_out(tmp_path):
    assert model_of(tmp_path, jsgf("public <s> = /0/ a | /2.5f/ b | c;")).vocabulary() == ("b", "c")


def test_imports_in_packages_and_circles(tmp_path):
    write(
        tmp_path, "#JSGF V1.0; grammar com.x.polite; import <toy.tail>; public <hi> = hi <tail>;", "com/x/polite.gram"
    )
    write(tmp_path, "#JSGF V1.0; grammar names; public <name> = ann; public <tail> = lost;", "names.gram")
    rules = "import <com.x.polite.hi>; import <names.*>; public <s> = <polite.hi> <name> <tail>; public <tail> = there;"
    model = model_of(tmp_path, jsgf(rules))
    assert accepts(model, "hi there ann there") and "lost" not in model.vocabulary()


def test_references_cross_the_two_forms_of_srgs(tmp_path):
    write(tmp_path, srgs('<rule id="s">ann</rule><rule id="pet" scope="public">rex</rule>'), "my names/n.grxml")
    model = model_of(tmp_path, abnf("base <my%20names/>; $s = call $<n.grxml> | feed $<n.grxml#pet>;"))
    assert accepts(model, "call ann") and accepts(model, "feed rex") and not accepts(model, "call rex")


def test_start_rules_can_be_chosen(tmp_path):
    path = write(tmp_path, jsgf("public <a> = one; public <b> = two; <c> = three;"))
    assert pearl_lattice.load(path).vocabulary() == ("one", "two")
    assert pearl_lattice.load(f"{path}#b,c").vocabulary() == ("three", "two")
    with pytest.raises(InputError, match="no rule d"):
        pearl_lattice.load(f"{path}#d")


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (jsgf("public <s> = a\n<t> = b;"), 4, "';' missing"),
        (jsgf("public <s> = (a\n| b;"), 4, "group from line 3"),
        (jsgf("public <s> = a | | b;"), 3, "alternative is empty"),
        (jsgf("public <s> = a {tag;"), 3, "tag that opens here"),
        (jsgf("public <s> = /-1/ a | b;"), 3, "no weight"),
        (jsgf("public <s> = /0/ a | /0/ b;"), 3, "weight of 0"),
        (jsgf("<city> = a;\npublic <s> = <citty>;"), 4, "Did you mean city"),
        (jsgf("public <s> = a;\n<s> = b;"), 4, "already defined on line 3"),
        (jsgf("import <nowhere.rule>; public <s> = a;"), 3, "nowhere is not found"),
        (jsgf("<s> = a;"), 3, "no rule is public"),
        (jsgf("public <s> = a <s>;"), 1, "matches no sentence"),
        (abnf("$s = a<3-2>;"), 3, "runs backwards"),
        (abnf("$s = a*;"), 3, "cannot stand here"),
        (abnf("$s = $<http://127.0.0.1/g.gram>;"), 3, "nothing is fetched"),
        ("#ABNF 1.0;\npublic $s = a;", 1, "language"),
        (srgs('<rule id="s">\n<item>a</rule>'), 3, "XML is broken"),
        (srgs('<rule id="s">\n<one-of>a</one-of></rule>'), 3, "inside <one-of>"),
        (srgs('<rule id="s">\n<ruleref/></rule>'), 3, "has no uri"),
        ("S -> 'a'\nS = 'b'", 2, "is no rule"),
        ("S -> 'a'\nS -> 'b", 2, "quotes"),
        ("", 1, "empty"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, text, line, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        model_of(tmp_path, text)
    assert str(refusal.value).startswith(f"{tmp_path / 'toy.gram'}:{line}: ")


DEEP = 100_000


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        (jsgf(f"public <s> = {'(' * DEEP}a{')' * DEEP};"), "max_grammar_depth"),
        (abnf(f"$s = {'[' * DEEP}a{']' * DEEP};"), "max_grammar_depth"),
        (srgs(f'<rule id="s">{"<item>" * DEEP}a{"</item>" * DEEP}</rule>'), "max_grammar_depth"),
        (abnf("$s = a<2000000000>;"), "max_grammar_repeats"),
        (srgs(f'<rule id="s"><item repeat="1-{"9" * 5000}">a</item></rule>'), "max_grammar_repeats"),
        (abnf(f"$s = {'a<1000> ' * 3000};"), "max_grammar_rules"),
        (abnf("$s = a ((({tag}<1000>)<1000>)<1000>)<1000>;"), "max_grammar_rules"),
        (jsgf(f"public <s> = a{'*' * DEEP};"), "max_grammar_depth"),
        ("".join(f"R{n} -> R{n + 1}\n" for n in range(4000)) + "R4000 -> 'a'", "max_grammar_rules"),
    ],
    ids=range(9),
)
def test_a_huge_grammar_is_refused_by_the_name_of_its_limit(tmp_path, text, limit):
    with pytest.raises(LimitError, match=f"toy.gram.*{limit}"):
        model_of(tmp_path, text)


def test_a_raised_limit_meets_no_recursion(tmp_path):
    text = jsgf(f"public <s> = {'(a | b ' * 3000}c{')' * 3000};")
    assert accepts(model_of(tmp_path, text, limits=Limits(max_grammar_depth=5000)), "b b a")


def test_a_chain_of_imports_is_limited(tmp_path):
    for index in range(5):
        write(tmp_path, abnf(f"$s = a | $<{index + 1}.gram>;"), f"{index}.gram")
    with pytest.raises(LimitError, match="nested imports"):
        read_grammar(tmp_path / "0.gram", Limits(max_grammar_depth=3))


def test_entities_are_refused_and_no_dtd_is_loaded(tmp_path):
    dtd = write(tmp_path, '<!ENTITY word "leaked">', "words.dtd")
    bomb = '<!ENTITY e0 "ha">' + "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
    for doctype, body in (
        (f"[{bomb}]", "&e12;"),
        (f'[<!ENTITY e SYSTEM "{dtd}">]', "&e;"),
        (f'SYSTEM "{dtd}"', "&word;"),
    ):
        with pytest.raises(InputError, match=r"entity \w+ is refused"):
            model_of(tmp_path, f"<!DOCTYPE grammar {doctype}>" + srgs(f'<rule id="s">{body}</rule>'))
    harmless = f'<!DOCTYPE grammar SYSTEM "{dtd}">' + srgs('<rule id="s">r&amp;b &#x61;</rule>')
    assert model_of(tmp_path, harmless).vocabulary() == ("a", "r&b")


def test_a_reference_to_a_pipe_does_not_wait(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="not found"):
        model_of(tmp_path, abnf("$s = $<pipe>;"))


@pytest.mark.parametrize("syntax", ORDERS)
def test_damaged_copies_are_read_or_refused(tmp_path, syntax):
    draw, clean = random.Random(syntax), ORDERS[syntax].encode()
    refused = 0
    for _ in range(150):
        start = draw.randrange(len(clean))
        patch = draw.choice([b"", bytes([draw.randrange(256)]), draw.choice(clean.split()), b"<1-", b"(", b"#"])
        try:
            model_of(tmp_path, clean[:start] + patch + clean[start + draw.choice([0, 1, 5, 999]) :]).judge("tea")
        except InputError as error:
            assert error.path
            refused += 1
    assert 30 < refused < 150
