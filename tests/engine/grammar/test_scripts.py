"""Tags, left alone and run."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from serving import ToyServer
from toy_grammars import jsgf, model_of, nbest, srgs, write

import pearl_lattice
from pearl_lattice import Client, InputError, LimitError, Limits, MissingExtraError
from pearl_lattice.cli.main import main

QUICK = Limits(max_tag_seconds=0.3, max_tag_bytes=2**24)
SUM = """$s = {out = 0} [$ten {out += rules.ten}] [$one {out += rules.one}] pages;
$ten = forty {out = 40} | ninety {out = 90}; $one = two {out = 2} | six {out = 6};"""


def scripted(rules, form="semantics/1.0"):
    return f"#ABNF 1.0;\nlanguage en; tag-format <{form}>; root $s;\n{rules}\n"


@pytest.fixture
def running(tmp_path):
    pytest.importorskip("quickjs")
    return lambda text, **settings: model_of(tmp_path, text, run_tags=True, **settings)


@pytest.mark.parametrize(
    ("rules", "text", "slots"),
    [
        (SUM, "forty six pages", {"s": "forty six pages", "ten": "40", "one": "6"}),
        ('$s = {out.cup="tall"} [short {out.cup="short"}] tea;', "short tea", {"s": "short tea", "cup": "short"}),
        ('$s = {out.n=1; out.k="x"} (more {out.n++})<0->;', "more", {"s": "more", "k": "x"}),
        ("$s = {out.n=1} go {out = rules.latest()};", "go", {"s": "go"}),
        ("$s = $a {out = rules.a * 2}; $a = two {out = 2};", "two", {"s": "two", "a": "2"}),
        ("$s = $a {out.n = rules.a.n + 1}; $a = go {out.n = 1};", "go", {"s": "go", "a": "go"}),
        ("$s = $a {out = rules.a}; $a = go {out.n = 1};", "go", {"s": "go", "a": "go", "n": "1"}),
        ('$s = {out += "x"} go {out = "last"};', "go", {"s": "last"}),
    ],
)
def test_with_no_engine_a_slot_is_never_stale(tmp_path, rules, text, slots):
    assert model_of(tmp_path, scripted(rules)).parse(text).slots == slots


@pytest.mark.parametrize(
    ("tag", "value"),
    [("Bend, OR", "Bend, OR"), (" $4.50 ", "$4.50"), ("x=y", "x=y"), (r"caf\u00e9 \"1\"", 'caf\u00e9 "1"'), ("", "")],
)
def test_a_declared_literal_is_the_whole_tag(tmp_path, tag, value):
    assert model_of(tmp_path, scripted(f"$s = go {{{tag}}};", "semantics/1.0-literals")).parse("go").slots == {
        "s": value
    }


@pytest.mark.parametrize(
    ("rules", "text", "value"),
    [
        (SUM, "forty six pages", 46),
        ("$s = Ice Cream;", "ice CREAM.", "Ice Cream"),
        ("$s = from $a to $b please; $a = x; $b = y {out = true};", "from x to y please", True),
        ("$s = go {};", "go", {}),
        ("$s = {out = []} ($a {out.push(rules.latest())})<1->; $a = x | y {out = 2};", "x y x", ["x", 2, "x"]),
        ("$s = $a $a {out = rules.a}; $a = x | y;", "x y", "y"),
        ("$s = {out = typeof rules.a} $a; $a = x;", "x", "undefined"),
        ("$s = [$a] go {out = [rules.a === undefined, rules.latest() === undefined]}; $a = x;", "go", [True, True]),
        ("$s = {out = meta.current().text} a $b; $b = c d {out = 1};", "a c d", "a c d"),
        ("$s = a $b {out = [meta.b.text, meta.latest().text]}; $b = c d {out = 1};", "a c d", ["c d", "c d"]),
        ("$s = {var n = 1} $a {out = n}; $a = {var n = 7} x;", "x", 1),
        ("$s = {out = ''} (x {let k = 01; out += k})<2>;", "x x", "11"),
        ("{!{ var rate = 3; function twice(n) { return 2 * n; } }!}; $s = go {out = twice(rate)};", "go", 6),
        ("$s = a $s {out = rules.s + 1} | b {out = 0};", "a " * 300 + "b", 300),
        (
            "$s = $<builtin:number> {out = rules.number} times $<builtin:number> {out *= rules.latest()};",
            "2.5 times 12",
            30,
        ),
        ("$s = $GARBAGE {out = meta.current().text};", '");throw(1)//', '");throw(1)//'[3:-3]),
    ],
)
def test_scripts_follow_sisr(running, rules, text, value):
    assert running(scripted(rules)).parse(text).values["s"] == value


def test_an_object_fills_slots_and_the_outer_rule_has_the_last_word(running):
    model = running(
        srgs(
            """<tag>var shot = 0.5;</tag>
            <rule id="s"><ruleref uri="#size"/><tag>out.size = rules.size + "L"; out.cup = {price: 3 + shot};</tag>
            tea <tag>out.extras = ["milk"]</tag></rule><rule id="size">huge<tag>out = "X"</tag></rule>"""
        )
    )
    result = model.rescore(nbest("Huge tea.", 0))
    assert result.slots == {"s": "Huge tea", "size": "XL", "cup.price": "3.5", "extras": '["milk"]'}
    assert result.values["s"] == {"size": "XL", "cup": {"price": 3.5}, "extras": ["milk"]}


def test_a_grammar_that_declares_no_format_keeps_its_literals(running):
    model = running(jsgf("public <s> = <city> {intent=go} {out = rules.city.toLowerCase()}; <city> = rome {FCO};"))
    assert model.parse("rome").slots == {"s": "fco", "city": "FCO", "intent": "go"}


def test_each_file_has_its_own_header_and_a_model_file_keeps_them(running, tmp_path):
    write(tmp_path, scripted("{var k = 2}; public $s = b {out = k};"), "other.abnf")
    running(scripted("{var k = 10}; $s = a $<other.abnf> {out = k + rules.latest()};"))
    pearl_lattice.train([tmp_path / "toy.gram", write(tmp_path, "a b\n", "said.txt")], tmp_path / "toy.pearl")
    assert pearl_lattice.load(tmp_path / "toy.pearl", run_tags=True).parse("a b").values["s"] == 12


def test_nothing_passes_from_one_answer_to_the_next(running):
    model = running(scripted("$s = go {Object.n = (Object.n || 0) + 1; out = Object.n};"))
    with ThreadPoolExecutor(3) as pool:
        assert [parse.values["s"] for parse in pool.map(model.parse, ["go"] * 9)] == [1] * 9


def test_a_script_has_no_way_out(running):
    names = ["std", "os", "require", "process", "fetch", "XMLHttpRequest", "print", "console", "setTimeout", "Worker"]
    model = running(scripted(f"$s = go {{out = {json.dumps(names)}.filter((name) => name in globalThis)}};"))
    assert model.parse("go").values["s"] == []


@pytest.mark.parametrize(
    ("script", "error", "message"),
    [
        ("for (;;);", LimitError, "max_tag_seconds"),
        ("/(a+)+b/.test('a'.repeat(60))", LimitError, "max_tag_seconds"),
        ("[].indexOf.call({length: 2 ** 50}, 1)", LimitError, "max_tag_seconds"),
        ("for (;;) try { for (;;) null.a } catch (error) {}", LimitError, "max_tag_seconds"),
        # Before quickjs-ng 0.18 a script can catch the lack of memory, and so runs out of time.
        ("for (;;) try { 'x'.repeat(1e8).split('') } catch (error) {}", LimitError, "max_tag_(bytes|seconds)"),
        ("var all = []; for (;;) all.push(new Array(1e5).fill(0))", LimitError, "max_tag_bytes"),
        ("(function f() { f() })()", InputError, "toy.gram:3: .*stack"),
        ("out.a.b = 1", InputError, "toy.gram:3: .*TypeError"),
        ("size = 1", InputError, "write out.size"),
        ("out.me = out", InputError, "circular"),
    ],
)
def test_a_bad_script_is_refused_and_the_next_request_served(running, script, error, message):
    model = running(scripted(f"$s = bad {{!{{ {script} }}!}} | good {{out = 1 + 1}};"), limits=QUICK)
    with pytest.raises(error, match=message):
        model.rescore(nbest("bad", 0))
    assert model.rescore(nbest("good", 0)).values == {"s": 2}


def test_a_tag_that_is_no_script_is_refused_at_loading(running):
    with pytest.raises(InputError, match=r"toy\.gram:4: .*SyntaxError"):
        running(scripted("$s = a\n | b {out = = 1};"))


def test_values_cross_the_wire_and_a_loop_costs_one_request(running):
    model = running(scripted(f"{SUM.replace('pages;', 'pages | spin {for (;;);};')}"), limits=QUICK)
    with ToyServer(lambda: {"pages": model}) as server, Client(server.address) as client:
        with pytest.raises(LimitError, match="max_tag_seconds"):
            client.rescore(nbest("spin", 0))
        assert client.rescore(nbest("92 pages", 0)) == model.rescore(nbest("92 pages", 0))
        assert client.parse("92 pages").values == {"s": 92, "ten": 90, "one": 2}


def test_the_flag_acts_or_says_why_not(running, tmp_path, capsys, caplog):
    running(jsgf("public <s> = go;"))
    assert "has no tags to run" in caplog.text
    grammar, text = write(tmp_path, scripted(SUM)), write(tmp_path, "ninety pages\n", "said.txt")
    assert main(["parse", str(text), "--model", str(grammar), "--run-tags", "--output", "jsonl"]) == 0
    assert json.loads(capsys.readouterr().out)["values"]["s"] == 90
    assert main(["parse", str(text), "--run-tags"]) == 1
    with pytest.raises(SystemExit):
        main(["parse", str(text), "--server", "127.0.0.1:1", "--run-tags"])


def test_a_server_with_no_grammar_refuses_the_flag():
    command = [sys.executable, "-m", "pearl_lattice", "serve", "--listen", "127.0.0.1:0", "--model", "air-travel"]
    ended = subprocess.run([*command, "--run-tags"], capture_output=True, text=True, timeout=60)
    assert ended.returncode == 1 and "none of the models is a grammar" in ended.stderr


def test_the_engine_is_an_extra(tmp_path, monkeypatch):
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    with pytest.raises(MissingExtraError, match=r"\[tags\]"):
        model_of(tmp_path, scripted(SUM), run_tags=True)
