import html
import re
import shutil
import subprocess
from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

import pytest
from checkout import EXAMPLES
from lattice_samples import HTK, SAMPLES, read_all, read_one

from pearl_lattice import Alternative, Arcs, Change, Lattice, Parse, Result, ScoredTree, Tree, Verdict, Word
from pearl_lattice.cli.main import main
from pearl_lattice.engine.recognizer import recognizer_result
from pearl_lattice.report.boxes import PEARL_ROW, RECOGNIZER_ROW, picture_of
from pearl_lattice.report.differences import marked
from pearl_lattice.report.page import entry_of, page
from pearl_lattice.report.svg import tree_svg

HOSTILE = ["<script>document.title='ran'</script>", '"><img/src=x/onerror=document.title=1>', "&amp;\x1b"]
SVG = "{http://www.w3.org/2000/svg}"


def answer(id, heard, chosen):
    """A lattice that holds `heard`, and a result that says `chosen`, with added words where the two differ."""
    lattice = Lattice.from_nbest(id, [(heard, 0.0)])
    words = tuple(Word(text=word, sound_alike=word not in heard.split(), confidence=0.25) for word in chosen.split())
    scores = {"acoustic": -2.0, "ngram": -3.0}
    recognizer = replace(recognizer_result(lattice).recognizer, scores={"acoustic": 0.0, "ngram": -10.5})
    tree = Tree("ROOT", tuple(Tree(word, (word,)) for word in chosen.split()))
    return lattice, Result(
        id=id, text=chosen, verdict=Verdict.COMPLETE, words=words, scores=scores, recognizer=recognizer, tree=tree
    )


def hostile():
    text = " ".join(HOSTILE)
    lattice, result = answer(HOSTILE[0], text + " heard", text)
    rivals = (Alternative(text=text), Alternative(text=HOSTILE[1], scores={HOSTILE[0]: 1.0}))
    named = {HOSTILE[0]: HOSTILE[1]}
    scores = {HOSTILE[1]: 1.0}
    evidence = {HOSTILE[0]: 1.0, HOSTILE[1]: -1.0}
    changes = (Change(heard=text, given=text, start=1, end=2, chance=0.5, reason=text, evidence=evidence),)
    result = replace(result, slots=named, tags=tuple(HOSTILE), alternatives=rivals, scores=scores)
    return replace(lattice, prompt=text), replace(result, changes=changes, dropped_changes=changes)


def page_of(*entries):
    return "".join(page(entries, HOSTILE[0], HOSTILE))


def test_what_was_broken_comes_first_and_worst_first():
    cases = {"same": ("a b c", "a b c"), "fixed": ("a x c", "a b c"), "bad": ("a b c", "a x c")}
    cases |= {"worst": ("a b c", "x y z"), "best": ("x y z", "a b c"), "other": ("a x c", "a y c")}
    text = page_of(*(entry_of(*answer(id, *strings), "a b c") for id, strings in cases.items()))
    assert re.findall(r"<summary><b>(\w+)", text) == ["worst", "bad", "best", "fixed", "other", "same"]
    assert re.findall(r"<h2>(\w+)", text) == ["Refused", "Broken", "Fixed", "Changed", "Unchanged"]
    assert "Errors in 18 words: the recognizer 5 (27.78%), Pearl <b>5 (27.78%)" in text


def test_the_margin_is_shared_among_the_sources():
    body = entry_of(*answer("u", "a temper", "a tampa")).body
    assert re.findall(r'<td>(\w+)<td class="number">([-+][\d.]+)', body) == [
        ("ngram", "+7.50"),
        ("acoustic", "-2.00"),
        ("margin", "+5.50"),
    ]


def change_rows(drawn):
    table = re.search(r'<table class="changes">(.*?)</table>', drawn)[1].replace("</div><div>", "; ")
    return [[re.sub("<.*?>", "", cell) for cell in re.split("<td.*?>", row)[1:]] for row in table.split("<tr")[2:]]


