"""Trees as the latent trainer takes them: binary, with each chain of unary rules as one rule, in numbered columns."""

from array import array
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import TypeVar

import numpy as np

from pearl_lattice.columns import Ints, offsets_of
from pearl_lattice.errors import InputError
from pearl_lattice.model.latent import Skeleton, spelling_class, spelling_keys
from pearl_lattice.text.words import fold
from pearl_lattice.tree import ROOT, Tree

Key = TypeVar("Key", bound=Hashable)
_RARE = 3  # a word seen at most this often stands in for new words
_CLASS_SIZE = 25  # rare words that a suffix needs for a class of its own
_JOINT_COUNT = 8  # uses that a rule needs for a count of every triple of states
_MAX_SYMBOLS = 2048
_WORD, _STAY, _RULE = range(3)  # kinds of node, as in training/kernel/latent/expectation.h


class Kind(IntEnum):
    LABEL = 0
    HIDDEN = 1
    TAG = 2


@dataclass(frozen=True, slots=True, eq=False)
class Binarized:
    skeleton: Skeleton
    nodes: Ints  # rows of kind, symbol, index, left and right
    tree_offsets: Ints


def binarize(trees: Iterable[Tree]) -> Binarized:
    return Collector(trees).binarized()


class Collector:
    """Numbers symbols, rules and tagged words in the order met. A part is a node's place and its symbol."""

    def __init__(self, trees: Iterable[Tree]) -> None:
        self.symbols: dict[tuple[Kind, str], int] = {}
        self.rules: dict[tuple[int, int, int, tuple[int, ...]], int] = {}
        self.entries: dict[tuple[str, int], int] = {}
        self.nodes = array("i")
        self.tree_offsets = [0]
        for tree in trees:
            self._add(tree)

    def binarized(self) -> Binarized:
        if not self.nodes:
            raise InputError("there are no trees to train on", "Give a treebank.")
        if len(self.symbols) > _MAX_SYMBOLS:
            cause = f"the trees need {len(self.symbols):,} symbols, and a grammar holds at most {_MAX_SYMBOLS:,}"
            raise InputError(cause, "Use coarser tags and labels.")
        return _numbered(self)

    def add_derivations(self, skeleton: Skeleton, derivations: Iterable[tuple[Sequence[str], Sequence[int]]]) -> None:
        """Folded tokens, and the steps of a parser with a skeleton from here. That spares making a tree of each."""
        rules, tags = list(self.rules), [self.symbols[Kind.TAG, tag] for tag in skeleton.tags]
        nodes, first_tag = self.nodes, skeleton.first_tag
        for tokens, steps in derivations:
            waiting, count, is_bottom, symbol = list[int](), 0, False, 0
            for kind, index, leaf, start in zip(steps[::5], steps[1::5], steps[2::5], steps[3::5], strict=True):
                if is_bottom and not (kind == _RULE and rules[index][2] < 0):
                    nodes.extend((_STAY, symbol, 0, waiting[-1], -1))
                    waiting[-1], count = count, count + 1
                if kind == _WORD:
                    symbol, is_bottom = tags[leaf - first_tag], True
                    nodes.extend((_WORD, symbol, _number(self.entries, (tokens[start], symbol)), -1, -1))
                elif kind == _RULE:
                    symbol, is_bottom = rules[index][0], rules[index][2] >= 0
                    right = waiting.pop() if is_bottom else -1
                    nodes.extend((_RULE, symbol, index, waiting.pop(), right))
                else:
                    break  # the end of the sentence
                waiting.append(count)
                count += 1
            self.tree_offsets.append(len(nodes) // 5)

    def _add(self, tree: Tree) -> None:
        children = _subtrees(tree)
        if len(children) == 1:
            self._top(children[0])
        else:
            self._stay(self._from_left(children, self._symbol(Kind.HIDDEN, ROOT), ROOT))
        self.tree_offsets.append(len(self.nodes) // 5)

    def _symbol(self, kind: Kind, name: str) -> int:
        return _number(self.symbols, (kind, name))

    def _node(self, kind: int, symbol: int, index: int, left: int, right: int) -> tuple[int, int]:
        self.nodes.extend((kind, symbol, index, left, right))
        return len(self.nodes) // 5 - 1 - self.tree_offsets[-1], symbol

    def _stay(self, part: tuple[int, int]) -> tuple[int, int]:
        return self._node(_STAY, part[1], 0, part[0], -1)

    def _pair(self, parent: int, left: tuple[int, int], right: tuple[int, int]) -> tuple[int, int]:
        return self._node(_RULE, parent, _number(self.rules, (parent, left[1], right[1], ())), left[0], right[0])

    def _top(self, tree: Tree) -> tuple[int, int]:
        chain = []
        while len(tree.children) == 1 and isinstance(tree.children[0], Tree):
            chain.append(self._symbol(Kind.LABEL, tree.label))
            tree = tree.children[0]
        if tree.is_tag:
            tag = self._symbol(Kind.TAG, tree.label)
            part = self._node(_WORD, tag, _number(self.entries, (fold(str(tree.children[0])), tag)), -1, -1)
        elif tree.head is None:
            part = self._from_left(_subtrees(tree), self._symbol(Kind.LABEL, tree.label), tree.label)
        else:
            part = self._from_head(_subtrees(tree), tree.head)
            chain.append(self._symbol(Kind.LABEL, tree.label))
        if not chain:
            return self._stay(part)
        for depth in range(len(chain) - 1, -1, -1):  # the lower chains too, or they could not be asked for alone
            rule = _number(self.rules, (chain[depth], part[1], -1, tuple(chain[depth:])))
        return self._node(_RULE, chain[0], rule, part[0], -1)

    def _from_left(self, children: Sequence[Tree], parent: int, name: str) -> tuple[int, int]:
        part = self._top(children[0])
        for child in children[1:-1]:
            part = self._stay(self._pair(self._symbol(Kind.HIDDEN, name), part, self._top(child)))
        return self._pair(parent, part, self._top(children[-1]))

    def _from_head(self, children: Sequence[Tree], head: int) -> tuple[int, int]:
        """Dependents join nearest first, the right ones and then the left, under scaffolding named for the head's tag.

        Its states can then carry the head word, whatever relation the whole phrase has.
        """
        part = self._top(children[head])
        for step, index in enumerate([*range(head + 1, len(children)), *range(head - 1, -1, -1)]):
            parent = self._symbol(Kind.HIDDEN, f"{children[head].label} {'left' if index < head else 'right'}")
            part, dependent = self._stay(part) if step else part, self._top(children[index])
            part = self._pair(parent, dependent, part) if index < head else self._pair(parent, part, dependent)
        return part


def _number(numbers: dict[Key, int], key: Key) -> int:
    return numbers.setdefault(key, len(numbers))


def _subtrees(tree: Tree) -> list[Tree]:
    children = [child for child in tree.children if isinstance(child, Tree)]
    if not children or len(children) != len(tree.children):
        raise InputError(
            f"the phrase {tree.label} is empty or holds a word without a tag", "Put each word under a tag."
        )
    return children


def _numbered(found: Collector) -> Binarized:
    """Put symbols in order of kind and frequency, and give each node its rule or slot."""
    nodes = np.array(found.nodes, np.int32).reshape(-1, 5)
    kind, symbol, index = nodes[:, 0], nodes[:, 1], nodes[:, 2]
    uses = np.bincount(symbol, minlength=len(found.symbols))
    ordered = sorted(found.symbols, key=lambda key: (key[0], -uses[found.symbols[key]], key[1]))
    renumber = np.full(len(ordered) + 1, -1, np.int32)  # the last keeps -1 as it is
    renumber[[found.symbols[key] for key in ordered]] = np.arange(len(ordered))
    symbol[:] = renumber[symbol]
    index[kind == _STAY] = len(ordered) + symbol[kind == _STAY]
    joint = np.bincount(index[kind == _RULE], minlength=len(found.rules)) >= _JOINT_COUNT
    rules = np.column_stack([renumber[np.array([rule[:3] for rule in found.rules], int).reshape(-1, 3)], joint])

    entries = [(word, int(renumber[tag])) for word, tag in found.entries]
    lexicon = _Lexicon(entries, np.bincount(index[kind == _WORD]).tolist(), 2 * len(ordered))
    nodes[kind == _WORD, 2:4] = np.array(lexicon.slots)[index[kind == _WORD]]
    skeleton = Skeleton(
        labels=[name for of_kind, name in ordered if of_kind == Kind.LABEL],
        hidden=sum(of_kind == Kind.HIDDEN for of_kind, _ in ordered),
        tags=[name for of_kind, name in ordered if of_kind == Kind.TAG],
        starts=sorted({ordered[top][1] for top in symbol[np.array(found.tree_offsets[1:]) - 1].tolist()}),
        words=lexicon.words,
        spellings=lexicon.spellings,
        novelty=lexicon.novelty,
        rules=rules.astype(np.int32).ravel(),
        chain_offsets=offsets_of(len(rule[3]) for rule in found.rules),
        chain_labels=renumber[[label for rule in found.rules for label in rule[3]]],
        word_offsets=offsets_of(Counter(word for word, _ in lexicon.word_entries).values()),
        word_tags=np.array([tag for _, tag in lexicon.word_entries], np.int32),
        class_offsets=offsets_of(
            np.bincount([key for key, _ in lexicon.class_entries], minlength=len(lexicon.spellings))
        ),
        class_tags=np.array([tag for _, tag in lexicon.class_entries], np.int32),
    )
    return Binarized(skeleton, nodes.ravel(), np.array(found.tree_offsets, np.int32))


class _Lexicon:
    """Sorts tagged words into slots, and rare ones into spelling classes too."""

    def __init__(self, entries: Sequence[tuple[str, int]], counts: Sequence[int], first_slot: int) -> None:
        frequency: Counter[str] = Counter()
        for (word, _), count in zip(entries, counts, strict=True):
            frequency[word] += count
        self.words = sorted(frequency)
        rare = [word for word in self.words if frequency[word] <= _RARE]
        self.novelty = (1 + sum(frequency[word] == 1 for word in rare)) / (1 + sum(frequency[word] for word in rare))
        sizes = Counter(key for word in rare for key in spelling_keys(word))
        self.spellings = ["", *sorted(key for key, size in sizes.items() if size >= _CLASS_SIZE)]
        numbers = {key: number for number, key in enumerate(self.spellings)}
        classes = {word: spelling_class(word, numbers) for word in rare}
        self.word_entries = sorted(entries)
        self.class_entries = sorted({(classes[word], tag) for word, tag in entries if word in classes})
        slots = {entry: slot for slot, entry in enumerate([*self.word_entries, *self.class_entries], first_slot)}
        self.slots = [(slots[word, tag], slots[classes[word], tag] if word in classes else -1) for word, tag in entries]
