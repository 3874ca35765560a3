"""Non-projective dependencies: arcs that cross another, which no bracketing can hold.

Such a phrase is lifted to its head's head. If its true head is then a sibling, the phrase keeps that sibling's label in
its `features`, as in `Head=nsubj`, and the arc can be put back (after Nivre and Nilsson 2005).
"""

import dataclasses
from collections import Counter
from collections.abc import Collection, Iterable, Iterator

from pearl_lattice.tree import Tree

LIFTED = "Head="
Pattern = tuple[str, str, str, bool]  # a phrase's label, its head's tag, a sibling's label, and whether that is first


def true_head(parent: Tree, child: int) -> int | None:
    """Which sibling a lifted phrase depends on."""
    lifted = parent.children[child]
    if not (isinstance(lifted, Tree) and not lifted.is_tag and lifted.features.startswith(LIFTED)):
        return None
    label = lifted.features.removeprefix(LIFTED)
    # A sibling that is itself lifted could lead back here.
    fits = (
        n for n, one in enumerate(parent.children) if isinstance(one, Tree) and (one.label, one.features) == (label, "")
    )
    return next(fits, None)


def lifting_patterns(trees: Iterable[Tree]) -> list[Pattern]:
    """The patterns in which a phrase was lifted from its sibling more often than not."""
    margins: Counter[Pattern] = Counter()
    for node in (node for tree in trees if tree.head is not None for node in tree.walk() if isinstance(node, Tree)):
        for child, sibling, pattern in _across_head(node):
            margins[pattern] += 1 if true_head(node, child) == sibling else -1
    return sorted(pattern for pattern, margin in margins.items() if margin > 1)


def with_lifts(phrase: Tree, patterns: Collection[Pattern]) -> Tree:
    """The phrase, with those children marked as lifted that fit a pattern."""
    children = list(phrase.children)
    for child, _, pattern in _across_head(phrase):
        if pattern in patterns and isinstance(lifted := children[child], Tree):
            children[child] = dataclasses.replace(lifted, features=LIFTED + pattern[2])
    return dataclasses.replace(phrase, children=tuple(children))


def _across_head(phrase: Tree) -> Iterator[tuple[int, int, Pattern]]:
    """Each pair of children on opposite sides of the head."""
    labels = [child.label for child in phrase.children if isinstance(child, Tree)]
    head = phrase.head or 0
    for left in range(head):
        for right in range(head + 1, len(labels)):
            yield right, left, (labels[right], labels[head], labels[left], True)
            yield left, right, (labels[left], labels[head], labels[right], False)
