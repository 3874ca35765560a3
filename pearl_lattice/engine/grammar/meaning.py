"""What a derivation under a grammar file says: its tree, its slots and its tags. No tag is ever run."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from pearl_lattice.engine.grammar.fragments import Placed
from pearl_lattice.model.cfg import HIDDEN
from pearl_lattice.model.epsilon_removal import CompiledGrammar
from pearl_lattice.model.grammar import GARBAGE
from pearl_lattice.text.words import fold
from pearl_lattice.tree import Tree

_VALUE = r"""(?:"([^"\\]*)"|'([^'\\]*)'|([\w+-](?:[\w +:/'-]|\.(?=\d))*+))"""
_LITERAL = re.compile(rf"\s*{_VALUE}\s*")
_ASSIGNMENT = re.compile(rf"\s*(?:(out|\$)(?:\.(\w+))?|([\w-]+))\s*=\s*{_VALUE}\s*(?:;\s*|$)")
_EDGES = re.compile(r"^[^\w']+|[^\w']+$")
_CONSTANT = re.compile(r"[+-]?[\d.]+|true|false")


@dataclass(slots=True)
class Meaning:
    children: list[Tree | str] = field(default_factory=list)
    tags: list[str] = field(default_factory=list)
    productions: list[int] = field(default_factory=list)  # of the grammar as written, each time that it is used
    values: list[tuple[str, str | None]] = field(default_factory=list)

    @property
    def slots(self) -> dict[str, str]:
        """A name that comes again is numbered: `city`, `city.2`."""
        seen: Counter[str] = Counter()
        slots = {}
        for name, value in self.values:
            if value is not None:
                seen[name] += 1
                slots[name if seen[name] == 1 else f"{name}.{seen[name]}"] = value
        return slots


@dataclass(slots=True)
class _Phrase:
    """A named rule that is being read."""

    label: str
    start: int
    place: int | None  # of its slot in `Meaning.values`
    children: list[Tree | str] = field(default_factory=list)
    literal: str | None = None
    inherited: str | None = None  # the literal of its last child


class MeaningReader:
    """Reads derivations one after another along some tokens. A negative terminal marks a token that they leave out."""

    def __init__(
        self, compiled: CompiledGrammar, tokens: Sequence[str], terminals: Sequence[int], entries: Sequence[Placed] = ()
    ) -> None:
        """Of the tokens of an entry, only the first has a terminal."""
        self.meaning, self._entries = Meaning(), {each.start: each for each in entries}
        self._compiled, self._tokens, self._terminals, self._position = compiled, tokens, terminals, 0
        self._open = [_Phrase("", 0, None, self.meaning.children)]
        self._depths: Counter[str] = Counter()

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
            elif symbol in grammar.tags:
                self._tag(grammar.tags[symbol])
            else:
                if not grammar.symbols[symbol].startswith(HIDDEN):
                    if not empty:
                        self._pass_over_gap()
                    self._begin(grammar.symbols[symbol])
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
        end = entry.end if (entry := self._entries.get(self._position)) else self._position + 1
        self._open[-1].children += self._tokens[self._position : end]
        self._position = end

    def _text(self, start: int) -> str:
        """The words since `start`, less any punctuation that the grammar does not have."""
        return " ".join(self._word(at) for at in range(start, self._position) if self._terminals[at] >= 0)

    def _word(self, at: int) -> str:
        if at in self._entries:
            return self._entries[at].entry.spelling
        token = self._tokens[at]
        return (
            token if fold(token) == self._compiled.cfg.symbols[self._terminals[at]] else _EDGES.sub("", token) or token
        )

    def _begin(self, label: str) -> None:
        place = None
        # Inside itself a rule would only repeat a part of its slot.
        if not self._depths[label] and label != GARBAGE:
            place = len(self.meaning.values)
            self.meaning.values.append((label, None))
        self._depths[label] += 1
        self._open.append(_Phrase(label, self._position, place))

    def _close(self) -> None:
        phrase = self._open.pop()
        self._depths[phrase.label] -= 1
        literal = phrase.literal
        if literal is None and len(phrase.children) == 1:
            literal = phrase.inherited
        if phrase.place is not None:
            value = (self._text(phrase.start) or None) if literal is None else literal
            self.meaning.values[phrase.place] = phrase.label, value
        if phrase.children:
            self._open[-1].children.append(Tree(phrase.label, tuple(phrase.children)))
            self._open[-1].inherited = literal

    def _tag(self, text: str) -> None:
        self.meaning.tags.append(text)
        for name, value in _literals(text):
            if name is None:
                self._open[-1].literal = value
            else:
                self.meaning.values.append((name, value))


def _literals(tag: str) -> list[tuple[str | None, str]]:
    """The slots that a tag sets, with None for its own rule's. Script sets none."""
    if (literal := _LITERAL.fullmatch(tag)) is not None:
        return [(None, "".join(literal.groups("")).strip())]
    found: list[tuple[str | None, str]] = []
    position = 0
    while position < len(tag):
        match = _ASSIGNMENT.match(tag, position)
        # After `out =`, a bare word is a variable.
        if match is None or (match[1] and match[6] and not _CONSTANT.fullmatch(match[6].strip())):
            return []
        found.append((match[2] or match[3], "".join(match.groups("")[3:]).strip()))
        position = match.end()
    return found
