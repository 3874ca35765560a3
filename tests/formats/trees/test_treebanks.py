import gzip
import re
import runpy

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pearl_lattice.errors import InputError, LimitError
from pearl_lattice.formats.trees.conllu import Row, rows_of, tree_of, write_conllu
from pearl_lattice.formats.trees.treebanks import is_treebank, read_treebank
from pearl_lattice.limits import DEFAULT_LIMITS

RAW = """\
( (CODE <start>))

( (S (NP-SBJ-1 (NNP Ada))
     (VP (VBZ RSQUOs)
         (VP (VBN booked)
             (NP (-NONE- *-1))
             (PP-TMP=2 \u00a0 (IN at) (NP (NP (CD 7:30)) (-LRB- -LRB-)))))
     (. .)))
"""


def conllu(*rows):
    """Each row is `word tag head relation`."""
    cells = (row.split() for row in rows)
    return (
        "".join(f"{n}\t{w}\t_\t{tag}\t_\t_\t{head}\t{rel}\t_\t_\n" for n, (w, tag, head, rel) in enumerate(cells, 1))
        + "\n"
    )


@pytest.fixture
def read(tmp_path):
    def read_text(text, **options):
        (tmp_path / "bank").write_text(text, encoding="utf-8")
        errors = []
        trees = [str(tree) for tree in read_treebank(tmp_path / "bank", on_error=errors.append, **options)]
        return trees, [(error.line, error.cause) for error in errors]

    return read_text


def test_penn_trees_lose_traces_markup_and_function_tags(read):
    tree = "(ROOT (S (NP (NNP Ada)) (VP (VBZ \u2019s) "
    tree += "(VP (VBN booked) (PP (IN at) (NP (NP (CD 7:30)) (-LRB- -LRB-))))) (. .)))"
    assert read(RAW, spoken=False) == ([tree], [])


def test_the_spoken_form_is_what_a_recognizer_would_say(read):
    trees, _ = read(RAW + "(S (VB show) (DT the) (NN fare))")
    assert (
        trees[0] == "(ROOT (S (NP (NNP ada)) (VP (VBZ 's) (VP (VBN booked) (PP (IN at) (NP (CD seven) (CD thirty)))))))"
    )


def test_leaves_may_hold_notes_several_words_and_escaped_brackets(read):
    text = r"""( (META (URL http://example.org/a-b) (COMMENT ))
  (S0-X (NP-SUBJ (person_nf_kvk Anna Lind (lemma Anna Lind)) (grm \() (to_ft 3 (exp_abbrev þrír))
    (grm &#41;)) (S-MAIN)))
"""
    assert read(text) == (["(ROOT (S0 (NP (person anna) (person lind) (to 3))))"], [])


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ("(S (NP (N cats)\n  (V purr))", "open"),
        ("(S (NP (N cats))) (V purr))\n  (X y))", "closes more"),
        ("(S (N a)) oops", "outside"),
    ],
)
def test_a_bad_tree_is_reported_by_line_and_costs_only_itself(read, bad, cause):
    trees, errors = read(f"(S (N dogs)\n  (V bark))\n{bad}\n(S (N owls) (V hoot))\n")
    assert trees == ["(ROOT (S (N dogs) (V bark)))", "(ROOT (S (N owls) (V hoot)))"]
    assert [line for line, _ in errors] == [3] and cause in errors[0][1]


def test_a_spare_bracket_after_a_whole_tree_is_only_a_warning(read, caplog):
    assert read("(S (N dogs) (V bark)))\n") == (["(ROOT (S (N dogs) (V bark)))"], [])
    assert "bank:1" in caplog.text


@pytest.mark.parametrize(
    "text", ["(S\n(N a)\n(N b)\n(N c)\n)\n", "  (S (N a)\n     (N b) (N c))", "(TOP (S (N a) (N b) (N c)))"]
)
def test_layout_and_the_top_label_do_not_matter(read, text):
    assert read(text) == (["(ROOT (S (N a) (N b) (N c)))"], [])


def test_nesting_past_the_limit_is_refused(tmp_path):
    (tmp_path / "deep").write_text("(A " * 100_000 + "x" + ")" * 100_000)
    with pytest.raises(LimitError, match=r"deep:1.*max_grammar_depth"):
        list(read_treebank(tmp_path / "deep"))


def test_a_word_projects_a_phrase_and_a_spelled_number_stays_one(read):
    text = conllu("Show VERB 0 root", "flight NOUN 1 obj", "416 NUM 2 nummod", "! PUNCT 1 punct")
    text = "# text = x\n1-2\tShowflight\t_\t_\t_\t_\t_\t_\t_\t_\n" + text
    assert read(text) == (
        ["(ROOT (root (VERB show) (obj (NOUN flight) (nummod (NUM four) (flat (NUM sixteen))))))"],
        [],
    )


def test_other_languages_keep_their_digits_and_their_dotless_i(read):
    text = conllu("Il\u0131k ADJ 3 amod", "3 NUM 3 nummod", "\u0130zmir'e PROPN 0 root") + conllu(
        "\u0131l\u0131k ADJ 0 root"
    )
    assert read(text)[0][0] == "(ROOT (root (amod (ADJ \u0131l\u0131k)) (nummod (NUM 3)) (PROPN izmir'e)))"


