"""A word graph as the graph of tokens that Pearl's chart starts from."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from pearl_lattice.lattice.arcs import NO_WORD
from pearl_lattice.search.paper.input import TokenArc, TokenGraph
from pearl_lattice.search.paper.word_graph import WordArc

_Node = tuple[int, int, int]  # a node of the word graph, or a place inside an arc that ends there; sorts in order


class _Step(NamedTuple):
    source: _Node
    target: _Node
    token: str
    origins: tuple[WordArc, ...]  # a word's arc on its first token, and the way out of the graph on the last of all

    @property
    def score(self) -> float:
        return sum(sum(arc.scores) for arc in self.origins)


def token_graph(
    words: Sequence[WordArc], tokens: Mapping[int, Sequence[str]]
) -> tuple[TokenGraph, list[tuple[WordArc, ...]]]:
    """The graph, and for each arc those of the word graph whose scores it holds. A path without words is left out."""
    steps, start, end = sorted(_steps(words, tokens)), _node(0), _node(words[-1].target)
    before, after = {start: 0.0}, {end: 0.0}
    for step in steps:
        before[step.target] = max(before.get(step.target, -math.inf), before.get(step.source, -math.inf) + step.score)
    for step in reversed(steps):
        after[step.source] = max(after.get(step.source, -math.inf), after.get(step.target, -math.inf) + step.score)
    nodes = sorted(node for node in before if before[node] + after.get(node, -math.inf) > -math.inf)
    ids = {node: index for index, node in enumerate(nodes)}
    steps = [step for step in steps if step.source in ids and step.target in ids]
    regrets = (before[step.source] + step.score - before[step.target] for step in steps)
    arcs = [TokenArc(ids[s.source], ids[s.target], s.token, regret) for s, regret in zip(steps, regrets, strict=True)]
    node_regrets = [before[node] + after[node] - before[end] for node in nodes]
    return weighted(TokenGraph(arcs, node_regrets), 1.0), [step.origins for step in steps]


def weighted(graph: TokenGraph, weight: float) -> TokenGraph:
    arcs = [arc._replace(regret=on_grid(weight * arc.regret)) for arc in graph.arcs]
    return TokenGraph(arcs, [on_grid(weight * regret) for regret in graph.node_regrets])


def best_paths(graph: TokenGraph) -> Iterator[list[int]]:
    """The arcs of every path, least regret first. Regrets are exact, so a search from the end never strays."""
    entering = defaultdict[int, list[int]](list)
    for index, arc in enumerate(graph.arcs):
        entering[arc.target].append(index)
    links = [(-1, -1)]  # an arc, and the link that follows it
    agenda = [(0.0, graph.end, 0)]
    while agenda:
        loss, node, link = heapq.heappop(agenda)
        for index in entering[node]:
            heapq.heappush(agenda, (loss - graph.arcs[index].regret, graph.arcs[index].source, len(links)))
            links.append((index, link))
        if node == 0:
            path = []
            while link:
                index, link = links[link]
                path.append(index)
            yield path


def on_grid(regret: float) -> float:
    """Coarse enough that a constant added to every path changes no tie."""
    return round(regret * 2**20) / 2**20


def _steps(words: Sequence[WordArc], tokens: Mapping[int, Sequence[str]]) -> list[_Step]:
    """A token an arc. The last token before each way out of the graph is copied to run straight to its end."""
    endings = {arc.source: arc for arc in words if arc.word == NO_WORD}
    steps = []
    for row, arc in enumerate(words):
        if arc.word == NO_WORD:
            continue
        pieces = tokens[arc.word]
        places = [_node(arc.source), *((arc.target, row, place) for place in range(1, len(pieces))), _node(arc.target)]
        steps += [_Step(places[i], places[i + 1], token, () if i else (arc,)) for i, token in enumerate(pieces)]
        if ending := endings.get(arc.target):
            steps.append(steps[-1]._replace(target=_node(ending.target), origins=(*steps[-1].origins, ending)))
    return steps


def _node(node: int) -> _Node:
    return node, 2**31, 0
