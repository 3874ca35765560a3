"""The recognizer's answer, how sure it was of each word, and what else it offered in each place."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pearl_lattice.columns import Floats, Ints
from pearl_lattice.engine.recognizer import softmax
from pearl_lattice.lattice import _graph
from pearl_lattice.lattice.cleaning import CleanLattice
from pearl_lattice.lattice.differences import word_differences
from pearl_lattice.lattice.evidence import on_common_scale, stated_confidences
from pearl_lattice.lazy import lazy
from pearl_lattice.settings import OPEN_BEAM_NATS
from pearl_lattice.settings import grammar as settings
from pearl_lattice.text.words import spoken_key


class _Offers(NamedTuple):
    """Words of the lattice. Places count the recognizer's own words, so its first lies from 0 to 1."""

    spelling: Ints
    start: Floats
    end: Floats
    posterior: Floats


class Heard:
    """`path` holds `words`, if the lattice does. The lattice is only read once a question needs it."""

    def __init__(self, clean: CleanLattice, words: Sequence[str], path: _graph.Path | None, final: bool) -> None:
        self._clean, self._path, self._final = clean, path, final
        self.words, self.keys = list(words), list(map(spoken_key, words))
        self._stated = stated_confidences(clean, path.rows if path else [-1] * len(words))

    def sureness(self, index: int, is_alike: Callable[[str], bool] | None = None) -> float:
        """That this word was said here, or with `is_alike` any word of its kind."""
        stated = self._stated[index]
        return min(self.agreement(index, is_alike), 1.0 if math.isnan(stated) else stated)

    def agreement(self, index: int, is_alike: Callable[[str], bool] | None = None) -> float:
        """The same from the rivals alone, whatever confidence the recognizer states."""
        keys, is_alike = self._vocabulary, is_alike or self.keys[index].__eq__
        return min(sum(mass for spelling, mass in self._middles[index].items() if is_alike(keys[spelling])), 1.0)

    def offer(self, key: str, start: int, end: int) -> float:
        """The posterior of a word in place of the recognizer's from `start` to `end`, or next to them."""
        offers = self._offers
        rows = np.flatnonzero(np.isin(offers.spelling, self._spellings.get(key, [])))
        near = (offers.start[rows] < end + 0.5) & (offers.end[rows] > start - 0.5)
        for neighbour in (start - 1, end):  # a word that stays is no evidence of a second one
            if 0 <= neighbour < len(self.keys) and self.keys[neighbour] == key:
                near &= ~((offers.start[rows] < neighbour + 0.5) & (neighbour + 0.5 < offers.end[rows]))
        return min(float(offers.posterior[rows[near]].sum()), 1.0)

    @lazy
    def breadth(self) -> float:
        """How many different words the recognizer offered in one place, on average."""
        counts = [len({self._vocabulary[spelling] for spelling in masses}) for masses in self._middles]
        return max(sum(counts) / max(len(counts), 1), 1.0)

    @lazy
    def _vocabulary(self) -> list[str]:
        return list(map(spoken_key, self._clean.lattice.arcs.vocabulary))

    @lazy
    def _spellings(self) -> dict[str, list[int]]:
        spellings: dict[str, list[int]] = {}
        for spelling, key in enumerate(self._vocabulary):
            spellings.setdefault(key, []).append(spelling)
        return spellings

    @lazy
    def _middles(self) -> list[dict[int, float]]:
        """For each word, the posteriors of the spellings that lie over its middle."""
        offers, found = self._offers, []
        for index in range(len(self.keys)):
            over = (offers.start <= index + 0.5) & (index + 0.5 < offers.end)
            masses = np.bincount(offers.spelling[over], offers.posterior[over])
            found.append({int(spelling): float(masses[spelling]) for spelling in np.flatnonzero(masses > 1e-6)})
        return found

    @lazy
    def _offers(self) -> _Offers:
        lattice = on_common_scale(self._clean)
        clean = self._clean if lattice is self._clean.lattice else CleanLattice(lattice, self._final)
        return self._placed_by_time(clean) or self._placed_by_words(clean)

    def _placed_by_time(self, clean: CleanLattice) -> _Offers | None:
        arcs, path = clean.lattice.arcs, self._path
        if path is None or not path.words or arcs.start_seconds is None or arcs.end_seconds is None:
            return None
        seconds = np.column_stack([path.start_seconds, path.end_seconds])
        if not ((seconds[:, 0] < seconds[:, 1]).all() and (np.diff(seconds.ravel()) > -1e-6).all()):
            return None
        posteriors = clean.acceptor.posteriors(len(arcs))
        rows = np.flatnonzero((arcs.word >= 0) & (posteriors > 0))
        starts, ends = arcs.start_seconds[rows], arcs.end_seconds[rows]
        if not (starts <= ends).all():
            return None
        places = np.repeat(np.arange(len(seconds) + 1), 2)[1:-1]
        starts, ends = (np.interp(times, seconds.ravel(), places) for times in (starts, ends))
        return _Offers(arcs.word[rows], starts, ends, posteriors[rows])

    def _placed_by_words(self, clean: CleanLattice) -> _Offers:
        """Without times, the likeliest strings are lined up with the answer."""
        paths = clean.acceptor.best_paths(settings.UNTIMED_RIVALS, OPEN_BEAM_NATS)
        posteriors = np.array(softmax([path.evidence[0] + path.evidence[1] for path in paths]))
        edges = []
        for path in paths:
            corners = [(0, 0)]
            for start, end, first, last in word_differences(self.words, list(map(clean.spelling, path.spellings))):
                corners += [(first, start), (last, end)]
            edges.append(_edges([*corners, (len(path.spellings), len(self.words))]))
        spellings = np.array([spelling for path in paths for spelling in path.spellings], np.int32)
        starts, ends = np.array([edge for each in edges for edge in each], float).reshape(-1, 2).T
        return _Offers(spellings, starts, ends, np.repeat(posteriors, [len(each) for each in edges]))


def _edges(corners: Sequence[tuple[int, int]]) -> list[tuple[float, float]]:
    """Where each word of a rival starts and ends, spread evenly between pairs of (its word, the answer's word)."""
    edges = []
    for (first, start), (last, end) in pairwise(corners):
        step = (end - start) / max(last - first, 1)
        edges += [(start + step * index, start + step * (index + 1)) for index in range(last - first)]
    return edges
