"""Counts the grammar, the rules in context and the lexical heads from binarized trees."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from pearl_lattice.model.cfg import HIDDEN, Cfg
from pearl_lattice.model.derivable import useful
from pearl_lattice.model.grammar import Production
from pearl_lattice.model.syntax import BLANK, BOUNDARY, Lexicon, Ratios, Syntax
from pearl_lattice.model.vocabulary import UNKNOWN, Vocabulary
from pearl_lattice.training.head_outward import Binarizer, Node
from pearl_lattice.training.heads import HeadFinder
from pearl_lattice.training.lexicon import Terminals, train_lexicon, train_tag_trigram
from pearl_lattice.tree import Tree

Rule = tuple[str, tuple[str, ...], int]  # left-hand side, right-hand side, head child
Row = tuple[int, int, int, int]
_ANY_LEFT, _ANY_RIGHT = "@any left", "@any right"
_NOVEL_DEPENDENT = 0.2  # the count given to a dependent of a kind that this head never had
_WORDS_FOR_PRUNING = 150_000  # past this many, a rule seen once is noise that slows the chart
_CAUTION = 3.0  # how many occurrences for each distinct outcome make a context half trusted
_LEAST_CONTEXT = 3


def train_syntax(trees: Sequence[Tree], vocabulary: Vocabulary, heads: HeadFinder) -> Syntax:
    tagged = [tree.tags() for tree in trees]
    words = [tag for tags in tagged for tag in tags]
    terminals = Terminals(words, vocabulary)
    lexemes = [list(map(terminals.lexeme, tags)) for tags in tagged]
    lexicon, lexeme_ids = train_lexicon(Counter(pair for line in lexemes for pair in line), len(vocabulary))
    tag_strings = [[terminals.tag_of[terminal] for _, terminal in line] for line in lexemes]
    tag_count = max(terminals.tag_of) + 1

    binarizer = Binarizer(trees, terminals, heads)
    derivations = list(map(binarizer.derive, trees))
    seen = Counter(_rule(node) for derivation in derivations for node in derivation.walk() if node.children)
    least = 2 if len(words) > _WORDS_FOR_PRUNING else 1
    counts = _smoothed({rule: count for rule, count in seen.items() if count >= least}, binarizer.bodies)
    rules = _useful(sorted(counts), terminals.names, derivations[0].symbol)
    cfg = _grammar(rules, counts, terminals.names, derivations[0].symbol)

    rule_ids = {rule: index for index, rule in enumerate(rules)}
    context: Counter[Row] = Counter()
    for derivation, tags in zip(derivations, tag_strings, strict=True):
        _count_contexts(derivation, tags, tag_count, rule_ids, cfg, context)
    probability = list(map(math.exp, cfg.log_prob.tolist()))
    labels = binarizer.labels | dict(zip(terminals.names, terminals.labels, strict=True))
    return Syntax(
        cfg,
        tuple(labels.get(symbol, HIDDEN) for symbol in cfg.symbols),
        np.array([head_child for _, _, head_child in rules], np.int32),
        lexicon,
        np.array(terminals.tag_of, np.int32),
        train_tag_trigram(tag_strings, tag_count),
        _ratios(context, lambda row: probability[row[3]]),
        *_head_tables(derivations, cfg, lexicon, lambda tag: lexeme_ids.get(terminals.lexeme(tag))),
    )


def _rule(node: Node) -> Rule:
    return node.symbol, tuple([child.symbol for child in node.children]), node.head_child


def _smoothed(seen: Mapping[Rule, int], bodies: Mapping[str, str]) -> dict[Rule, float]:
    """Add rules that forget the neighbour, and rules that take a dependent of any kind."""
    counts: defaultdict[Rule, float] = defaultdict(float, seen)
    for lhs, rhs, head_child in sorted(seen):
        if lhs not in bodies:
            continue
        body, left = f"@body {bodies[lhs]}", f"@left {bodies[lhs]}"
        counts[body, (left,), 0] += 1e-3
        if lhs.startswith("@right"):
            counts[lhs, (body, rhs[1]), 0] += 1
            counts[_ANY_RIGHT, (rhs[1],), 0] += 1
            counts[body, (body, _ANY_RIGHT), 0] += _NOVEL_DEPENDENT
        elif lhs.startswith("@left"):
            if lhs != left:
                counts[lhs, (left,), 0] += 1
                counts[left, rhs, head_child] += 1
            if len(rhs) == 2:
                counts[_ANY_LEFT, (rhs[0],), 0] += 1
                counts[left, (_ANY_LEFT, left), 1] += _NOVEL_DEPENDENT
    return counts


def _useful(rules: list[Rule], terminals: Sequence[str], start: str) -> list[Rule]:
    """The rules that some whole derivation uses."""
    symbols = dict.fromkeys([*terminals, start, *(symbol for lhs, rhs, _ in rules for symbol in (lhs, *rhs))])
    ids = {symbol: index for index, symbol in enumerate(symbols)}
    numbered = [Production(ids[lhs], tuple(map(ids.__getitem__, rhs)), 1.0) for lhs, rhs, _ in rules]
    return [rules[index] for index in useful(numbered, len(terminals), ids[start])]


def _grammar(rules: Sequence[Rule], counts: Mapping[Rule, float], terminals: Sequence[str], start: str) -> Cfg:
    symbols = [*terminals, *sorted({start, *(lhs for lhs, _, _ in rules)})]
    ids = {symbol: index for index, symbol in enumerate(symbols)}
    totals: defaultdict[str, float] = defaultdict(float)
    for rule in rules:
        totals[rule[0]] += counts[rule]
    rows = ((ids[rule[0]], [ids[s] for s in rule[1]], math.log(counts[rule] / totals[rule[0]])) for rule in rules)
    return Cfg.from_rules(symbols, len(terminals), ids[start], rows)


def _count_contexts(
    root: Node, tags: Sequence[int], tag_count: int, rule_ids: Mapping[Rule, int], cfg: Cfg, counts: Counter[Row]
) -> None:
    """Each rule, with its parent rule and the tag trigram centred on its first word."""
    padded, lhs = [BOUNDARY, *tags, BOUNDARY], cfg.lhs.data
    pending = [(root, BLANK)]
    while pending:
        node, parent = pending.pop()
        rule = rule_ids.get(_rule(node), BLANK)
        if BLANK not in (rule, parent):
            before, first, second = padded[node.start : node.start + 3]
            counts[lhs[rule], (before * tag_count + first) * tag_count + second, parent, rule] += 1
        pending.extend((child, rule) for child in node.children if child.children)


def _head_tables(
    derivations: Sequence[Node], cfg: Cfg, lexicon: Lexicon, lexeme_of: Callable[[Tree], int | None]
) -> tuple[Ratios, Ratios]:
    """Which words, and which kinds of phrase, depend on each head word."""
    ids = {symbol: index for index, symbol in enumerate(cfg.symbols)}
    terminal, log_prob = lexicon.terminal.tolist(), lexicon.log_prob.tolist()
    dependents: Counter[Row] = Counter()
    valency: Counter[Row] = Counter()
    by_terminal: defaultdict[tuple[int, int], Counter[int]] = defaultdict(Counter)
    for node in (node for derivation in derivations for node in derivation.walk() if len(node.children) == 2):
        side = 1 - node.head_child
        symbol = ids.get(node.children[side].symbol)
        head, dependent = lexeme_of(node.head), lexeme_of(node.children[side].head)
        if symbol is not None and head is not None and dependent is not None:
            dependents[symbol, side, head, dependent] += 1
            valency[head, side, BLANK, symbol] += 1
            by_terminal[terminal[head], side][symbol] += 1
    # Unknown words turn up wherever rare ones did.
    unknown = {terminal[lexeme]: lexeme for lexeme in range(lexicon.offsets[UNKNOWN], lexicon.offsets[UNKNOWN + 1])}
    frequency: Counter[int] = Counter()
    for row, count in dependents.items():
        frequency[row[3]] += count
    for symbol, side, head, dependent in list(dependents):
        if frequency[dependent] == 1 and terminal[dependent] in unknown:
            dependents[symbol, side, head, unknown[terminal[dependent]]] += 1
    totals = {key: symbols.total() for key, symbols in by_terminal.items()}
    return (
        _ratios(dependents, lambda row: math.exp(log_prob[row[3]])),
        _ratios(valency, lambda row: by_terminal[terminal[row[0]], row[1]][row[3]] / totals[terminal[row[0]], row[1]]),
    )


def _ratios(counts: Counter[Row], base: Callable[[Row], float]) -> Ratios:
    """Witten-Bell interpolation down to `base`, the outcome's probability without this table."""
    wide: Counter[Row] = Counter()
    for (a, b, _, outcome), count in counts.items():
        wide[a, b, BLANK, outcome] += count
    ratios: dict[Row, float] = {}
    for level in (wide, {row: count for row, count in counts.items() if row[2] != BLANK}):
        totals: Counter[tuple[int, int, int]] = Counter()
        kinds: Counter[tuple[int, int, int]] = Counter()
        for row, count in level.items():
            totals[row[:3]] += count
            kinds[row[:3]] += 1
        for row, count in level.items():
            total, doubt = totals[row[:3]], _CAUTION * kinds[row[:3]]
            if total >= _LEAST_CONTEXT:
                lower = ratios.get((row[0], row[1], BLANK, row[3]), 1.0)
                ratios[row] = (count / base(row) + doubt * lower) / (total + doubt)
                ratios[row[0], row[1], row[2], BLANK] = doubt / (total + doubt)
    rows = sorted(ratios)
    return Ratios(np.array(rows, np.int32).reshape(-1, 4), np.array([math.log(ratios[row]) for row in rows]))
