"""A grammar made ready for the chart kernel, which trained models and grammar files both use."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from pearl_lattice import settings
from pearl_lattice.lattice.word_ids import WordIds
from pearl_lattice.model.cfg import HIDDEN, Cfg
from pearl_lattice.model.syntax import Lexicon, Ratios, Syntax
from pearl_lattice.results import StopReason
from pearl_lattice.search import _chart
from pearl_lattice.search.word_codes import WordCodes

STOP_REASONS = (StopReason.FINISHED, StopReason.MAX_THEORIES, StopReason.DEADLINE)  # as the kernel numbers them
IdiomEntry = tuple[list[int], int, int, float]  # word ids, symbol, tag and log probability

_RULES_AND_LEXICON = (1.0, 0.0, 1.0, 0.0, 0.0)
_NO_RATIOS = Ratios(np.zeros((0, 4), np.int32), np.zeros(0))


def plain_syntax(cfg: Cfg) -> Syntax:
    """For a grammar whose terminals are words: each is its own token, and no context or head applies."""
    count = cfg.terminal_count
    terminals = np.arange(count + 1, dtype=np.int32)
    lexicon = Lexicon(terminals, terminals[:count], np.zeros(count), np.zeros(count))
    head_child, tag_of = np.zeros(len(cfg.lhs), np.int32), np.zeros(count, np.int32)
    return Syntax(cfg, cfg.symbols, head_child, lexicon, tag_of, np.zeros((1, 1, 1)), *[_NO_RATIOS] * 3)


def with_cover(cfg: Cfg, cover: Mapping[int, float]) -> Cfg:
    """Add a start symbol that is a sentence, or any row of the symbols in `cover`, each at its log probability."""
    top, row = len(cfg.symbols), len(cfg.symbols) + 1
    rules = [(top, [cfg.start], 0.0), (top, [row], settings.COVER_NATS)]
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
        cover: Mapping[int, float] | None,
        idioms: Sequence[IdiomEntry] = (),
    ) -> None:
        """`tokens_of` gives a folded word's token ids; none puts it outside the grammar. With a `cover`, every string
        of its symbols has a derivation, whatever the beam.
        """
        self.cfg = cfg = with_cover(syntax.cfg, cover) if cover else syntax.cfg
        self.tokens = WordCodes(lambda word: (tokens_of(word), 0.0), len(syntax.lexicon.offsets) - 1)
        tables = syntax.context, syntax.dependents, syntax.valency
        context, dependents, valency = (_chart.Ratios(table.rows.T.ravel(), table.log_ratio) for table in tables)
        sizes = len(cfg.symbols), cfg.terminal_count, len(syntax.cfg.symbols)
        rules = cfg.lhs, cfg.rhs_offsets, cfg.rhs, np.pad(syntax.head_child, (0, len(cfg.lhs) - len(syntax.head_child)))
        self.native = _chart.Grammar(*sizes, *rules, cfg.log_prob, context, dependents, valency)
        lexicon = syntax.lexicon
        columns = lexicon.offsets, lexicon.terminal, lexicon.log_prob, lexicon.choice_log_prob, syntax.tag_of
        self.tagger = _chart.Tagger(*columns, syntax.tag_log_prob.ravel(), len(syntax.tag_log_prob), idioms)

    def parse(
        self,
        words: Sequence[str],
        count: int,
        max_theories: float,
        seconds: float = math.inf,
        start: int | None = None,
        weights: Sequence[float] = _RULES_AND_LEXICON,
        beam: tuple[float, float] = (math.inf, math.inf),
    ) -> tuple[list[_chart.Derivation], int, StopReason]:
        """The best derivations of one string, without idioms; the count of theories; and why the search stopped."""
        chart = _chart.Chart(self.native, self.cfg.start if start is None else start, weights, *beam)
        ids = WordIds(words)
        graph, tokens = _chart.Graph.of_string(ids.of(words)), self.tokens.table(ids)
        stop = chart.parse(graph, self.tagger, tokens, math.inf, math.inf, 1.0, True, max_theories, seconds)
        return chart.best(count, False), chart.theories, STOP_REASONS[stop]
