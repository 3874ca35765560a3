"""Pearl over a lattice in plain Python: the oracle that the kernel in search/kernel/chart is tested against.

A theory is a dotted rule over a span of the lattice. A sentence is predicted at the start, the best theory is taken
from the agenda, and taking it predicts, scans and completes others. Its score is one weighted sum, in which the
acoustic score stands beside the n-gram, the tag trigram and the rule given that trigram and the parent rule. Nothing is
pruned, so this is for small lattices. The paper's own mean and passes are in search/paper/reference.py.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import count
from typing import NamedTuple

from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.model.cfg import Cfg
from pearl_lattice.model.knowledge import Knowledge
from pearl_lattice.model.syntax import BLANK, BOUNDARY, Ratios
from pearl_lattice.model.vocabulary import END

NO_RULE = -1


class Place(NamedTuple):
    """A lattice node, split by all that a source remembers or looks ahead to. The chart over places is context-free."""

    node: int
    history: int  # the n-gram's state
    tags: tuple[int, int, int]  # the one behind, and a guess at the two ahead


class Theory(NamedTuple):
    symbol: int
    rule: int  # NO_RULE for a word
    dot: int
    start: Place
    end: Place
    head: int  # a lexeme


class Scorer:
    """The one scoring function, for lattices whose every arc is one token or none."""

    def __init__(self, knowledge: Knowledge, weights: Mapping[str, float]) -> None:
        self.syntax, self.vocabulary, self.ngram = knowledge.syntax, knowledge.vocabulary, knowledge.ngram.machine
        self.weights = defaultdict(float, weights)
        tables = self.syntax.context, self.syntax.dependents, self.syntax.valency
        self._context, self._dependents, self._valency = map(_as_dict, tables)

    def word(self, history: int, token: int, lexeme: int, tags: tuple[int, int, int]) -> tuple[int, float]:
        """The n-gram's next state, and what a token earns. It pays for the tag after its own."""
        history, log_prob = self.ngram.step(history, token)
        lexical, trigram = self.syntax.lexicon.log_prob[lexeme], self.syntax.tag_log_prob[tags]
        weights = self.weights
        return history, weights["words"] + weights["ngram"] * log_prob + weights["lexicon"] * lexical + weights[
            "tags"
        ] * trigram

    def attachment(self, cfg: Cfg, parent: Theory, child: Theory) -> float:
        """What a complete theory earns under this parent: for its rule in context, and for its head."""
        context = heads = 0.0
        if child.rule != NO_RULE:
            size, (before, first, second) = len(self.syntax.tag_log_prob), child.start.tags
            context = _ratio(
                self._context, child.symbol, (before * size + first) * size + second, parent.rule, child.rule
            )
        symbols = cfg.children(parent.rule)
        if parent.dot == 1 and len(symbols) == 2 and parent.rule < len(self.syntax.head_child):
            side = 1 - int(self.syntax.head_child[parent.rule])
            head, dependent = (parent.head, child.head) if side else (child.head, parent.head)
            heads = _ratio(self._dependents, symbols[side], side, head, dependent)
            heads += _ratio(self._valency, head, side, BLANK, symbols[side])
        return self.weights["context"] * context + self.weights["heads"] * heads


