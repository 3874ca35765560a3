"""Prefix and stretch probabilities by methods too simple to be wrong."""

import math
import random
from collections import defaultdict

from pearl_lattice.model.cfg import Cfg


def cfg_of(text):
    """Rules as `S -> a S 0.5; S -> b`. Capitals are nonterminals, and a missing weight is an even share."""
    rows = [rule.replace("->", "").split() for rule in text.split(";")]
    weights = [float(row.pop()) if row[-1][0].isdigit() else None for row in rows]
    names = sorted({name for row in rows for name in row}, key=lambda name: (not name[0].islower(), name))
    ids = {name: index for index, name in enumerate(names)}
    rules = [
        (ids[lhs], [ids[name] for name in rhs], math.log(weight or 1 / sum(row[0] == lhs for row in rows)))
        for (lhs, *rhs), weight in zip(rows, weights, strict=True)
    ]
    return Cfg.from_rules(names, sum(name[0].islower() for name in names), ids[rows[0][0]], rules)


def random_cfg(seed, dead_ends=True):
    """Two words and three phrases, with whatever recursion and unary cycles chance brings."""
    chance = random.Random(seed)
    rules = []
    for lhs in (2, 3, 4):
        sides = [chance.choices(range(5), k=chance.choice([1, 1, 2, 2, 3])) for _ in range(chance.randint(1, 4))]
        if not dead_ends:
            sides += [chance.choices(range(2, 5), k=2), [chance.randrange(2)]]
        weights = [chance.uniform(0.2, 1) for _ in sides]
        rules += [(lhs, rhs, math.log(0.9 * w / sum(weights))) for rhs, w in zip(sides, weights, strict=True)]
    return Cfg.from_rules("abSTU", 2, 2, rules)


def weight_through(cfg, arcs, first, last):
    """The grammar's weight on the paths of an automaton whose arcs are (source, terminal, target), by iteration."""
    spans = defaultdict(dict)
    for source, terminal, target in arcs:
        spans[terminal, source][target] = 1.0
    nodes = {node for source, _, target in arcs for node in (source, target)}
    rules = [(int(lhs), cfg.children(rule), math.exp(cfg.log_prob[rule])) for rule, lhs in enumerate(cfg.lhs)]
    words = {key: dict(row) for key, row in spans.items()}
    while True:
        fresh = defaultdict(dict, words)
        for lhs, rhs, weight in rules:
            for source in nodes:
                reach = {source: weight}
                for symbol in rhs:
                    after = defaultdict(float)
                    for middle, left in reach.items():
                        for target, right in spans[symbol, middle].items():
                            after[target] += left * right
                    reach = after
                for target, value in reach.items():
                    fresh[lhs, source][target] = fresh[lhs, source].get(target, 0) + value
        cells = [(value, spans[key].get(target, 0)) for key, row in fresh.items() for target, value in row.items()]
        if all(new - old <= 1e-11 * new for new, old in cells):
            return fresh[cfg.start, first].get(last, 0.0)
        spans = fresh


def weight_of(cfg, terminals, open_start=False, open_end=False):
    """The weight of the sentences that hold `terminals`, once for each place where they do."""
    arcs = [(index, terminal, index + 1) for index, terminal in enumerate(terminals)]
    for node in {0} if open_start else ():
        arcs += [(node, terminal, node) for terminal in range(cfg.terminal_count)]
    for node in {len(terminals)} if open_end else ():
        arcs += [(node, terminal, node) for terminal in range(cfg.terminal_count)]
    return weight_through(cfg, arcs, 0, len(terminals))
