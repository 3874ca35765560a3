"""From a `Grammar` to a `Cfg`: empty rules are removed, and probabilities and parse counts kept."""

import dataclasses
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

from pearl_lattice.errors import InputError
from pearl_lattice.limits import Limits
from pearl_lattice.model.cfg import HIDDEN, Cfg
from pearl_lattice.model.derivable import SMALLEST_WEIGHT, cheapest, ordered_groups, total_weights, useful, weight_of
from pearl_lattice.model.grammar import Grammar, Production

Count = int | float  # a float only for infinity
_MOST_OPTIONAL = 2  # symbols of one production that may be empty; each doubles its copies
_MOST_COUNT_BITS = 10_000  # nested rules can square a count at every level


class NoSentenceError(InputError):
    pass


@dataclass(frozen=True, slots=True, eq=False)
class CompiledGrammar:
    """`cfg` is a proper distribution over the sentences of `grammar` that have words, and shares its symbols."""

    grammar: Grammar
    cfg: Cfg
    empty_log_prob: float  # of the sentence with no words
    origins: Sequence[tuple[int, tuple[int, ...]]]  # by rule of `cfg`: its production, and the places left empty
    empty_productions: Mapping[int, int]  # by symbol that can be empty: how its likeliest empty derivation starts
    empty_counts: Mapping[int, Count]  # by symbol that can be empty: in how many ways

    @property
    def words(self) -> tuple[str, ...]:
        return self.cfg.symbols[: self.cfg.terminal_count]


def remove_epsilons(written: Grammar, limits: Limits) -> CompiledGrammar:
    grammar = _with_few_optional_symbols(_trimmed(written), limits)
    empty_productions = cheapest(grammar.productions, 0, lambda production: -math.log(production.probability))
    _check_empty_sizes(grammar, empty_productions, limits)
    emptying = [rule for rule in grammar.productions if all(symbol in empty_productions for symbol in rule.rhs)]
    empty_weights = total_weights(emptying, len(grammar.symbols))

    origins = list(_origins(grammar, empty_productions))
    rules = [_shortened(grammar.productions[index], dropped, empty_weights) for index, dropped in origins]
    kept = useful(rules, grammar.terminal_count, grammar.start) if emptying else range(len(rules))
    origins, rules = [origins[index] for index in kept], [rules[index] for index in kept]

    _check_unit_chains(rules, limits)

    weights = total_weights(rules, len(grammar.symbols))
    cfg = Cfg.from_rules(grammar.symbols, grammar.terminal_count, grammar.start, _normalized(rules, weights))
    empty_log_prob = -math.inf
    if grammar.start in empty_productions:
        empty = empty_weights[grammar.start]
        empty_log_prob = math.log(empty / (empty + (weights[grammar.start] if rules else 0.0)))
    return CompiledGrammar(grammar, cfg, empty_log_prob, origins, empty_productions, _counts(emptying))


def times(first: Count, second: Count) -> Count:
    """A product of counts above 0. Plain `*` overflows when a huge integer meets infinity."""
    if isinstance(first, float) or isinstance(second, float):
        return math.inf
    return first * second if first.bit_length() + second.bit_length() <= _MOST_COUNT_BITS else math.inf


def plus(first: Count, second: Count) -> Count:
    return math.inf if isinstance(first, float) or isinstance(second, float) else first + second


def _trimmed(grammar: Grammar) -> Grammar:
    """Without the rules and words that no sentence uses."""
    kept = [grammar.productions[i] for i in useful(grammar.productions, grammar.terminal_count, grammar.start)]
    if not kept:
        fix = "Give each recursion an alternative that stops, and define every rule."
        raise NoSentenceError("the grammar matches no sentence", fix, line=1)
    symbols = sorted({grammar.start}.union(*(production.rhs for production in kept)))
    ids = {symbol: index for index, symbol in enumerate(symbols)}
    return Grammar(
        tuple(grammar.symbols[symbol] for symbol in symbols),
        sum(symbol < grammar.terminal_count for symbol in symbols),
        ids[grammar.start],
        tuple(Production(ids[lhs], tuple(map(ids.__getitem__, rhs)), probability) for lhs, rhs, probability in kept),
        {ids[symbol]: tag for symbol, tag in grammar.tags.items() if symbol in ids},
        grammar.spellings,
    )


