"""The Viterbi shortcut against relaxing every rule over every cut until nothing improves."""

import itertools
import math
import random

import pytest

from pearl_lattice.model.cfg import Cfg
from pearl_lattice.search.grammar.viterbi import Viterbi


def best_by_relaxing(cfg, words):
    best = {(word, index, index + 1): 0.0 for index, word in enumerate(words)}
    spans = sorted(itertools.combinations(range(len(words) + 1), 2), key=lambda span: span[1] - span[0])
    for (start, end), _, rule in itertools.product(spans, range(3), range(len(cfg.lhs))):
        children = cfg.children(rule)
        for cuts in itertools.combinations(range(start + 1, end), len(children) - 1):
            parts = zip(children, (start, *cuts), (*cuts, end), strict=True)
            score = cfg.log_prob[rule] + sum(best.get(part, -math.inf) for part in parts)
            best[cfg.lhs[rule], start, end] = max(score, best.get((cfg.lhs[rule], start, end), -math.inf))
    return best.get((cfg.start, 0, len(words)), -math.inf)


def words_of(cfg, steps):
    words, wanted = [], [cfg.start]
    for step in steps:
        symbol = wanted.pop()
        if step < 0:
            words.append(symbol)
        else:
            assert cfg.lhs[step] == symbol
            wanted += reversed(cfg.children(step))
    return words + wanted


@pytest.mark.parametrize("seed", range(80))
def test_the_best_derivation_is_found_through_unary_cycles(seed):
    chance = random.Random(seed)
    rules = [
        (chance.randrange(2, 5), chance.choices(range(5), k=chance.randint(1, 3)), -chance.randrange(6) / 2)
        for _ in range(18)
    ]
    cfg, words = Cfg.from_rules("abSTU", 2, 2, rules), chance.choices(range(2), k=chance.randint(1, 5))
    steps, _ = Viterbi(cfg).best(words, math.inf)
    score = sum(cfg.log_prob[step] for step in steps if step >= 0) if steps else -math.inf
    assert score == best_by_relaxing(cfg, words)
    assert not steps or words_of(cfg, steps) == words


def test_long_strings_and_spent_budgets_are_left_to_the_chart():
    viterbi = Viterbi(Cfg.from_rules("aS", 1, 1, [(1, [0], -1.0), (1, [1, 1], -1.0)]))
    assert len(viterbi.best([0] * 10, math.inf)[0]) == 29
    assert viterbi.best([0] * 10, 20)[0] == viterbi.best([0] * 500, math.inf)[0] == viterbi.best([], 20)[0] == []
