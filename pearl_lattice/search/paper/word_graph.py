"""A recognizer's word graph under the sources that score word by word, cut down to what the chart can bear."""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple, Protocol

from pearl_lattice.lattice.arcs import NO_WORD
from pearl_lattice.stopping import checked

States = tuple[Hashable, ...]


class WordScorer(Protocol):
    """Several sources at once, each with a state and a score."""

    def start(self) -> States: ...
    def extend(self, states: States, word: str) -> tuple[States, list[float]]: ...
    def finish(self, states: States) -> list[float]: ...


class WordArc(NamedTuple):
    """Node 0 is the start, and arcs run to later nodes. The last node is entered only by arcs with `NO_WORD`."""

    source: int
    target: int
    word: int
    scores: tuple[float, ...]  # the recognizer's, and then each source's


def best_scores(arcs: Sequence[WordArc]) -> tuple[dict[int, float], dict[int, float]]:
    """For each node, of the best path to it and from it. The arcs are sorted."""
    before, after = defaultdict[int, float](lambda: -math.inf), defaultdict[int, float](lambda: -math.inf)
    before[0] = after[arcs[-1].target] = 0.0
    for source, target, _, scores in arcs:
        before[target] = max(before[target], before[source] + sum(scores))
    for source, target, _, scores in reversed(arcs):
        after[source] = max(after[source], after[target] + sum(scores))
    return before, after


def scored(
    arcs: Sequence[WordArc], words: Mapping[int, str], scorer: WordScorer, max_states: float, final: bool
) -> list[WordArc]:
    """Each node split by the sources' states, of which the best `max_states` go on."""
    leaving = defaultdict[int, list[WordArc]](list)
    for arc in arcs:
        leaving[arc.source].append(arc)
    reached = defaultdict[int, dict[States, float]](dict, {0: {scorer.start(): 0.0}})
    ids: dict[tuple[int, States], int] = {}
    steps = []
    for node in checked(sorted(leaving)):
        ranked = sorted(reached.pop(node, {}).items(), key=lambda item: -item[1])
        for states, score in ranked[: int(min(max_states, len(ranked)))]:
            source = ids[node, states] = len(ids)
            for _, target, word, (heard,) in checked(leaving[node]):
                if word != NO_WORD:
                    following, shares = scorer.extend(states, words[word])
                else:
                    following, shares = (), scorer.finish(states) if final else [0.0] * len(states)
                best = reached[target].get(following, -math.inf)
                reached[target][following] = max(best, score + heard + sum(shares))
                steps.append((source, (target, following), word, (heard, *shares)))
    ids[arcs[-1].target, ()] = len(ids)
    return sorted(WordArc(source, ids[target], word, scores) for source, target, word, scores in steps if target in ids)


def pruned(arcs: Sequence[WordArc], beam_nats: float, max_arcs: float) -> list[WordArc]:
    """About `max_arcs` of least regret, each with the best path through it."""
    before, after = best_scores(arcs)
    through = {arc: before[arc.source] + sum(arc.scores) + after[arc.target] for arc in arcs}
    ranked = sorted((arc for arc in arcs if through[arc] > -math.inf), key=lambda arc: -through[arc])
    best_into = {arc.target: arc for arc in reversed(ranked)}
    best_from = {arc.source: arc for arc in reversed(ranked)}
    kept: set[WordArc] = set()
    for arc in ranked:
        if len(kept) >= max_arcs or through[arc] < through[ranked[0]] - beam_nats:
            break
        kept.add(arc)
        back, on = best_into.get(arc.source), best_from.get(arc.target)
        while back and back not in kept:
            kept.add(back)
            back = best_into.get(back.source)
        while on and on not in kept:
            kept.add(on)
            on = best_from.get(on.target)
    return sorted(kept)
