"""From a lattice as it came to one that a search can use: silence, posteriors and timing are handled here, once."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pearl_lattice.columns import Floats
from pearl_lattice.lattice import _graph
from pearl_lattice.lattice.arcs import Arcs
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.lattice.word_ids import WordIds
from pearl_lattice.lazy import lazy
from pearl_lattice.stopping import checkpoint
from pearl_lattice.text.words import is_silence, without_variant, word_key

_WORD_BYTES, _LETTER_BYTES = 1000, 20  # in the tables that the sources make of the words
_LEAST_POSTERIOR = 1e-30
_RULED_OUT_NATS = -40_000.0  # an acoustic score below this is no likelihood, and no posterior holds a share of it


def first_pass_words(lattice: Lattice) -> list[str]:
    """The words of the recognizer's own answer, if the caller gave it."""
    return [without_variant(word) for word in (lattice.first_pass or "").split() if not is_silence(word)]


class CleanLattice:
    """A lattice with at least one arc, ready for the kernels."""

    def __init__(
        self,
        lattice: Lattice,
        finished: bool = True,
        more_words: Sequence[str] = (),
        base: WordIds | None = None,
        key: Callable[[str], str] = word_key,
    ) -> None:
        """`ids` has the words of the arcs and of the first pass, and `more_words`."""
        self.lattice, arcs, self.first_pass = lattice, lattice.arcs, first_pass_words(lattice)
        checkpoint(_WORD_BYTES * len(arcs.vocabulary) + _LETTER_BYTES * sum(map(len, arcs.vocabulary)))
        self.ids = WordIds([*arcs.vocabulary, *self.first_pass, *more_words], base, key)
        columns, self.input_scores = _columns(lattice, self.ids.of(arcs.vocabulary), finished)
        self.acceptor = _graph.Acceptor(*columns)

    @lazy
    def best_path(self) -> _graph.Path:
        return self.acceptor.best_path()

    @lazy
    def is_upper_case(self) -> bool:
        return "".join(word for word in self.lattice.arcs.vocabulary if word_key(word) and word[0] != "<").isupper()

    def align(self, words: Sequence[str]) -> _graph.Path | None:
        """The best path that says just these words, which are among `ids`."""
        return self.acceptor.align(self.ids.of(words))

    def spelling(self, index: int) -> str:
        return without_variant(self.lattice.arcs.vocabulary[index])

    @lazy
    def spellings(self) -> list[str]:
        return list(map(without_variant, self.lattice.arcs.vocabulary))


def _columns(lattice: Lattice, ids: Sequence[int], finished: bool) -> tuple[tuple[Any, ...], tuple[str, ...]]:
    """The arguments of `Acceptor`, and the names of the scores among them."""
    arcs = lattice.arcs
    acoustic, language, used = scores_of(arcs)
    columns = arcs.source, arcs.target, arcs.word, acoustic, language, arcs.start_seconds, arcs.end_seconds
    end = -1 if lattice.end is None else lattice.end
    return (*columns, ids, lattice.start, end, lattice.acoustic_scale, lattice.word_penalty, finished), used


def best_path_alone(lattice: Lattice, finished: bool) -> Lattice:
    """The lattice less every other arc. No word is looked at, unless words have a penalty."""
    arcs = lattice.arcs
    if not len(arcs):
        return lattice
    ids = [-is_silence(word) for word in arcs.vocabulary] if lattice.word_penalty else [0] * len(arcs.vocabulary)
    rows = _graph.best_rows(*_columns(lattice, ids, finished)[0])
    return replace(lattice, arcs=arcs[np.array(rows, np.intp)], end=None)


def arc_posteriors(lattice: Lattice) -> Floats:
    """The probability of passing through each arc, under the recognizer's own scores."""
    return CleanLattice(lattice).acceptor.posteriors(len(lattice.arcs)) if len(lattice.arcs) else np.zeros(0)


def scores_of(arcs: Arcs) -> tuple[Floats, Floats | None, tuple[str, ...]]:
    """The acoustic and language columns, and the names of the input's columns that went into them."""
    acoustic = arcs.acoustic
    used = ("acoustic",) if acoustic.any() else ()
    if arcs.language is not None and arcs.language.any():
        return acoustic, arcs.language, (*used, "language")
    if arcs.posterior is None:
        return acoustic, None, used
    if (arcs.posterior == 1).all():  # never computed
        return acoustic, None, used
    # The chance of an arc given its source node holds the language score and a share of the acoustic one.
    posterior = np.maximum(arcs.posterior, _LEAST_POSTERIOR)
    nodes = arcs.source if arcs.source.max() < 4 * len(arcs) else np.unique(arcs.source, return_inverse=True)[1]
    # Rounded, because a sum's last bits depend on the order of the arcs.
    leaving = np.bincount(nodes, posterior).astype(np.float32)[nodes]
    acoustic_share = np.where(acoustic < _RULED_OUT_NATS, 0.0, arcs.posterior_scale * acoustic)
    return acoustic, np.log(posterior / leaving) - acoustic_share, (*used, "posterior")
