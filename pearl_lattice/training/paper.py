"""Supervised training for profile `paper`: counting. The counts of shards add up to those of the whole."""

import zlib
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pearl_lattice.columns import Floats, Ints, ints, offsets_of
from pearl_lattice.model.cfg import HIDDEN
from pearl_lattice.model.file import Section
from pearl_lattice.model.paper import NO_HEAD, PaperTables, PaperWeights
from pearl_lattice.model.paper_grammar import factored, label_of
from pearl_lattice.text.words import fold
from pearl_lattice.training.paper_weights import LEAST_TREES, fit_weights
from pearl_lattice.tree import ROOT, Tree

EDGE = ""  # the tag before a sentence and after it
_OPEN_CLASS_SHARE = 0.01  # of the rarest words
_HELD_OUT_EVERY, _HELD_OUT_WORDS = 10, range(4, 15)  # shorter sentences are seldom wrong, and longer ones are slow
_HELD_OUT_SENTENCES = 400


class Rule(NamedTuple):
    lhs: str
    rhs: tuple[tuple[str, bool], ...]  # each child's label, and whether it is a tag
    head: int = NO_HEAD


Trigram = tuple[str, str, str]


def _tally() -> defaultdict[Any, float]:
    return defaultdict(float)


@dataclass(slots=True)
class PaperCounts:
    """Keyed by names, so that shards need no shared numbering. A count of 0 allows a rule or a word's tag."""

    rules: defaultdict[Rule, float] = field(default_factory=_tally)
    words: defaultdict[tuple[str, str], float] = field(default_factory=_tally)  # by word and tag
    trigrams: defaultdict[Trigram, float] = field(default_factory=_tally)
    contexts: defaultdict[tuple[Rule | None, Trigram, Rule], float] = field(default_factory=_tally)  # parent first
    held_out: list[Tree] = field(default_factory=list, compare=False)  # counted too, and kept to fit the weights on

    @classmethod
    def of(cls, tables: PaperTables) -> "PaperCounts":
        """The counts that some tables were made from."""
        counts, tags = cls(), [*tables.tags, EDGE]
        symbols = [(label, index < len(tables.tags)) for index, label in enumerate(tables.symbols)]
        rules = [
            Rule(tables.symbols[lhs], tuple(symbols[child] for child in tables.children(rule)), head)
            for rule, (lhs, head) in enumerate(zip(tables.lhs.tolist(), tables.head.tolist(), strict=True))
        ]
        counts.rules.update(dict.fromkeys(rules, 0.0))
        words = np.repeat(np.arange(len(tables.words), dtype=np.int32), np.diff(tables.word_offsets))
        for word, tag, count in _rows(words, tables.word_tags, tables.word_counts):
            counts.words[tables.words[word], tags[tag]] = count
        for p0, p1, p2, count in _rows(*tables.trigrams, tables.trigram_counts):
            counts.trigrams[tags[p0], tags[p1], tags[p2]] = count
        for parent, p0, p1, p2, rule, count in _rows(*tables.contexts, tables.context_counts):
            trigram = tags[p0], tags[p1], tags[p2]
            counts.contexts[rules[parent] if parent < len(rules) else None, trigram, rules[rule]] = count
            counts.rules[rules[rule]] += count
        return counts

    def zeroed(self) -> "PaperCounts":
        """The same rules and lexicon, with nothing counted."""
        counts = PaperCounts()
        counts.rules.update(dict.fromkeys(self.rules, 0.0))
        counts.words.update(dict.fromkeys(self.words, 0.0))
        return counts

    def add(self, tree: Tree, weight: float = 1.0) -> None:
        """Count a tree that has ROOT on top and every word under a tag."""
        leaves = tree.tags()
        tags = [EDGE, *(leaf.label for leaf in leaves), EDGE]
        trigrams = list(zip(tags, tags[1:], tags[2:], strict=False))
        position = 0
        pending: list[tuple[Tree, Rule | None]] = [(tree, None)]
        while pending:
            node, parent = pending.pop()
            if node.is_tag:
                self.words[fold(str(node.children[0])), node.label] += weight
                self.trigrams[trigrams[position]] += weight
                position += 1
                continue
            children = [child for child in node.children if isinstance(child, Tree)]
            rhs = tuple((child.label, child.is_tag) for child in children)
            rule = Rule(node.label, rhs, NO_HEAD if node.head is None else node.head)
            self.rules[rule] += weight
            if (label := label_of(node.label)) != node.label and not label.startswith(HIDDEN):
                self.rules[rule._replace(lhs=label)] += 0  # so that the phrase can be asked for by itself
            self.contexts[parent, trigrams[position], rule] += weight
            pending.extend((child, rule) for child in reversed(children))

    def merge(self, other: "PaperCounts") -> None:
        for mine, theirs in zip(self._tallies(), other._tallies(), strict=True):
            for key, count in theirs.items():
                mine[key] += count
        self.held_out += other.held_out

    def _tallies(self) -> tuple[defaultdict[Any, float], ...]:
        return self.rules, self.words, self.trigrams, self.contexts

    def _fitted_weights(self) -> PaperWeights:
        """A sentence is held out with all its copies. The order of the trees leaves no trace."""
        copies: defaultdict[tuple[int, str], list[Tree]] = defaultdict(list)
        for tree in self.held_out:
            copies[_checksum(tree.words()), " ".join(tree.words())].append(tree)
        chosen = [copies[key] for key in sorted(copies)[:_HELD_OUT_SENTENCES]]
        if len(chosen) < LEAST_TREES:
            return PaperWeights()
        rest, held = PaperCounts(), count_trees(tree for trees in chosen for tree in trees)
        for left, mine, taken in zip(rest._tallies(), self._tallies(), held._tallies(), strict=True):
            left.update(mine)
            for key, count in taken.items():
                left[key] -= count
                if count and not left[key]:
                    del left[key]
        if not rest.words:
            return PaperWeights()
        return fit_weights(rest.tables(), [min(trees, key=str) for trees in chosen])

    def tables(self, open_tags: Iterable[str] | None = None, weights: PaperWeights | None = None) -> PaperTables:
        """Number everything in sorted order. Open classes and weights that are not given are learned."""
        rules = sorted(self.rules)
        below = {child for rule in rules for child in rule.rhs}
        tags = sorted({tag for _, tag in self.words} | {label for label, is_tag in below if is_tag})
        phrases = sorted({ROOT, *(rule.lhs for rule in rules)} | {label for label, is_tag in below if not is_tag})
        tag_ids = {tag: index for index, tag in enumerate([*tags, EDGE])}
        phrase_ids = {label: index for index, label in enumerate(phrases, len(tags))}
        rule_ids = {rule: index for index, rule in enumerate([*rules, None])}
        lexemes = sorted(self.words)
        first_lexemes = [row for row, (word, _) in enumerate(lexemes) if row == 0 or lexemes[row - 1][0] != word]
        trigram_ids = {trigram: tuple(tag_ids[tag] for tag in trigram) for trigram in self.trigrams}
        contexts = {
            (rule_ids[parent], *trigram_ids[trigram], rule_ids[rule]): count
            for (parent, trigram, rule), count in self.contexts.items()
        }
        return PaperTables(
            tuple(tags),
            tuple(phrases),
            ints(phrase_ids[rule.lhs] for rule in rules),
            offsets_of(len(rule.rhs) for rule in rules),
            ints((tag_ids if is_tag else phrase_ids)[label] for rule in rules for label, is_tag in rule.rhs),
            ints(rule.head for rule in rules),
            tuple(lexemes[row][0] for row in first_lexemes),
            ints([*first_lexemes, len(lexemes)]),
            ints(tag_ids[tag] for _, tag in lexemes),
            np.array([self.words[lexeme] for lexeme in lexemes], np.float64),
            ints(sorted(tag_ids[tag] for tag in (self.open_classes() if open_tags is None else open_tags))),
            *_columns({trigram_ids[trigram]: count for trigram, count in self.trigrams.items()}, 3),
            *_columns(contexts, 5),
            weights or self._fitted_weights(),
        )

    def open_classes(self) -> list[str]:
        """The tags that take new words: those with a fair share of the words seen once, or else of the rarest."""
        totals: defaultdict[str, float] = defaultdict(float)
        for (word, _), count in self.words.items():
            totals[word] += count
        rarest = max(1.0, min(totals.values(), default=0.0))
        rare_words: defaultdict[str, int] = defaultdict(int)
        for word, tag in self.words:
            rare_words[tag] += totals[word] <= rarest
        enough = min(_OPEN_CLASS_SHARE * sum(rare_words.values()), max(rare_words.values(), default=0))
        return sorted(tag for tag, count in rare_words.items() if count >= enough)


def count_trees(trees: Iterable[Tree]) -> PaperCounts:
    """The counts of a treebank's trees, in the grammar that is read off them."""
    counts = PaperCounts()
    for tree in trees:
        counts.add(factored(tree))
        if len(words := tree.words()) in _HELD_OUT_WORDS and _checksum(words) % _HELD_OUT_EVERY == 0:
            counts.held_out.append(tree)
    return counts


def train_paper(trees: Iterable[Tree]) -> Section:
    """The section `paper` of a model."""
    return count_trees(trees).tables().to_section()


def _checksum(words: Iterable[str]) -> int:
    return zlib.crc32(" ".join(words).encode(errors="replace"))


def _rows(*columns: Ints | Floats) -> Iterable[tuple[Any, ...]]:
    return zip(*(column.tolist() for column in columns), strict=True)


def _columns(counts: Mapping[tuple[int, ...], float], width: int) -> tuple[Ints, Floats]:
    keys = sorted(counts)
    return np.array(keys, np.int32).reshape(-1, width).T.copy(), np.array([counts[key] for key in keys], np.float64)