@pytest.mark.parametrize(
    ("bad", "line", "cause"),
    [
        (conllu("a X 2 dep", "b X 1 dep"), 3, "cycle"),
        (conllu("a X 0 root", "b X 9 dep"), 4, "word 9"),
        (conllu("a X 0 root", "b X _ dep"), 4, "head"),
        ("1\ta\t_\tX\n\n", 3, "4 columns"),
    ],
)
def test_a_bad_dependency_tree_is_reported_by_line(read, bad, line, cause):
    trees, errors = read(conllu("yes INTJ 0 root") + bad + conllu("no INTJ 0 root"))
    assert len(trees) == 2 and [place for place, _ in errors] == [line] and cause in errors[0][1]


def test_a_crossing_arc_is_lifted_and_can_be_put_back():
    heads = [2, 3, 0, 3, 2]  # the last word hangs from the second, across the root
    tree = tree_of([Row(f"w{n}", "X", "", head, f"r{n}") for n, head in enumerate(heads)], DEFAULT_LIMITS)
    assert [row.head for row in rows_of(tree, crossing=False)] == [2, 3, 0, 3, 3]
    assert [row.head for row in rows_of(tree)] == heads


@given(st.permutations(range(1, 9)), st.lists(st.integers(0, 100), min_size=8, max_size=8))
def test_any_dependency_tree_keeps_its_words_and_then_survives_a_round_trip(order, draws):
    heads = {word: order[draws[rank] % rank] if rank else 0 for rank, word in enumerate(order)}
    rows = [Row(f"w{word}", "X", "A=b", heads[word], "dep" if heads[word] else "root") for word in range(1, 9)]
    tree = tree_of(rows, DEFAULT_LIMITS)
    assert tree.words() == [row.word for row in rows]
    assert tree_of(rows_of(tree, crossing=False), DEFAULT_LIMITS) == tree
    assert write_conllu(tree, "1").count("\tA=b\t") == 8


def test_intents_and_slots_are_read_from_the_last_column(read):
    text = 'any "fairs"?\tany fairs ?\t[IN:EVENT Any [SL:KIND fairs ] ? ]\nx\tx\t[IN:EVENT [SL:KIND x ]\n'
    trees, errors = read(text)
    assert trees == ["(ROOT (IN:EVENT (in:event any) (SL:KIND (sl:kind fairs))))"]
    assert errors == [(2, "'IN:EVENT' is never closed")]


def test_a_spreadsheet_may_quote_the_tree_and_add_columns(read):
    trees, errors = read('text\ttree\tnote\nx\t"[IN:SAY ""hi"" ]"\tchecked\n', spoken=False)
    assert (trees, errors) == (['(ROOT (IN:SAY (in:say "hi")))'], [])


def test_a_folder_may_mix_formats_and_hold_a_readme(tmp_path):
    (tmp_path / "README.md").write_text("Some trees.")
    (tmp_path / "a.gz").write_bytes(gzip.compress(conllu("yes INTJ 0 root").replace("\n", "\r\n").encode("utf-16")))
    (tmp_path / "b.mrg").write_text("\ufeff(S (N no))", encoding="utf-8")
    assert is_treebank(tmp_path) and not is_treebank(tmp_path / "README.md")
    assert [tree.words() for tree in read_treebank(tmp_path)] == [["yes"], ["no"]]
    with pytest.raises(InputError, match="no treebank"):
        list(read_treebank(tmp_path / "README.md"))


@pytest.mark.parametrize(
    "text", ["(laughs) show me flights\n", "#JSGF V1.0;\npublic <a> = (b (c | d));\n", "1 ticket please\n", ""]
)
def test_sentences_and_grammars_are_no_treebanks(tmp_path, text):
    (tmp_path / "file").write_text(text)
    assert not is_treebank(tmp_path / "file")


def test_spoken_masc_agrees_with_the_yardstick(data):
    """The yardstick leaves numbers and abbreviations as written, and keeps the names of square brackets."""
    yardstick = runpy.run_path(str(data.parent / "tools" / "yardstick"))
    files = sorted((data / "treebanks" / "masc" / "dev").iterdir())
    ours = {str(tree) for tree in read_treebank(files)}
    spoken = (yardstick["spoken"](tree) for file in files for tree in yardstick["read_trees"](file.read_text("utf-8")))
    theirs = [yardstick["bracketed"](tree) for tree in spoken if tree and tree[0] == "ROOT"]
    comparable = [tree for tree in theirs if not re.search(r"[0-9.%&]|sb-", tree)]
    assert len(comparable) > 1300 and [tree for tree in comparable if tree not in ours] == []


@pytest.mark.parametrize(
    ("name", "count"), [("icelandic", 1500), ("turkish-atis/tr_atis-ud-dev.conllu.gz", 572), ("top/eval.tsv", 4462)]
)
def test_real_treebanks_are_read_whole(data, name, count):
    trees = list(read_treebank(data / "treebanks" / name))
    assert len(trees) == count and all(len(tree.tags()) == len(tree.words()) for tree in trees)
