"""How many words have the right head."""

from collections.abc import Iterable

from pearl_lattice.formats.trees.conllu import rows_of
from pearl_lattice.tree import Tree


def heads_of(tree: Tree | None) -> list[int]:
    """Each word's head, counted from 1, with 0 for the root."""
    return [] if tree is None else [row.head for row in rows_of(tree)]


def head_accuracy(pairs: Iterable[tuple[Tree, Tree | None]]) -> float:
    """The percentage over (gold, test) pairs. A missing tree, or one over another number of words, earns nothing."""
    words = right = 0
    for gold, test in pairs:
        expected, got = heads_of(gold), heads_of(test)
        words += len(expected)
        if len(got) == len(expected):
            right += sum(ours == theirs for ours, theirs in zip(got, expected, strict=True))
    return 100 * right / max(words, 1)
