"""A lattice in the strict form that other tools demand: one start, one end, no dead ends, nodes in order."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from pearl_lattice.lattice.cleaning import scores_of
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.model.derivable import reachable


class Link(NamedTuple):
    source: int
    target: int
    word: str | None
    acoustic: float = 0.0
    language: float = 0.0  # derived from posteriors where the input has those and no language score
    start_seconds: float = math.nan
    end_seconds: float = math.nan
    confidence: float = math.nan


def links_of(lattice: Lattice) -> list[Link]:
    """The arcs on whole paths, sorted by source. Each runs from a lower node to a higher, from 0 to the highest."""
    arcs = lattice.arcs
    if not len(arcs):
        return [Link(0, 1, None)]
    acoustic, language, _ = scores_of(arcs)
    unknown = np.full(len(arcs), np.nan)
    words = [*arcs.vocabulary, None]
    numbers = (
        acoustic,
        np.zeros(len(arcs)) if language is None else language,
        unknown if arcs.start_seconds is None else arcs.start_seconds,
        unknown if arcs.end_seconds is None else arcs.end_seconds,
        unknown if arcs.confidence is None else arcs.confidence,
    )
    columns = arcs.source.tolist(), arcs.target.tolist(), [words[index] for index in arcs.word.tolist()]
    links = list(map(Link, *columns, *(column.tolist() for column in numbers)))
    links = [link for link in links if link.acoustic + link.language > -math.inf]
    end = lattice.end
    if end is None:  # a lattice that a stream left unfinished
        end = -1
        links += [Link(node, end, None) for node in {link.target for link in links} - {link.source for link in links}]
    return in_order(links, lattice.start, end)


def in_order(links: list[Link], start: int, end: int) -> list[Link]:
    """Drop the links that lie on no path from `start` to `end`, and number the nodes so that all run forward."""
    ahead = _reached([(link.source, link.target) for link in links], start)
    behind = _reached([(link.target, link.source) for link in links], end)
    leaving: defaultdict[int, list[Link]] = defaultdict(list)
    waiting: defaultdict[int, int] = defaultdict(int)
    for link in links:
        if link.source in ahead and link.target in behind:
            leaving[link.source].append(link)
            waiting[link.target] += 1
    order = [start]
    for node in order:
        for link in leaving[node]:
            waiting[link.target] -= 1
            if not waiting[link.target]:
                order.append(link.target)
    number = {node: index for index, node in enumerate(order)}
    ordered = [Link(number[node], number[link.target], *link[2:]) for node in order for link in leaving[node]]
    return ordered or [Link(0, 1, None)]


def with_node_times(links: list[Link]) -> tuple[list[Link], list[float] | None]:
    """SLF and Kaldi keep time by node. Empty links fill the gaps where a word does not reach its nodes' times."""
    if all(math.isnan(link.end_seconds) for link in links):
        return links, None
    times = _node_times(links)
    end, fresh = len(times) - 1, len(times)
    filled = []
    for link in links:
        source, target = link.source, link.target
        if link.word is not None and link.start_seconds > times[source]:
            filled.append(Link(source, source := fresh, None, end_seconds=link.start_seconds))
            fresh += 1
        if link.word is not None and link.end_seconds < times[target]:
            filled.append(Link(fresh, target, None, end_seconds=times[target]))
            target, fresh = fresh, fresh + 1
        filled.append(link._replace(source=source, target=target))
    if fresh == len(times):
        return links, times
    filled = in_order(filled, 0, end)
    return filled, _node_times(filled)


def _node_times(links: list[Link]) -> list[float]:
    times = [0.0] * (max(link.target for link in links) + 1)
    for link in links:  # `max` passes over a NaN that does not come first
        times[link.target] = max(times[link.target], times[link.source], link.end_seconds)
    return times


def _reached(steps: list[tuple[int, int]], first: int) -> set[int]:
    following = defaultdict(list)
    for source, target in steps:
        following[source].append(target)
    return reachable([first], following.__getitem__)
