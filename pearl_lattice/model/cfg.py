"""A weighted context-free grammar as columns: the form in which every grammar reaches a kernel."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from pearl_lattice.columns import Floats, Ints, check_range, offsets_of
from pearl_lattice.model.file import Section

HIDDEN = "@"  # a symbol that starts with this is scaffolding: trees show its children in its place


@dataclass(frozen=True, slots=True, eq=False)
class Cfg:
    """Symbols below `terminal_count` are terminals: tags in a trained model, words in a grammar file.

    No rule is empty; whoever builds a `Cfg` has removed the empty ones.
    """

    symbols: tuple[str, ...]
    terminal_count: int
    start: int
    lhs: Ints
    rhs_offsets: Ints  # rule r rewrites to rhs[rhs_offsets[r]:rhs_offsets[r + 1]]
    rhs: Ints
    log_prob: Floats  # of the rule, given its left-hand side

    @classmethod
    def from_rules(
        cls, symbols: Sequence[str], terminal_count: int, start: int, rules: Iterable[tuple[int, Sequence[int], float]]
    ) -> "Cfg":
        """Build from (left-hand side, right-hand side, log probability) triples, keeping their order."""
        rows = list(rules)
        return cls(
            tuple(symbols),
            terminal_count,
            start,
            np.array([lhs for lhs, _, _ in rows], np.int32),
            offsets_of(len(rhs) for _, rhs, _ in rows),
            np.array([symbol for _, rhs, _ in rows for symbol in rhs], np.int32),
            np.array([log_prob for _, _, log_prob in rows], np.float64),
        )

    def children(self, rule: int) -> list[int]:
        symbols: list[int] = self.rhs[self.rhs_offsets[rule] : self.rhs_offsets[rule + 1]].tolist()
        return symbols

    def to_section(self) -> Section:
        meta = {"symbols": self.symbols, "terminal_count": self.terminal_count, "start": self.start}
        return Section(meta, {name: getattr(self, name) for name in ("lhs", "rhs_offsets", "rhs", "log_prob")})

    @classmethod
    def from_section(cls, section: Section) -> "Cfg":
        meta, arrays = section.meta, section.arrays
        lhs, offsets, rhs = (arrays[name].astype(np.int32, casting="equiv") for name in ("lhs", "rhs_offsets", "rhs"))
        symbols, log_prob = tuple(map(str, meta["symbols"])), arrays["log_prob"].astype(np.float64)
        cfg = cls(symbols, int(meta["terminal_count"]), int(meta["start"]), lhs, offsets, rhs, log_prob)
        cfg._check()
        return cfg

    def _check(self) -> None:
        rules, offsets = (len(self.lhs),), self.rhs_offsets
        if not 0 <= self.terminal_count <= self.start < len(self.symbols):
            raise ValueError("the start symbol is out of range")
        if (self.lhs.shape, self.log_prob.shape, offsets[1:].shape) != (rules,) * 3 or self.rhs.shape != (offsets[-1],):
            raise ValueError("the grammar's columns do not fit each other")
        if offsets[0] != 0 or (np.diff(offsets) <= 0).any() or not (self.log_prob < np.inf).all():
            raise ValueError("a rule is empty, or its probability is no number")
        check_range("a left-hand side", self.lhs, self.terminal_count, len(self.symbols))
        check_range("a symbol", self.rhs, 0, len(self.symbols))
