"""A treebank's plain PCFG, as a file in NLTK's format that NLTK and pearl-lattice both read."""

import dataclasses
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import pearl_lattice
from pearl_lattice.results import Parse, ScoredTree
from pearl_lattice.training.paper import PaperCounts
from pearl_lattice.tree import ROOT, Tree

_UNKNOWN = "unknown"


class PlainPcfg:
    """Relative frequencies of flat rules. Each word seen once is also counted as the unknown word.

    Labels and words are numbered in the file, since the format cannot spell them all.
    """

    def __init__(self, trees: Sequence[Tree], path: Path) -> None:
        counts, frequencies = PaperCounts(), Counter(word for tree in trees for word in tree.words())
        for tree in trees:
            counts.add(tree)
        self._words = {word: f"w{index}" for index, word in enumerate(frequencies)}
        self._names = {(ROOT, False): "S0"}
        rules: Counter[tuple[str, str]] = Counter()
        for rule, count in counts.rules.items():
            rules[self._name(rule.lhs, False), " ".join(self._name(*child) for child in rule.rhs)] += round(count)
        for (word, tag), count in counts.words.items():
            rules[self._name(tag, True), f"'{self._words[word]}'"] += round(count)
            if frequencies[word] == 1:
                rules[self._name(tag, True), f"'{_UNKNOWN}'"] += 1
        totals: Counter[str] = Counter()
        for (lhs, _), count in rules.items():
            totals[lhs] += count
        self.text = "".join(f"{lhs} -> {rhs} [{count / totals[lhs]:.17f}]\n" for (lhs, rhs), count in rules.items())
        self.rule_count = len(rules)
        self._labels = {name: label for (label, _), name in self._names.items()}
        path.write_text(self.text)
        self.model = pearl_lattice.load(path)

    def terminals(self, words: Sequence[str]) -> list[str]:
        return [self._words.get(word, _UNKNOWN) for word in words]

    def parse(self, words: Sequence[str]) -> Parse:
        """The best tree, in the treebank's own labels and words."""
        answer, left = self.model.parse(self.terminals(words)), iter(words)

        def restored(node: Tree | str) -> Tree | str:
            if isinstance(node, str):
                return next(left)
            children = tuple(restored(child) for child in node.children)
            tagged = (
                Tree("X", (child,)) if isinstance(child, str) and not node.is_tag else child for child in children
            )
            tree = Tree(self._labels.get(node.label, node.label), tuple(tagged))
            top = tree.children[0]
            return top if isinstance(top, Tree) and top.label == ROOT else tree

        trees = [
            ScoredTree(tree=tree, score=one.score)
            for one in answer.trees
            if isinstance(tree := restored(one.tree), Tree)
        ]
        return dataclasses.replace(answer, trees=tuple(trees))

    def _name(self, label: str, is_tag: bool) -> str:
        return self._names.setdefault((label, is_tag), f"S{len(self._names)}")
