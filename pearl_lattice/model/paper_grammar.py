"""The grammar that profile `paper` reads off a treebank, and the way back to the treebank's trees.

Adding 0.5 to every count suits a grammar with few rules for each category, as the paper's own was. A treebank's flat
rules run to thousands, so each is taken a child at a time.
"""

from collections.abc import Sequence

from pearl_lattice.model.cfg import HIDDEN
from pearl_lattice.tree import ROOT, Tree

_MARK = "\t"  # between a label and what its symbol adds; no label holds one


def label_of(symbol: str) -> str:
    return symbol.partition(_MARK)[0]


def is_label(symbol: str) -> bool:
    """Whether a user may meet it in a tree, and ask for it."""
    return not symbol.startswith(HIDDEN) and _MARK not in symbol


def factored(tree: Tree) -> Tree:
    """A tree in the grammar's symbols. It has ROOT on top and every word under a tag.

    A phrase is its first child and a hidden rest, which knows the child before it and whether the head is past.
    A phrase that is an only child is marked with its parent and depth, so that unary rules form no cycle.
    """
    nodes = [(tree, tree.label, 0)]
    for node, _, depth in nodes:  # which grows, parents first
        is_chain = len(node.children) == 1 and node.label != ROOT
        mark = f"{_MARK}{node.label}{_MARK}{depth + 1}" if is_chain else ""
        below = (child for child in node.children if isinstance(child, Tree) and not child.is_tag)
        nodes.extend((child, child.label + mark, depth + 1 if is_chain else 0) for child in below)
    done: list[Tree] = []
    taken = 0
    for node, symbol, _ in reversed(nodes):  # so each finds its phrases next in `done`, from the right
        children = [child for child in node.children if isinstance(child, Tree)]
        for place in reversed(range(len(children))):
            if not children[place].is_tag:
                children[place], taken = done[taken], taken + 1
        done.append(_child_by_child(node, symbol, children))
    return done[-1]


def _child_by_child(node: Tree, symbol: str, children: Sequence[Tree]) -> Tree:
    rest: tuple[Tree, ...] = ()
    for place in reversed(range(len(children))):
        head = None if node.head is None or node.head < place else int(node.head > place)
        name = f"{HIDDEN}{node.label}{_MARK}{children[place - 1].label}{_MARK * (head is None)}" if place else symbol
        rest = (Tree(name, (children[place], *rest), head),)
    return rest[0]


def shown(symbol: str, children: Sequence[Tree], head: int | None) -> Tree:
    """A phrase under its label, with the children of each hidden child in that child's place."""
    parts: list[Tree | str] = []
    shown_head = None
    for place, child in enumerate(children):
        is_hidden = child.label.startswith(HIDDEN) and not child.is_tag
        if place == head:
            shown_head = len(parts) + ((child.head or 0) if is_hidden else 0)
        parts += child.children if is_hidden else [child]
    return Tree(label_of(symbol), tuple(parts), shown_head)
