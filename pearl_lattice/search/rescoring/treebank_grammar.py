"""A treebank's grammar in the chart: its cover, the user's idioms, and trees from what the kernel finds."""

from collections.abc import Callable, Sequence

from pearl_lattice.errors import InputError
from pearl_lattice.lattice.word_ids import WordIds
from pearl_lattice.model.cfg import HIDDEN, Cfg
from pearl_lattice.model.idioms import Idiom
from pearl_lattice.model.syntax import BOUNDARY, Syntax
from pearl_lattice.search import _chart
from pearl_lattice.search.chart import ChartGrammar, IdiomEntry
from pearl_lattice.settings import trained as settings
from pearl_lattice.tree import ROOT, Tree


def treebank_cover(cfg: Cfg) -> dict[int, float]:
    """What a string that is no sentence may be made of: sentences, and loose words between them."""
    return dict.fromkeys(range(cfg.terminal_count), settings.LOOSE_WORD_NATS) | {cfg.start: settings.SENTENCE_NATS}


class TreebankGrammar(ChartGrammar):
    def __init__(
        self, syntax: Syntax, tokens_of: Callable[[str], Sequence[int]], added: Sequence[str], idioms: Sequence[Idiom]
    ) -> None:
        """`added` are the words that may come as sound-alikes."""
        self.idiom_words = [word for idiom in idioms for word in idiom.words]
        self.word_ids = WordIds([*added, *self.idiom_words])
        self.idiom_ids = self.word_ids.of(self.idiom_words)
        entries = [entry for idiom in idioms for entry in self._idiom_entries(syntax, idiom)]
        super().__init__(syntax, tokens_of, treebank_cover(syntax.cfg), entries)
        self._labels = (*syntax.labels, HIDDEN, HIDDEN)
        self._offsets, self._rhs = self.cfg.rhs_offsets.data, self.cfg.rhs.data

    def tree(self, derivation: _chart.Derivation, tokens: Sequence[str]) -> Tree:
        """The tree of a treebank grammar's derivation, under ROOT."""
        position = 0
        steps = iter(derivation.steps)
        # Each open phrase: its label, its children so far, and the symbols still to come, last first.
        opened: list[tuple[str, list[Tree | str], list[int]]] = [(ROOT, [], [derivation.root])]
        while True:
            label, children, wanted = opened[-1]
            if not wanted:
                opened.pop()
                if not opened:
                    return Tree(ROOT, tuple(children))
                hidden = label == ROOT or label.startswith(HIDDEN)
                opened[-1][1].extend(children if hidden else [Tree(label, tuple(children))])
                continue
            label, step = self._labels[wanted.pop()], next(steps)
            if step >= 0:
                opened.append((label, [], self._rhs[self._offsets[step] : self._offsets[step + 1]].tolist()[::-1]))
            else:
                children.append(Tree(label, tuple(tokens[position : position - step])))
                position -= step

    def _idiom_entries(self, syntax: Syntax, idiom: Idiom) -> list[IdiomEntry]:
        """An idiom may be any refinement of its category that is not reserved for one function word."""
        symbols = [index for index, label in enumerate(syntax.labels) if label == idiom.category]
        if not symbols:
            cause = f"the idiom {' '.join(idiom.words)!r} has the category {idiom.category!r}, which the model lacks"
            raise InputError(cause, "Use a tag or phrase label from its treebank.")
        general = [symbol for symbol in symbols if "^" not in syntax.cfg.symbols[symbol]] or symbols
        tags = [int(syntax.tag_of[symbol]) if symbol < len(syntax.tag_of) else BOUNDARY + 1 for symbol in general]
        words = self.word_ids.of(idiom.words)
        return [(words, symbol, tag, settings.CHART_IDIOM_NATS) for symbol, tag in zip(general, tags, strict=True)]
