"""Labelled bracket F1, exact match and tag accuracy, counted as evalb counts them."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from pearl_lattice.tree import ROOT, Tree

_UNSCORED = frozenset({ROOT, "TOP"})
_SCORED_AS = {"PRT": "ADVP"}


@dataclass(frozen=True, slots=True)
class BracketScores:
    """Percentages."""

    f1: float
    exact: float
    tags: float


def brackets(tree: Tree) -> Counter[tuple[str, int, int]]:
    """Each phrase below the top, as its label, its first word and one past its last."""
    found: Counter[tuple[str, int, int]] = Counter()
    words = 0
    pending: list[Tree | str | tuple[str, int]] = [tree]
    while pending:
        node = pending.pop()
        if isinstance(node, tuple):
            found[_SCORED_AS.get(node[0], node[0]), node[1], words] += 1
        elif isinstance(node, str) or node.is_tag:
            words += 1
        else:
            pending += [(node.label, words)] * (node.label not in _UNSCORED)
            pending += reversed(node.children)
    return found


def bracket_scores(pairs: Iterable[tuple[Tree, Tree | None]]) -> BracketScores:
    """Score (gold, test) pairs. A missing tree, or one over another number of words, earns nothing."""
    sentences = words = total = matched = exact = tagged = 0
    for gold, test in pairs:
        expected, got = brackets(gold), brackets(test or Tree(ROOT, ()))
        length = len(gold.words())
        sentences, words, total = sentences + 1, words + length, total + expected.total() + got.total()
        if test is not None and len(test.words()) == length:
            matched += (expected & got).total()
            exact += expected == got
            tagged += sum(ours.label == theirs.label for ours, theirs in zip(gold.tags(), test.tags(), strict=False))
    return BracketScores(200 * matched / max(total, 1), 100 * exact / max(sentences, 1), 100 * tagged / max(words, 1))
