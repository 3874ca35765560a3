"""The paper's unsupervised training: parse plain text, count the trees, and repeat until the counts settle."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from pearl_lattice.limits import DEFAULT_LIMITS, Limits
from pearl_lattice.model.cfg import HIDDEN, Cfg
from pearl_lattice.model.paper import PaperTables
from pearl_lattice.search.paper.chart import PaperChart, PaperParser
from pearl_lattice.search.paper.input import TokenGraph
from pearl_lattice.settings.paper import Policy
from pearl_lattice.training.paper import PaperCounts, Rule
from pearl_lattice.tree import ROOT, Tree

SETTLED = 0.01  # the share of the counts that may still move in the last pass
MAX_PASSES = 12
_PER_PASS = 10  # the paper asks for a higher N in training
_TREES = 8  # counted from one chart
_BLIND_CHARTS = 4  # for each sentence, while there are no counts to score with
_BUDGET_SHARE = 0.15  # of `max_theories`, for one chart: each sentence is parsed many times
_WEIGHT_STEPS = 1024  # weights are binary fractions, so that their sums are exact


@dataclass(frozen=True, slots=True)
class Pass:
    tables: PaperTables
    moved: float  # the share of the text's counts that differs from the pass before, from 0 to 1
    trees: Sequence[Tree | None]  # the best of each sentence, where it had one


def grammar_tables(cfg: Cfg) -> PaperTables:
    """A grammar file's rules with no counts. A word's tag is the rule that offers it alone, or else the word itself."""
    names = cfg.symbols
    rules = [(lhs, cfg.children(rule)) for rule, lhs in enumerate(cfg.lhs.tolist())]
    words = [len(rhs) == 1 and rhs[0] < cfg.terminal_count and not names[lhs].startswith(HIDDEN) for lhs, rhs in rules]
    phrases = {lhs for (lhs, _), is_word in zip(rules, words, strict=True) if not is_word}
    counts = PaperCounts()

    def child(symbol: int) -> tuple[str, bool]:
        if symbol < cfg.terminal_count:
            counts.words[names[symbol], names[symbol].upper()] = 0
            return names[symbol].upper(), True
        return label(symbol), symbol not in phrases

    def label(symbol: int) -> str:
        return ROOT if symbol == cfg.start else HIDDEN + ROOT if names[symbol] == ROOT else names[symbol]

    for (lhs, rhs), is_word in zip(rules, words, strict=True):
        if is_word:
            counts.words[names[rhs[0]], label(lhs)] = 0
        if lhs in phrases:
            counts.rules[Rule(label(lhs), ((label(lhs), True),) if is_word else tuple(map(child, rhs)))] = 0
    sizes = Counter(tag for _, tag in counts.words)
    return counts.tables([tag for tag, size in sizes.items() if size > 1] or sizes)


def passes(
    tables: PaperTables,
    sentences: Sequence[Sequence[str]],
    limits: Limits = DEFAULT_LIMITS,
    on_sentence: Callable[[], object] = lambda: None,
) -> Iterator[Pass]:
    """Each pass parses with the counts of the one before, on top of those of `tables`, which may be none."""
    initial, open_tags = PaperCounts.of(tables), [tables.tags[tag] for tag in tables.open_tags]
    before = PaperCounts()
    for _ in range(MAX_PASSES):
        parser, counts, best_trees = PaperParser(tables), PaperCounts(), []
        analyses: dict[tuple[str, ...], tuple[list[tuple[Tree, float]], Tree | None]] = {}
        for sentence in map(tuple, sentences):
            if sentence not in analyses:
                analyses[sentence] = _analyses(parser, sentence, round(_BUDGET_SHARE * limits.max_theories))
            weighted, best = analyses[sentence]
            for tree, weight in weighted:
                counts.add(tree, weight)
            best_trees.append(best)
            on_sentence()
        total = PaperCounts()
        total.merge(initial)
        total.merge(counts)
        tables, moved, before = total.tables(open_tags, tables.weights), _moved(before, counts), counts
        yield Pass(tables, moved, best_trees)
        if moved <= SETTLED:
            return


def _analyses(
    parser: PaperParser, tokens: Sequence[str], max_theories: int
) -> tuple[list[tuple[Tree, float]], Tree | None]:
    """Trees to count, with weights that add up to about 1, and the best tree as a user would see it."""
    is_blind = not parser.tables.context_counts.any()
    trees, masses, best = [], [], None
    for dice in range(1, _BLIND_CHARTS + 1) if is_blind else [0]:
        policy = Policy(per_pass=_PER_PASS, max_theories=max_theories, lead=0.0, dice=dice)
        chart = PaperChart(parser, TokenGraph.from_tokens(tokens), policy)
        found, _ = chart.seek(parser.tables.start, 0, len(tokens))
        for parse in found[:_TREES]:
            best = best or chart.tree(parse)
            trees.append(chart.tree(parse, scaffolding=True))
            masses.append(1.0 if is_blind else math.exp((parse.score - found[0].score) * len(tokens)))
    weights = (round(mass / sum(masses) * _WEIGHT_STEPS) / _WEIGHT_STEPS for mass in masses)
    return [(tree, weight) for tree, weight in zip(trees, weights, strict=True) if weight], best


def _moved(before: PaperCounts, after: PaperCounts) -> float:
    """The total variation distance between two tables of rules in context."""
    old, new = before.contexts, after.contexts
    if not old or not new:
        return float(bool(old or new))
    old_total, new_total = sum(old.values()), sum(new.values())
    return 1 - sum(min(count / new_total, old.get(key, 0.0) / old_total) for key, count in new.items())
