"""Which changes are made, for chances that are given."""

import itertools
import math
import random

import pytest

from pearl_lattice.engine.trained.choice import Case, changed, choose, reason
from pearl_lattice.engine.trained.protection import Guard

LIKELY, EVEN, UNLIKELY = (0, 0.98, 0, 0.01, 0.01), (0, 0.7, 0, 0.3, 0), (0, 0.1, 0, 0.5, 0.4)


def case(start=0, end=1, guard=Guard(), is_best=True, is_boosted=False):  # noqa: B008
    return Case(start, end, ["new"], max(end - start, 1), guard, is_best, is_boosted)


@pytest.mark.parametrize(("caution", "kept"), [(0, [0, 1, 2]), (1, [0, 1]), (4, [0]), (math.inf, [])])
def test_more_caution_keeps_fewer(caution, kept):
    assert choose([case(at, at + 1) for at in (0, 2, 4)], [LIKELY, EVEN, UNLIKELY], caution) == kept


def test_without_caution_the_search_decides():
    assert choose([case(is_best=False), case()], [LIKELY, UNLIKELY], 0) == [1]


def test_taking_words_away_needs_better_odds_unless_the_search_prefers_it():
    chances = [(0.45, 0.55, 0, 0, 0)]
    cases = case(0, 1, is_best=False), case(0, 2, is_best=False), case(0, 2)
    assert [choose([each], chances, 1) for each in cases] == [[0], [], [0]]


def test_a_negation_needs_better_odds_than_a_plain_word():
    negation = case(guard=Guard("negation"))
    assert [choose([negation], [chances], 1) for chances in (EVEN, LIKELY)] == [[], [0]]
    assert reason(negation, EVEN, 1, False, [negation]) == "70% to help, 30% to harm: too risky for a negation"


@pytest.mark.parametrize(
    ("dropped", "chances", "why"),
    [
        (Case(0, 4, ["Term"], 4, Guard(), False, False, 0.0), (0.01, 0.18, 0.81, 0, 0), "over more or fewer words"),
        (case(0, 2, is_best=False), (0.45, 0.55, 0, 0, 0), "55% to help, 0% to harm: too unsure"),
    ],
)
def test_a_harmless_change_is_not_called_risky(dropped, chances, why):
    assert choose([dropped], [chances], 1) == []
    assert why in reason(dropped, chances, 1, False, [dropped])


def test_the_first_error_of_an_utterance_costs_more():
    assert choose([case()], [(0, 0.7, 0, 0, 0.3)], 1) == []


@pytest.mark.parametrize("caution", [0, 1])
def test_no_chance_lifts_a_bar(caution):
    barred = case(guard=Guard("number", is_barred=True))
    assert choose([barred], [(0, 1, 0, 0, 0)], caution) == []
    assert "a number changes only on the recognizer's own evidence" in reason(barred, LIKELY, caution, False, [barred])


def test_a_boost_lifts_any_bar():
    assert choose([case(guard=Guard("name", is_barred=True), is_boosted=True)], [UNLIKELY], math.inf) == [0]


@pytest.mark.parametrize("seed", range(40))
def test_the_set_that_is_worth_most_is_chosen_and_a_word_stays_between_changes(seed):
    draw = random.Random(seed)
    cases = [case(start, start + draw.randint(0, 2)) for start in draw.choices(range(7), k=7)]
    chances = [(0, right, 0, 1 - right, 0) for right in (draw.uniform(0.3, 1) for _ in cases)]

    def worth(places):
        return sum(cases[at].worth(chances[at], 1) for at in places)

    def is_apart(places):
        return all(cases[a].end < cases[b].start for a, b in itertools.pairwise(places))

    ordered = sorted(range(7), key=lambda at: (cases[at].start, cases[at].end))
    sets = (places for size in range(8) for places in itertools.combinations(ordered, size))
    kept = choose(cases, chances, 1)
    assert is_apart(kept)
    assert worth(kept) == pytest.approx(max(map(worth, filter(is_apart, sets))))


def test_changes_count_the_words_as_they_were():
    assert changed(list("abcde"), [case(0, 2), case(3, 3), case(4, 5)]) == ["new", "c", "new", "d", "new"]
