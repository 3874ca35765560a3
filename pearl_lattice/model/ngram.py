"""A back-off n-gram over token ids, as an ARPA file holds one but in natural logs."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pearl_lattice.columns import Ints
from pearl_lattice.model import _ngram
from pearl_lattice.model.file import Section

NO_CONTEXT = 0  # the state in the middle of a sentence, before any token


class Ngram:
    """`grams[k]` has a row of k + 1 tokens for each n-gram. Unigram rows are the ids in order, and no n-gram lacks its
    prefix. Ids 0, 1 and 2 are the unknown token and the sentence marks, as in `Vocabulary`.
    """

    def __init__(
        self, grams: Sequence[Ints], log_probs: Sequence[NDArray[Any]], backoffs: Sequence[NDArray[Any]]
    ) -> None:
        self.grams = [np.ascontiguousarray(rows, np.int32) for rows in grams]
        self.log_probs = [np.ascontiguousarray(column, np.float32) for column in log_probs]
        self.backoffs = [np.ascontiguousarray(column, np.float32) for column in backoffs]

    @classmethod
    def from_entries(cls, entries: Mapping[tuple[int, ...], tuple[float, float]]) -> "Ngram":
        """Build from a map of each n-gram to its log probability and back-off weight."""
        orders = [sorted(gram for gram in entries if len(gram) == n) for n in range(1, max(map(len, entries)) + 1)]
        scores = [np.array([entries[gram] for gram in order], np.float32) for order in orders]
        grams = [np.array(order, np.int32) for order in orders]
        return cls(grams, [pairs[:, 0] for pairs in scores], [pairs[:, 1] for pairs in scores])

    @cached_property
    def machine(self) -> _ngram.Machine:
        return _ngram.Machine([rows.ravel() for rows in self.grams], self.log_probs, self.backoffs)

    def to_section(self) -> Section:
        arrays: dict[str, NDArray[Any]] = {}
        for index, rows in enumerate(self.grams):
            arrays[f"grams{index}"] = rows.T  # sorted columns pack far smaller than rows
            arrays[f"log_probs{index}"] = self.log_probs[index]
            arrays[f"backoffs{index}"] = self.backoffs[index]
        return Section({"order": len(self.grams)}, arrays)

    @classmethod
    def from_section(cls, section: Section) -> "Ngram":
        orders, arrays = range(section.meta["order"]), section.arrays
        ngram = cls(
            [arrays[f"grams{index}"].T for index in orders],
            [arrays[f"log_probs{index}"] for index in orders],
            [arrays[f"backoffs{index}"] for index in orders],
        )
        for length, (rows, *scores) in enumerate(zip(ngram.grams, ngram.log_probs, ngram.backoffs, strict=True), 1):
            if rows.shape != (len(rows), length) or any(column.shape != (len(rows),) for column in scores):
                raise ValueError(f"the {length}-grams have the wrong shape")
        _ = ngram.machine  # built now, while a fault is still put down to the file
        return ngram
