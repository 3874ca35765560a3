"""The text that NLTK's `CFG.fromstring` and `PCFG.fromstring` read."""

import re
from collections.abc import Iterator

from pearl_lattice.errors import InputError
from pearl_lattice.formats.grammars.draft import Document, Draft, Option, Symbols, read_weight

_NAME = r"[\w/](?:[\w/^<>]|-(?!>))*+"
RULE_START = re.compile(rf"({_NAME})\s*->")
_TOKEN = re.compile(rf"""({_NAME})|"([^"]*)"|'([^']*)'|\[([^\]]*)\]|(\|)|#.*|(\S)""")
_START = re.compile(rf"%\s*start\s+({_NAME})\s*(?:#.*)?")


def read_nltk_text(text: str, path: str, draft: Draft) -> Document:
    document = Document(path, "NLTK")
    rules: dict[str, tuple[int, list[Option]]] = {}
    number = 1
    try:
        for number, line in _logical_lines(text):
            if rule := RULE_START.match(line):
                options = _options(line[rule.end() :], number, document, draft)
                rules.setdefault(rule[1], (number, []))[1].extend(options)
                draft.limits.check("max_grammar_rules", len(rules[rule[1]][1]), "rules")
            elif start := _START.fullmatch(line):
                document.root = draft.refer(document, "", start[1], number)
            else:
                raise InputError(f"{line[:40]!r} is no rule", "Write NAME -> 'word' OTHER | ..., or %start NAME.")
        for name, (number, options) in rules.items():
            draft.define(document, name, options, False, number)
            document.root = document.root or draft.refer(document, "", name, number)
    except InputError as error:
        raise error.at(path, number) from None
    return document


def _logical_lines(text: str) -> Iterator[tuple[int, str]]:
    """Without comments and blanks. A backslash at the end of a line joins the next to it."""
    held: list[str] = []
    for number, line in enumerate(map(str.strip, [*text.split("\n"), ""]), 1):
        if not held and line[:1] in ("", "#"):
            continue
        held.append(line.removesuffix("\\"))
        if not line.endswith("\\"):
            yield number + 1 - len(held), " ".join(held)
            held = []


def _options(text: str, line: int, document: Document, draft: Draft) -> list[Option]:
    options: list[Option] = []
    symbols: Symbols = []
    weight = 1.0
    for name, double_quoted, single_quoted, probability, bar, stray in _TOKEN.findall(text):
        if name:
            symbols.append(draft.refer(document, "", name, line).symbol)
        elif double_quoted or single_quoted:
            symbols += draft.words(double_quoted or single_quoted)
        elif probability:
            weight = read_weight(probability)
        elif bar:
            options.append(Option(symbols, weight))
            symbols, weight = [], 1.0
        elif stray:
            raise InputError(f"{stray!r} cannot stand here", "Put each word between a pair of quotes.")
    return [*options, Option(symbols, weight)]
