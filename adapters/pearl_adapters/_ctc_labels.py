"""What the columns of a CTC matrix spell."""

import itertools
import math
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pearl_adapters._guide import spelling
from pearl_lattice import InputError

Matrix = NDArray[np.float64]

_BLANKS = ("", "<pad>", "[pad]", "<blank>", "<blk>", "<b>", "_", "-")  # in order of trust
_BREAKS = (" ", "|", "\u2581", "\u0120", "<space>")
_MARK = re.compile(r"<.+>|\[.+\]")

SPACE_DOUBT_NATS = 6.0
FLOOR_NATS = 30.0


class Labels:
    """Letters with a label for the space, or word pieces that mark the start of a word."""

    def __init__(self, labels: Sequence[str], blank: int | None) -> None:
        names = [label.lower() if not label.startswith("\u0120") else " " + label[1:].lower() for label in labels]
        if blank is None:
            blank = next((names.index(name) for name in _BLANKS if name in names), None)
        if blank is None or not -len(names) <= blank < len(names):
            raise InputError("no label is the CTC blank", "Give its column as `blank`, or name it '' or '<pad>'.")
        self.blank = blank % len(names)
        self.letters = ["" if _MARK.fullmatch(name) else spelling(name) for name in names]
        self.breaks = [name.startswith(_BREAKS) for name in names]
        self.letters[self.blank], self.breaks[self.blank] = "", False
        if not any(self.breaks):
            raise InputError(
                "no label marks where words part", "Name the space ' ' or '|', or start pieces with U+2581."
            )
        roles = list(enumerate(zip(self.letters, self.breaks, strict=True)))
        self._spaces = [column for column, (letters, breaks) in roles if breaks and not letters]
        self._mute = [column for column, role in roles if role == ("", False) and column != self.blank]

    def log_probs(self, scores: ArrayLike) -> Matrix:
        """Checked and normalized, with the labels that spell nothing (marks, punctuation) counted as blank."""
        matrix = self._checked(scores)
        matrix -= matrix.max(axis=1, keepdims=True, initial=-math.inf)
        matrix -= np.log(np.exp(matrix).sum(axis=1, keepdims=True))
        matrix[:, self.blank] = np.logaddexp.reduce(matrix[:, [self.blank, *self._mute]], axis=1)
        matrix = np.maximum(matrix, -FLOOR_NATS)
        matrix[:, self._mute] = -math.inf
        # Networks are far too sure of where the spaces go: `to morrow`, `p m`, `denvercolorado`.
        for space in self._spaces:
            both = matrix[:, [self.blank, space]]
            matrix[:, [self.blank, space]] = np.maximum(both, both[:, ::-1] - SPACE_DOUBT_NATS)
        return matrix

    def greedy(self, matrix: Matrix) -> list[tuple[str, int, int]]:
        """The words of the likeliest label in each frame, each with its first frame and one past its last."""
        words: list[tuple[str, int, int]] = []
        frame, parted = 0, True
        for label, run in itertools.groupby(matrix.argmax(axis=1).tolist()):
            first, frame = frame, frame + len(list(run))
            parted |= self.breaks[label]
            if self.letters[label]:
                before, first, _ = ("", first, 0) if parted else words.pop()
                words.append((before + self.letters[label], first, frame))
                parted = False
        return words

    def _checked(self, scores: ArrayLike) -> Matrix:
        try:
            matrix = np.asarray(scores).astype(np.float64)
        except (TypeError, ValueError, RuntimeError) as error:
            raise InputError(f"the scores are not a matrix of numbers: {error}", "Give a numpy array.") from error
        if matrix.ndim == 3 and len(matrix) == 1:
            matrix = matrix[0]
        if matrix.ndim != 2 or matrix.shape[1] != len(self.letters):
            cause = f"the scores have the shape {matrix.shape} and there are {len(self.letters)} labels"
            raise InputError(cause, "Give one utterance, with a row for each frame and a column for each label.")
        if not np.isfinite(matrix.max(axis=1)).all():
            raise InputError("a frame has a NaN, an infinity or no finite score", "Give logits or natural logs.")
        if (matrix >= 0).all() and np.allclose(matrix.sum(axis=1), 1, atol=1e-2):
            with np.errstate(divide="ignore"):
                return np.log(matrix)  # they were plain probabilities
        return matrix
