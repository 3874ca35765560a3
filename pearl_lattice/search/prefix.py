"""Prefix probabilities under a context-free grammar, a word at a time."""

import math
from typing import Literal

from pearl_lattice.model.cfg import Cfg
from pearl_lattice.search._prefix import Parser
from pearl_lattice.search._prefix import PrefixState as PrefixState


class PrefixParser(Parser):
    """Exact unless given a `beam`: the share of a state's probability under which an analysis is dropped.

    Weight that the grammar loses to dead ends and endless derivations is shared out among its sentences, so the next
    terminals and the end always sum to 1.
    """

    def __init__(self, cfg: Cfg, empty_log_prob: float = -math.inf, beam: float = 0.0) -> None:
        columns = cfg.lhs, cfg.rhs_offsets, cfg.rhs, cfg.log_prob
        super().__init__(len(cfg.symbols), cfg.terminal_count, cfg.start, *columns, empty_log_prob, beam)

    def start(self, assume: Literal["prefix", "fragment"] = "prefix") -> PrefixState:
        """A fragment starts at a word drawn from all the sentences of the language, each by its probability."""
        return self.first_state(assume == "fragment")
