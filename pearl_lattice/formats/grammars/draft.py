"""What every reader writes into: plain productions, with groups and repeats written out as they are read."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from pearl_lattice.errors import InputError
from pearl_lattice.limits import Limits
from pearl_lattice.model.cfg import HIDDEN
from pearl_lattice.model.derivable import SMALLEST_WEIGHT, used_symbols
from pearl_lattice.model.grammar import ANY_WORD, BUILT_IN, GARBAGE, Grammar, Production, Tag
from pearl_lattice.text.words import fold

Symbols = list[int]
_REPEAT = re.compile(r"(\d+)\s*(?:(-)\s*(\d*))?", re.ASCII)
_KEY_NAMES = {"star": "*", "pound": "#"}
_SUREST_REPEAT = 1 - 1e-6  # a repeat that is certain to go on would allow no sentence


class Option(NamedTuple):
    symbols: Symbols
    weight: float = 1.0


class Rule(NamedTuple):
    symbol: int
    public: bool
    line: int


class Reference(NamedTuple):
    """A use of a rule, which `symbol` stands in for until the files are linked."""

    symbol: int
    uri: str  # empty within one file
    name: str  # empty for the root of the other file
    line: int


@dataclass(slots=True)
class Document:
    """One file's rules and declarations."""

    path: str
    syntax: str  # JSGF, SRGS or NLTK
    name: str = ""
    mode: str = "voice"
    base: str = ""
    tag_format: str = ""
    header: str = ""  # the script of the tags that stand outside its rules
    root: Reference | None = None
    rules: dict[str, Rule] = field(default_factory=dict)
    references: dict[tuple[str, str], Reference] = field(default_factory=dict)
    imports: list[tuple[str, int]] = field(default_factory=list)  # as in `package.grammar.rule`, with the line

    @property
    def special_rules(self) -> tuple[str, ...]:
        return {"JSGF": ("NULL", "VOID"), "SRGS": ("NULL", "VOID", GARBAGE)}.get(self.syntax, ())

    def tokens(self, text: str) -> str:
        """A DTMF grammar may call two of its keys by name."""
        return " ".join(_KEY_NAMES.get(fold(word), word) for word in text.split()) if self.mode == "dtmf" else text


