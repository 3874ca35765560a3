"""Taking a recognizer's language model out of the scores that include it."""

from collections import defaultdict
from dataclasses import replace
from functools import cache

from pearl_lattice.errors import InputError
from pearl_lattice.formats.decoding import PathLike, display_name
from pearl_lattice.formats.lattices.building import ArcList, TimedWord
from pearl_lattice.formats.lattices.links import links_of
from pearl_lattice.formats.models.arpa import read_arpa
from pearl_lattice.formats.source import warn_once
from pearl_lattice.lattice.arcs import Arcs
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.limits import Limits
from pearl_lattice.model.vocabulary import END, UNKNOWN
from pearl_lattice.text.words import fold, is_silence, without_variant

_NEVER_NATS = -200.0  # an ARPA file's -99: a word that the model rules out was never scored by it


class OldModel:
    def __init__(self, path: PathLike, weight: float, limits: Limits) -> None:
        tokens, ngram = read_arpa(path, limits)
        self._ids = {token: id for id, token in enumerate(tokens)}
        self._machine, self._weight, self._limits, self._name = ngram.machine, weight, limits, display_name(path)

    def taken_from(self, lattice: Lattice) -> Lattice:
        """Every path loses the model's score for its words. A node is split by the contexts that reach it."""
        if not len(lattice.arcs):
            return lattice
        if lattice.arcs.language is None and lattice.arcs.posterior is not None and lattice.arcs.acoustic.any():
            return replace(lattice, arcs=_without_posteriors(lattice.arcs))
        tokens = {word: self._token(word) for word in lattice.arcs.vocabulary}
        links, step = links_of(lattice), cache(self._step)
        nodes: defaultdict[int, dict[int, int]] = defaultdict(dict)  # old node, then context, to new node
        nodes[0][self._machine.start] = 0
        arcs, count = ArcList(self._limits), 1
        try:
            for link in links:
                token = None if link.word is None else tokens[link.word]
                word = TimedWord(link.word or "", link.start_seconds, link.end_seconds, link.confidence)
                for context, source in nodes[link.source].items():
                    following, score = (context, 0.0) if token is None else step(context, token)
                    target = nodes[link.target].setdefault(following, count)
                    count += target == count
                    arcs.add(source, target, word, link.acoustic, link.language - score)
            for context, source in nodes[links[-1].target].items():
                arcs.add(source, count, None, 0.0, -step(context, END)[1])
        except InputError as error:
            raise type(error)(f"with the old model taken out, {error.cause}", error.fix, lattice.id) from None
        return replace(lattice, arcs=arcs.arcs(), start=0, end=count)

    def _step(self, context: int, token: int) -> tuple[int, float]:
        following, log_prob = self._machine.step(context, token)
        return following, self._weight * log_prob if log_prob > _NEVER_NATS else 0.0

    def _token(self, word: str) -> int | None:
        if is_silence(word):
            return None
        token = self._ids.get(fold(without_variant(word)))
        if token is None:
            warn_once(f"{self._name} lacks words of the input, so it may not be the model that decoded it.")
        return UNKNOWN if token is None else token


def _without_posteriors(arcs: Arcs) -> Arcs:
    """Beside pure acoustic scores, posteriors are all that is left of the model. Subtracting it would overshoot."""
    columns = arcs.vocabulary, arcs.source, arcs.target, arcs.word, arcs.acoustic
    return Arcs(*columns, start_seconds=arcs.start_seconds, end_seconds=arcs.end_seconds, confidence=arcs.confidence)
