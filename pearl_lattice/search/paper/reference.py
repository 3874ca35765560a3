"""Pearl as Magerman and Marcus (1991) describe it, written to be read beside the paper.

Nothing here is fast: every score is worked out afresh from the counts. The tests hold the native chart, which the
commands run, to the same theories in the same order. Scores are natural logs, so a product is a sum and a geometric
mean is an average.
"""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from pearl_lattice.model.paper import ADDED, PaperTables
from pearl_lattice.results import StopReason
from pearl_lattice.search.paper.input import Leaf
from pearl_lattice.settings.paper import Policy

Trigram = tuple[int, int, int]
ANY_PARENT = -1  # of a phrase that is asked for by itself


class Scoring:
    """The paper's section "The Actual Theory Scoring Function"."""

    def __init__(self, tables: PaperTables, leaves: Sequence[Leaf]) -> None:
        self.tables, self.leaves = tables, leaves
        self.rules_beginning_with = functools.cache(self._rules_beginning_with)
        self.trigram_counts = list(zip(map(tuple, tables.trigrams.T.tolist()), tables.trigram_counts, strict=True))
        self.context_counts = list(zip(tables.contexts.T.tolist(), tables.context_counts, strict=True))

    def mutual_information(self, trigram: Trigram) -> float:
        """P(p0 p1 p2) / (P(p0 x p2) P(p1)), with 0.5 added to the count of every trigram."""
        p0, p1, p2 = trigram
        tags = len(self.tables.tags)
        frames = (tags + 1) ** 2  # p0 and p2 may also be the edge of the sentence
        total = sum(n for _, n in self.trigram_counts) + ADDED * frames * tags
        whole = sum(n for seen, n in self.trigram_counts if seen == trigram) + ADDED
        frame = sum(n for seen, n in self.trigram_counts if (seen[0], seen[2]) == (p0, p2)) + ADDED * tags
        middle = sum(n for seen, n in self.trigram_counts if seen[1] == p1) + ADDED * frames
        return math.log((whole / total) / (frame / total * middle / total))

    def _rules_beginning_with(self, first: Leaf, category: int) -> list[int]:
        rules = (rule for rule, lhs in enumerate(self.tables.lhs) if lhs == category)
        return [rule for rule in rules if first.symbol in self.left_corners(self.tables.children(rule)[0])]

    def left_corners(self, symbol: int, longest_rule: float = math.inf) -> list[int]:
        """The symbol, and all that can begin it."""
        corners = [symbol]
        for corner in corners:
            sides = (self.tables.children(rule) for rule, lhs in enumerate(self.tables.lhs) if lhs == corner)
            corners.extend({side[0] for side in sides if len(side) <= longest_rule} - set(corners))
        return corners

    def rule_probability(self, rule: int, trigram: Trigram, parent: int, first: Leaf) -> float:
        """P(rule | p0 p1 p2, parent rule), with 0.5 added to the count of every rule that could stand in its place."""
        category = self.tables.lhs[rule]
        here = [
            (seen_rule, n)
            for (seen_parent, *seen_trigram, seen_rule), n in self.context_counts
            if tuple(seen_trigram) == trigram and parent in (seen_parent, ANY_PARENT)
            if self.tables.lhs[seen_rule] == category
        ]
        count = sum(n for seen_rule, n in here if seen_rule == rule) + ADDED
        choices = len(self.rules_beginning_with(first, category)) + self.tables.weights.unseen_rules
        return math.log(count / (sum(n for _, n in here) + ADDED * choices))

    def trigrams(self, leaf: Leaf) -> list[tuple[Trigram, float]]:
        """Centred on a leaf, with every tag that its neighbours may have; and their two lexical probabilities."""
        edge = [(len(self.tables.tags), 0.0)]
        before = [(other.tag, other.log_prob) for other in self.leaves if other.target == leaf.source] or edge
        after = [(other.tag, other.log_prob) for other in self.leaves if other.source == leaf.target] or edge
        return [((p0, leaf.tag, p2), left + right) for p0, left in set(before) for p2, right in set(after)]

    def trigram_score(self, trigram: Trigram, leaf: Leaf, neighbours: float) -> float:
        """sc(p0 p1 p2): the mutual information times the lexical probability, each to its power."""
        weights = self.tables.weights
        lexical = weights.lexical * leaf.log_prob + weights.neighbours * neighbours
        return weights.tag_trigram * self.mutual_information(trigram) + lexical

    def raw_score(self, rule: int | None, first: Leaf, parents: Sequence[int]) -> float:
        """SC_raw, at its maximum over ambiguous tags and parents. A lexical theory has no rule to be unsure of."""
        best = max(
            (0.0 if rule is None else self.tables.weights.rule * self.rule_probability(rule, trigram, parent, first))
            + self.trigram_score(trigram, first, neighbours)
            for trigram, neighbours in self.trigrams(first)
            for parent in parents
        )
        return round(best * 2**30) / 2**30  # sums on this grid are exact, so ties do not depend on rounding


@dataclass(eq=False)
class Theory:
    category: int
    rule: int | None  # None for a lexical theory
    wanted: list[int]  # what follows the dot
    first: Leaf
    end: int
    children: tuple["Theory", ...] = ()
    contained: tuple[float, ...] = ()  # the raw scores of all the theories inside it
    regret: float = 0.0  # summed over its arcs
    tried: list["Theory"] = field(default_factory=list)

    @property
    def start(self) -> int:
        return self.first.source

    def unary_chain(self) -> list[int]:
        """Its category, and those below it that cover the same words."""
        is_unary = len(self.children) == 1 and not self.wanted
        return [self.category, *(self.children[0].unary_chain() if is_unary else [])]