def test_kept_and_dropped_changes_are_shown_in_context_with_their_largest_evidence():
    lattice, result = answer("u", "i want to fly to a planter on monday at nine", "i want to fly to atlanta")
    evidence = {"e": 0.25, "a": 3.0, "b": 2.0, "sure": -1.5, "c": 1.0, "d": 0.5, "slight": -0.01}
    kept = Change(heard="a planter", given="atlanta", start=5, end=7, chance=0.934, reason="likely", evidence=evidence)
    dropped = (
        Change(heard="nine", given="", start=10, end=11, chance=0.6, reason="a number"),
        Change(heard="", given="so", start=0, end=0, chance=0.1),
    )
    changed = replace(result, changes=(kept,), dropped_changes=dropped)
    favour = "+3.00 a; +2.00 b; +1.00 c; +0.75 2 others"
    assert change_rows(entry_of(lattice, changed).body) == [
        ["kept", "… to fly to a planter → atlanta on monday at …", "0.93", "likely", favour, "-1.50 sure"],
        ["dropped", "… on monday at nine → nothing", "0.60", "a number", "", ""],
        ["dropped", "nothing → so i want to …", "0.10", "", "", ""],
    ]
    assert change_rows(changed._repr_html_()) == change_rows(entry_of(lattice, changed).body)
    assert "Changes" not in entry_of(lattice, result).body


def test_a_prompt_stands_above_the_answers():
    lattice, result = answer("u", "boston", "boston")
    assert "Prompt" not in entry_of(lattice, result).summary
    assert re.search(r"Prompt.*Where to\?.*boston", entry_of(replace(lattice, prompt="Where to?"), result).summary)


def test_an_added_word_lies_over_the_words_that_it_replaces():
    boxes = picture_of(*answer("u", "to a planter now", "to atlanta now")).boxes
    assert [(box.text, box.start, box.end, box.differs, box.added) for box in boxes if box.row == PEARL_ROW] == [
        ("to", 0, 1, False, False),
        ("atlanta", 1, 3, True, True),
        ("now", 3, 4, False, False),
    ]
    assert [box.text for box in boxes if box.row == RECOGNIZER_ROW and box.differs] == ["a", "planter"]


def test_arcs_that_differ_only_in_timing_are_one_box():
    lattice = read_one(HTK)
    picture = picture_of(lattice, recognizer_result(lattice))
    posteriors = {box.text: round(box.posterior, 2) for box in picture.boxes if box.row != PEARL_ROW}
    assert posteriors == {"to": 0.88, "two": 0.12, "café": 1.0}
    assert [(first.text, second.text) for first, second in picture.joins] == [("two", "café")]


@pytest.mark.parametrize("name", SAMPLES)
def test_every_format_can_be_drawn(name):
    lattice = read_all(SAMPLES[name])[0][0]
    assert ">café</text>" in entry_of(lattice, recognizer_result(lattice)).body


@pytest.mark.parametrize("rows", [[], [(0, 1, None, 0.0)]])
def test_silence_can_be_drawn(rows):
    lattice = Lattice("u", Arcs.from_rows(rows))
    assert "no words" in entry_of(lattice, recognizer_result(lattice)).summary


def dense():
    rows = [(at, at + 1, f"word{at}-{word}", -0.1 * word) for at in range(60) for word in range(300)]
    lattice = Lattice("dense", Arcs.from_rows(rows), end=60)
    return lattice, recognizer_result(lattice)


def test_a_very_large_lattice_makes_a_small_picture_whose_boxes_never_overlap():
    lattice, result = dense()
    assert len(entry_of(lattice, result).body) < 200_000
    for first, second in combinations(picture_of(lattice, result).boxes, 2):
        assert first.row != second.row or first.end <= second.start or second.end <= first.start


def test_differences_are_marked_and_spelling_is_none():
    assert marked("Saint x c", "st b c d", "wrong") == 'Saint <mark class="wrong">x</mark> c <del class="wrong">d</del>'


@pytest.mark.parametrize(
    ("given", "reference", "wrong"),
    [
        ("Mo's patch is ready and waits", "Mo's patch is ready, and waits.", []),
        ("run the fifteen tests in colour now", "Um, run the 15 tests in color today?", ["now"]),
        ("we can not go there", "We can't go.", ["there"]),
        ("we can go", "We can't go.", ["can"]),
        ("for Rabbit and Q is ready and done", "For RabbitMQ is ready, and done.", ["Rabbit", "and", "Q"]),
    ],
)
def test_the_words_marked_wrong_are_those_that_count_as_errors(given, reference, wrong):
    summary = entry_of(*answer("a", given, given), reference).summary
    assert re.findall(r'<(?:mark|del) class="wrong">(.*?)<', summary) == wrong


