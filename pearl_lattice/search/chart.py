"""A grammar made ready for the chart kernel, and trees from what the kernel finds."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from pearl_lattice.errors import InputError
from pearl_lattice.lattice.cleaning import word_id
from pearl_lattice.model.cfg import HIDDEN, Cfg
from pearl_lattice.model.idioms import Idiom
from pearl_lattice.model.syntax import BOUNDARY, Lexicon, Ratios, Syntax
from pearl_lattice.results import StopReason
from pearl_lattice.search import _chart
from pearl_lattice.search.word_codes import WordCodes
from pearl_lattice.tree import ROOT, Tree

STOP_REASONS = (StopReason.FINISHED, StopReason.MAX_THEORIES, StopReason.DEADLINE)  # as the kernel numbers them
_BROKEN_NATS = -5.0  # for needing a cover at all
_LOOSE_WORD_NATS = -6.0
_NEW_SENTENCE_NATS = -3.0
_IDIOM_NATS = -3.0  # an idiom is as likely as a common word of its category
_NO_RATIOS = Ratios(np.zeros((0, 4), np.int32), np.zeros(0))


def plain_syntax(cfg: Cfg) -> Syntax:
    """For a grammar whose terminals are words: each is its own token, and no context or head applies."""
    count = cfg.terminal_count
    terminals = np.arange(count + 1, dtype=np.int32)
    lexicon = Lexicon(terminals, terminals[:count], np.zeros(count), np.zeros(count))
    head_child, tag_of = np.zeros(len(cfg.lhs), np.int32), np.zeros(count, np.int32)
    return Syntax(cfg, cfg.symbols, head_child, lexicon, tag_of, np.zeros((1, 1, 1)), *[_NO_RATIOS] * 3)


def treebank_cover(cfg: Cfg) -> dict[int, float]:
    """What a string that is no sentence may be made of: sentences, and loose words between them."""
    return dict.fromkeys(range(cfg.terminal_count), _LOOSE_WORD_NATS) | {cfg.start: _NEW_SENTENCE_NATS}


def with_cover(cfg: Cfg, cover: Mapping[int, float]) -> Cfg:
    """Add a start symbol that is a sentence, or any row of the symbols in `cover`, each at its log probability."""
    top, row = len(cfg.symbols), len(cfg.symbols) + 1
    rules = [(top, [cfg.start], 0.0), (top, [row], _BROKEN_NATS)]
    rules += [(row, [*before, symbol], nats) for symbol, nats in cover.items() for before in ([], [row])]
    added = Cfg.from_rules((), 0, 0, rules)
    return Cfg(
        (*cfg.symbols, f"{HIDDEN}top", f"{HIDDEN}cover"),
        cfg.terminal_count,
        top,
        np.concatenate([cfg.lhs, added.lhs]),
        np.concatenate([cfg.rhs_offsets, added.rhs_offsets[1:] + len(cfg.rhs)], dtype=np.int32),
        np.concatenate([cfg.rhs, added.rhs]),
        np.concatenate([cfg.log_prob, added.log_prob]),
    )


class ChartGrammar:
    def __init__(
        self,
        syntax: Syntax,
        tokens_of: Callable[[str], Sequence[int]],
        *,
        cover: Mapping[int, float] | None = None,
        added: Sequence[str] = (),
        idioms: Sequence[Idiom] = (),
    ) -> None:
        """`tokens_of` gives a folded word's token ids; none puts it outside the grammar. `added` are the words that may
        come as sound-alikes. With a `cover`, every string of its symbols has a derivation, whatever the beam.
        """
        self.syntax = syntax
        self.cfg = cfg = with_cover(syntax.cfg, cover) if cover else syntax.cfg
        self.tokens = WordCodes(lambda word: (tokens_of(word), 0.0), len(syntax.lexicon.offsets) - 1, added)
        self.idiom_words = [word for idiom in idioms for word in idiom.words]
        tables = syntax.context, syntax.dependents, syntax.valency
        context, dependents, valency = (_chart.Ratios(table.rows.ravel(), table.log_ratio) for table in tables)
        sizes = len(cfg.symbols), cfg.terminal_count, len(syntax.cfg.symbols)
        rules = cfg.lhs, cfg.rhs_offsets, cfg.rhs, np.pad(syntax.head_child, (0, len(cfg.lhs) - len(syntax.head_child)))
        self.native = _chart.Grammar(*sizes, *rules, cfg.log_prob, context, dependents, valency)
        lexicon = syntax.lexicon
        self.tagger = _chart.Tagger(
            lexicon.offsets,
            lexicon.terminal,
            lexicon.log_prob,
            lexicon.choice_log_prob,
            syntax.tag_of,
            syntax.tag_log_prob.ravel(),
            len(syntax.tag_log_prob),
            [entry for idiom in idioms for entry in self._idiom_entries(idiom)],
        )
        self._labels = (*syntax.labels, HIDDEN, HIDDEN)
        self._offsets, self._rhs = cfg.rhs_offsets.data, cfg.rhs.data

    def parse(
        self,
        words: Sequence[str],
        count: int = 1,
        *,
        start: int | None = None,
        max_theories: float = math.inf,
        seconds: float = math.inf,
    ) -> tuple[list[_chart.Derivation], int, StopReason]:
        """The best derivations of one string by the rules and lexicon alone, with no beam; the count of theories; and
        why the search stopped.
        """
        weights = (1.0, 0.0, 1.0, 0.0, 0.0)
        chart = _chart.Chart(self.native, self.cfg.start if start is None else start, weights, math.inf, math.inf)
        graph = _chart.Graph.of_strings([list(map(word_id, words))])
        tokens = self.tokens.table([*words, *self.idiom_words])
        stop = chart.parse(graph, self.tagger, tokens, math.inf, math.inf, True, max_theories, seconds)
        return chart.best(count, False), chart.theories, STOP_REASONS[stop]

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

    def _idiom_entries(self, idiom: Idiom) -> list[tuple[list[int], int, int, float]]:
        """An idiom may be any refinement of its category that is not reserved for one function word."""
        syntax = self.syntax
        symbols = [index for index, label in enumerate(syntax.labels) if label == idiom.category]
        if not symbols:
            cause = f"the idiom {' '.join(idiom.words)!r} has the category {idiom.category!r}, which the model lacks"
            raise InputError(cause, "Use a tag or phrase label from its treebank.")
        general = [symbol for symbol in symbols if "^" not in syntax.cfg.symbols[symbol]] or symbols
        tags = [int(syntax.tag_of[symbol]) if symbol < len(syntax.tag_of) else BOUNDARY + 1 for symbol in general]
        words = list(map(word_id, idiom.words))
        return [(words, symbol, tag, _IDIOM_NATS) for symbol, tag in zip(general, tags, strict=True)]
