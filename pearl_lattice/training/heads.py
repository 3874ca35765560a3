"""Which child heads a phrase, learned from trees that do not say, so that no table of one tag set is built in."""

from collections import Counter
from collections.abc import Iterable

from pearl_lattice.tree import Tree, head_among

_PRIOR_COUNT = 20
_ADJUNCTION = 0.05
_LEAST_SUFFICIENCY = 0.01


def head_preferences(trees: Iterable[Tree]) -> dict[str, list[str]]:
    """For each label, its children's labels from the likeliest head down.

    A head seldom occurs under any other label, and can make up the phrase alone. A phrase of the parent's own label,
    to which the rest is adjoined, ranks below the words that often stand alone and above the rest.
    """
    under: Counter[tuple[str, str]] = Counter()
    alone: Counter[tuple[str, str]] = Counter()
    for node in (node for tree in trees for node in tree.walk() if isinstance(node, Tree) and node.head is None):
        pairs = [(node.label, child.label) for child in node.children if isinstance(child, Tree)]
        under.update(pairs)
        if len(pairs) == 1:
            alone[pairs[0]] += 1
    anywhere: Counter[str] = Counter()
    for (_, child), count in under.items():
        anywhere[child] += count

    def strength(pair: tuple[str, str]) -> float:
        loyalty = under[pair] / (anywhere[pair[1]] + _PRIOR_COUNT)
        if pair[0] == pair[1]:
            return loyalty * _ADJUNCTION
        return loyalty * loyalty * (_LEAST_SUFFICIENCY + alone[pair] / (under[pair] + _PRIOR_COUNT))

    preferences: dict[str, list[str]] = {}
    for parent, child in sorted(under, key=lambda pair: (-strength(pair), pair)):
        preferences.setdefault(parent, []).append(child)
    return preferences


def subtrees(tree: Tree) -> list[Tree]:
    """The children of a phrase. Treebank readers put every word under a tag."""
    return [child for child in tree.children if isinstance(child, Tree)]


class HeadFinder:
    """The head that the treebank marks or, where it marks none, the one learned from it."""

    def __init__(self, trees: Iterable[Tree]) -> None:
        preferences = head_preferences(trees).items()
        self._ranks = {parent: {child: rank for rank, child in enumerate(ranked)} for parent, ranked in preferences}

    def __call__(self, phrase: Tree) -> int:
        return head_among(subtrees(phrase), self._ranks[phrase.label]) if phrase.head is None else phrase.head

    def dependencies(self, tree: Tree) -> list[tuple[int, str]]:
        """For each word, the position of its head (-1 for the root) and the label of the largest phrase it heads."""
        links: list[tuple[int, str]] = []

        def head_position(node: Tree) -> int:
            if node.is_tag:
                links.append((-1, ""))
                return len(links) - 1
            children = subtrees(node)
            positions = list(map(head_position, children))
            head = positions[self(node)]
            for child, position in zip(children, positions, strict=True):
                if position != head:
                    links[position] = (head, child.label)
            return head

        head_position(tree)
        return links
