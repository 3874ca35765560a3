"""Two answers from a lattice that owe nothing to pearl-lattice's search: a trigram's, and the best there is."""

import functools
import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from graphlib import TopologicalSorter
from pathlib import Path
from typing import TypeVar

from pearl_lattice import Lattice
from pearl_lattice.evaluation.words import normalize
from pearl_lattice.text.words import is_silence, without_variant

State = TypeVar("State", bound=Hashable)
_Words = tuple[str, ...]
_BEAM = 40  # states at a node
_MOST_SKIPPED = 3  # words of the reference, in a row
_DOMAIN_SHARE, _LANGUAGE_WEIGHT, _PAUSE_NATS = 0.9, 13.0, -5.0  # chosen on `atis`


class Trigram:
    """A domain's ARPA model, mixed with pocketsphinx's general one."""

    def __init__(self, arpa: Path) -> None:
        from pocketsphinx import Config, LogMath, NGramModel

        self._logs = LogMath()
        self._models = [NGramModel(Config(), self._logs, path) for path in (str(arpa), Config()["lm"])]
        self._cost = functools.cache(self._mixed)

    def best_text(self, lattice: Lattice) -> str:
        def step(history: _Words, word: str, acoustic: float) -> Iterator[tuple[_Words, float]]:
            if word:
                yield (word, history[0]), self._cost((word, *history)) - acoustic
            else:
                yield history, -acoustic - _PAUSE_NATS

        start: _Words = ("<s>",)
        return _cheapest(lattice, start, step, lambda history: self._cost(("</s>", *history)), _BEAM)

    def _mixed(self, backwards: _Words) -> float:
        domain, general = (math.exp(self._logs.log_to_ln(model.prob(list(backwards)))) for model in self._models)
        return -_LANGUAGE_WEIGHT * math.log(max(_DOMAIN_SHARE * domain + (1 - _DOMAIN_SHARE) * general, 1e-30))


def oracle_text(lattice: Lattice, reference: str) -> str:
    """The path with the fewest word errors."""
    said, normal = normalize(reference), functools.cache(normalize)

    def step(state: tuple[int, str], word: str, _: float) -> Iterator[tuple[tuple[int, str], float]]:
        """A state has the words of the reference that are done, and a letter that waits, as `p` does for `m`."""
        done, letter = state
        if not word:
            yield state, 0
        elif letter:
            if normal(f"{letter} {word}") == [said[done]]:
                yield (done + 1, ""), 0
        else:
            yield state, 1
            for at in range(done, min(done + _MOST_SKIPPED + 1, len(said))):
                yield (at + 1, ""), at - done + (normal(word) != [said[at]])
                if len(said[at]) == 2 and said[at][0] == word.rstrip("."):
                    yield (at, word), at - done

    return _cheapest(lattice, (0, ""), step, lambda state: len(said) - state[0] + bool(state[1]), 2 * len(said) + 1)


def _cheapest(
    lattice: Lattice,
    start: State,
    step: Callable[[State, str, float], Iterable[tuple[State, float]]],
    closing: Callable[[State], float],
    beam: int,
) -> str:
    arcs, leaving, order = lattice.arcs, defaultdict(list), TopologicalSorter[int]()
    words = ["" if is_silence(word) else without_variant(word) for word in arcs.vocabulary] + [""]
    for source, target, word, score in zip(
        *(c.tolist() for c in (arcs.source, arcs.target, arcs.word, arcs.acoustic)), strict=True
    ):
        leaving[source].append((target, words[word], score))
        order.add(target, source)
    best: defaultdict[int, dict[State, tuple[float, str]]] = defaultdict(dict, {lattice.start: {start: (0.0, "")}})
    for node in order.static_order():
        for state, (cost, text) in heapq.nsmallest(beam, best[node].items(), key=lambda item: item[1]):
            for target, word, score in leaving[node]:
                for after, more in step(state, word, score):
                    if after not in best[target] or cost + more < best[target][after][0]:
                        best[target][after] = cost + more, f"{text} {word}".strip()
    last = [node for node in best if not leaving[node]] if lattice.end is None else [lattice.end]
    ends = (each for node in last for each in best[node].items())
    return min((cost + closing(state), text) for state, (cost, text) in ends)[1]
