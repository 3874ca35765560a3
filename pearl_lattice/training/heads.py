"""Heads for treebanks that mark none, learned from which children go with which parents."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable

from pearl_lattice.tree import Tree


def subtrees(tree: Tree) -> list[Tree]:
    """The children of a phrase. Treebank readers put every word under a tag."""
    return [child for child in tree.children if isinstance(child, Tree)]


class HeadFinder:
    """A head is the child that its parent most needs and that is least often found elsewhere."""

    def __init__(self, trees: Iterable[Tree]) -> None:
        parents: Counter[str] = Counter()
        children: Counter[str] = Counter()
        pairs: Counter[tuple[str, str]] = Counter()
        words: defaultdict[str, set[str]] = defaultdict(set)
        for tree in trees:
            for node in tree.walk():
                if isinstance(node, str):
                    continue
                if node.is_tag:
                    words[node.label].add(str(node.children[0]))
                    continue
                labels = {child.label for child in subtrees(node)}
                parents[node.label] += 1
                children.update(labels)
                pairs.update((node.label, label) for label in labels)
        # Other things being equal, a content word says more about its phrase than a determiner does.
        variety = {label: 1 + math.log(len(words[label]) or 100) for label in children}
        self._affinity = {
            (parent, child): round(count**2 / (parents[parent] * children[child]) * variety[child], 9)
            for (parent, child), count in pairs.items()
        }

    def __call__(self, phrase: Tree) -> int:
        if phrase.head is not None:
            return phrase.head

        def rank(numbered: tuple[int, Tree]) -> tuple[float, int]:
            index, child = numbered
            return self._affinity.get((phrase.label, child.label), 0.0), index if child.is_tag else -index

        return max(enumerate(subtrees(phrase)), key=rank)[0]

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
