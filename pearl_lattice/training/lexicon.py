"""Terminals and the lexicon. A terminal is a tag, refined by its inflection or by a frequent function word."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from pearl_lattice.columns import Floats, logs
from pearl_lattice.model.syntax import BOUNDARY, Lexicon
from pearl_lattice.model.vocabulary import UNKNOWN, Vocabulary
from pearl_lattice.text.words import fold
from pearl_lattice.tree import Tree

_LEAST_COUNT = 25  # for a refinement to get a terminal of its own
_MOST_FUNCTION_WORDS = 60
_MOST_INFLECTIONS = 60
_MOST_TAGS = 63  # rarer ones share the last number, which bounds the trigram table
_CLOSED_CLASS_NOVELTY = 0.006  # the share of a closed class's occurrences that are words seen once
_LEAST_CHOICE = 0.02  # rarer tags of a word are mostly slips, and each costs the chart time
_UNKNOWN_LEXEMES = 4


class Terminals:
    """Chooses the terminal for each tagged word of a treebank."""

    def __init__(self, tagged: Sequence[Tree], vocabulary: Vocabulary) -> None:
        self._vocabulary = vocabulary
        pairs = Counter((tag.label, _word(tag)) for tag in tagged)
        tags = Counter(tag.label for tag in tagged)
        novel = Counter(label for (label, _), count in pairs.items() if count == 1)
        closed = Counter({p: n for p, n in pairs.items() if novel[p[0]] <= _CLOSED_CLASS_NOVELTY * tags[p[0]]})
        open_tags = {label for label in tags if _variety(pairs, label) > 40}
        function_words = Counter({pair: count for pair, count in closed.items() if pair[0] not in open_tags})
        self._function_words = _commonest(function_words, _MOST_FUNCTION_WORDS)
        rest = (tag for tag in tagged if tag.features and not self.is_function_word(tag))
        self._inflections = _commonest(Counter((tag.label, tag.features) for tag in rest), _MOST_INFLECTIONS)
        labels = {self.name(tag): tag.label for tag in tagged}
        self.names = sorted(labels)
        self.labels = [labels[name] for name in self.names]
        self._ids = {name: index for index, name in enumerate(self.names)}
        ranks = {label: rank for rank, label in enumerate(sorted(tags, key=lambda label: (-tags[label], label)), 1)}
        self.tag_of = [min(ranks[label], _MOST_TAGS) for label in self.labels]

    def is_function_word(self, tag: Tree) -> bool:
        return (tag.label, _word(tag)) in self._function_words

    def name(self, tag: Tree) -> str:
        if self.is_function_word(tag):
            return f"{tag.label}^{_word(tag)}"
        return f"{tag.label}+{tag.features}" if (tag.label, tag.features) in self._inflections else f"{tag.label}+"

    def lexeme(self, tag: Tree) -> tuple[int, int]:
        """The token and the terminal."""
        return self._vocabulary.id(_word(tag)), self._ids[self.name(tag)]


def train_lexicon(lexemes: Counter[tuple[int, int]], token_count: int) -> tuple[Lexicon, dict[tuple[int, int], int]]:
    """The lexicon, and the number of each (token, terminal) in it."""
    tokens: Counter[int] = Counter()
    for (token, _), count in lexemes.items():
        tokens[token] += count
    kept = Counter({pair: n for pair, n in lexemes.items() if n >= _LEAST_CHOICE * tokens[pair[0]]})
    fewest = min(tokens.values())
    rare = Counter(terminal for token, terminal in sorted(lexemes) if tokens[token] == fewest)
    unknown = rare.most_common(_UNKNOWN_LEXEMES)
    # Tokens that no tree holds, the marks among them, are read as unknown words.
    for token in sorted(set(range(token_count)) - {token for token, _ in kept} | {UNKNOWN}):
        kept.update({(token, terminal): count if token == UNKNOWN else 0 for terminal, count in unknown})
    rows = sorted(kept)
    token_of, terminal = (np.array(column, np.int32) for column in zip(*rows, strict=True))
    counts = np.array([kept[row] or 1e-6 for row in rows])
    offsets = np.searchsorted(token_of, np.arange(token_count + 1)).astype(np.int32)
    given_terminal, given_token = (logs(counts / np.bincount(key, counts)[key]) for key in (terminal, token_of))
    return Lexicon(offsets, terminal, given_terminal, given_token), {row: index for index, row in enumerate(rows)}


def train_tag_trigram(strings: Sequence[Sequence[int]], tag_count: int) -> Floats:
    """Witten-Bell interpolation. The end of a sentence is the tag BOUNDARY."""
    counts = np.zeros((tag_count,) * 3)
    for tags in strings:
        padded = [BOUNDARY, BOUNDARY, *tags, BOUNDARY]
        np.add.at(counts, (padded[:-2], padded[1:-1], padded[2:]), 1)
    probability = np.full(tag_count, 1 / tag_count)
    for seen in (counts.sum(axis=(0, 1)), counts.sum(axis=0), counts):
        kinds = np.maximum((seen > 0).sum(axis=-1, keepdims=True), 1)
        probability = (seen + kinds * probability) / (seen.sum(axis=-1, keepdims=True) + kinds)
    return logs(probability.ravel()).reshape(counts.shape)


def _word(tag: Tree) -> str:
    return fold(str(tag.children[0]))


def _variety(pairs: Counter[tuple[str, str]], label: str) -> float:
    """The perplexity of a tag's words."""
    counts = [count for (tag, _), count in pairs.items() if tag == label]
    total = sum(counts)
    return math.exp(-sum(count / total * math.log(count / total) for count in counts))


def _commonest(counts: Counter[tuple[str, str]], most: int) -> set[tuple[str, str]]:
    ranked = sorted(counts, key=lambda key: (-counts[key], key))
    return {key for key in ranked[:most] if counts[key] >= _LEAST_COUNT}
