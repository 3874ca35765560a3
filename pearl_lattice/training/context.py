"""Trains the context network on the tags and spans of a treebank."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
import os

import numpy as np

from pearl_lattice.columns import Ints
from pearl_lattice.model.file import Section
from pearl_lattice.model.latent import Skeleton
from pearl_lattice.scoring import _network
from pearl_lattice.scoring.context import MARKS, WEIGHT_STEP, feature_rows, word_features
from pearl_lattice.tree import ROOT, Tree

_MAX_WORDS = 60  # a sentence's spans grow with the square of its length
_PEAK_RATE = float(os.environ.get("LR", 0.005))
_RUN_SPACING = 12
_SPELLING_TYPES = 4  # words that must share a piece of spelling for it to get an embedding


def train_context(
    trees: Sequence[Tree], skeleton: Skeleton, units: int, epochs: int, advance: Callable[[], None]
) -> Section:
    sentences = [(tree, tags) for tree in _with_runs(trees) if len(tags := tree.tags()) <= _MAX_WORDS]
    frequency = Counter(str(tag.children[0]) for _, tags in sentences for tag in tags)
    features = [*MARKS, *_common_features(frequency)]
    rows = _numbers(features)
    types, tag_numbers, label_numbers = _numbers(frequency), _numbers(skeleton.tags), _numbers(skeleton.labels)
    spans = [_spans(tree, label_numbers) for tree, _ in sentences]
    learner = _network.Learner(
        len(features),
        units,
        len(skeleton.tags),
        len(skeleton.labels),
        _column(row for word in types for row in feature_rows(word, rows)),
        _column(types[str(tag.children[0])] for _, tags in sentences for tag in tags),
        _column(tag_numbers[tag.label] for _, tags in sentences for tag in tags),
        _column(np.cumsum([0, *(len(tags) for _, tags in sentences)])),
        _column(cell for found in spans for span in found for cell in span),
        _column(np.cumsum([0, *map(len, spans)])),
    )
    for epoch in range(epochs):
        learner.learn(_PEAK_RATE * (1 - epoch / epochs), _PEAK_RATE * (1 - (epoch + 1) / epochs))
        advance()
    weights = np.clip(np.rint(learner.weights() / WEIGHT_STEP), -(2**15), 2**15 - 1).astype(np.int16)
    return Section({"features": features, "units": units}, {"weights": weights})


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


def _numbers(names: Iterable[str]) -> dict[str, int]:
    return {name: number for number, name in enumerate(names)}


def _column(values: Iterable[int]) -> Ints:
    return np.fromiter(values, np.int32)
