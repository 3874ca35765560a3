"""Written trees as speech: lower case, without punctuation and, in English, with numbers spelled out."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cache

from pearl_lattice.formats.trees.conllu import FLAT
from pearl_lattice.text.spoken import spoken_words
from pearl_lattice.text.words import fold
from pearl_lattice.tree import ROOT, Tree

_SAYABLE = re.compile(r"[\w$%&']")
# What Penn brackets and CoNLL-U call punctuation, even when it is spelled with an apostrophe or an underscore.
_PUNCTUATION_TAGS = frozenset({",", ".", ":", "``", "''", "-LRB-", "-RRB-", "HYPH", "NFP", "PUNCT"})
_ENGLISH = ("the", "of", "and", "to", "from", "you", "what", "with", "that", "this", "show", "it", "my")
_ENGLISH_SHARE = 0.02  # running English has about ten times this, and other languages next to none


def as_speech(trees: Sequence[Tree]) -> list[Tree]:
    """The spoken form of a whole treebank, whose own words tell which spelling rules suit it."""
    written = Counter(word for tree in trees for word in tree.words())
    folded: Counter[str] = Counter()
    for word, count in written.items():
        folded[fold(word)] += count
    english = sum(folded[word] for word in _ENGLISH) >= _ENGLISH_SHARE * folded.total()

    @cache
    def say(word: str) -> list[str]:
        # In Turkish, capital I belongs to dotless i.
        dotless = fold(word.replace("I", "\u0131"))
        lower = dotless if dotless in folded else fold(word)
        if not _SAYABLE.search(lower):
            return []
        return [said for part in lower.split() for said in (spoken_words(part) if english else [part])]

    def spoken(node: Tree) -> list[Tree]:
        if node.is_tag:
            words = [] if node.label in _PUNCTUATION_TAGS else say(str(node.children[0]))
            return [Tree(node.label, (word,), features=node.features) for word in words]
        parts = [spoken(child) for child in node.children if isinstance(child, Tree)]
        return _phrase(node, parts) if node.head is None or node.label == ROOT else _dependents(node, node.head, parts)

    return [said for tree in trees for said in spoken(tree)]


def _phrase(node: Tree, parts: list[list[Tree]]) -> list[Tree]:
    children = [child for part in parts for child in part]
    if len(children) == 1 and children[0].label == node.label:
        return children
    return [Tree(node.label, tuple(children), node.head)] if children else []


def _dependents(node: Tree, head: int, parts: list[list[Tree]]) -> list[Tree]:
    """A word's phrase. The dependents of a word that is not said pass to its head."""
    if not parts[head]:
        return [child for part in parts for child in part]
    parts[head][1:] = [Tree(FLAT, (tag,), 0) for tag in parts[head][1:]]
    return [
        Tree(node.label, tuple(child for part in parts for child in part), sum(map(len, parts[:head])), node.features)
    ]
