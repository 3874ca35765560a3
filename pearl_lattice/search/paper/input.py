"""What Pearl's chart starts from: a graph of tokens, and a leaf for each tag of each token or idiom."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pearl_lattice.model.idioms import Idiom
from pearl_lattice.model.paper import PaperTables
from pearl_lattice.model.paper_grammar import label_of
from pearl_lattice.text.words import fold


class TokenArc(NamedTuple):
    source: int
    target: int
    token: str
    regret: float = 0.0  # what the best path to `target` loses by coming this way


@dataclass(frozen=True, slots=True)
class TokenGraph:
    """Every arc runs to a later node, and every node lies on a path from the first to the last."""

    arcs: Sequence[TokenArc]
    node_regrets: Sequence[float]  # what the best whole path loses by passing each node

    @classmethod
    def from_tokens(cls, tokens: Sequence[str]) -> "TokenGraph":
        return cls([TokenArc(index, index + 1, token) for index, token in enumerate(tokens)], [0.0] * (len(tokens) + 1))

    @property
    def end(self) -> int:
        return len(self.node_regrets) - 1


class Leaf(NamedTuple):
    """One of the paper's lexical rules, at one place in the input."""

    source: int
    target: int
    symbol: int
    tag: int  # what trigrams see; the symbol itself, except for an idiom that is a phrase
    log_prob: float  # of the tag, given the word
    regret: float
    arcs: tuple[int, ...]


class KnownIdiom(NamedTuple):
    words: tuple[str, ...]
    symbol: int
    tag: int


def known_idioms(tables: PaperTables, idioms: Iterable[Idiom]) -> list[KnownIdiom]:
    """In trigrams, an idiom that is a phrase stands as the likeliest tag of its last word."""
    known, phrases = [], defaultdict[str, list[int]](list)
    for symbol, name in enumerate(tables.phrases, len(tables.tags)):
        phrases[label_of(name)].append(symbol)
    for idiom in idioms:
        symbol = tables.symbol(idiom.category)
        likeliest, _ = max(tables.lexical_log_probs(idiom.words[-1]), key=lambda pair: pair[1])
        as_phrase = [KnownIdiom(idiom.words, each, likeliest) for each in phrases[idiom.category]]
        known += as_phrase or [KnownIdiom(idiom.words, symbol, symbol)]
    return known


def leaves_of(graph: TokenGraph, tables: PaperTables, idioms: Sequence[KnownIdiom] = ()) -> list[Leaf]:
    words = [fold(arc.token) for arc in graph.arcs]
    lexicon = {word: tables.lexical_log_probs(word) for word in set(words)}
    leaves = [
        Leaf(arc.source, arc.target, tag, tag, log_prob, arc.regret, (index,))
        for index, arc in enumerate(graph.arcs)
        for tag, log_prob in lexicon[words[index]]
    ]
    return leaves + list(_idiom_leaves(graph, words, idioms)) if idioms else leaves


def _idiom_leaves(graph: TokenGraph, words: Sequence[str], idioms: Sequence[KnownIdiom]) -> Iterator[Leaf]:
    """An idiom has one category, so its lexical probability is 1."""
    saying: dict[str, list[int]] = {}
    for index, word in enumerate(words):
        saying.setdefault(word, []).append(index)
    for idiom in idioms:
        starts = [graph.arcs[index].source for index in saying.get(idiom.words[0], ())]
        paths: dict[tuple[int, int], tuple[float, tuple[int, ...]]] = {(node, node): (0.0, ()) for node in starts}
        for word in idiom.words:
            longer = sorted(
                (regret + arc.regret, start, arc.target, (*path, index))
                for (start, end), (regret, path) in paths.items()
                for index in saying.get(word, ())
                if (arc := graph.arcs[index]).source == end
            )
            paths = {(start, end): (regret, path) for regret, start, end, path in longer}  # the best comes last
        for (start, end), (regret, path) in paths.items():
            yield Leaf(start, end, idiom.symbol, idiom.tag, 0.0, regret, path)
