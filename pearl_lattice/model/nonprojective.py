"""Non-projective dependencies: arcs that cross another, which no bracketing can hold.

Such a phrase is lifted towards the root until its arc crosses none. It keeps the way back down in its `features`, so
that the arc can be put back (the path encoding of Nivre and Nilsson 2005). `Head=nsubj` names a sibling, and
`Head=obj>nmod#2` the second `nmod` of the sibling `obj`. A path neither counts nor enters lifted phrases, so it cannot
close a cycle. A phrase whose path leads nowhere depends on its parent's head.
"""

import dataclasses
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping

from pearl_lattice.tree import Tree

LIFTED = "Head="
_DOWN, _NO_WAY = ">", "?"
Pattern = tuple[str, str, str, bool]  # a phrase's label, its head's tag, a sibling's label, and whether that is first
Kind = tuple[str, str]  # a phrase's label and its head's tag
Path = tuple[str, ...]


def true_head(parent: Tree, child: int) -> int | None:
    """Which of the parent's words, from 0, a lifted phrase depends on."""
    lifted = parent.children[child]
    if not (isinstance(lifted, Tree) and _is_lifted(lifted)):
        return None
    path, paths = tuple(lifted.features.removeprefix(LIFTED).split(_DOWN)), _paths(parent)
    return paths.index(path) if path in paths and _NO_WAY not in path else None


def with_true_heads(phrase: Tree, words: Mapping[int, int]) -> Tree:
    """The phrase, with some children marked as lifted from these of its words. A word outside it leads nowhere."""
    if not words:
        return phrase
    paths = dict(enumerate(_paths(_marked(phrase, dict.fromkeys(words, _NO_WAY)))))
    return _marked(phrase, {child: _DOWN.join(paths.get(word, [_NO_WAY])) for child, word in words.items()})


def lifted_kinds(trees: Iterable[Tree]) -> list[Kind]:
    """The kinds of phrase that were ever lifted."""
    return sorted({kind for node in _phrases(trees) for _, child, kind in _dependents(node) if _is_lifted(child)})


def with_best_heads(phrase: Tree, kinds: Collection[Kind], score: Callable[[int, int], float]) -> Tree:
    """The phrase, with those children of these kinds marked as lifted that have a better head across another arc.

    `score` takes a dependent and a head, as places among the phrase's words.
    """
    if not (liable := [place for place, _, kind in _dependents(phrase) if kind in kinds]):
        return phrase
    paths, steps = _paths(phrase), list(_steps(phrase))
    found = {}
    for child in liable:
        if (step := steps[child]) not in paths:  # it has no head word
            continue
        inside = [word for word, path in enumerate(paths) if path[:1] == step]
        own, first, last = paths.index(step), inside[0], inside[-1]
        best = score(own, paths.index(()))
        for word, path in enumerate(paths):
            if first <= word <= last or _NO_WAY in path:
                continue
            # A head whose phrase reaches up to the child would cross nothing, and the chart has weighed it already.
            beside = paths[first - 1 if word < first else last + 1]
            if beside[: len(path)] != path and (rival := score(own, word)) > best:
                found[child], best = word, rival
    return with_true_heads(phrase, found)


def lifting_patterns(trees: Iterable[Tree]) -> list[Pattern]:
    """The patterns in which a phrase was lifted from its sibling more often than not."""
    margins: Counter[Pattern] = Counter()
    for node in _phrases(trees):
        for child, pattern in _across_head(node):
            lifted = node.children[child]
            margins[pattern] += 1 if isinstance(lifted, Tree) and lifted.features == LIFTED + pattern[2] else -1
    return sorted(pattern for pattern, margin in margins.items() if margin > 1)


def with_lifts(phrase: Tree, patterns: Collection[Pattern]) -> Tree:
    """The phrase, with those children marked as lifted that fit a pattern. For a parser without a head scorer."""
    return _marked(phrase, {child: pattern[2] for child, pattern in _across_head(phrase) if pattern in patterns})


def _is_lifted(node: Tree) -> bool:
    return node.features.startswith(LIFTED) and not node.is_tag


def _marked(phrase: Tree, paths: Mapping[int, str]) -> Tree:
    children = list(phrase.children)
    for place, path in paths.items():
        if isinstance(child := children[place], Tree):
            children[place] = dataclasses.replace(child, features=LIFTED + path)
    return dataclasses.replace(phrase, children=tuple(children))


def _paths(phrase: Tree) -> list[Path]:
    """For each word, the steps down to the phrase that it heads."""
    paths = []
    pending: list[tuple[Tree | str, Path]] = [(phrase, ())]
    while pending:
        node, path = pending.pop()
        if isinstance(node, str) or node.is_tag:
            paths.append(path)
        else:
            pending += reversed([(child, path + step) for child, step in zip(node.children, _steps(node), strict=True)])
    return paths


def _steps(phrase: Tree) -> Iterator[Path]:
    """What each child adds to a path: nothing for the head word."""
    seen: dict[str, int] = {}
    for place, child in enumerate(phrase.children):
        if isinstance(child, str) or _is_lifted(child):
            yield (_NO_WAY,)
        elif place == phrase.head and child.is_tag:
            yield ()
        else:
            seen[child.label] = number = seen.get(child.label, 0) + 1
            yield (child.label if number == 1 else f"{child.label}#{number}",)


def _phrases(trees: Iterable[Tree]) -> Iterator[Tree]:
    return (node for tree in trees if tree.head is not None for node in tree.walk() if isinstance(node, Tree))


def _dependents(phrase: Tree) -> Iterator[tuple[int, Tree, Kind]]:
    """Each phrase beside the head word, with its place and its kind."""
    head = phrase.children[phrase.head or 0]
    if isinstance(head, Tree) and head.is_tag:
        for place, child in enumerate(phrase.children):
            if isinstance(child, Tree) and not child.is_tag:
                yield place, child, (child.label, head.label)


def _across_head(phrase: Tree) -> Iterator[tuple[int, Pattern]]:
    """Each child, with its pattern for each sibling on the other side of the head."""
    labels = [child.label for child in phrase.children if isinstance(child, Tree)]
    head = phrase.head or 0
    for left in range(head):
        for right in range(head + 1, len(labels)):
            yield right, (labels[right], labels[head], labels[left], True)
            yield left, (labels[left], labels[head], labels[right], False)