def best_words(lattice: Lattice, cfg: Cfg, scorer: Scorer) -> tuple[list[str], float]:
    """The words of the best complete theory over the whole lattice, and its score."""
    tags = range(len(scorer.syntax.tag_log_prob))
    rules_for = defaultdict(list)
    for rule, lhs in enumerate(cfg.lhs.tolist()):
        rules_for[lhs].append(rule)
    chart: dict[Theory, tuple[float, list[str]]] = {}
    waiting: defaultdict[tuple[Place, int], set[Theory]] = defaultdict(set)
    complete: defaultdict[tuple[Place, int], set[Theory]] = defaultdict(set)
    agenda: list[tuple[float, int, Theory]] = []
    arrival = count()

    def propose(theory: Theory, score: float, words: list[str]) -> None:
        if theory not in chart or score > chart[theory][0] + 1e-12:
            chart[theory] = score, words
            heapq.heappush(agenda, (-score, next(arrival), theory))

    def predict(place: Place, symbol: int) -> None:
        for rule in rules_for[symbol]:
            propose(Theory(symbol, rule, 0, place, place, BLANK), scorer.weights["rules"] * cfg.log_prob[rule], [])
        for theory, score, word in _scan(lattice, scorer, place, symbol):
            propose(theory, score, [word])

    def advance(parent: Theory, child: Theory) -> None:
        head_child = scorer.syntax.head_child[parent.rule] if parent.rule < len(scorer.syntax.head_child) else 0
        head = child.head if parent.dot <= head_child else parent.head
        score = chart[parent][0] + chart[child][0] + scorer.attachment(cfg, parent, child)
        propose(
            parent._replace(dot=parent.dot + 1, end=child.end, head=head), score, chart[parent][1] + chart[child][1]
        )

    starts = [Place(lattice.start, scorer.ngram.start, (BOUNDARY, a, b)) for a in tags[1:] for b in tags]
    for place in starts:
        predict(place, cfg.start)
    while agenda:
        theory = heapq.heappop(agenda)[2]
        wanted = [] if theory.rule == NO_RULE else cfg.children(theory.rule)[theory.dot :]
        if wanted:
            if not waiting[theory.end, wanted[0]]:
                predict(theory.end, wanted[0])
            waiting[theory.end, wanted[0]].add(theory)
            for child in list(complete[theory.end, wanted[0]]):
                advance(theory, child)
        else:
            complete[theory.start, theory.symbol].add(theory)
            for parent in list(waiting[theory.start, theory.symbol]):
                advance(parent, theory)

    best: tuple[list[str], float] = [], -math.inf
    for theory in (theory for place in starts for theory in complete[place, cfg.start]):
        score, words = chart[theory]
        score += scorer.weights["tags"] * scorer.syntax.tag_log_prob[BOUNDARY, BOUNDARY, theory.start.tags[1]]
        score += scorer.weights["ngram"] * scorer.ngram.step(theory.end.history, END)[1]
        for node, acoustic in _past_silence(lattice, theory.end.node):
            total = score + scorer.weights["acoustic"] * acoustic
            if node == lattice.end and theory.end.tags[1:] == (BOUNDARY, BOUNDARY) and total > best[1]:
                best = words, total
    return best


def _scan(lattice: Lattice, scorer: Scorer, place: Place, terminal: int) -> Iterator[tuple[Theory, float, str]]:
    """The words that leave a place as `terminal`, if that fits the tag guessed there."""
    syntax, arcs, (_, tag, following) = scorer.syntax, lattice.arcs, place.tags
    if terminal >= len(syntax.tag_of) or syntax.tag_of[terminal] != tag:
        return
    for node, silence in _past_silence(lattice, place.node):
        for arc in ((arcs.source == node) & (arcs.word >= 0)).nonzero()[0]:
            word = arcs.vocabulary[arcs.word[arc]]
            token = scorer.vocabulary.id(word)
            for lexeme in range(syntax.lexicon.offsets[token], syntax.lexicon.offsets[token + 1]):
                if syntax.lexicon.terminal[lexeme] == terminal:
                    history, score = scorer.word(place.history, token, lexeme, place.tags)
                    score += scorer.weights["acoustic"] * (silence + arcs.acoustic[arc])
                    for guess in range(len(syntax.tag_log_prob)):
                        end = Place(int(arcs.target[arc]), history, (tag, following, guess))
                        yield Theory(terminal, NO_RULE, 0, place, end, lexeme), score, word


def _past_silence(lattice: Lattice, node: int, acoustic: float = 0.0) -> Iterator[tuple[int, float]]:
    yield node, acoustic
    arcs = lattice.arcs
    for arc in ((arcs.source == node) & (arcs.word < 0)).nonzero()[0]:
        yield from _past_silence(lattice, int(arcs.target[arc]), acoustic + arcs.acoustic[arc])


def _as_dict(ratios: Ratios) -> dict[tuple[int, ...], float]:
    return dict(zip(map(tuple, ratios.rows.tolist()), ratios.log_ratio.tolist(), strict=True))


def _ratio(table: Mapping[tuple[int, ...], float], a: int, b: int, c: int, outcome: int) -> float:
    if (a, b, c, outcome) in table:
        return table[a, b, c, outcome]
    return table.get((a, b, c, BLANK), 0.0) + (0.0 if c == BLANK else _ratio(table, a, b, BLANK, outcome))
