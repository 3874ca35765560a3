"""Trees as rows in preorder, and the phrases that hold them. Nothing here recurses."""

from pearl_lattice.results import Phrase
from pearl_lattice.service.wire.fields import optional
from pearl_lattice.tree import Tree
from pearl_lattice.v1 import pearl_pb2 as pb

_WORD = -1  # as a child count
_NO_HEAD = -1


def encode_tree(tree: Tree | None) -> pb.Tree | None:
    if tree is None:
        return None
    rows = [
        (node, _WORD, _NO_HEAD, "")
        if isinstance(node, str)
        else (node.label, len(node.children), _NO_HEAD if node.head is None else node.head, node.features)
        for node in tree.walk()
    ]
    text, child_count, head, features = zip(*rows, strict=True)
    return pb.Tree(brackets=str(tree), text=text, child_count=child_count, head=head, features=features)


def decode_tree(message: pb.Tree | None) -> Tree | None:
    if message is None:
        return None
    built: list[Tree | str] = []
    rows = list(zip(message.text, message.child_count, message.head, message.features, strict=True))
    for text, child_count, head, features in reversed(rows):
        if child_count == _WORD:
            built.append(text)
        else:
            children = tuple([built.pop() for _ in range(child_count)])
            built.append(Tree(text, children, None if head == _NO_HEAD else head, features))
    return next((node for node in built if isinstance(node, Tree)), None)


def encode_phrase(phrase: Phrase) -> pb.Phrase:
    return pb.Phrase(label=phrase.label, start=phrase.start, end=phrase.end, tree=encode_tree(phrase.tree))


def decode_phrase(message: pb.Phrase) -> Phrase:
    tree = decode_tree(optional(message, "tree"))
    return Phrase(label=message.label, start=message.start, end=message.end, tree=tree)
