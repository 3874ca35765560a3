"""A shortcut past the Earley chart for the commonest request: the one best tree of a short string under a grammar."""

from collections.abc import Sequence

import numpy as np

from pearl_lattice.model.cfg import Cfg
from pearl_lattice.search.grammar import _viterbi
from pearl_lattice.settings import grammar as settings


class Viterbi:
    """Immutable, and safe to share between threads."""

    def __init__(self, cfg: Cfg) -> None:
        self._start = cfg.start
        log_prob = np.minimum(cfg.log_prob, 0.0)  # rounding can lift a probability of 1
        self._trie = _viterbi.Trie(len(cfg.symbols), cfg.terminal_count, cfg.lhs, cfg.rhs_offsets, cfg.rhs, log_prob)

    def best(self, terminals: Sequence[int], max_theories: float) -> tuple[list[int], int]:
        """The rules in preorder with -1 for each word, and the theories built. No steps leave it to the chart."""
        if len(terminals) > settings.VITERBI_WORDS:
            return [], 0
        return self._trie.best(terminals, self._start, max_theories)
