"""How many parses a sentence has: an Earley chart that adds up counts where a parser would keep the best."""

import heapq
import math
from collections import defaultdict
from collections.abc import Sequence

from pearl_lattice.limits import Limits
from pearl_lattice.model.derivable import components, reachable
from pearl_lattice.model.epsilon_removal import CompiledGrammar, Count, plus, times
from pearl_lattice.stopping import checkpoint

_Item = tuple[int, int, int]  # rule, how many of its symbols are found, and the position at which it starts
_Column = dict[int, dict[_Item, Count]]  # the items that reach a position, by the symbol that they wait for


class ParseCounter:
    def __init__(self, compiled: CompiledGrammar, limits: Limits) -> None:
        cfg = compiled.cfg
        self._start, self._limits = cfg.start, limits
        self._empty = compiled.empty_counts.get(cfg.start, 0)
        self._lhs: list[int] = cfg.lhs.tolist()
        self._rhs = [cfg.children(rule) for rule in range(len(self._lhs))]
        self._starting: dict[int, list[tuple[int, Count]]] = defaultdict(list)
        self._corners: list[set[int]] = [set() for _ in cfg.symbols]
        units: dict[int, list[int]] = {symbol: [] for symbol in range(len(cfg.symbols))}
        for rule, (lhs, rhs) in enumerate(zip(self._lhs, self._rhs, strict=True)):
            self._starting[rhs[0]].append((rule, _empty_ways(compiled, rule)))
            self._corners[lhs].add(rhs[0])
            if len(rhs) == 1:
                units[lhs] += rhs
        groups = list(components(units))
        self._rank = {symbol: rank for rank, group in enumerate(groups) for symbol in group}
        self._cyclic = {symbol for group in groups for symbol in group if len(group) > 1 or symbol in units[symbol]}

    def count(self, terminals: Sequence[int]) -> Count:
        if not terminals:
            return self._empty
        columns: list[_Column] = [{self._start: {}}]
        predicted: list[set[int]] = []
        found: dict[tuple[int, int], Count] = {}
        theories = 0
        for terminal in terminals:
            predicted.append(reachable(columns[-1], self._corners.__getitem__))
            if terminal not in predicted[-1]:
                return 0
            found, work = self._advance(terminal, columns, predicted)
            theories += work
            self._limits.check("max_theories", theories, "theories")
        return found.get((0, self._start), 0)

    def _advance(
        self, terminal: int, columns: list[_Column], predicted: list[set[int]]
    ) -> tuple[dict[tuple[int, int], Count], int]:
        """Add a column. Returns the counts of the phrases that end here, by start and symbol, and the work done."""
        column: _Column = {}
        found: dict[tuple[int, int], Count] = {(len(columns) - 1, terminal): 1}
        # Short spans first, and in a span children before parents, so that a count is whole when it is used.
        agenda = [(1 - len(columns), 0, terminal)]
        work = 0
        while agenda:
            checkpoint()
            negated, _, symbol = heapq.heappop(agenda)
            origin = -negated
            inside = math.inf if symbol in self._cyclic else found[origin, symbol]
            begun = (((rule, 0, origin), ways) for rule, ways in self._starting.get(symbol, ()))
            wanted = [(item, ways) for item, ways in begun if self._lhs[item[0]] in predicted[origin]]
            for (rule, dot, start), ways in (*columns[origin].get(symbol, {}).items(), *wanted):
                work += 1
                lhs, rhs = self._lhs[rule], self._rhs[rule]
                if dot + 1 < len(rhs):
                    items, item = column.setdefault(rhs[dot + 1], {}), (rule, dot + 1, start)
                    items[item] = plus(items.get(item, 0), times(ways, inside))
                    continue
                if (start, lhs) not in found:
                    heapq.heappush(agenda, (-start, self._rank[lhs], lhs))
                found[start, lhs] = plus(found.get((start, lhs), 0), times(ways, inside))
        columns.append(column)
        return found, work


def _empty_ways(compiled: CompiledGrammar, rule: int) -> Count:
    """How many parses of the grammar as written one use of a compiled rule stands for."""
    production, dropped = compiled.origins[rule]
    ways: Count = 1
    for place in dropped:
        ways = times(ways, compiled.empty_counts[compiled.grammar.productions[production].rhs[place]])
    return ways