def _with_few_optional_symbols(grammar: Grammar, limits: Limits) -> Grammar:
    """Move the starts of long productions into hidden symbols, or n optional symbols would make 2**n rules."""
    optional = cheapest(grammar.productions, 0, lambda _: 0.0).keys() - grammar.tags.keys()
    symbols, productions = list(grammar.symbols), []
    for lhs, rhs, probability in grammar.productions:
        head: list[int] = []
        count = 0
        for symbol in rhs:
            if symbol in optional and count == _MOST_OPTIONAL:
                productions.append(Production(len(symbols), tuple(head), 1.0))
                head, count = [len(symbols)], 1
                symbols.append(f"{HIDDEN}{len(symbols)}")
            head.append(symbol)
            count += symbol in optional
        productions.append(Production(lhs, tuple(head), probability))
        limits.check("max_grammar_rules", len(productions), "rules")
    return dataclasses.replace(grammar, symbols=tuple(symbols), productions=tuple(productions))


def _check_empty_sizes(grammar: Grammar, empty_productions: Mapping[int, int], limits: Limits) -> None:
    """Reading the tags walks these derivations, and a few nested repeats can make one of billions of steps."""
    sizes: dict[int, int] = {}
    for symbol, index in empty_productions.items():
        sizes[symbol] = 1 + sum(sizes[child] for child in grammar.productions[index].rhs)
        limits.check("max_grammar_rules", sizes[symbol], "rules in one phrase without words")


def _check_unit_chains(rules: Iterable[Production], limits: Limits) -> None:
    """Parsers work out shortcuts along rules that rewrite to one symbol, at a cost of the chain's length squared."""
    depths: dict[int, int] = {}
    for group, units, _ in ordered_groups(rule for rule in rules if len(rule.rhs) == 1):
        depths.update(dict.fromkeys(group, len(group) + max(depths.get(rule.rhs[0], 0) for rule in units)))
    deepest = max(depths.values(), default=0)
    limits.check("max_grammar_rules", deepest**2 // 4, f"shortcuts through rules nested {deepest:,} deep")


def _origins(grammar: Grammar, empty_productions: Mapping[int, int]) -> Iterator[tuple[int, tuple[int, ...]]]:
    for index, (_, rhs, _) in enumerate(grammar.productions):
        tags = tuple(place for place, symbol in enumerate(rhs) if symbol in grammar.tags)
        optional = [p for p, symbol in enumerate(rhs) if symbol in empty_productions and symbol not in grammar.tags]
        for size in range(min(len(optional) + 1, len(rhs) - len(tags))):
            yield from ((index, tags + dropped) for dropped in combinations(optional, size))


def _shortened(production: Production, dropped: tuple[int, ...], empty_weights: Sequence[float]) -> Production:
    if not dropped:
        return production
    lhs, rhs, probability = production
    gone = set(dropped)
    weight = probability * math.prod(empty_weights[rhs[place]] for place in dropped)
    return Production(lhs, tuple(symbol for place, symbol in enumerate(rhs) if place not in gone), weight)


def _normalized(rules: list[Production], totals: Sequence[float]) -> Iterator[tuple[int, Sequence[int], float]]:
    """Weight lost to VOID, to emptiness and to recursion without end is shared out, so sentences keep their ratios."""
    weights = [max(weight_of(rule, totals), SMALLEST_WEIGHT) for rule in rules]
    sums = [0.0] * len(totals)
    for rule, weight in zip(rules, weights, strict=True):
        sums[rule.lhs] += weight
    for rule, weight in zip(rules, weights, strict=True):
        yield rule.lhs, rule.rhs, math.log(weight / sums[rule.lhs])


def _counts(emptying: Iterable[Production]) -> dict[int, Count]:
    counts: dict[int, Count] = {}
    for group, rules, recursive in ordered_groups(emptying):
        counts.update(dict.fromkeys(group, math.inf if recursive else 0))
        for lhs, rhs, _ in rules:
            ways: Count = 1
            for symbol in rhs:
                ways = times(ways, counts[symbol])
            counts[lhs] = plus(counts[lhs], ways)
    return counts
