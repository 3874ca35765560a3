"""The tables behind the syntactic sources: grammar, lexicon, tag trigram, rules in context and lexical heads."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pearl_lattice.columns import Floats, Ints, check_range
from pearl_lattice.model.cfg import Cfg
from pearl_lattice.model.file import Section

BOUNDARY = 0  # the tag before and after a sentence
BLANK = -1  # in a `Ratios` row


@dataclass(frozen=True, slots=True, eq=False)
class Lexicon:
    """A lexeme is a token with one terminal. Token t has the lexemes from `offsets[t]` to `offsets[t + 1]`."""

    offsets: Ints
    terminal: Ints
    log_prob: Floats  # of the token, given the terminal; for the unknown token, of all unknown words together
    choice_log_prob: Floats  # of the terminal, given the token


@dataclass(frozen=True, slots=True, eq=False)
class Ratios:
    """How much a context raises an outcome's probability, as a log, with back-off.

    A row is (a, b, c, outcome). The context (a, b, c) backs off to (a, b, BLANK), and that to a ratio of 1. A row whose
    outcome is BLANK holds its context's back-off weight. The rows are sorted.
    """

    rows: Ints
    log_ratio: Floats


@dataclass(frozen=True, slots=True, eq=False)
class Syntax:
    """A binarized, smoothed grammar whose terminals are tags, refined by inflection or by a frequent function word."""

    cfg: Cfg
    labels: tuple[str, ...]  # what a tree shows for each symbol
    head_child: Ints  # by rule
    lexicon: Lexicon
    tag_of: Ints  # by terminal: the treebank's own tag, numbered from 1
    tag_log_prob: Floats  # [first, second, third]: of the third, given the others
    context: Ratios  # (left-hand side, tag trigram, parent rule) -> rule
    dependents: Ratios  # (dependent's symbol, side, head lexeme) -> dependent's lexeme
    valency: Ratios  # (head lexeme, side, BLANK) -> dependent's symbol

    def to_section(self) -> Section:
        cfg = self.cfg.to_section()
        arrays: dict[str, NDArray[Any]] = dict(cfg.arrays)
        arrays |= {name: getattr(self, name) for name in ("head_child", "tag_of", "tag_log_prob")}
        for name in ("lexicon", "context", "dependents", "valency"):
            part = getattr(self, name)
            arrays |= {f"{name}.{column.name}": getattr(part, column.name).T for column in fields(part)}
        narrow = {name: rows.astype(np.float32) if rows.dtype == np.float64 else rows for name, rows in arrays.items()}
        return Section({**cfg.meta, "labels": self.labels}, narrow, in_place=True)

    @classmethod
    def from_section(cls, section: Section) -> "Syntax":
        arrays: dict[str, NDArray[Any]] = {
            name: np.ascontiguousarray(rows, _kind(name, rows)) for name, rows in section.arrays.items()
        }
        cfg, labels = Cfg.from_section(Section(section.meta, arrays)), tuple(map(str, section.meta["labels"]))
        if len(labels) != len(cfg.symbols):
            raise ValueError("the labels do not fit the grammar")
        lexicon = Lexicon(*(arrays[f"lexicon.{column.name}"] for column in fields(Lexicon)))
        names = ("context", "dependents", "valency")
        ratios = (Ratios(arrays[f"{name}.rows"].T, arrays[f"{name}.log_ratio"]) for name in names)
        syntax = cls(cfg, labels, arrays["head_child"], lexicon, arrays["tag_of"], arrays["tag_log_prob"], *ratios)
        syntax._check()
        return syntax

    def _check(self) -> None:
        lexicon, lexemes, tags = self.lexicon, len(self.lexicon.terminal), len(self.tag_log_prob)
        check_range("a terminal", lexicon.terminal, 0, self.cfg.terminal_count)
        check_range("a tag", self.tag_of, 0, tags)
        check_range("a lexicon offset", lexicon.offsets, 0, lexemes + 1)
        check_range("a head", self.head_child, 0, 2)
        shapes = lexicon.log_prob.shape, lexicon.choice_log_prob.shape, self.tag_of.shape, self.head_child.shape
        if shapes != ((lexemes,), (lexemes,), (self.cfg.terminal_count,), self.cfg.lhs.shape):
            raise ValueError("the syntax tables do not fit each other")
        if (np.diff(lexicon.offsets) <= 0).any() or (lexicon.offsets[0], lexicon.offsets[-1]) != (0, lexemes):
            raise ValueError("a token has no terminal")
        scores = lexicon.log_prob, lexicon.choice_log_prob, self.tag_log_prob, self.cfg.log_prob
        if self.tag_log_prob.shape != (tags,) * 3 or not all(np.isfinite(column).all() for column in scores):
            raise ValueError("a table of probabilities is misshapen or not finite")


def _kind(name: str, column: NDArray[Any]) -> type:
    """The ratios stay as they are stored, so that the chart can read them in place."""
    return np.int32 if column.dtype.kind != "f" else np.float32 if name.endswith(".log_ratio") else np.float64
