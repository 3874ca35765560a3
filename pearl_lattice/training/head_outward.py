"""Turns a tree into a head-outward binary derivation whose symbols remember a little context.

A phrase's symbol holds its label, its head's terminal and, in a dependency tree, the function word that opens it, so
that a `from` phrase differs from a `to` phrase. Under it, the head takes its left dependents and then its right ones,
one at a time, each in the light of its neighbour:

    phrase -> marker? @body        @body -> @right|s  or  @left
    @right|s -> @right|r dependent     @left -> dependent @left|s     @left|s -> head
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pearl_lattice.training.heads import HeadFinder, subtrees
from pearl_lattice.training.lexicon import Terminals
from pearl_lattice.tree import Tree

_LEAST_MARKED = 6  # phrases with one label, head and marker, for the marker to enter their symbol


@dataclass(slots=True)  # not frozen, which would triple the time to make one
class Node:
    symbol: str
    children: tuple["Node", ...]  # none for a word
    head_child: int
    start: int  # the position of its first word
    head: Tree  # its head word's tag
    kind: str = ""  # what its neighbours remember of it

    def walk(self) -> Iterator["Node"]:
        pending = [self]
        while pending:
            node = pending.pop()
            yield node
            pending.extend(node.children)


class Binarizer:
    def __init__(self, trees: Sequence[Tree], terminals: Terminals, heads: HeadFinder) -> None:
        self._terminals, self._heads = terminals, heads
        self.labels: dict[str, str] = {}  # of the symbols that a tree shows
        self.bodies: dict[str, str] = {}  # the body that each left or right state belongs to
        phrases = (node for tree in trees for node in tree.walk() if isinstance(node, Tree))
        self._marked = Counter(map(self._marking, phrases))

    def derive(self, tree: Tree) -> Node:
        """The root keeps its plain label, so that there is one start symbol."""
        self._position = 0
        return self._derive(tree, is_root=True)

    def _marking(self, phrase: Tree) -> tuple[str, str, str] | None:
        if not phrase.head:
            return None
        children = subtrees(phrase)
        opening = children[0].tags()
        if len(opening) != 1 or not self._terminals.is_function_word(opening[0]):
            return None
        return phrase.label, children[phrase.head].label, self._terminals.name(opening[0])

    def _derive(self, tree: Tree, is_root: bool = False) -> Node:
        if tree.is_tag:
            self._position += 1
            return Node(self._terminals.name(tree), (), 0, self._position - 1, tree, tree.label)
        children = [self._derive(child) for child in subtrees(tree)]
        head = self._heads(tree)
        terminal = self._terminals.name(children[head].head)
        marking = self._marking(tree)
        marker = marking[2] if marking and self._marked[marking] >= _LEAST_MARKED else ""
        symbol = tree.label if is_root else f"{tree.label}[{terminal}]{marker}"
        self.labels[symbol] = tree.label
        # In a dependency tree the label is a relation, which says little about what the phrase holds.
        body = terminal if tree.head is not None and not children[head].children else f"{tree.label}[{terminal}]"
        parts: tuple[Node, ...]
        if len(children) == 1 and (is_root or tree.head is None or self._terminals.is_function_word(children[0].head)):
            parts = (children[0],)
        elif marker:
            parts = (children[0], self._body(body, children[1:], head - 1))
        else:
            parts = (self._body(body, children, head),)
        return Node(symbol, parts, len(parts) - 1, parts[0].start, children[head].head, marker or tree.label)

    def _body(self, body: str, children: list[Node], head: int) -> Node:
        def state(side: str, kind: str, parts: tuple[Node, ...], head_child: int) -> Node:
            symbol = f"@{side} {body} {kind}".rstrip()
            self.bodies[symbol] = body
            return Node(symbol, parts, head_child, parts[0].start, children[head].head)

        node = state("left", children[head - 1].kind if head else "", (children[head],), 0)
        for index in range(head - 1, -1, -1):
            node = state("left", children[index - 1].kind if index else "", (children[index], node), 1)
        for dependent in children[head + 1 :]:
            node = state("right", dependent.kind, (node, dependent), 0)
        return state("body", "", (node,), 0)
