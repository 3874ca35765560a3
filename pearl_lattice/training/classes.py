"""Word classes by exchange clustering: words join those with the same tags, heads, dependents and neighbours."""

import math
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from itertools import chain, repeat

import numpy as np

from pearl_lattice.columns import Ints, ints, logs, offsets_of
from pearl_lattice.model.classes import WordClasses
from pearl_lattice.model.vocabulary import END, MARKS, START, UNKNOWN
from pearl_lattice.training import _classes
from pearl_lattice.training.examples import Example
from pearl_lattice.training.heads import HeadFinder
from pearl_lattice.training.ngram import train_ngram
from pearl_lattice.tree import Tree

_MOST_CLASSES = 200
_ROUNDS = 8
_FIXED_POINT = 2**16  # whole numbers make every processor choose the same classes


def train_classes(
    examples: Sequence[Example], sentences: Sequence[Sequence[int]], token_count: int, heads: HeadFinder, order: int
) -> WordClasses:
    """`sentences` holds the token ids of each example."""
    frequency = Counter(token for sentence in sentences for token in sentence)
    contexts: list[Counter[Hashable]] = [Counter() for _ in range(token_count)]
    pairs = zip(examples, sentences, strict=True)
    for (token, context), count in Counter(chain.from_iterable(_contexts(*pair, heads) for pair in pairs)).items():
        contexts[token][context] = count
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


def _contexts(example: Example, sentence: Sequence[int], heads: HeadFinder) -> Iterator[tuple[int, Hashable]]:
    padded = [START, *sentence, END]
    if not isinstance(example, Tree):
        yield from zip(sentence, zip(repeat("after"), padded), strict=False)
        yield from zip(sentence, zip(repeat("before"), padded[2:]), strict=False)
        return
    for position, (tag, (head, relation)) in enumerate(zip(example.tags(), heads.dependencies(example), strict=True)):
        token = sentence[position]
        yield token, ("tag", tag.label, tag.features)
        yield token, ("after", padded[position])
        yield token, ("before", padded[position + 2])
        if head >= 0:
            yield token, ("under", relation, sentence[head])


def _exchange(contexts: Sequence[Counter[Hashable]], class_count: int) -> Ints:
    """Move each word to the class that best predicts its contexts. Words come most frequent first."""
    numbers: dict[Hashable, int] = {}
    columns = ints(numbers.setdefault(context, len(numbers)) for seen in contexts for context in seen)
    counts = ints(count for seen in contexts for count in seen.values())
    whole = np.arange(1.0, counts.sum() + 1)
    n_log_n = np.concatenate([[0], np.round(whole * logs(whole) * _FIXED_POINT)]).astype(np.int64)
    offsets = offsets_of(map(len, contexts))
    return _classes.exchange(offsets, columns, counts, len(numbers), max(class_count, 1), _ROUNDS, n_log_n)
