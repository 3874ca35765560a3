"""Why profile `paper` misses a treebank's tree: its grammar, its search or its score."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from benchmarks.measuring import table
from pearl_lattice.evaluation.brackets import brackets
from pearl_lattice.model.paper import NO_HEAD
from pearl_lattice.model.paper_grammar import factored
from pearl_lattice.results import Parse, Verdict
from pearl_lattice.search.paper.chart import PaperChart, PaperParser
from pearl_lattice.search.paper.input import TokenGraph
from pearl_lattice.settings.paper import Policy
from pearl_lattice.tree import Tree

RIGHT = "The treebank's brackets"
NO_RULE = "Wrong: the grammar lacks one of the treebank's rules"
NO_TAG = "Wrong: the lexicon lacks one of its tags"
SEARCH = "Wrong: the search missed it, though it scores higher"
MEAN = "Wrong: it scores lower by the mean, and higher by the product"
SCORE = "Wrong: it scores lower by both"
_TIE_NATS = 1e-6


class _Scored(NamedTuple):
    raw_scores: list[float]
    contexts: list[tuple[int, ...]]  # of each rule: its parent, its trigram and itself

    @property
    def mean(self) -> float:
        return sum(self.raw_scores) / len(self.raw_scores)


class ErrorAnalysis:
    """Scores any tree as the chart would, to set it beside the one that the chart found."""

    def __init__(self, parser: PaperParser) -> None:
        self._parser, tables = parser, parser.tables
        self._rules = {
            (
                tables.symbols[lhs],
                head,
                *((tables.symbols[c], c < len(tables.tags)) for c in tables.children(rule)),
            ): rule
            for rule, (lhs, head) in enumerate(zip(tables.lhs.tolist(), tables.head.tolist(), strict=True))
        }
        self._seen = set(map(tuple, tables.contexts.T.tolist()))

    def column(self, gold: Sequence[Tree], found: Sequence[Parse]) -> dict[str, float]:
        """Percentages, by what they are of."""
        causes = Counter(dict.fromkeys((RIGHT, NO_RULE, NO_TAG, SEARCH, MEAN, SCORE), 0))
        errors = causes.copy()
        contexts: dict[bool, list[bool]] = {True: [], False: []}
        for tree, answer in zip(gold, found, strict=True):
            assert answer.tree
            chart = PaperChart(self._parser, TokenGraph.from_tokens(tree.words()), Policy())
            expected, got = brackets(tree), brackets(answer.tree)
            ours = self._scored(chart, answer.tree) if answer.verdict == Verdict.COMPLETE else SEARCH
            theirs = self._scored(chart, tree)
            cause = RIGHT if expected == got else _cause(ours, theirs)
            causes[cause] += 1
            errors[cause] += (expected - got).total() + (got - expected).total()
            if isinstance(theirs, _Scored):
                contexts[cause == RIGHT] += [context not in self._seen for context in theirs.contexts]
        return {
            **{f"{cause}|sentences": 100 * count / len(gold) for cause, count in causes.items()},
            **{f"{cause}|errors": 100 * count / max(errors.total(), 1) for cause, count in errors.items()},
            **{f"unseen|{is_right}": 100 * sum(each) / max(len(each), 1) for is_right, each in contexts.items()},
        }

    def _scored(self, chart: PaperChart, tree: Tree) -> _Scored | str:
        """Or what keeps the tree out of the chart."""
        tables = chart.tables
        known = {(leaf.source, tables.symbols[leaf.symbol]): index for index, leaf in enumerate(chart.leaves)}
        leaves = [known.get((place, tag.label), -1) for place, tag in enumerate(tree.tags())]
        if -1 in leaves:
            return NO_TAG
        tags = [len(tables.tags), *(chart.leaves[leaf].tag for leaf in leaves), len(tables.tags)]
        scored, place, pending = _Scored([], []), 0, [(factored(tree), len(tables.lhs))]
        while pending:
            node, parent = pending.pop()
            if node.is_tag:
                scored.raw_scores.append(chart.raw_score(None, leaves[place], parent))
                place += 1
                continue
            children = [child for child in node.children if isinstance(child, Tree)]
            head = NO_HEAD if node.head is None else node.head
            if (rule := self._rules.get((node.label, head, *((c.label, c.is_tag) for c in children)))) is None:
                return NO_RULE
            scored.raw_scores.append(chart.raw_score(rule, leaves[place], parent))
            scored.contexts.append((parent, *tags[place : place + 3], rule))
            pending += [(child, rule) for child in reversed(children)]
        return scored


def _cause(ours: _Scored | str, theirs: _Scored | str) -> str:
    if isinstance(theirs, str):
        return theirs
    if isinstance(ours, str) or theirs.mean > ours.mean + _TIE_NATS:
        return SEARCH
    return MEAN if sum(theirs.raw_scores) > sum(ours.raw_scores) + _TIE_NATS else SCORE


def errors_table(columns: dict[str, dict[str, float]]) -> str:
    header = [f"{name} {unit}" for name in columns for unit in ("sentences", "bracket errors")]
    rows = (
        [cause, *(f"{each[f'{cause}|{unit}']:.0f}" for each in columns.values() for unit in ("sentences", "errors"))]
        for cause in (RIGHT, NO_RULE, NO_TAG, SEARCH, MEAN, SCORE)
    )
    unseen = (
        f"- {name}: {each['unseen|True']:.0f}% in the right sentences, and {each['unseen|False']:.0f}% in the others."
        for name, each in columns.items()
    )
    lead = "So many of the treebank's rules were never counted with their trigram and parent, and have only the 0.5:"
    return "\n".join([table(["The tree found, against the treebank's", *header], rows), "", lead, "", *unseen])
