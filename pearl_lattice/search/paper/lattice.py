"""A recognizer's word graph as the graph of tokens that Pearl's chart starts from."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from pearl_lattice.lattice.arcs import NO_WORD
from pearl_lattice.lattice.cleaning import CleanLattice
from pearl_lattice.search.paper.input import TokenArc, TokenGraph
from pearl_lattice.text.words import without_variant

_Node = tuple[int, int, int]  # a node of the word graph, or a place inside an arc that ends there; sorts in order


class _Step(NamedTuple):
    source: _Node
    target: _Node
    token: str
    score: float
    word: int  # on the first token of a word, and `NO_WORD` on the others


def token_graph(
    clean: CleanLattice, beam_nats: float, max_arcs: float, split: Callable[[str], Sequence[str]], weight: float
) -> tuple[TokenGraph, list[int]] | None:
    """About `max_arcs` of least regret, with timing merged and regrets weighted; and the word that each arc begins.

    A path without words is left out, and None means that there is no other.
    """
    rows = list(zip(*(column.tolist() for column in clean.acceptor.merged(beam_nats, max_arcs)), strict=True))
    spellings = sorted(clean.lattice.arcs.vocabulary)
    words = dict(zip(clean.ids.of(spellings), map(without_variant, spellings), strict=True))
    tokens = {word: split(words[word]) or [words[word]] for _, _, word, _ in rows if word != NO_WORD}
    if not tokens:
        return None
    steps, start, end = sorted(_steps(rows, tokens)), _node(0), _node(rows[-1][1])
    before, after = {start: 0.0}, {end: 0.0}
    for step in steps:
        before[step.target] = max(before.get(step.target, -math.inf), before.get(step.source, -math.inf) + step.score)
    for step in reversed(steps):
        after[step.source] = max(after.get(step.source, -math.inf), after.get(step.target, -math.inf) + step.score)
    nodes = sorted(node for node in before if before[node] + after.get(node, -math.inf) > -math.inf)
    ids = {node: index for index, node in enumerate(nodes)}
    steps = [step for step in steps if step.source in ids and step.target in ids]
    arcs = [
        TokenArc(ids[source], ids[target], token, _on_grid(weight * (before[source] + score - before[target])))
        for source, target, token, score, _ in steps
    ]
    node_regrets = [_on_grid(weight * (before[node] + after[node] - before[end])) for node in nodes]
    return TokenGraph(arcs, node_regrets), [step.word for step in steps]


def _steps(rows: Sequence[tuple[int, int, int, float]], tokens: Mapping[int, Sequence[str]]) -> list[_Step]:
    """A token an arc. The last token before each way out of the graph is copied to run straight to its end."""
    endings = {source: regret for source, _, word, regret in rows if word == NO_WORD}
    steps = []
    for row, (source, target, word, regret) in enumerate(rows):
        if word == NO_WORD:
            continue
        places = [_node(source), *((target, row, place) for place in range(1, len(tokens[word]))), _node(target)]
        steps.append(_Step(places[0], places[1], tokens[word][0], regret, word))
        steps += [_Step(places[i], places[i + 1], tokens[word][i], 0.0, NO_WORD) for i in range(1, len(tokens[word]))]
        if target in endings:
            steps.append(steps[-1]._replace(target=_node(rows[-1][1]), score=steps[-1].score + endings[target]))
    return steps


def _node(node: int) -> _Node:
    return node, 2**31, 0


def _on_grid(regret: float) -> float:
    """Coarse enough that a constant added to every path changes no tie."""
    return round(regret * 2**20) / 2**20
