"""From a lattice as it came to one that a search can use: silence, posteriors and timing are handled here, once."""

import functools
import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pearl_lattice.columns import Floats, Ints
from pearl_lattice.lattice import _graph
from pearl_lattice.lattice.arcs import NO_WORD, Arcs
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.text.words import fold, is_silence, without_variant

FIRST_HASHED_ID = 2**24  # ids below this are left for a model's own tokens
_POSTERIOR_ACOUSTIC_SCALE = 1 / 20  # at which pocketsphinx computes its posteriors
_LEAST_POSTERIOR = 1e-30
_SENTINEL_BELOW = -40_000.0  # pocketsphinx writes about -43,440 to rule an arc out


def hashed_id(text: str) -> int:
    """An id that follows from the text alone, so that no order or cut of the input can change it."""
    return FIRST_HASHED_ID + zlib.crc32(text.encode("utf-8", "replace")) % (2**31 - FIRST_HASHED_ID)


@functools.lru_cache(maxsize=2**16)
def word_id(spelling: str) -> int:
    """Equal for spellings of one word, and `NO_WORD` for silence, noise and sentence marks."""
    return NO_WORD if is_silence(spelling) or spelling.isspace() else hashed_id(fold(without_variant(spelling)))


def first_pass_words(lattice: Lattice) -> list[str]:
    """The words of the recognizer's own answer, if the caller gave it."""
    return [without_variant(word) for word in (lattice.first_pass or "").split() if not is_silence(word)]


class CleanLattice:
    """A lattice with at least one arc, ready for the kernels."""

    def __init__(self, lattice: Lattice, finished: bool = True) -> None:
        arcs = lattice.arcs
        self.lattice = lattice
        self.word_ids = list(map(word_id, arcs.vocabulary))
        acoustic, language, self.input_scores = scores_of(arcs)
        self.acceptor = _graph.Acceptor(
            arcs.source,
            arcs.target,
            arcs.word,
            acoustic,
            language,
            arcs.start_seconds,
            arcs.end_seconds,
            self.word_ids,
            lattice.start,
            -1 if lattice.end is None else lattice.end,
            lattice.acoustic_scale,
            lattice.word_penalty,
            finished,
        )

    @functools.cached_property
    def best_path(self) -> _graph.Path:
        return self.acceptor.best_path()

    @functools.cached_property
    def is_upper_case(self) -> bool:
        words = zip(self.lattice.arcs.vocabulary, self.word_ids, strict=True)
        return "".join(word for word, id in words if id != NO_WORD and word[0] != "<").isupper()

    def spelling(self, index: int) -> str:
        return without_variant(self.lattice.arcs.vocabulary[index])


@dataclass(frozen=True, slots=True, eq=False)
class WordGraph:
    """One path for each word string. Arcs run from lower to higher nodes, from node 0 to `end`, sorted by target."""

    vocabulary: tuple[str, ...]  # as the recognizer spells them
    source: Ints
    target: Ints
    word: Ints  # `NO_WORD` on the arcs into `end`, and on no others
    regret: Floats  # never positive; a path's sum is its recognizer score less that of the best path
    end: int
    clean: CleanLattice

    def path(self, words: Sequence[int]) -> _graph.Path:
        """The times and scores behind a string of this graph, given as indices into `vocabulary`."""
        path = self.clean.acceptor.align([word_id(self.vocabulary[word]) for word in words])
        if path is None:
            raise ValueError("the words are no path of this graph")
        return path


def word_graph(
    lattice: Lattice, beam_nats: float = math.inf, max_arcs: float = math.inf, finished: bool = True
) -> WordGraph:
    """Drop empty arcs, merge those that differ only in timing, and keep about `max_arcs` of least regret."""
    clean = CleanLattice(lattice, finished)
    source, target, ids, regret = clean.acceptor.merged(beam_nats, max_arcs)
    spellings = {word_id(spelling): spelling for spelling in sorted(lattice.arcs.vocabulary)}
    used = sorted(set(ids.tolist()) - {NO_WORD})
    word = np.where(ids == NO_WORD, NO_WORD, np.searchsorted(used, ids)).astype(np.int32)
    vocabulary = tuple(without_variant(spellings[id]) for id in used)
    return WordGraph(vocabulary, source, target, word, regret, int(target[-1]), clean)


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
    acoustic_share = np.where(acoustic < _SENTINEL_BELOW, 0.0, _POSTERIOR_ACOUSTIC_SCALE * acoustic)
    return acoustic, np.log(posterior / leaving) - acoustic_share, (*used, "posterior")
