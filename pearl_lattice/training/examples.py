"""What a model is counted from: trees, and the tokens of sentences that have none."""

from collections.abc import Iterable, Sequence

from pearl_lattice.text.words import fold
from pearl_lattice.tree import Tree

Example = Tree | Sequence[str]


def trees_among(examples: Iterable[Example]) -> list[Tree]:
    return [each for each in examples if isinstance(each, Tree)]


def texts_of(examples: Iterable[Example]) -> list[list[str]]:
    """Folded tokens."""
    return [list(map(fold, each.words() if isinstance(each, Tree) else each)) for each in examples]
