"""The paper's own examples, and its formulas worked out with pencil and paper."""

import math

import pytest
from paper_samples import DIRECTIONS, chart_of, flat_tables_of, parse, tables_of

from pearl_lattice.model.paper import PaperWeights
from pearl_lattice.results import Verdict
from pearl_lattice.search.paper.reference import Scoring

ROMANCE = """
(S (NP (PRO we)) (VP (V love) (NP (N music))))
(S (NP (PRO they)) (VP (V love) (NP (POSS my) (N dog))))
(S (NP (PRO i)) (VP (V love) (NP (N pearl))))
(S (NP (POSS my) (N first)) (VP (V was) (VP (V named) (NP (N ruby)))))
(S (NP (POSS my) (N second)) (VP (V helped) (VP (V raise) (VP (V named) (NP (N dogs))))))
(S (NP (POSS her) (ADJ first) (N dog)) (VP (V was) (VP (V named) (NP (N rex)))))
(S (NP (POSS my) (ADJ old) (N car)) (VP (V was) (VP (V sold) (NP (N yesterday)))))
(S (NP (POSS my) (ADJ first) (N job)) (VP (V needed) (NP (N love))))
"""
BOTH_READINGS = """
(S (NP (N time)) (VP (V flies) (PP (P like) (NP (DET a) (N jet)))))
(S (NP (N house) (N flies)) (VP (V like) (NP (DET a) (N banana))))
(S (NP (N fruit)) (VP (V ripens) (PP (P in) (NP (DET a) (N bowl)))))
"""
INSECTS = """
(S (NP (N fruit) (N flies)) (VP (V eat) (NP (DET a) (N peach))))
(S (NP (N sand) (N flies)) (VP (V like) (NP (DET the) (N beach))))
(S (NP (N honey) (N bees)) (VP (V like) (NP (DET a) (N flower))))
"""
THROWING = """
(S (NP (N paper)) (VP (V flies) (PP (P like) (NP (DET a) (N leaf)))))
(S (NP (N mud)) (VP (V flies) (PP (P over) (NP (DET the) (N wall)))))
(S (NP (N lead)) (VP (V falls) (PP (P like) (NP (DET a) (N stone)))))
"""


def test_love_is_a_noun_in_context_though_the_lexicon_favours_the_verb():
    tables = tables_of(ROMANCE)
    lexicon = {tables.tags[tag]: log_prob for tag, log_prob in tables.lexical_log_probs("love")}
    assert lexicon["V"] > lexicon["N"]
    trees = [str(scored.tree) for scored in parse(tables, "my first love was named pearl", trees=2).trees]
    assert trees[0] == "(ROOT (S (NP (POSS my) (ADJ first) (N love)) (VP (V was) (VP (V named) (NP (N pearl))))))"
    assert "(V love)" in trees[1]


@pytest.mark.parametrize(("text", "subject"), [(INSECTS, "(NP (N fruit) (N flies))"), (THROWING, "(NP (N fruit))")])
def test_fruit_flies_is_one_noun_phrase_only_after_training_on_insects(text, subject):
    answer = parse(tables_of(BOTH_READINGS + text), "fruit flies like a banana", trees=2)
    assert len(answer.trees) == 2
    assert str(answer.tree).startswith(f"(ROOT (S {subject} (VP")


def test_the_cafe_sushi_question_is_a_sentence_and_a_prepositional_phrase():
    answer = parse(tables_of(DIRECTIONS), "how can i get from cafe sushi to cambridge city hospital by walking")
    assert [(phrase.label, phrase.start, phrase.end) for phrase in answer.phrases] == [("S", 0, 11), ("PP", 11, 13)]
    assert (answer.verdict, answer.break_index) == (Verdict.REJECTED, 11)
    assert answer.tree.children == tuple(phrase.tree for phrase in answer.phrases)


