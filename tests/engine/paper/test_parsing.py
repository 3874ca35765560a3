"""Unknown words, idioms, partial parses and budgets in profile `paper`."""

import math

import pytest
from paper_samples import DIRECTIONS, parse, tables_of

from pearl_lattice.errors import InputError
from pearl_lattice.formats.models.idioms import read_idioms
from pearl_lattice.model.idioms import Idiom
from pearl_lattice.results import StopReason, Verdict
from pearl_lattice.stopping import stoppable

TABLES = tables_of(DIRECTIONS)
QUESTION = "how can i get from cafe sushi to the station"


def test_open_classes_are_the_tags_of_rare_words():
    text = "".join(f"(S (DET the) (N noun{index}) (V {'ab'[index % 2]}))\n" for index in range(6))
    tables = tables_of(text)
    assert [tables.tags[tag] for tag in tables.open_tags] == ["N"]
    assert tables.lexical_log_probs("zebra") == [(tables.tags.index("N"), pytest.approx(math.log(6.5 / 19.5)))]


def test_context_tags_unknown_words_and_the_answer_flags_them():
    answer = parse(TABLES, "We adore the Aquarium")
    assert str(answer.tree) == "(ROOT (S (NP (PRO We)) (VP (V adore) (NP (DET the) (N Aquarium)))))"
    assert answer.unknown == (1, 3)


@pytest.mark.parametrize("category", ["N", "NP"])
def test_an_idiom_makes_a_parse_that_its_words_do_not_have(category):
    sentence = "i like from to get"
    assert parse(TABLES, sentence).verdict == Verdict.REJECTED
    answer = parse(TABLES, sentence, [Idiom(category, ("from", "to", "get"))])
    assert answer.verdict == Verdict.COMPLETE
    assert f"({category} from_to_get)" in str(answer.tree)


def test_an_idiom_loses_to_its_words_where_it_does_not_fit():
    assert (
        parse(TABLES, "we like the cafe", [Idiom("N", ("like", "the"))]).tree == parse(TABLES, "we like the cafe").tree
    )


def test_idioms_are_read_once_each_in_lower_case(tmp_path):
    path = tmp_path / "idioms.txt"
    path.write_bytes("# places\r\nN  San Francisco\r\n\r\nN\tsan francisco\r\nADJ round trip".encode("utf-16"))
    assert read_idioms(path) == (Idiom("N", ("san", "francisco")), Idiom("ADJ", ("round", "trip")))
    path.write_text("N san francisco\nboston\n")
    with pytest.raises(InputError, match=r"idioms.txt:2: the line holds only 'boston'"):
        read_idioms(path)


@pytest.mark.parametrize(
    ("category", "span", "tree"),
    [
        ("PP", (4, 7), "(ROOT (PP (P from) (NP (N cafe) (N sushi))))"),
        (None, (7, 10), "(ROOT (PP (P to) (NP (DET the) (N station))))"),
        ("N", (9, 10), "(ROOT (N station))"),
        ("VP", (4, 7), "None"),
    ],
)
def test_a_partial_parse_has_the_category_and_range_asked_for(category, span, tree):
    answer = parse(TABLES, QUESTION, category=category, span=span)
    assert str(answer.tree) == tree
    assert [(phrase.start, phrase.end) for phrase in answer.phrases] == ([span] if answer.tree else [])
    assert answer.verdict == (Verdict.COMPLETE if answer.tree else Verdict.REJECTED)


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ({"category": "XP"}, "no category 'XP'"),
        ({"span": (3, 3)}, "span 3 to 3"),
        ({"span": (0, 11)}, "10 tokens"),
        ({"trees": 0}, "trees is 0"),
        ({"idioms": [Idiom("CITY", ("boston",))]}, "no category 'CITY'"),
    ],
)
def test_a_bad_request_names_its_cause(request_, cause):
    with pytest.raises(InputError, match=cause):
        parse(TABLES, QUESTION, **request_)


def test_several_sentences_are_found_and_one_stays_one():
    answer = parse(TABLES, "we like the cafe the station closes i like walking", sentences=True)
    assert (answer.verdict, [phrase.end for phrase in answer.phrases]) == (Verdict.COMPLETE, [4, 7, 10])
    assert parse(TABLES, QUESTION, sentences=True).tree == parse(TABLES, QUESTION).tree
    stray = parse(TABLES, "we like the cafe to the station closes", sentences=True)
    assert (stray.verdict, stray.break_index) == (Verdict.REJECTED, 4)


def test_an_unfinished_sentence_is_viable_and_nothing_is_empty():
    answer = parse(TABLES, "how can i get from")
    assert (answer.verdict, answer.break_index) == (Verdict.VIABLE, 5)
    assert parse(TABLES, "").verdict == Verdict.EMPTY


@pytest.mark.parametrize(
    ("budget", "reason"),
    [
        ({"max_passes": 2}, StopReason.MAX_PASSES),
        ({"max_theories": 30}, StopReason.MAX_THEORIES),
        ({"min_score": 5.0}, StopReason.MIN_SCORE),
        ({"seconds": 0.0}, StopReason.DEADLINE),
    ],
)
def test_a_search_that_stops_early_says_why_and_still_covers_the_words(budget, reason):
    with stoppable(budget.get("seconds")):
        answer = parse(TABLES, QUESTION, **{name: value for name, value in budget.items() if name != "seconds"})
    assert answer.stop_reason == reason
    assert answer.tree.words() == QUESTION.split()
    assert len(answer.phrases) > 1


def test_a_larger_n_changes_the_work_but_loses_no_theory():
    one, many = (parse(TABLES, QUESTION, per_pass=count, lead=math.inf) for count in (1, 50))
    assert one.trees == many.trees
    narrow, wide = (parse(TABLES, QUESTION, per_pass=count, lead=math.inf, max_passes=38) for count in (1, 50))
    assert (narrow.stop_reason, wide.stop_reason) == (StopReason.MAX_PASSES, StopReason.FINISHED)
