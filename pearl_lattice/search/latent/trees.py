"""Trees from the kernel's derivations: scaffolding removed, unary chains written out, heads marked."""

from collections.abc import Iterable, Mapping, Sequence

from pearl_lattice.model.latent import Skeleton
from pearl_lattice.model.nonprojective import Kind, Pattern, with_best_heads, with_lifts
from pearl_lattice.results import Phrase
from pearl_lattice.scoring.context import Scores
from pearl_lattice.tree import ROOT, Tree, head_among

_LEAF, _RULE = 0, 2  # kinds of edge, as in search/latent/kernel/latent/forest.h; the other that comes here ends a piece


class TreeBuilder:
    def __init__(
        self,
        skeleton: Skeleton,
        heads: Mapping[str, Sequence[str]],
        patterns: Iterable[Pattern],
        kinds: Iterable[Kind],
    ) -> None:
        self._patterns = {(label, tag, sibling, first) for label, tag, sibling, first in patterns}
        self._kinds = {(label, tag) for label, tag in kinds}
        self._names = [*skeleton.labels, *[""] * skeleton.hidden, *skeleton.tags]
        self._chain_offsets, self._chain_labels = skeleton.chain_offsets.tolist(), skeleton.chain_labels.tolist()
        self._unary = (skeleton.rules[2::4] < 0).tolist()
        self._ranks = {label: {child: rank for rank, child in enumerate(children)} for label, children in heads.items()}

    def pieces(
        self, steps: Sequence[int], tokens: Sequence[str], offset: int, heads: Scores | None
    ) -> tuple[Phrase, ...]:
        """`steps` and the head scorer's `heads` count from `offset` in `tokens`. An idiom is one word, with spaces."""
        pieces = []
        leaves: list[slice] = []
        built: list[list[Tree]] = []
        for at in range(0, len(steps), 5):
            kind, index, symbol, start, end = steps[at : at + 5]
            if kind == _LEAF:
                leaves.append(slice(start, end))
                built.append([Tree(self._names[symbol], (" ".join(tokens[offset + start : offset + end]),))])
            elif kind != _RULE:
                trees = built.pop()
                tree = trees[0] if len(trees) == 1 else Tree(ROOT, tuple(trees), 0)
                pieces.append(Phrase(label=tree.label, start=offset + start, end=offset + end, tree=tree))
            elif self._unary[index]:
                for label in reversed(self._chain_labels[self._chain_offsets[index] : self._chain_offsets[index + 1]]):
                    built[-1] = self._under(label, built[-1], leaves, heads)
            else:
                right = built.pop()
                built[-1] = self._under(symbol, built[-1] + right, leaves, heads)
        return tuple(pieces)

    def _under(self, symbol: int, children: list[Tree], leaves: list[slice], heads: Scores | None) -> list[Tree]:
        """`leaves` ends with the tokens of each word of `children`."""
        label = self._names[symbol]
        if not label:
            return children
        phrase = Tree(label, tuple(children), head_among(children, self._ranks.get(label, {})))
        if len(children) < 3:  # an arc that crosses needs a phrase, its true head, and a word between them
            return [phrase]
        if heads is None:
            return [with_lifts(phrase, self._patterns) if self._patterns else phrase]
        own = leaves[-len(phrase.words()) :]
        return [with_best_heads(phrase, self._kinds, lambda word, head: float(heads[own[word], own[head]].max()))]
