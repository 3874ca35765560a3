"""Sentences drawn from a grammar, all at once and a level of the trees at a time."""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from pearl_lattice.columns import Floats, Ints
from pearl_lattice.model.cfg import Cfg
from pearl_lattice.model.syntax import Syntax

_LONGEST, _DEEPEST = 100, 1000  # a derivation that passes either is dropped
_BATCH = 5000


class _Choices:
    """Rows grouped by an owner, to draw from by weight."""

    def __init__(self, owners: Ints, log_probs: Floats, owner_count: int) -> None:
        self._rows = np.argsort(owners, kind="stable")
        self._offsets = np.searchsorted(owners[self._rows], np.arange(owner_count + 1))
        self._below = np.cumsum([0.0, *map(math.exp, np.minimum(log_probs[self._rows], 0).tolist())])
        self.can_draw = np.diff(self._offsets) > 0

    def draw(self, owners: NDArray[np.integer], chance: np.random.Generator) -> NDArray[np.intp]:
        first, last = self._offsets[owners], self._offsets[owners + 1]
        points = self._below[first] + chance.random(len(owners)) * (self._below[last] - self._below[first])
        places: NDArray[np.intp] = np.searchsorted(self._below, points, "right").clip(first + 1, last) - 1
        return self._rows[places]


def sample_terminals(cfg: Cfg, count: int) -> list[list[int]]:
    """At most `count` strings of terminals, the same on every run."""
    rules, chance = _Choices(cfg.lhs, cfg.log_prob, len(cfg.symbols)), np.random.Generator(np.random.PCG64(0))
    batches = (min(_BATCH, count - done) for done in range(0, count, _BATCH))
    return [string for size in batches for string in _derive(cfg, rules, size, chance)]


def sample_tokens(syntax: Syntax, count: int) -> list[list[int]]:
    """At most `count` sentences of token ids from a trained model's grammar and lexicon."""
    lexicon, chance = syntax.lexicon, np.random.Generator(np.random.PCG64(1))
    lexemes = _Choices(lexicon.terminal, lexicon.log_prob, syntax.cfg.terminal_count)
    token_of = np.repeat(np.arange(len(lexicon.offsets) - 1), np.diff(lexicon.offsets))
    strings = [np.array(string) for string in sample_terminals(syntax.cfg, count)]
    return [token_of[lexemes.draw(tags, chance)].tolist() for tags in strings if lexemes.can_draw[tags].all()]


def _derive(cfg: Cfg, rules: _Choices, count: int, chance: np.random.Generator) -> list[list[int]]:
    symbols, owners = np.full(count, cfg.start), np.arange(count)
    strings: list[list[int]] = []
    for _ in range(_DEEPEST):
        open_places = symbols >= cfg.terminal_count
        finished = np.bincount(owners[open_places], minlength=count) == 0
        stuck = np.bincount(owners[open_places & ~rules.can_draw[symbols]], minlength=count) > 0
        done, words = owners[finished[owners]], symbols[finished[owners]].tolist()
        cuts = [*np.flatnonzero(np.diff(done, prepend=-1)).tolist(), len(words)]
        strings += [words[first:last] for first, last in pairwise(cuts)]
        going = ~(finished | stuck | (np.bincount(owners, minlength=count) > _LONGEST))[owners]
        if not going.any():
            break
        symbols, owners, open_places = symbols[going], owners[going], open_places[going]
        chosen = rules.draw(symbols[open_places], chance)
        # Each place is replaced by a run of `pool`: a rule's right-hand side, or the terminal itself.
        pool = np.concatenate([cfg.rhs, np.arange(cfg.terminal_count)])
        firsts, lengths = len(cfg.rhs) + symbols, np.ones(len(symbols), np.intp)
        firsts[open_places] = cfg.rhs_offsets[chosen]
        lengths[open_places] = np.minimum(cfg.rhs_offsets[chosen + 1] - cfg.rhs_offsets[chosen], _LONGEST + 1)
        places = np.repeat(firsts - np.cumsum(lengths) + lengths, lengths) + np.arange(lengths.sum())
        symbols, owners = pool[places], np.repeat(owners, lengths)
    return [string for string in strings if len(string) <= _LONGEST]
