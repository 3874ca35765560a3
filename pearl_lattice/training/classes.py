"""Word classes by exchange clustering: words join those with the same tags, heads, dependents and neighbours."""

import math
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from pearl_lattice.columns import Ints
from pearl_lattice.model.classes import WordClasses
from pearl_lattice.model.vocabulary import END, MARKS, START, UNKNOWN
from pearl_lattice.training.heads import HeadFinder
from pearl_lattice.training.ngram import train_ngram
from pearl_lattice.tree import Tree

_MOST_CLASSES = 200
_ROUNDS = 8
_FIXED_POINT = 2**16  # whole numbers make every processor choose the same classes


def train_classes(
    trees: Sequence[Tree], sentences: Sequence[Sequence[int]], token_count: int, heads: HeadFinder, order: int
) -> WordClasses:
    """`sentences` holds the token ids of each tree."""
    frequency = Counter(token for sentence in sentences for token in sentence)
    contexts: list[Counter[Hashable]] = [Counter() for _ in range(token_count)]
    for tree, sentence in zip(trees, sentences, strict=True):
        for token, context in _contexts(tree, sentence, heads):
            contexts[token][context] += 1
    words = sorted(set(frequency) - {UNKNOWN}, key=lambda token: (-frequency[token], token))
    class_count = min(_MOST_CLASSES, len(words), round(3.5 * math.sqrt(len(words))))
    class_of = np.zeros(token_count, np.int32)
    class_of[: len(MARKS)] = range(len(MARKS))
    class_of[words] = len(MARKS) + _exchange([contexts[token] for token in words], class_count)

    counts = np.array([frequency[token] + 0.5 for token in range(token_count)])
    shares = counts / np.bincount(class_of, counts)[class_of]
    classes = class_of.tolist()
    strings = [[classes[token] for token in sentence] for sentence in sentences]
    # A class is never rare, so sentences with a rare word are counted again to show where unknown words go.
    strings += [
        [UNKNOWN if frequency[token] == 1 else classes[token] for token in sentence]
        for sentence in sentences
        if any(frequency[token] == 1 for token in sentence)
    ]
    ngram = train_ngram(strings, len(MARKS) + class_count, order, open_ended=False)
    return WordClasses(class_of, np.array(list(map(math.log, shares))), ngram)


def _contexts(tree: Tree, sentence: Sequence[int], heads: HeadFinder) -> Iterator[tuple[int, Hashable]]:
    padded = [START, *sentence, END]
    for position, (tag, (head, relation)) in enumerate(zip(tree.tags(), heads.dependencies(tree), strict=True)):
        token = sentence[position]
        yield token, ("tag", tag.label, tag.features)
        yield token, ("after", padded[position])
        yield token, ("before", padded[position + 2])
        if head >= 0:
            yield token, ("under", relation, sentence[head])


def _exchange(contexts: Sequence[Counter[Hashable]], class_count: int) -> Ints:
    """Move each word to the class that best predicts its contexts. Words come most frequent first."""
    numbers: dict[Hashable, int] = {}
    columns = [np.array([numbers.setdefault(context, len(numbers)) for context in seen]) for seen in contexts]
    counts = [np.array(list(seen.values()), np.int32) for seen in contexts]
    total = sum(int(own.sum()) for own in counts)
    n_log_n = np.array([0, *(round(n * math.log(n) * _FIXED_POINT) for n in range(1, total + 1))], np.int64)
    joint: NDArray[np.int32] = np.zeros((len(numbers), class_count), np.int32)
    sizes = np.zeros(class_count, np.int64)
    assigned = np.full(len(contexts), -1, np.int32)

    def count(word: int, sign: int) -> None:
        joint[columns[word], assigned[word]] += sign * counts[word]
        sizes[assigned[word]] += sign * counts[word].sum()

    for _ in range(_ROUNDS):
        before = assigned.copy()
        for word, own in enumerate(counts):
            if assigned[word] >= 0:
                count(word, -1)
            shared = joint[columns[word]]
            gain = (n_log_n[shared + own[:, None]] - n_log_n[shared]).sum(axis=0)
            assigned[word] = (gain - (n_log_n[sizes + own.sum()] - n_log_n[sizes])).argmax()
            count(word, 1)
        if (assigned == before).all():
            break
    return assigned
