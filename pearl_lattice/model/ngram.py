"""A back-off n-gram over token ids, as an ARPA file holds one but in natural logs."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pearl_lattice.columns import Ints
from pearl_lattice.model import _ngram
from pearl_lattice.model.file import Section

Gram = tuple[int, ...]
NO_CONTEXT = 0  # the state in the middle of a sentence, before any token
_COLUMNS = {
    "tokens": np.int32, "states": np.int32, "log_probs": np.float32,
    "firsts": np.int32, "suffixes": np.int32, "backoffs": np.float32,
}  # fmt: skip
_MOST_ORDERS = 100_000  # a phrase of a boost is one n-gram


class Ngram:
    """A trie, whose nodes are the empty context and then the n-grams of each order, sorted.

    Unigrams are the ids in order, and no n-gram lacks its prefix. Ids 0, 1 and 2 are the unknown token and the sentence
    marks, as in `Vocabulary`.
    """

    def __init__(self, columns: Mapping[str, NDArray[Any]], order: int) -> None:
        self._columns: dict[str, NDArray[Any]] = {
            name: np.ascontiguousarray(columns[name], kind) for name, kind in _COLUMNS.items()
        }
        self.machine = _ngram.Machine(*self._columns.values())
        firsts, edges = self._columns["firsts"], [1]
        for _ in range(min(order, _MOST_ORDERS)):  # an order ends where the children of its first n-gram begin
            edges.append(int(firsts[edges[-1]]))
        if edges[-2:] != [len(firsts) - 1, firsts[-1]]:
            raise ValueError("the orders of the n-gram do not fit its columns")
        self._orders = [slice(*pair) for pair in pairwise(edges)]
        self.log_probs = [self._columns["log_probs"][rows] for rows in self._orders]
        self.token_count = len(self.log_probs[0])

    @classmethod
    def from_rows(
        cls, grams: Sequence[Ints], log_probs: Sequence[NDArray[Any]], backoffs: Sequence[NDArray[Any]]
    ) -> "Ngram":
        """`grams[k]` has a row of k + 1 tokens for each n-gram."""
        for length, (rows, *scores) in enumerate(zip(grams, log_probs, backoffs, strict=True), 1):
            if rows.shape != (len(rows), length) or any(column.shape != (len(rows),) for column in scores):
                raise ValueError(f"the {length}-grams have the wrong shape")
        joined, weights = (np.concatenate([[0], *each]).astype(np.float32) for each in (log_probs, backoffs[:-1]))
        tokens, states, firsts, suffixes = _ngram.link([np.asarray(rows, np.int32).ravel() for rows in grams], weights)
        return cls(dict(zip(_COLUMNS, (tokens, states, joined, firsts, suffixes, weights), strict=True)), len(grams))

    @classmethod
    def from_entries(cls, entries: Mapping[Gram, tuple[float, float]]) -> "Ngram":
        """Build from a map of each n-gram to its log probability and back-off weight."""
        orders = [sorted(gram for gram in entries if len(gram) == n) for n in range(1, max(map(len, entries)) + 1)]
        scores = [np.array([entries[gram] for gram in order], np.float32) for order in orders]
        grams = [np.array(order, np.int32) for order in orders]
        return cls.from_rows(grams, [pairs[:, 0] for pairs in scores], [pairs[:, 1] for pairs in scores])

    @cached_property
    def grams(self) -> list[Ints]:
        """As `from_rows` takes them."""
        tokens, children = self._columns["tokens"], np.diff(self._columns["firsts"])
        grams = [tokens[self._orders[0], None]]
        for shorter, rows in pairwise(self._orders):
            grams.append(np.column_stack([np.repeat(grams[-1], children[shorter], axis=0), tokens[rows]]))
        return grams

    @cached_property
    def backoffs(self) -> list[NDArray[np.float32]]:
        return [*(self._columns["backoffs"][rows] for rows in self._orders[:-1]), np.zeros_like(self.log_probs[-1])]

    @property
    def order(self) -> int:
        return len(self._orders)

    def to_section(self) -> Section:
        return Section({"order": len(self._orders)}, self._columns, in_place=True)

    @classmethod
    def from_section(cls, section: Section) -> "Ngram":
        orders, arrays = range(section.meta["order"]), section.arrays
        if "firsts" in arrays:
            return cls(arrays, len(orders))
        # Format 1 has the rows of each order, with the tokens as columns.
        grams, *scores = ([arrays[f"{name}{at}"] for at in orders] for name in ("grams", "log_probs", "backoffs"))
        return cls.from_rows([rows.T for rows in grams], *scores)
