"""A grammar file's rules in plain form, empty rules and tags included."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pearl_lattice.model.cfg import Cfg
from pearl_lattice.model.file import Section

ANY_WORD = "<unk>"  # the terminal through which GARBAGE takes a word that the grammar lacks
GARBAGE = "GARBAGE"
OUT_OF_GRAMMAR, SILENCE = -1, -2  # in place of a terminal; punctuation counts as silence
SECTION = "grammar"  # of a model file


class Production(NamedTuple):
    lhs: int
    rhs: tuple[int, ...]
    probability: float


@dataclass(frozen=True, slots=True, eq=False)
class Grammar:
    """Symbols are laid out as in `Cfg`. A tag is a hidden symbol with one empty production."""

    symbols: tuple[str, ...]
    terminal_count: int
    start: int  # hidden, and on no right-hand side
    productions: tuple[Production, ...]
    tags: Mapping[int, str]

    def to_section(self) -> Section:
        rules = ((lhs, rhs, math.log(probability)) for lhs, rhs, probability in self.productions)
        plain = Cfg.from_rules(self.symbols, self.terminal_count, self.start, rules).to_section()
        arrays = {**plain.arrays, "log_prob": plain.arrays["log_prob"].astype(np.float32)}
        return Section({**plain.meta, "tags": sorted(self.tags.items())}, arrays)

    @classmethod
    def from_section(cls, section: Section) -> "Grammar":
        # Not through `Cfg.from_section`, which refuses empty rules.
        meta, columns = section.meta, (section.arrays[name] for name in ("lhs", "rhs_offsets", "rhs", "log_prob"))
        cfg = Cfg(tuple(map(str, meta["symbols"])), int(meta["terminal_count"]), int(meta["start"]), *columns)
        nonterminals = np.append(cfg.lhs, cfg.start)
        offsets = cfg.rhs_offsets
        if not (
            all(column.dtype == np.int32 and column.ndim == 1 for column in (cfg.lhs, offsets, cfg.rhs))
            and cfg.log_prob.shape == cfg.lhs.shape == (len(offsets) - 1,)
            and 0 <= cfg.terminal_count <= nonterminals.min() <= nonterminals.max() < len(cfg.symbols)
            and ((cfg.rhs >= 0) & (cfg.rhs < len(cfg.symbols)) & (cfg.rhs != cfg.start)).all()
            and (offsets[0], offsets[-1]) == (0, len(cfg.rhs))
            and (np.diff(offsets) >= 0).all()
            and ((cfg.log_prob <= 0) & (cfg.log_prob > -700)).all()
        ):
            raise ValueError("its grammar's rules do not fit together")
        rows = list(zip(cfg.lhs.tolist(), map(math.exp, cfg.log_prob.tolist()), strict=True))
        totals = [0.0] * len(cfg.symbols)
        for lhs, weight in rows:
            totals[lhs] += weight
        productions = tuple(
            Production(lhs, tuple(cfg.children(rule)), weight / totals[lhs]) for rule, (lhs, weight) in enumerate(rows)
        )
        tags = {int(symbol): str(text) for symbol, text in meta["tags"]}
        return cls(cfg.symbols, cfg.terminal_count, cfg.start, productions, tags)