class Pearl:
    """The paper's section "The Parsing Algorithm"."""

    def __init__(
        self, tables: PaperTables, leaves: Sequence[Leaf], node_regrets: Sequence[float], policy: Policy
    ) -> None:
        self.tables, self.leaves, self.node_regrets, self.policy = tables, leaves, node_regrets, policy
        self.scoring = Scoring(tables, leaves)
        unary = ((lhs, side[0]) for rule, lhs in enumerate(tables.lhs) if len(side := tables.children(rule)) == 1)
        self.cyclic = {lhs for lhs, child in unary if lhs in self.scoring.left_corners(child, 1)}
        self.chart = [Theory(word.symbol, None, [], word, word.target, regret=word.regret) for word in leaves]
        self.built = len(self.chart)
        self.parents: dict[tuple[int, int], set[int]] = {}  # the rules that have predicted a category at a node

    def seek(self, category: int, start: int, end: int) -> tuple[list[tuple[float, Theory]], StopReason]:
        """The theories of a category over a range with their scores, best first, and why the search stopped."""
        policy, passes = self.policy, 0
        top = len(self.tables.lhs) if category == self.tables.start else ANY_PARENT
        self.predict(category, start, top)
        while True:
            for theory in self.chart:  # which grows as the loop runs
                if theory.rule is not None and theory.wanted and self.built < policy.max_theories:
                    self.predict(theory.wanted[0], theory.end, theory.rule)
            whole = [t for t in self.chart if not t.wanted and (t.category, t.start, t.end) == (category, start, end)]
            parses = sorted(((self.score(t, [top]), t) for t in whole), key=lambda parse: -parse[0])
            inside = [t for t in self.chart if start <= t.start and t.end < end]
            agenda = sorted(
                (t for t in inside if self.untried(t) and not self.is_outdone(t)), key=lambda t: -self.score(t)
            )
            if self.built >= policy.max_theories:
                return parses, StopReason.MAX_THEORIES
            if not agenda or any(s >= self.score(agenda[0]) + policy.lead for s, _ in parses[policy.trees - 1 :]):
                return parses, StopReason.FINISHED
            if self.score(agenda[0]) < policy.min_score:
                return parses, StopReason.MIN_SCORE
            if passes >= policy.max_passes:
                return parses, StopReason.MAX_PASSES
            for theory in agenda[: policy.per_pass]:  # the others stay in the chart for later passes
                self.advance(theory)
            passes += 1

    def score(self, theory: Theory, parents: Sequence[int] = ()) -> float:
        """The geometric mean of the raw scores in a theory, plus the regret of the best whole path through it."""
        parents = parents or list(self.parents[theory.category, theory.start])
        raw_scores = [self.scoring.raw_score(theory.rule, theory.first, parents), *theory.contained]
        regret, end = (theory.regret, theory.end) if theory.children else (theory.first.regret, theory.first.target)
        return sum(raw_scores) / len(raw_scores) + (regret + self.node_regrets[end])

    def predict(self, category: int, node: int, parent: int) -> None:
        """Earley's prediction: a theory for each rule and each leaf that the rule can begin with."""
        if (category, node) not in self.parents:
            for first in (leaf for leaf in self.leaves if leaf.source == node):
                for rule in self.scoring.rules_beginning_with(first, category):
                    self.chart.append(Theory(category, rule, self.tables.children(rule), first, node))
                    self.built += 1
        self.parents.setdefault((category, node), set()).add(parent)

    def untried(self, theory: Theory) -> list[Theory]:
        """The complete theories that could advance this one and have not yet."""
        return [
            child
            for child in self.chart
            if theory.wanted[:1] == [child.category] and not child.wanted and child not in theory.tried
            if (child.start == theory.end if theory.children else child.first is theory.first)
        ]

    def advance(self, theory: Theory) -> None:
        """Move the dot over each child in turn. Inside the new theory, the child's parent is no longer ambiguous."""
        assert theory.rule is not None
        for child in self.untried(theory):
            theory.tried.append(child)
            children, regret = (*theory.children, child), theory.regret + child.regret
            raw_score = self.scoring.raw_score(child.rule, child.first, [theory.rule])
            raw_scores = (*theory.contained, raw_score, *child.contained)
            new = Theory(
                theory.category, theory.rule, theory.wanted[1:], theory.first, child.end, children, raw_scores, regret
            )
            if self.is_outdone(child) or new.category in new.unary_chain()[1:]:  # a cycle would pad the mean for ever
                continue
            self.built += 1
            self.chart.append(new)
            if self.is_outdone(new):
                self.chart.pop()

    def is_outdone(self, theory: Theory) -> bool:
        """Whether enough others would do as well in any tree, so that this one can be in none of the best."""
        rivals, mine = 0, (sum(theory.contained), theory.regret)
        for other in self.chart:
            if other.first is theory.first and self.signature(other) == self.signature(theory):
                theirs = (sum(other.contained), other.regret)
                is_earlier = self.chart.index(other) < self.chart.index(theory)
                rivals += is_earlier if theirs == mine else theirs[0] >= mine[0] and theirs[1] >= mine[1]
        return rivals >= self.policy.trees

    def signature(self, theory: Theory) -> tuple[object, ...]:
        """Of a unary chain, only the categories that could come again above it matter."""
        chain = list(itertools.takewhile(self.cyclic.__contains__, theory.unary_chain()[1:]))
        return theory.rule, len(theory.children), theory.end, len(theory.contained), chain