class Draft:
    """The productions of a file and of all that it refers to."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self._labels: list[str] = []
        self._words: dict[str, int] = {}
        self._tags: dict[int, tuple[str, Document, int]] = {}
        self._spellings: dict[str, str] = {}
        self._productions: list[Production] = []
        self._size = 0
        self._garbage = self._symbol(GARBAGE)

    def words(self, text: str) -> Symbols:
        words = fold(text).split()
        for word, spelling in zip(words, text.split(), strict=False):
            if word == spelling or word not in self._spellings:
                self._spellings[word] = spelling
            if word not in self._words:
                self._words[word] = self._symbol(word)
        return [self._words[word] for word in words]

    def tag(self, document: Document, text: str, line: int) -> Symbols:
        symbol = self.group([Option([])])
        self._tags[symbol] = text, document, line
        return [symbol]

    def special(self, name: str) -> Symbols:
        return [] if name == "NULL" else [self._garbage if name == GARBAGE else self._symbol()]

    def refer(self, document: Document, uri: str, name: str, line: int) -> Reference:
        if (uri, name) not in document.references:
            document.references[uri, name] = Reference(self._symbol(), uri, name, line)
        return document.references[uri, name]

    def define(self, document: Document, name: str, options: Sequence[Option], public: bool, line: int) -> None:
        if name in document.special_rules:
            raise InputError(f"{name} is a special rule, and cannot be defined", "Rename the rule.", line=line)
        if name in document.rules:
            cause = f"the rule {name} is already defined on line {document.rules[name].line}"
            raise InputError(cause, "Join the two as alternatives, or rename one.", line=line)
        document.rules[name] = Rule(self.group(options, "" if document.path == BUILT_IN else name), public, line)

    def choice(self, options: Sequence[Option]) -> Symbols:
        return options[0].symbols if len(options) == 1 and options[0].weight else [self.group(options)]

    def group(self, options: Sequence[Option], label: str = "") -> int:
        """With no label, it is hidden."""
        symbol = self._symbol(label)
        self.fill(symbol, options)
        return symbol

    def forward(self) -> int:
        """A hidden symbol that is used before `fill` says what it is."""
        return self._symbol()

    def fill(self, lhs: int, options: Sequence[Option]) -> None:
        self._grow(len(options))
        weights: dict[tuple[int, ...], float] = {}
        for symbols, weight in options:
            if weight:
                weights[tuple(symbols)] = weights.get(tuple(symbols), 0.0) + weight
        if options and not weights:
            raise InputError("every alternative has a weight of 0", "Give at least one a positive weight.")
        total = sum(weights.values())
        self._productions += [Production(lhs, rhs, max(w / total, SMALLEST_WEIGHT)) for rhs, w in weights.items()]

    def repeat(self, item: Symbols, least: int, most: int | None, chance: float = 0.5) -> Symbols:
        """`chance` is that of one more round. Each number of rounds has one derivation, so parse counts are right."""
        chance = min(max(chance, 1 - _SUREST_REPEAT), _SUREST_REPEAT)
        if not item or most == 0:
            return []
        if len(item) > 1 and most != 1:
            item = [self.group([Option(item)])]
        self._grow(least)
        if most is None:
            # Left recursion costs an Earley chart the same for every round.
            loop = self._symbol()
            self.fill(loop, [Option(item, 1 - chance), Option([loop, *item], chance)])
            return [*item * (least - 1), loop] if least else self.repeat([loop], 0, 1, chance)
        rest: Symbols = []
        for _ in range(most - least):
            rest = [self.group([Option([], 1 - chance), Option(item + rest, chance)])]
        return item * least + rest

    def counted_repeat(self, item: Symbols, counts: str, chance: str | None) -> Symbols:
        """A repeat as SRGS writes it: `n`, `m-n` or `m-`."""
        match = _REPEAT.fullmatch(counts.strip())
        if match is None:
            raise InputError(f"{counts[:40]!r} is no count of repeats", "Write it as 3, 1-3 or 1-.")
        least = self._count(match[1])
        most = least if not match[2] else self._count(match[3]) if match[3] else None
        if most is not None and most < least:
            raise InputError(f"the repeat {least}-{most} runs backwards", "Put the smaller count first.")
        probability = 0.5 if chance is None else read_weight(chance)
        if probability > 1:
            raise InputError(f"the chance of a repeat is {probability}", "Give a number from 0 to 1.")
        return self.repeat(item, least, most, probability)

    def finish(self, start: int, targets: Mapping[int, int]) -> tuple[Grammar, list[int]]:
        """The grammar with each reference replaced by its target, and each symbol's number in it."""
        if self._garbage in used_symbols([start], self._linked(targets, range(len(self._labels)))):
            self._define_garbage()
        words = [symbol for _, symbol in sorted(self._words.items())]
        order = words + sorted(set(range(len(self._labels))) - set(words))
        ids = sorted(range(len(order)), key=order.__getitem__)
        labels = tuple(self._labels[symbol] for symbol in order)
        tags = {
            ids[symbol]: Tag(text, document.tag_format, document.header, document.path, line)
            for symbol, (text, document, line) in self._tags.items()
        }
        productions = tuple(self._linked(targets, ids))
        return Grammar(labels, len(words), ids[start], productions, tags, self._cased()), ids

    def _cased(self) -> dict[str, str]:
        """A grammar that is all in capitals, as for an old dictionary, says nothing of how words are written."""
        cased = {word: spelling for word, spelling in self._spellings.items() if word != spelling}
        return {} if 2 * sum(map(str.isupper, cased.values())) > max(len(self._spellings), 4) else cased

    def _linked(self, targets: Mapping[int, int], ids: Sequence[int]) -> Iterable[Production]:
        linked = [ids[targets.get(symbol, symbol)] for symbol in range(len(ids))]
        for lhs, rhs, probability in self._productions:
            yield Production(ids[lhs], tuple(map(linked.__getitem__, rhs)), probability)

    def _define_garbage(self) -> None:
        known = [Option([symbol]) for word, symbol in self._words.items() if word != ANY_WORD]
        any_word = self.group([*known, Option(self.words(ANY_WORD), len(known) + 1)])
        self.fill(self._garbage, [Option(self.repeat([any_word], 0, None))])

    def _symbol(self, label: str = "") -> int:
        self._labels.append(label or f"{HIDDEN}{len(self._labels)}")
        return len(self._labels) - 1

    def _grow(self, rules: int) -> None:
        self._size += rules
        self.limits.check("max_grammar_rules", self._size, "rules, with repeats written out,")

    def _count(self, digits: str) -> int:
        count = int(digits.lstrip("0")[:18] or "0")
        self.limits.check("max_grammar_repeats", count, "repeats")
        return count


def read_weight(text: str) -> float:
    try:
        weight = float(text.strip().removesuffix("f"))  # JSGF takes Java's 8f
    except ValueError:
        weight = math.nan
    if not 0 <= weight <= 1e100:
        raise InputError(f"{text[:40]!r} is no weight", "Give a number that is not negative, as in 2.5.")
    return weight
