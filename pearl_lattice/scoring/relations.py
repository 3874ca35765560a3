"""The words of some trees as columns: what each is, where it stands, and which others bear on it."""

import functools
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pearl_lattice.model.agreement import Keys, key_of
from pearl_lattice.model.inflections import Inflections
from pearl_lattice.text.words import fold
from pearl_lattice.tree import Tree

Places = NDArray[np.intp]
_COMMON_COUNT = 20  # a rarer word has no features of its own
_MOST_DEPENDENTS, _MOST_ANCESTORS = 8, 6
_SIBLINGS_BEFORE, _SIBLINGS_AFTER = 3, 2


class Links(NamedTuple):
    own: Places
    other: Places


class Relations(NamedTuple):
    """A row for each word. Names are hashed."""

    family: Keys
    form: Keys
    word: Keys  # the form, for a rare word
    lemma: Keys
    word_class: Keys
    label: Keys  # of the largest phrase that it heads, with the side of its own head that it is on
    role: Keys  # that, and the label of the phrase above
    left: Keys  # the labels of its dependents before it
    right: Keys  # of the first two after it
    complement: Keys  # of the first after it
    head: Places  # -1 for none
    first: Places  # word of that largest phrase
    neighbours: Links  # the word before
    dependents: Links
    siblings_before: Links
    siblings_after: Links
    commanders: Links  # in each role, the nearest earlier word whose phrase c-commands it
    scopes: Links  # all such words, and the first words of their phrases
    ancestors: Links  # those before it


class RelationFinder:
    def __init__(self, inflections: Inflections, classes: Mapping[str, int]) -> None:
        self._inflections, self._classes = inflections, classes
        self._lexeme = functools.lru_cache(maxsize=2**16)(self._look_up)

    def __call__(self, trees: Iterable[Tree], head_of: Callable[[Tree], int]) -> Relations:
        """`head_of` says which child heads a phrase."""
        found = _Dependencies(head_of)
        for tree in trees:
            found.add(tree)
        lexemes = np.array([self._lexeme(str(tag.children[0]), tag.label) for tag in found.tags], np.uint32)
        return Relations(*lexemes.T, *found.columns(), *found.links())

    def _look_up(self, token: str, label: str) -> tuple[int, ...]:
        word, inflections = fold(token), self._inflections
        form = inflections.form(word, label)
        family, lemma = (label, word) if form is None else (inflections.forms[form].base, inflections.lemma(word, form))
        shape = f"form {label if form is None else form}"
        own = f"word {word}" if sum(inflections.words.get(word, {}).values()) >= _COMMON_COUNT else shape
        word_class = f"class {self._classes[word]}" if word in self._classes else shape
        return tuple(map(key_of, (f"family {family}", shape, own, f"lemma {family} {lemma}", word_class)))


class _Dependencies:
    def __init__(self, head_of: Callable[[Tree], int]) -> None:
        self._head_of = head_of
        self.tags: list[Tree] = []
        self._heads: list[int] = []
        self._labels: list[str] = []
        self._roles: list[str] = []
        self._firsts: list[int] = []
        self._dependents: list[list[int]] = []
        self._starts: set[int] = set()

    def add(self, tree: Tree) -> None:
        self._starts.add(len(self.tags))
        top = tree.children[0]
        self._roles[self._visit(tree)] = f"root {top.label if isinstance(top, Tree) else ''}"

    def _visit(self, node: Tree) -> int:
        """The place of the phrase's head word."""
        first = len(self.tags)
        if node.is_tag:
            self.tags.append(node)
            self._heads.append(-1)
            self._labels.append(node.label)
            self._roles.append("")
            self._firsts.append(first)
            self._dependents.append([])
            return first
        children = [child for child in node.children if isinstance(child, Tree)]
        places = list(map(self._visit, children))
        head = places[self._head_of(node)]
        for child, place in zip(children, places, strict=True):
            if place != head:
                self._heads[place], self._labels[place] = head, "<>"[place > head] + child.label
                self._roles[place] = f"{self._labels[place]} {node.label}"
        self._dependents[head] = sorted({*self._dependents[head], *places} - {head})
        self._firsts[head] = first
        return head

    def columns(self) -> tuple[Keys | Places, ...]:
        rows = []
        for place, dependents in enumerate(self._dependents):
            left = dict.fromkeys(self._labels[each] for each in dependents if each < place)
            right = [self._labels[each] for each in dependents if each > place]
            names = self._labels[place], self._roles[place], " ".join(left), " ".join(right[:2]), "".join(right[:1])
            rows.append(tuple(map(key_of, names)))
        return *np.array(rows, np.uint32).T, np.array(self._heads, np.intp), np.array(self._firsts, np.intp)

    def links(self) -> list[Links]:
        kinds: list[tuple[list[int], list[int]]] = [([], []) for _ in range(7)]
        for place in range(len(self.tags)):
            for (own, other), found in zip(kinds, self._linked(place), strict=True):
                own += [place] * len(found)
                other += found
        return [Links(np.array(own, np.intp), np.array(other, np.intp)) for own, other in kinds]

    def _linked(self, place: int) -> tuple[list[int], ...]:
        commanders, scopes, ancestors, below = dict[str, int](), list[int](), list[int](), place
        for _ in range(_MOST_ANCESTORS):
            if (above := self._heads[below]) < 0:
                break
            ancestors += [above] * (above < place)
            for other in reversed(self._siblings(below)[0]):
                commanders.setdefault(self._roles[other], other)
                scopes += {other: None, self._firsts[other]: None}
            below = above
        before, after = self._siblings(place)
        neighbours, dependents = [place - 1] * (place not in self._starts), self._dependents[place][:_MOST_DEPENDENTS]
        siblings = before[-_SIBLINGS_BEFORE:], after[:_SIBLINGS_AFTER]
        return neighbours, dependents, *siblings, list(commanders.values()), scopes, ancestors

    def _siblings(self, place: int) -> tuple[list[int], list[int]]:
        if self._heads[place] < 0:
            return [], []
        family = self._dependents[self._heads[place]]
        at = family.index(place)
        return family[max(at - _MOST_DEPENDENTS, 0) : at], family[at + 1 : at + 1 + _MOST_DEPENDENTS]
