import math

import pytest
from paper_samples import DIRECTIONS
from parser_samples import ATTACHMENTS, parser_from

import pearl_lattice
from pearl_lattice import InputError, LimitError, Limits, StopReason, Verdict
from pearl_lattice.engine.trained.parsing import TextParser
from pearl_lattice.engine.trained.slots import slots_of
from pearl_lattice.formats.trees.conllu import Row, rows_of, tree_of
from pearl_lattice.formats.trees.top import read_top
from pearl_lattice.limits import DEFAULT_LIMITS
from pearl_lattice.model.idioms import Idiom
from pearl_lattice.model.knowledge import Knowledge
from pearl_lattice.stopping import CALLER_DEADLINE, Deadline
from pearl_lattice.training.supervised import train_model

LOVE = """
(S (NP (PRO we)) (VP (V love) (NP (N music))))
(S (NP (PRO they)) (VP (V love) (NP (POSS my) (N dog))))
(S (NP (PRO i)) (VP (V love) (NP (N pearl))))
(S (NP (POSS my) (ADJ first)) (VP (V helped) (VP (V raise) (VP (V named) (NP (N dogs))))))
(S (NP (POSS her) (ADJ first) (N dog)) (VP (V was) (VP (V named) (NP (N rex)))))
(S (NP (POSS my) (ADJ first) (N job)) (VP (V needed) (NP (N love))))
"""
FLIES = """
(S (NP (N time)) (VP (V flies) (PP (P like) (NP (DET a) (N jet)))))
(S (NP (N house) (N flies)) (VP (V like) (NP (DET a) (N banana))))
(S (NP (N fruit)) (VP (V ripens) (PP (P in) (NP (DET a) (N bowl)))))
"""
INSECTS = "(S (NP (N sand) (N flies)) (VP (V like) (NP (DET a) (N beach))))\n" * 3
THROWING = "(S (NP (N paper)) (VP (V flies) (PP (P like) (NP (DET a) (N leaf)))))\n" * 3


def spans(parse):
    return [(phrase.label, phrase.start, phrase.end) for phrase in parse.phrases]


def test_love_is_a_noun_in_context():
    best, second = parser_from(LOVE).parse("My first love was named Pearl.", trees=2).trees
    assert str(best.tree) == "(ROOT (S (NP (POSS my) (ADJ first) (N love)) (VP (V was) (VP (V named) (NP (N pearl))))))"
    assert "(V love)" in str(second.tree)


@pytest.mark.parametrize(("text", "subject"), [(INSECTS, "(NP (N fruit) (N flies))"), (THROWING, "(NP (N fruit))")])
def test_fruit_flies_is_one_noun_phrase_only_after_training_on_insects(text, subject):
    assert str(parser_from(FLIES + text).parse("fruit flies like a banana").tree).startswith(f"(ROOT (S {subject} (VP")


def test_the_cafe_sushi_question_is_a_sentence_and_a_prepositional_phrase():
    parse = parser_from(DIRECTIONS).parse("how can i get from cafe sushi to cambridge city hospital by walking")
    assert spans(parse) == [("S", 0, 11), ("PP", 11, 13)]
    assert (parse.verdict, parse.break_index) == (Verdict.REJECTED, 11)
    assert parse.tree.children == tuple(phrase.tree for phrase in parse.phrases)


def test_an_unfinished_sentence_is_viable():
    parse = parser_from(ATTACHMENTS).parse("i saw the")
    assert (parse.verdict, parse.break_index, parse.tree.words()) == (Verdict.VIABLE, 3, ["i", "saw", "the"])


def test_the_best_trees_are_all_the_trees_each_once_and_in_order():
    """Two phrases can attach to the object in 2 ways. The verb takes only the last, or none: 2 + 1 + 1."""
    parse = parser_from(ATTACHMENTS).parse("i saw the man with a telescope in the park", trees=20)
    scores = [scored.score for scored in parse.trees]
    assert len({str(scored.tree) for scored in parse.trees}) == len(scores) == 4
    assert scores == sorted(scores, reverse=True) and all(map(math.isfinite, scores))


def test_a_category_over_a_range():
    parser, text = parser_from(ATTACHMENTS), "i saw the man with a telescope"
    parse = parser.parse(text, category="PP", span=(4, 7))
    assert str(parse.tree) == "(ROOT (PP (P with) (NP (DET a) (N telescope))))" and spans(parse) == [("PP", 4, 7)]
    assert spans(parser.parse(text, span=(1, 4))) == [("VP", 1, 4)]
    assert spans(parser.parse(text, category="N", span=(3, 4))) == [("N", 3, 4)]
    refused = parser.parse(text, category="VP", span=(4, 7))
    assert (refused.verdict, refused.tree) == (Verdict.REJECTED, None)


@pytest.mark.parametrize(
    "request_", [{"category": "XP"}, {"span": (2, 9)}, {"span": (1, 1)}, {"trees": 0}, {"profile": "x"}]
)
def test_a_bad_request_is_refused(request_):
    with pytest.raises(InputError):
        parser_from(ATTACHMENTS).parse("the man walked", **request_)


def test_several_sentences_in_one_input():
    parser = parser_from(ATTACHMENTS)
    parse = parser.parse("the man walked we fed the dog", sentences=True)
    assert (parse.verdict, spans(parse)) == (Verdict.COMPLETE, [("S", 0, 3), ("S", 3, 7)])
    parse = parser.parse("the man walked with we fed the dog", sentences=True)
    assert (parse.verdict, parse.break_index) == (Verdict.REJECTED, 3)
    parse = parser.parse("i saw the man we fed a dog " * 30, sentences=True)
    assert spans(parse) == [("S", start, start + 4) for start in range(0, 240, 4)]
    assert (parse.verdict, parse.stop_reason) == (Verdict.COMPLETE, StopReason.FINISHED)


