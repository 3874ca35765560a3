"""What the symbols of a grammar can derive. Nothing here recurses, since rules may chain deeper than Python's stack."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import numpy as np

from pearl_lattice.model.grammar import Production

SMALLEST_WEIGHT = 1e-300  # floats underflow a little below this, and a possible sentence must stay possible
_LARGEST_NEWTON_SYSTEM = 500


def by_lhs(productions: Iterable[Production]) -> defaultdict[int, list[Production]]:
    groups = defaultdict(list)
    for production in productions:
        groups[production.lhs].append(production)
    return groups


def reachable(roots: Iterable[int], successors: Callable[[int], Iterable[int]]) -> set[int]:
    seen = set(roots)
    pending = list(seen)
    while pending:
        for symbol in successors(pending.pop()):
            if symbol not in seen:
                seen.add(symbol)
                pending.append(symbol)
    return seen


def used_symbols(roots: Iterable[int], productions: Iterable[Production]) -> set[int]:
    rules = by_lhs(productions)
    return reachable(roots, lambda lhs: (symbol for rule in rules.get(lhs, ()) for symbol in rule.rhs))


def cheapest(productions: Sequence[Production], leaves: int, cost: Callable[[Production], float]) -> dict[int, int]:
    """The production that starts each symbol's cheapest derivation down to the symbols below `leaves`.

    This is Knuth's form of Dijkstra's algorithm. Symbols without a derivation are left out; children come first.
    """
    users = defaultdict(list)
    waiting = [0] * len(productions)
    for index, production in enumerate(productions):
        for symbol in production.rhs:
            if symbol >= leaves:
                users[symbol].append(index)
                waiting[index] += 1
    totals = list(map(cost, productions))
    agenda = sorted((totals[index], index) for index, count in enumerate(waiting) if not count)
    chosen: dict[int, int] = {}
    while agenda:
        total, index = heapq.heappop(agenda)
        if chosen.setdefault(productions[index].lhs, index) != index:
            continue
        for user in users[productions[index].lhs]:
            totals[user] += total
            waiting[user] -= 1
            if not waiting[user] and productions[user].lhs not in chosen:
                heapq.heappush(agenda, (totals[user], user))
    return chosen


def useful(productions: Sequence[Production], terminal_count: int, start: int) -> list[int]:
    """The indices of the productions that take part in some sentence."""
    able = cheapest(productions, terminal_count, lambda _: 0.0).keys() | range(terminal_count)
    kept = [index for index, production in enumerate(productions) if able.issuperset(production.rhs)]
    used = used_symbols([start], (productions[index] for index in kept))
    return [index for index in kept if productions[index].lhs in used]


def components(edges: Mapping[int, Sequence[int]]) -> Iterator[list[int]]:
    """The strongly connected components of the keys, each after those that it leads to (Tarjan's algorithm)."""
    low: dict[int, int] = {}
    done = len(edges)
    open_nodes: list[int] = []
    for root in edges:
        if root in low:
            continue
        low[root] = 0
        open_nodes.append(root)
        path = [(root, 0, iter(edges[root]))]
        while path:
            node, place, targets = path[-1]
            target = next((target for target in targets if target in edges and target not in low), None)
            if target is not None:
                low[target] = len(open_nodes)
                path.append((target, len(open_nodes), iter(edges[target])))
                open_nodes.append(target)
                continue
            path.pop()
            low[node] = min([place, *(low.get(target, done) for target in edges[node])])
            if low[node] == place:
                component = open_nodes[place:]
                del open_nodes[place:]
                low.update(dict.fromkeys(component, done))
                yield component


def ordered_groups(productions: Iterable[Production]) -> Iterator[tuple[list[int], list[Production], bool]]:
    """Symbols that derive each other, their productions and whether they recur, from the leaves up."""
    rules = by_lhs(productions)
    edges = {lhs: [symbol for rule in group for symbol in rule.rhs] for lhs, group in rules.items()}
    for group in components(edges):
        yield group, [rule for lhs in group for rule in rules[lhs]], len(group) > 1 or group[0] in edges[group[0]]


def total_weights(productions: Iterable[Production], symbol_count: int) -> list[float]:
    """The weight of each symbol's finite derivations, summed. A symbol without productions weighs 1."""
    totals = [1.0] * symbol_count
    for group, rules, recursive in ordered_groups(productions):
        if recursive:
            _solve(group, rules, totals)
        else:
            totals[group[0]] = max(sum(weight_of(rule, totals) for rule in rules), SMALLEST_WEIGHT)
    return totals


def weight_of(production: Production, totals: Sequence[float]) -> float:
    weight = production.probability
    for symbol in production.rhs:
        weight *= totals[symbol]
    return weight


def _solve(group: list[int], rules: list[Production], totals: list[float]) -> None:
    """The least fixed point. Plain iteration crawls on rules like `e -> e e | x`, where Newton gains a bit a step."""
    rows = {symbol: row for row, symbol in enumerate(group)}
    newton = len(group) <= _LARGEST_NEWTON_SYSTEM
    values = np.full(len(group), SMALLEST_WEIGHT)
    for _ in range(100):
        for symbol, value in zip(group, values.tolist(), strict=True):
            totals[symbol] = value
        sums = np.bincount([rows[rule.lhs] for rule in rules], [weight_of(rule, totals) for rule in rules])
        step = sums - values
        if (step <= 1e-15 * values).all():
            return
        if newton:
            try:
                step = np.linalg.solve(np.eye(len(group)) - _slopes(rows, rules, totals), step)
            except np.linalg.LinAlgError:  # rounding has made a cycle certain
                newton = False
        values = np.clip(values + step, values, 1.0)


def _slopes(rows: Mapping[int, int], rules: list[Production], totals: Sequence[float]) -> list[list[float]]:
    slopes = [[0.0] * len(rows) for _ in rows]
    for lhs, rhs, probability in rules:
        for place, symbol in enumerate(rhs):
            if symbol in rows:
                others = Production(lhs, rhs[:place] + rhs[place + 1 :], probability)
                slopes[rows[lhs]][rows[symbol]] += weight_of(others, totals)
    return slopes
