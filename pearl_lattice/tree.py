"""Parse trees, from a treebank or from the chart."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

ROOT = "ROOT"
_ESCAPES = str.maketrans({"(": "-LRB-", ")": "-RRB-", " ": "_", "\t": "_", "\n": "_", "\r": "_"})


@dataclass(frozen=True, slots=True)
class Tree:
    """A phrase over subtrees, or a tag over one word. Under a grammar file, words may stand beside subtrees.

    Nothing here recurses, because a grammar can nest a long command deeper than Python's stack.

    >>> tree = Tree("NP", (Tree("DT", ("the",)), Tree("NNS", ("fares",))))
    >>> print(tree, tree.words())
    (NP (DT the) (NNS fares)) ['the', 'fares']
    """

    label: str
    children: tuple[Tree | str, ...]
    head: int | None = field(default=None, compare=False)  # which child is the head, where that is known
    features: str = field(default="", compare=False)  # a tag's inflection, as in `Number=Plur`

    @property
    def is_tag(self) -> bool:
        """Whether it holds exactly one word and nothing else."""
        return len(self.children) == 1 and isinstance(self.children[0], str)

    def walk(self) -> Iterator[Tree | str]:
        """Every subtree and word, parents first and left to right."""
        pending: list[Tree | str] = [self]
        while pending:
            node = pending.pop()
            yield node
            if isinstance(node, Tree):
                pending.extend(reversed(node.children))

    def words(self) -> list[str]:
        """The words under it, in order."""
        words: list[str] = []
        pending: list[Tree | str] = [self]
        while pending:  # `walk` would take twice as long, and training asks often
            if isinstance(node := pending.pop(), str):
                words.append(node)
            else:
                pending += node.children[::-1]
        return words

    def tags(self) -> list[Tree]:
        """The subtrees that hold exactly one word and nothing else, in order."""
        tags: list[Tree] = []
        pending: list[Tree | str] = [self]
        while pending:
            if isinstance(node := pending.pop(), str):
                continue
            if len(children := node.children) == 1 and isinstance(children[0], str):
                tags.append(node)
            else:
                pending += children[::-1]
        return tags

    def __str__(self) -> str:
        """One line of Penn brackets."""
        parts: list[str] = []
        pending: list[Tree | str | None] = [self]
        while pending:
            node = pending.pop()
            if node is None:
                parts.append(")")
            elif isinstance(node, str):
                parts.append(" " + node.translate(_ESCAPES))
            else:
                parts.append(" (" + node.label.translate(_ESCAPES))
                pending.append(None)
                pending.extend(reversed(node.children))
        return "".join(parts)[1:]


def head_among(children: Sequence[Tree], ranks: Mapping[str, int]) -> int:
    """The child whose label ranks first. Ties go to the last word, or else to the first phrase."""
    places = (-1 - index if child.is_tag else index for index, child in enumerate(children))
    order = [(ranks.get(child.label, len(ranks)), place) for child, place in zip(children, places, strict=True)]
    return order.index(min(order))


def rooted(pieces: Sequence[Tree | str], head: int | None = None) -> Tree:
    """One tree under ROOT. A piece that has a ROOT of its own gives its children."""
    if len(pieces) == 1 and isinstance(pieces[0], Tree) and pieces[0].label == ROOT:
        return pieces[0]
    runs = (piece.children if isinstance(piece, Tree) and piece.label == ROOT else (piece,) for piece in pieces)
    return Tree(ROOT, tuple(part for run in runs for part in run), head)
