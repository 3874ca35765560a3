"""Trains the context network on the tags, spans and heads of a treebank."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from pearl_lattice.columns import ints, offsets_of
from pearl_lattice.formats.trees.conllu import rows_of
from pearl_lattice.model.file import Section
from pearl_lattice.model.latent import Skeleton
from pearl_lattice.scoring import _network
from pearl_lattice.scoring.context import ARC_LABELS, MARKS, WEIGHT_STEP, feature_rows, word_features
from pearl_lattice.tree import ROOT, Tree

_MAX_WORDS = 60  # a sentence's spans grow with the square of its length
_UNITS = 96
_PEAK_RATE = 0.009
_RUN_SPACING = 12
_SPELLING_TYPES = 4  # words that must share a piece of spelling for it to get an embedding


def train_context(trees: Sequence[Tree], skeleton: Skeleton, epochs: int, advance: Callable[[], None]) -> Section:
    sentences = [(tree, tags) for tree in _with_runs(trees) if len(tags := tree.tags()) <= _MAX_WORDS]
    frequency = Counter(str(tag.children[0]) for _, tags in sentences for tag in tags)
    features = [*MARKS, *_common_features(frequency)]
    rows = _numbers(features)
    types, tag_numbers, label_numbers = _numbers(frequency), _numbers(skeleton.tags), _numbers(skeleton.labels)
    arcs = all(tree.head is not None for tree in trees)
    spans = [_spans(tree, label_numbers) + (_arcs(tree, len(label_numbers)) if arcs else []) for tree, _ in sentences]
    learner = _network.Learner(
        len(features),
        _UNITS,
        len(skeleton.tags),
        len(skeleton.labels) + ARC_LABELS * arcs,
        ints(row for word in types for row in feature_rows(word, rows)),
        ints(types[str(tag.children[0])] for _, tags in sentences for tag in tags),
        ints(tag_numbers[tag.label] for _, tags in sentences for tag in tags),
        offsets_of(len(tags) for _, tags in sentences),
        ints(cell for found in spans for span in found for cell in span),
        offsets_of(map(len, spans)),
        ints(head for tree, _ in sentences if arcs for head in _heads(tree, crossing=True)),
    )
    for epoch in range(epochs):
        learner.learn(_PEAK_RATE * (1 - epoch / epochs), _PEAK_RATE * (1 - (epoch + 1) / epochs))
        advance()
    head_weights, weights = map(_rounded, learner.weights())
    arrays = {"weights": weights, "head_weights": head_weights} if arcs else {"weights": weights}
    return Section({"features": features, "units": _UNITS, "arcs": arcs}, arrays)


def _rounded(weights: NDArray[np.float32]) -> NDArray[np.int16]:
    return np.asarray(np.clip(np.rint(weights / WEIGHT_STEP), -(2**15), 2**15 - 1), np.int16)


def _with_runs(trees: Sequence[Tree]) -> Iterator[Tree]:
    """Some trees are joined to the next, so that the network learns where a sentence ends in running speech."""
    for start in range(0, len(trees), _RUN_SPACING):
        group = trees[start : start + _RUN_SPACING]
        joined = Tree(ROOT, tuple(child for tree in group[:2] for child in tree.children))
        yield from [joined, *group[2:]] if len(joined.words()) <= _MAX_WORDS else group


def _common_features(frequency: Mapping[str, int]) -> list[str]:
    counts: Counter[str] = Counter()
    for word, count in frequency.items():
        identity, *spelling = word_features(word)
        counts[identity] += count * _SPELLING_TYPES // 2  # a word needs to be seen twice
        counts.update(filter(None, spelling))
    return sorted(feature for feature, count in counts.items() if count >= _SPELLING_TYPES)


def _spans(tree: Tree, labels: Mapping[str, int]) -> list[tuple[int, int, int]]:
    found = set()

    def visit(node: Tree | str, start: int) -> int:
        if isinstance(node, str) or node.is_tag:
            return start + 1
        end = start
        for child in node.children:
            end = visit(child, end)
        if node is not tree:
            found.add((start, end, labels[node.label]))
        return end

    visit(tree, 0)
    return sorted(found)


def _arcs(tree: Tree, first_label: int) -> list[tuple[int, int, int]]:
    """Each dependency as the span from one of its words to the other."""
    pairs = [(word, head - 1) for word, head in enumerate(_heads(tree, crossing=False)) if head]
    return [(min(word, head), max(word, head) + 1, first_label + (head < word)) for word, head in pairs]


def _heads(tree: Tree, *, crossing: bool) -> list[int]:
    """Each word's head, counted from 1. Every sentence of a run has its own root."""
    heads: list[int] = []
    for sentence in tree.children:
        if isinstance(sentence, Tree):
            heads += [row.head and len(heads) + row.head for row in rows_of(sentence, crossing=crossing)]
    return heads


def _numbers(names: Iterable[str]) -> dict[str, int]:
    return {name: number for number, name in enumerate(names)}
