"""A grammar file's rules in plain form, empty rules and tags included."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pearl_lattice.model.cfg import Cfg
from pearl_lattice.model.file import Section
from pearl_lattice.text.values import READERS

ANY_WORD = "<unk>"  # the terminal through which GARBAGE takes a word that the grammar lacks
GARBAGE = "GARBAGE"
OUT_OF_GRAMMAR, SILENCE = -1, -2  # in place of a terminal; punctuation counts as silence
BUILT_IN = "builtin:"  # opens a reference to a built-in rule, and is the format of the tag that names its kind
SECTION = "grammar"  # of a model file


class Production(NamedTuple):
    lhs: int
    rhs: tuple[int, ...]
    probability: float


class Tag(NamedTuple):
    text: str
    format: str = ""  # as its file declares it, or BUILT_IN
    header: str = ""  # the script at the top of its file
    path: str | None = None  # a model file does not keep the place
    line: int | None = None


@dataclass(frozen=True, slots=True, eq=False)
class Grammar:
    """Symbols are laid out as in `Cfg`. A tag is a hidden symbol with one empty production."""

    symbols: tuple[str, ...]
    terminal_count: int
    start: int  # hidden, and on no right-hand side
    productions: tuple[Production, ...]
    tags: Mapping[int, Tag]
    spellings: Mapping[str, str] = field(default_factory=dict)  # of the words that the file has only with capitals

    def to_section(self) -> Section:
        rules = ((lhs, rhs, math.log(probability)) for lhs, rhs, probability in self.productions)
        plain = Cfg.from_rules(self.symbols, self.terminal_count, self.start, rules).to_section()
        arrays = {**plain.arrays, "log_prob": plain.arrays["log_prob"].astype(np.float32)}
        scopes: dict[tuple[str, str], list[int]] = {}
        for symbol, tag in sorted(self.tags.items()):
            scopes.setdefault((tag.format, tag.header), []).append(symbol)
        meta = {
            "tags": [(symbol, tag.text) for symbol, tag in sorted(self.tags.items())],
            "tag_scopes": [(*scope, symbols) for scope, symbols in scopes.items()],
            "spellings": sorted(self.spellings.items()),
        }
        return Section({**plain.meta, **meta}, arrays)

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
        # Earlier files have neither scopes nor spellings.
        scopes = {int(at): (str(form), str(header)) for form, header, each in meta.get("tag_scopes", ()) for at in each}
        tags = {int(at): Tag(str(text), *scopes.get(int(at), ("", ""))) for at, text in meta["tags"]}
        if any(tag.format == BUILT_IN and tag.text not in READERS for tag in tags.values()):
            raise ValueError("its grammar has a built-in rule of no known kind")
        spellings = {str(word): str(spelling) for word, spelling in meta.get("spellings", ())}
        return cls(cfg.symbols, cfg.terminal_count, cfg.start, productions, tags, spellings)