def test_an_idiom_competes_with_its_words():
    parser = parser_from(ATTACHMENTS, [Idiom("N", ("dog", "house")), Idiom("N", ("man", "walked"))])
    assert "(N dog_house)" in str(parser.parse("i saw the dog house").tree)
    assert str(parser.parse("the man walked").tree) == "(ROOT (S (NP (DET the) (N man)) (VP (V walked))))"
    with pytest.raises(InputError, match="no category 'XP'"):
        parser_from(ATTACHMENTS, [Idiom("XP", ("a", "b"))]).parse("the man walked")


def test_idioms_hold_against_the_network(tmp_path):
    (tmp_path / "idioms").write_text("PROPN san francisco\nNOUN round trip\n")
    tree = (
        pearl_lattice.load("air-travel", idioms=tmp_path / "idioms")
        .parse("show round trip fares to san francisco")
        .tree
    )
    assert tree.words() == ["show", "round trip", "fares", "to", "san francisco"]


def test_unknown_words_are_flagged_and_tagged_by_spelling_and_context(english):
    parse = english.parse("the glorpous wugs were blicking very snarfly")
    assert parse.unknown == (1, 2, 4, 6)
    assert [tag.label for tag in parse.tree.tags()] == ["DT", "JJ", "NNS", "VBD", "VBG", "RB", "RB"]


def test_text_is_bridged_and_tokens_are_kept(air_travel):
    assert air_travel.parse("I\u2019d like 7 flights, <sil> please.").tokens == (
        "i",
        "'d",
        "like",
        "seven",
        "flights",
        "please",
    )
    parse = air_travel.parse(["Show", "7", "flights", "("])
    assert parse.tree.words() == ["Show", "7", "flights", "("] and parse.unknown == (3,)
    assert parse.tree.tags()[1].label == "NUM"
    assert air_travel.parse(" ... ").verdict == Verdict.EMPTY


def test_a_model_of_written_text_keeps_capitals_and_punctuation():
    parser = parser_from("(S (NP (PRO I)) (VP (V 'm) (NP (N Ada))) (. .))\n(S (UH Hi) (, ,) (NP (N Ada)) (. .))")
    assert str(parser.parse("I'm Ada.").tree) == "(ROOT (S (NP (PRO I)) (VP (V 'm) (NP (N Ada))) (. .)))"


@pytest.mark.parametrize("text", ["show flights" + " from boston" * 15, "show flights" + " to denver on monday" * 25])
def test_long_sentences_are_parsed_whole(air_travel, english, text):
    for model in air_travel, english:
        parse = model.parse(text)
        assert (parse.verdict, parse.tree.words()) == (Verdict.COMPLETE, text.split())


@pytest.mark.parametrize(("words", "budget"), [(5000, 400_000), (30, 2000)])
def test_past_the_budget_comes_a_cover(words, budget):
    tokens = ("i saw the man with a telescope in the park " * 500).split()[:words]
    parse = parser_from(ATTACHMENTS, limits=Limits(max_theories=budget)).parse(tokens)
    assert parse.tree.words() == tokens and parse.stop_reason == StopReason.MAX_THEORIES and parse.theories <= budget
    assert [phrase.start for phrase in parse.phrases] == [0] + [phrase.end for phrase in parse.phrases[:-1]]


def test_past_the_deadline_comes_a_cover_and_past_the_word_limit_a_refusal():
    text = "i saw the man with a telescope in the park"
    reset = CALLER_DEADLINE.set(Deadline(0))
    try:
        parse = parser_from(ATTACHMENTS).parse(text)
    finally:
        CALLER_DEADLINE.reset(reset)
    assert (parse.stop_reason, parse.tree.words()) == (StopReason.DEADLINE, text.split())
    with pytest.raises(LimitError, match="max_words"):
        parser_from(ATTACHMENTS, limits=Limits(max_words=5)).parse(text)


def test_slots_name_nested_and_repeated_parts():
    line = "[IN:ROUTE to [SL:TO [IN:EVENT the [SL:KIND fair ] ] ] [SL:WHEN today ] at [SL:WHEN noon ] ]"
    assert slots_of(next(read_top(line, "sample", DEFAULT_LIMITS))) == {
        "intent": "ROUTE",
        "TO": "the fair",
        "TO.intent": "EVENT",
        "TO.KIND": "fair",
        "WHEN": "today",
        "WHEN.2": "noon",
    }
    assert parser_from(ATTACHMENTS).parse("the man walked").slots == {}


def test_a_crossing_arc_that_the_treebank_favours_is_put_back():
    def tree(noun, city):
        columns = zip(
            (noun, "are", "from", city),
            ("N", "V", "P", "N"),
            (2, 0, 4, 1),
            ("nsubj", "root", "case", "nmod"),
            strict=True,
        )
        return tree_of([Row(word, tag, "", head, relation) for word, tag, head, relation in columns], DEFAULT_LIMITS)

    parser = TextParser(Knowledge(train_model([tree("flights", "oslo"), tree("fares", "rome")])), DEFAULT_LIMITS)
    assert [row.head for row in rows_of(parser.parse("fares are from oslo").tree)] == [2, 0, 4, 1]