def test_a_tree_is_well_formed_svg_with_its_words_in_a_row():
    inner = Tree("a-very-long-label", (Tree("DT", (HOSTILE[0],)), Tree("NN", (HOSTILE[2],))))
    texts = ElementTree.fromstring(tree_svg(Tree("ROOT", ("go", inner)))).findall(f"{SVG}text")
    words = [text for text in texts if text.get("font-style")]
    assert [word.text for word in words] == ["go", HOSTILE[0], "&amp;\\x1b"]
    assert len({word.get("y") for word in words}) == 1
    assert [int(word.get("x")) for word in words] == sorted(int(word.get("x")) for word in words)


def test_a_tree_deeper_than_the_stack():
    tree = Tree("c", ("stop",))
    for _ in range(3000):
        tree = Tree("c", ("stop", tree))
    assert tree_svg(tree).count(">stop<") == 3001


def test_results_draw_themselves_in_a_notebook():
    result = hostile()[1]
    parse = Parse(tokens=tuple(HOSTILE), verdict=Verdict.REJECTED, trees=(ScoredTree(tree=result.tree, score=0),))
    for drawn in (result._repr_html_(), parse._repr_html_()):
        assert "<svg" in drawn
        assert html.escape(HOSTILE[0]) in drawn
        assert "<script" not in drawn
        assert "<img" not in drawn


PROBE = """<script>
for (const details of document.querySelectorAll('details')) details.open = true;
const boxes = [...document.querySelectorAll('.lattice g')];
const tight = boxes.filter(g => g.querySelector('text').getBBox().width > g.querySelector('rect').getBBox().width);
document.body.dataset.found = [document.scripts.length - 1, document.images.length, tight.length,
  document.documentElement.scrollWidth > innerWidth, boxes.length > 400, document.title].join();
</script>"""


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
def test_in_a_browser_words_stay_text_and_fit_their_boxes(tmp_path):
    """The page's own policy is taken off, so that escaping alone is tested and the probe may run."""
    text = page_of(entry_of(*hostile(), " ".join(HOSTILE)), entry_of(*dense()))
    assert not re.search(r"\b(?:href|url)\b|src=['\"]", text)
    text, removed = re.subn(r'<meta http-equiv="Content-Security-Policy"[^>]*>', "", text)
    assert removed == 1
    (tmp_path / "page.html").write_text(text.replace("</body>", PROBE + "</body>"), encoding="utf-8")
    flags = "--headless --no-sandbox --disable-gpu --disable-background-networking --window-size=1000,800 --dump-dom"
    command = ["chromium", *flags.split(), f"--user-data-dir={tmp_path}/profile", (tmp_path / "page.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    assert 'data-found="0,0,0,false,true,pearl-lattice explain"' in shown
    assert ">&lt;script&gt;document.title='ran'&lt;/script&gt;</text>" in shown


def test_the_command_explains_a_run_and_lists_what_it_refused(tmp_path, capsys):
    arguments = ["explain", "--model", "air-travel", str(EXAMPLES / "lattices"), str(tmp_path / "gone.slf")]
    assert main([*arguments, "--reference", str(EXAMPLES / "reference.txt"), "-o", str(tmp_path / "why.html")]) == 1
    text = (tmp_path / "why.html").read_text(encoding="utf-8")
    assert text.count("<details") == len(list((EXAMPLES / "lattices").iterdir()))
    assert all(part in text for part in ("<h2>Fixed", "gone.slf", "Margin over the recognizer", 'class="tree"'))
    assert capsys.readouterr().out == ""


def test_the_command_explains_one_utterance(capsys):
    arguments = ["explain", "--model", "air-travel", str(EXAMPLES / "lattices"), "--id"]
    assert main([*arguments, "request-2"]) == 0
    assert re.findall(r"<details open><summary><b>([\w-]+)", capsys.readouterr().out) == ["request-2"]
    assert main([*arguments, "nobody"]) == 1
    assert "no utterance has the id 'nobody'" in capsys.readouterr().err
