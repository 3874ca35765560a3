import itertools
import math

import pytest
from toy_grammars import abnf, accepts, jsgf, model_of, nltk_text, random_rules, summed, true_count

from pearl_lattice import InputError, LimitError, Limits

SENTENCES = [words for length in range(4) for words in itertools.product("ab", repeat=length)]
ATTACHMENT = """
S -> 'see' NP [0.6] | 'see' NP PP [0.4]
NP -> 'men' [0.8] | NP PP [0.2]
PP -> 'with' NP [1]
"""
TRIP = jsgf("""
public <trip> = fly <from> <to> [<when>] <class> {intent=book; paid = "not yet"};
<from> = from <city>;
<to> = to <destination>;
<destination> = <city>;
<city> = boston | big apple {NYC};
<when> = today {out = new Date(); \\} };
<class> = first class | <NULL> {economy};
""")


@pytest.mark.parametrize("seed", range(12))
def test_probabilities_and_counts_match_the_rules_as_written(tmp_path, seed):
    rules = random_rules(seed)
    model = model_of(tmp_path, nltk_text(rules))
    for words in SENTENCES:
        assert math.exp(model.judge(" ".join(words)).log_prob) == pytest.approx(summed(rules, words, 30), rel=1e-6)
        assert model.count_parses(words) == true_count(rules, words)
        parse = model.parse(words)
        assert not words or (parse.verdict == "complete") == (true_count(rules, words) > 0)
        assert not words or tuple(parse.tree.words()) == words


def test_counts_are_not_found_by_listing(tmp_path):
    model = model_of(tmp_path, "S -> S S | 'a'")
    assert model.count_parses("a " * 60) == math.comb(118, 59) // 60
    assert model.count_parses("a b") == 0
    with pytest.raises(LimitError, match="max_theories"):
        model_of(tmp_path, "S -> S S | 'a'", limits=Limits(max_theories=100)).count_parses("a " * 60)


def test_a_row_of_optional_words_does_not_explode(tmp_path):
    model = model_of(tmp_path, jsgf(f"public <s> = {'[a] ' * 60} b;"))
    assert model.count_parses("a a a b") == math.comb(60, 3)
    assert model.judge("a a a b").log_prob == pytest.approx(math.log(math.comb(60, 3) / 2**60))


def test_repeats_add_no_parses(tmp_path):
    assert model_of(tmp_path, abnf("$s = a<1-9> b<2-> (c | c)<0->;")).count_parses("a a a b b b b c c") == 1


@pytest.mark.parametrize("rule", ["stop | stop and <c>", "stop | <c> and stop", "stop (and stop)*"])
def test_five_hundred_commands(tmp_path, rule):
    model, text = model_of(tmp_path, jsgf(f"public <c> = {rule};")), " and ".join(["stop"] * 500)
    parse = model.parse(text)
    assert parse.verdict == "complete" and parse.tree.words() == text.split() and parse.slots == {"c": text}
    assert accepts(model, text) and model.count_parses(text) == 1


def test_the_best_trees_come_in_order_with_their_probabilities(tmp_path):
    trees = model_of(tmp_path, ATTACHMENT).parse("see men with men", trees=5).trees
    assert [str(scored.tree) for scored in trees] == [
        "(ROOT (S see (NP men) (PP with (NP men))))",
        "(ROOT (S see (NP (NP men) (PP with (NP men)))))",
    ]
    assert [math.exp(scored.score) for scored in trees] == pytest.approx([0.4 * 0.64, 0.6 * 0.2 * 0.64])


def test_partial_parses(tmp_path):
    model = model_of(tmp_path, ATTACHMENT)
    asked = model.parse("see men with men", category="NP", span=(1, 4))
    assert [(p.label, p.start, p.end, str(p.tree)) for p in asked.phrases] == [
        ("NP", 1, 4, "(NP (NP men) (PP with (NP men)))")
    ]
    assert model.parse("see men with men", category="PP", span=(1, 4)).verdict == "rejected"
    with pytest.raises(InputError, match="no rule VP"):
        model.parse("see men", category="VP")
    with pytest.raises(InputError, match="span"):
        model.parse("see men", span=(1, 9))

    broken = model.parse("see men today with men")
    assert (broken.verdict, broken.break_index, broken.unknown, broken.slots) == ("rejected", 2, (2,), {})
    assert [(p.label, p.start, p.end) for p in broken.phrases] == [("S", 0, 2), ("PP", 3, 5)]
    assert str(broken.tree) == "(ROOT (S see (NP men)) today (PP with (NP men)))"
    assert [(p.label, p.start, p.end) for p in model.judge("<s> with men", "fragment").phrases] == [("PP", 1, 3)]

    two = model.parse("See men. See men with men.", sentences=True)
    assert two.verdict == "complete" and [(p.start, p.end) for p in two.phrases] == [(0, 2), (2, 6)]


def test_slots_come_from_rule_names_and_literal_tags(tmp_path):
    parse = model_of(tmp_path, TRIP).parse("fly from Boston to big apple today")
    assert parse.slots == {
        "trip": "fly from Boston to big apple today",
        "from": "from Boston",
        "city": "Boston",
        "to": "to big apple",
        "destination": "NYC",
        "city.2": "NYC",
        "when": "today",
        "class": "economy",
        "intent": "book",
        "paid": "not yet",
    }
    assert parse.tags == ("NYC", "out = new Date(); } ", "economy", 'intent=book; paid = "not yet"')


def test_an_unfinished_sentence_has_the_slots_that_are_whole(tmp_path):
    parse = model_of(tmp_path, TRIP).parse("fly from boston to big")
    assert (parse.verdict, parse.break_index) == ("viable", 5)
    assert parse.slots == {"from": "from boston", "city": "boston"}


@pytest.mark.parametrize(
    ("tag", "slots"),
    [
        ('out="Y";', {"s": "Y"}),
        ("$ = 3.5", {"s": "3.5"}),
        ("out.a = 'x'; out.b = true", {"s": "yes", "a": "x", "b": "true"}),
        ("out = other", {"s": "yes"}),
        ("out.a = rules.b;", {"s": "yes"}),
        ("out = 1 + f(2)", {"s": "yes"}),
        ("__import__('os').abort()", {"s": "yes"}),
    ],
)
def test_script_is_returned_as_text_and_sets_nothing(tmp_path, tag, slots):
    parse = model_of(tmp_path, abnf(f"$s = yes {{{tag}}};")).parse("yes")
    assert (parse.slots, parse.tags) == (slots, (tag,))


def test_tokens_are_kept_and_text_loses_its_punctuation(tmp_path):
    model = model_of(tmp_path, jsgf("public <s> = call dr. no;"))
    assert model.parse("Call Dr. No !").tree.words() == ["Call", "Dr.", "No"]
    assert model.parse(["call", "dr.", "no", "!"]).tree.words() == ["call", "dr.", "no", "!"]
    assert model.parse("").verdict == "empty"


def test_sentences_share_one_root_even_where_the_grammar_has_its_own(tmp_path):
    model = model_of(tmp_path, "ROOT -> V\nV -> 'stop' | 'go'\n")
    assert str(model.parse("stop").tree) == "(ROOT (V stop))"
    assert str(model.parse("stop go", sentences=True).tree) == "(ROOT (V stop) (V go))"
