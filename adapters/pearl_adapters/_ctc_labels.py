"""What the columns of a CTC matrix spell."""

import math
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pearl_adapters._guide import spelling
from pearl_lattice import InputError

Matrix = NDArray[np.float64]

_SURE_BLANKS = ("", "<blank>", "<blk>")  # the others may also be padding or text, in a list that leaves the blank out
_BLANKS = ("", "<pad>", "[pad]", "<blank>", "<blk>", "<b>", "_", "-")  # in order of trust
_BREAK = re.compile("[ |\u2581\u0120]|<space>", re.IGNORECASE)
_INSIDE = "##"
_MARK = re.compile(r"<.+>|\[.+\]")

SPACE_DOUBT_NATS = 6.0
FLOOR_NATS = 30.0


class Labels:
    """Letters with a label for the space, or word pieces that mark the start of a word or its inside."""

    def __init__(self, labels: Sequence[str], blank: int) -> None:
        self.blank = blank
        self.marks_inside = any(label.startswith(_INSIDE) and label.strip("#") for label in labels)
        cased = any(label != label.upper() for label in labels if not _MARK.fullmatch(label))
        roles = [("", False) if column == blank else self._role(label) for column, label in enumerate(labels)]
        self.texts = [text if cased else text.lower() for text, _ in roles]
        self.opens = [opens for _, opens in roles]
        self.letters = list(map(spelling, self.texts))
        # Among `##` pieces, a mark stands alone whether or not a space came before it.
        self.breaks = [
            opens and not (self.marks_inside and text and not any(map(str.isalnum, text))) for text, opens in roles
        ]
        if not any(self.breaks):
            fix = "Name the space ' ' or '|', start a word's first piece with U+2581, or its other pieces with '##'."
            raise InputError("no label marks where words part", fix)
        silent = [column for column, letters in enumerate(self.letters) if not letters and column != blank]
        self._spaces = [column for column in silent if self.breaks[column] and not self.texts[column]]
        self._mute = [column for column in silent if not self.breaks[column]]

    def _role(self, label: str) -> tuple[str, bool]:
        """What it writes, and whether it opens a word."""
        if found := _BREAK.match(label):
            text, opens = label[found.end() :].strip(), True
        elif self.marks_inside:
            text, opens = label.removeprefix(_INSIDE), not label.startswith(_INSIDE)
        else:
            text, opens = label, False
        return ("", opens and bool(found)) if _MARK.fullmatch(text) else (text, opens)

    def for_search(self, log_probs: Matrix) -> Matrix:
        """With the labels that spell nothing (marks, punctuation) counted as blank."""
        matrix = log_probs.copy()
        matrix[:, self.blank] = np.logaddexp.reduce(matrix[:, [self.blank, *self._mute]], axis=1)
        matrix = np.maximum(matrix, -FLOOR_NATS)
        matrix[:, self._mute] = -math.inf
        # Networks are far too sure of where the spaces go: `to morrow`, `p m`, `denvercolorado`.
        for space in self._spaces:
            both = matrix[:, [self.blank, space]]
            matrix[:, [self.blank, space]] = np.maximum(both, both[:, ::-1] - SPACE_DOUBT_NATS)
        return matrix


def labels_by_width(labels: Sequence[str], blank: int | None) -> dict[int, Labels]:
    """For each width that the scores may have. NeMo lists no blank, and scores it in one more column at the end."""
    names, count, readings = [label.lower() for label in labels], len(labels), {}
    own = next((names.index(name) for name in _BLANKS if name in names), None) if blank is None else blank
    if own is not None and -count <= own < count:
        readings[count] = Labels(labels, own % count)
    if blank == count or (blank in (None, -1) and not any(name in names for name in _SURE_BLANKS)):
        readings[count + 1] = Labels([*labels, ""], count)
    if not readings:
        raise InputError(f"the blank is {blank} and there are {count} labels", "Give its column, or -1 for the last.")
    return readings


def read_scores(scores: ArrayLike, readings: dict[int, Labels]) -> tuple[Matrix, Labels]:
    """Checked and normalized log probabilities, and what their columns spell."""
    try:
        matrix = np.asarray(scores).astype(np.float64)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"the scores are not a matrix of numbers: {error}", "Give a numpy array.") from error
    if matrix.ndim == 3 and len(matrix) == 1:
        matrix = matrix[0]
    if matrix.ndim != 2 or matrix.shape[1] not in readings:
        cause = f"the scores have the shape {matrix.shape}, and the labels and the blank need {min(readings)} columns"
        fix = "Give one utterance, with a row a frame. If a label is the blank, give its column as `blank`."
        raise InputError(cause, fix)
    if not np.isfinite(matrix.max(axis=1)).all():
        raise InputError("a frame has a NaN, an infinity or no finite score", "Give logits or natural logs.")
    if (matrix >= 0).all() and np.allclose(matrix.sum(axis=1), 1, atol=1e-2):
        with np.errstate(divide="ignore"):
            matrix = np.log(matrix)  # they were plain probabilities
    matrix -= matrix.max(axis=1, keepdims=True)
    matrix -= np.log(np.exp(matrix).sum(axis=1, keepdims=True))
    return matrix, readings[matrix.shape[1]]
