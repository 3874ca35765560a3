"""Profile `paper` on the native chart. `reference.py` is the same search in plain Python."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from pearl_lattice.model.idioms import Idiom
from pearl_lattice.model.paper import NO_HEAD, PaperTables, PaperWeights
from pearl_lattice.model.paper_grammar import label_of, shown
from pearl_lattice.results import StopReason
from pearl_lattice.search.paper import _paper
from pearl_lattice.search.paper.input import Leaf, TokenGraph, known_idioms, leaves_of
from pearl_lattice.settings.paper import Policy
from pearl_lattice.stopping import seconds_left
from pearl_lattice.tree import Tree

SOURCES = ("rule", "tag_trigram", "lexical")
_ANY_CATEGORY = -1
_STOP_REASONS = (  # as the kernel numbers them
    StopReason.FINISHED,
    StopReason.MAX_THEORIES,
    StopReason.MAX_PASSES,
    StopReason.MIN_SCORE,
    StopReason.DEADLINE,
)


class Constituent(NamedTuple):
    """A complete theory, scored as a phrase by itself."""

    theory: int
    category: int
    start: int
    end: int
    score: float  # the log of the geometric mean, plus the regret of the best whole path through it


class PaperParser:
    """Immutable, and shared between threads."""

    def __init__(self, tables: PaperTables, idioms: Iterable[Idiom] = ()) -> None:
        self.tables = tables
        self.idioms = known_idioms(tables, idioms)
        self.statistics = _paper.Statistics(
            len(tables.tags),
            len(tables.symbols),
            tables.start,
            tables.lhs,
            tables.rhs_offsets,
            tables.rhs,
            tables.trigrams.ravel(),
            tables.trigram_counts,
            tables.contexts.ravel(),
            tables.context_counts,
        )


class PaperChart:
    """The chart for one input. Each request goes on from the theories that earlier ones left."""

    def __init__(
        self,
        parser: PaperParser,
        graph: TokenGraph,
        policy: Policy,
        weights: PaperWeights | None = None,
        *,
        sentences: bool = False,
    ) -> None:
        self.tables, self.graph, self.policy = parser.tables, graph, policy
        self.leaves = leaves_of(graph, parser.tables, parser.idioms)
        columns = list(zip(*self.leaves, strict=True))
        source, target, symbol, tag = np.array(columns[:4], np.int32)
        lexical, regret = np.array(columns[4:6], np.float64)
        weights = weights or parser.tables.weights
        self._chart = _paper.Chart(
            parser.statistics,
            source,
            target,
            symbol,
            tag,
            lexical,
            regret,
            np.array(graph.node_regrets, np.float64),
            sentences,
            policy.per_pass,
            policy.trees,
            policy.use_mean,
            policy.dice,
            weights.rule,
            weights.tag_trigram,
            weights.lexical,
            weights.neighbours,
            weights.unseen_rules,
            policy.backoff,
        )

    @property
    def theories_built(self) -> int:
        return self._chart.theories_built

    @property
    def furthest_node(self) -> int:
        """How far any theory has come, the lexical ones aside."""
        return self._chart.furthest_node

    def seek(self, category: int, start: int, end: int, share: float = 1.0) -> tuple[list[Constituent], StopReason]:
        """The theories of a category over a range, best first, for at most a `share` of the theories left."""
        ceiling = self._ceiling(share)
        self._chart.ask(category, start)
        reason = self._run(category, start, end, ceiling)
        return self.found(category, start, end), reason

    def explore(self, categories: Sequence[int], starts: range, end: int, share: float) -> StopReason:
        """Predict each category at each of some nodes, and pursue them all as far as `end`."""
        ceiling = self._ceiling(share)
        for node in starts:
            if self.theories_built < ceiling:
                for category in categories:
                    self._chart.ask(category, node)
        return self._run(_ANY_CATEGORY, starts.start, end, ceiling)

    def found(self, category: int, start: int, end: int) -> list[Constituent]:
        """What the chart already holds of a category over a range, best first."""
        return [Constituent(*row) for row in self._chart.found(category, start, end)]

    def phrases(self) -> list[Constituent]:
        """The well-formed substring table: the best theory of each category over each range."""
        return [Constituent(*row) for row in self._chart.phrases()]

    def arcs(self, found: Constituent) -> list[int]:
        """The arcs of the graph under a theory, in order."""
        steps = self._chart.derivation(found.theory)
        return [arc for step in steps if step < 0 for arc in self.leaves[-1 - step].arcs]

    def shares(self, found: Constituent) -> dict[str, float]:
        """What each source adds to a theory's mean."""
        return dict(zip(SOURCES, self._chart.shares(found.theory), strict=True))

    def raw_score(self, rule: int | None, leaf: int, parent: int) -> float:
        """Of a rule that begins with a leaf under one parent rule, or of the leaf itself."""
        return self._chart.raw_score(-1 if rule is None else rule, leaf, parent)

    def tree(self, found: Constituent, *, scaffolding: bool = False) -> Tree:
        """With `scaffolding`, in the grammar's own symbols, hidden ones included."""
        tables = self.tables
        done: list[Tree] = []
        for step in reversed(self._chart.derivation(found.theory)):
            if step < 0:
                done.append(self._leaf(self.leaves[-1 - step]))
                continue
            symbol, children = tables.symbols[tables.lhs[step]], tuple(done.pop() for _ in tables.children(step))
            head = None if tables.head[step] == NO_HEAD else int(tables.head[step])
            done.append(Tree(symbol, children, head) if scaffolding else shown(symbol, children, head))
        return done[0]

    def _leaf(self, leaf: Leaf) -> Tree:
        """An idiom is one word, with spaces in it."""
        word = " ".join(self.graph.arcs[arc].token for arc in leaf.arcs)
        return Tree(label_of(self.tables.symbols[leaf.symbol]), (word,))

    def _ceiling(self, share: float) -> int:
        return self.theories_built + int(share * (min(self.policy.max_theories, 2**31 - 1) - self.theories_built))

    def _run(self, category: int, start: int, end: int, max_theories: int) -> StopReason:
        policy = self.policy
        seconds = seconds_left()
        budget = policy.min_score, policy.max_passes, max_theories, seconds
        return _STOP_REASONS[self._chart.run(category, start, end, *budget, policy.lead)]
