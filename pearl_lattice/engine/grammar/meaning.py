"""What a derivation under a grammar file holds: its tree, and its named rules and tags in the order of speech."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from pearl_lattice.engine.grammar.fragments import Placed
from pearl_lattice.model.cfg import HIDDEN
from pearl_lattice.model.epsilon_removal import CompiledGrammar
from pearl_lattice.model.grammar import ANY_WORD, BUILT_IN, Tag
from pearl_lattice.text.words import fold
from pearl_lattice.tree import Tree

_EDGES = re.compile(r"^[^\w']+|[^\w']+$")


@dataclass(slots=True)
class Match:
    """A named rule, over the tokens from `start` up to, but not including, `end`."""

    label: str
    start: int
    end: int = 0
    children: list[Tree | str] = field(default_factory=list)
    kind: str = ""  # of a built-in rule
    productions: range = range(0)  # the places of its own and its parts', in `Meaning.productions`


Event = Match | Tag | None  # a rule begins, a tag is passed, or the last rule that is open ends


@dataclass(slots=True)
class Meaning:
    children: list[Tree | str] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    productions: list[int] = field(default_factory=list)  # of the grammar as written, each time that it is used
    # For each token, less any punctuation that the grammar does not have. Empty if it is no word of the derivation.
    heard: list[str] = field(default_factory=list)
    spelled: list[str] = field(default_factory=list)  # the same, as the grammar writes it

    @property
    def tags(self) -> tuple[str, ...]:
        return tuple(event.text for event in self.events if isinstance(event, Tag))

    @property
    def matches(self) -> list[Match]:
        return [event for event in self.events if isinstance(event, Match)]


class MeaningReader:
    """Reads derivations one after another along some tokens. A negative terminal marks a token that they leave out."""

    def __init__(
        self, compiled: CompiledGrammar, tokens: Sequence[str], terminals: Sequence[int], entries: Sequence[Placed] = ()
    ) -> None:
        """Of the tokens of an entry, only the first has a terminal."""
        self.meaning = Meaning(heard=[""] * len(tokens), spelled=[""] * len(tokens))
        self._compiled, self._tokens, self._terminals, self._position = compiled, tokens, terminals, 0
        self._entries, self._open = {each.start: each for each in entries}, [Match("", 0, 0, self.meaning.children)]

    def read(self, steps: Sequence[int]) -> None:
        """`steps` are as the chart gives them: rules in preorder, and a negative number for each word."""
        cfg, remaining = self._compiled.cfg, iter(steps)
        for step in remaining:
            if step < 0:
                self._take_word()
            elif step < len(cfg.lhs):  # the rules after these only string phrases together
                self._read_phrase(int(cfg.lhs[step]), itertools.chain([step], remaining))

    def finish(self) -> Meaning:
        self.meaning.children += self._tokens[self._position :]
        return self.meaning

    def _read_phrase(self, root: int, steps: Iterator[int]) -> None:
        grammar = self._compiled.grammar
        pending: list[tuple[int, bool] | None] = [(root, False)]  # a symbol and whether it is empty; None closes one
        while pending:
            if (item := pending.pop()) is None:
                self._close()
                continue
            symbol, empty = item
            if symbol < grammar.terminal_count:
                next(steps)
                self._take_word()
            elif (tag := grammar.tags.get(symbol)) and tag.format == BUILT_IN:
                self._open[-1].kind = tag.text
            elif tag:
                self.meaning.events.append(tag)
            else:
                if not grammar.symbols[symbol].startswith(HIDDEN):
                    if not empty:
                        self._pass_over_gap()
                    used = len(self.meaning.productions)
                    self._open.append(Match(grammar.symbols[symbol], self._position, productions=range(used, used)))
                    self.meaning.events.append(self._open[-1])
                    pending.append(None)
                pending += reversed(self._expansion(symbol, empty, steps))

    def _expansion(self, symbol: int, empty: bool, steps: Iterator[int]) -> list[tuple[int, bool]]:
        compiled = self._compiled
        production, dropped = (compiled.empty_productions[symbol], ()) if empty else compiled.origins[next(steps)]
        self.meaning.productions.append(production)
        gone, children = set(dropped), compiled.grammar.productions[production].rhs
        return [(child, empty or place in gone) for place, child in enumerate(children)]

    def _pass_over_gap(self) -> None:
        while self._terminals[self._position] < 0:
            self._open[-1].children.append(self._tokens[self._position])
            self._position += 1

    def _take_word(self) -> None:
        self._pass_over_gap()
        at, entry = self._position, self._entries.get(self._position)
        token, word = self._tokens[at], self._compiled.cfg.symbols[self._terminals[at]]
        heard = entry.entry.spelling if entry else token if fold(token) == word else _EDGES.sub("", token) or token
        self.meaning.heard[at] = heard
        self.meaning.spelled[at] = (
            heard if entry or word == ANY_WORD else self._compiled.grammar.spellings.get(word, word)
        )
        self._position = entry.end if entry else at + 1
        self._open[-1].children += self._tokens[at : self._position]

    def _close(self) -> None:
        match = self._open.pop()
        match.end, match.productions = self._position, range(match.productions.start, len(self.meaning.productions))
        self.meaning.events.append(None)
        if match.children:
            self._open[-1].children.append(Tree(match.label, tuple(match.children)))