# Two tags, so 3 x 2 x 3 = 18 trigrams with the edge (#) and 9 added to the 7 tokens.
PRINTED = PaperWeights(tag_trigram=1, lexical=1, neighbours=0, unseen_rules=0)
PENCIL = """
(S (NP (N dogs)) (V bark))
(S (NP (N dogs)) (V run))
(S (NP (N bark) (N beetles)) (V fly))
"""
DOGS = 2.5 / 16 / (3 / 16 * 8.5 / 16)  # MI(# N V) = P(# N V) / (P(# x V) P(N)), and P(N | dogs) = 1
DOGS_N_N = 1.5 / 16 / (2 / 16 * 8.5 / 16)
RUN = 3.5 / 16 / (4 / 16 * 7.5 / 16)  # MI(N V #), and P(V | run) = 1
GIVEN = (2 + 0.5) / (2 + 1)  # NP -> N, one of two rules, was seen both times that # N V met its parent


def rule_named(tables, *symbols):
    rules = ([lhs, *tables.children(rule)] for rule, lhs in enumerate(tables.lhs))
    return [tuple(tables.symbols[symbol] for symbol in rule) for rule in rules].index(symbols)


def test_one_raw_score_matches_the_pencil():
    tables = flat_tables_of(PENCIL, PRINTED)
    chart = chart_of(tables, "dogs run")
    rule, parent = rule_named(tables, "NP", "N"), rule_named(tables, "S", "NP", "V")
    raw_score = Scoring(tables, chart.leaves).raw_score(rule, chart.leaves[0], [parent])
    assert math.exp(raw_score) == pytest.approx(GIVEN * DOGS) == pytest.approx(200 / 153)


def test_one_mean_matches_the_pencil():
    """Five theories: ROOT, S and NP begin at `dogs`, and each word is one. ROOT and S have one rule each."""
    mean = (GIVEN * DOGS**4 * RUN) ** (1 / 5)
    assert math.exp(parse(flat_tables_of(PENCIL, PRINTED), "dogs run").trees[0].score) == pytest.approx(mean)
    assert mean == pytest.approx(1.5661, abs=1e-4)


def test_ambiguous_tags_and_parents_take_the_maximum():
    tables = flat_tables_of(PENCIL, PRINTED)
    chart = chart_of(tables, "dogs bark")  # `bark` is N or V, so `dogs` stands in # N N or # N V
    scoring, dogs = Scoring(tables, chart.leaves), chart.leaves[0]
    assert math.exp(scoring.raw_score(None, dogs, [0])) == pytest.approx(max(DOGS_N_N, DOGS))
    parents = [rule_named(tables, "ROOT", "S"), rule_named(tables, "S", "NP", "V")]
    rule = rule_named(tables, "NP", "N")
    assert math.exp(scoring.raw_score(rule, dogs, parents[:1])) == pytest.approx(1 / 2 * DOGS)
    assert math.exp(scoring.raw_score(rule, dogs, parents)) == pytest.approx(GIVEN * DOGS)


def test_each_weight_is_the_power_of_its_factor():
    weights = PaperWeights(rule=2, tag_trigram=0.5, lexical=3, neighbours=0.25, unseen_rules=4)
    tables = flat_tables_of(PENCIL, weights)
    chart = chart_of(tables, "dogs bark")  # `bark` is N or V by halves
    rule, parent = rule_named(tables, "NP", "N"), rule_named(tables, "S", "NP", "V")
    assert math.exp(chart.raw_score(rule, 0, parent)) == pytest.approx((2.5 / (2 + 3)) ** 2 * DOGS**0.5 * 0.5**0.25)
    assert math.exp(chart.raw_score(None, 2, parent)) == pytest.approx(RUN**0.5 * 0.5**3)


def test_backing_off_without_end_leaves_a_rules_frequency_in_its_category():
    tables = flat_tables_of(PENCIL, PRINTED)
    rule, parent = rule_named(tables, "NP", "N", "N"), rule_named(tables, "S", "NP", "V")
    raw_score = chart_of(tables, "dogs run", backoff=1e9).raw_score(rule, 0, parent)
    assert math.exp(raw_score) == pytest.approx(1.5 / 4 * DOGS)
