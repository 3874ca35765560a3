"""The whole distribution of the next token under an n-gram."""

import numpy as np

from pearl_lattice.columns import Floats
from pearl_lattice.model.ngram import NO_CONTEXT, Ngram


class Successors:
    def __init__(self, ngram: Ngram) -> None:
        self._ngram = ngram
        self._columns = [np.ascontiguousarray(rows.T) for rows in ngram.grams]
        self._probabilities = [np.exp(column, dtype=np.float64) for column in ngram.log_probs]

    def probabilities(self, state: int) -> Floats:
        """By token id, for a state of the n-gram's machine."""
        context = self._context(state)
        probabilities: Floats = self._probabilities[0].copy()
        for length in range(1, min(len(context), len(self._columns) - 1) + 1):
            for backoff in self._ngram.backoffs[length - 1][self._rows(length - 1, context[-length:])]:
                probabilities *= np.exp(float(backoff))
            rows = self._rows(length, context[-length:])
            probabilities[self._columns[length][-1, rows]] = self._probabilities[length][rows]
        return probabilities

    def _context(self, state: int) -> list[np.int32]:
        """The machine numbers its states from 1, through the rows of each order in turn."""
        if state != NO_CONTEXT:
            for rows in self._ngram.grams:
                if state <= len(rows):
                    return list(rows[state - 1])
                state -= len(rows)
        return []

    def _rows(self, order: int, prefix: list[np.int32]) -> slice:
        low, high = 0, len(self._probabilities[order])
        for column, token in zip(self._columns[order], prefix, strict=False):
            part = column[low:high]
            low, high = low + int(part.searchsorted(token)), low + int(part.searchsorted(token, "right"))
        return slice(low, high)
