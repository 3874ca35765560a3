"""Which word depends on which, in any kind of tree."""

from collections.abc import Iterable

from pearl_lattice.training.heads import head_preferences
from pearl_lattice.tree import Tree


def subtrees(tree: Tree) -> list[Tree]:
    """The children of a phrase. Treebank readers put every word under a tag."""
    return [child for child in tree.children if isinstance(child, Tree)]


class HeadFinder:
    """The head that the treebank marks or, where it marks none, the one learned from it."""

    def __init__(self, trees: Iterable[Tree]) -> None:
        preferences = head_preferences(trees).items()
        self._ranks = {(parent, child): rank for parent, ranked in preferences for rank, child in enumerate(ranked)}

    def __call__(self, phrase: Tree) -> int:
        if phrase.head is not None:
            return phrase.head

        def rank(numbered: tuple[int, Tree]) -> tuple[int, int]:
            index, child = numbered
            return self._ranks[phrase.label, child.label], -index if child.is_tag else index

        return min(enumerate(subtrees(phrase)), key=rank)[0]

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
