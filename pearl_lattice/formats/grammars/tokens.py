"""The scanner and the expansion syntax that JSGF and SRGS's ABNF form share."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from pearl_lattice.errors import InputError
from pearl_lattice.formats.grammars.draft import Document, Draft, Option, Symbols, read_weight

SKIPPED = r"(?P<skip>\s+|//[^\n]*|/\*.*?\*/)"
_CLOSERS = {"(": ")", "[": "]"}
_POSTFIX = ("tag", "angled")
_UNCLOSED = {'"': "quotation", "{": "tag", "<": "angle bracket", "/": "comment or weight"}


class Token(NamedTuple):
    kind: str  # the name of the group that matched; `end` after the last
    text: str
    line: int

    def is_mark(self, marks: str) -> bool:
        return self.kind == "mark" and self.text in marks


class Scanner:
    """Tokens on demand, so that a fault early in a huge file is found at once."""

    def __init__(self, text: str, pattern: re.Pattern[str], start: int) -> None:
        self._text, self._pattern, self._position = text, pattern, start
        self.line = 1 + text.count("\n", 0, start)  # of the last token taken

    def take(self, pattern: re.Pattern[str] | None = None) -> Token:
        """The next token, by `pattern` where that fits and else by the usual one."""
        line = self.line
        while self._position < len(self._text):
            match = pattern and pattern.match(self._text, self._position)
            match = match or self._pattern.match(self._text, self._position)
            if match is None or match.lastgroup is None:
                letter = self._text[self._position]
                if letter in _UNCLOSED:
                    raise InputError(f"the {_UNCLOSED[letter]} that opens here is never closed", "Close it.", line=line)
                raise InputError(f"{letter!r} cannot stand here", "Remove it, or put the word in quotes.", line=line)
            self._position = match.end()
            if match.lastgroup != "skip":
                self.line = line + match[0].count("\n")
                return Token(match.lastgroup, match[match.lastgroup], line)
            line += match[0].count("\n")
        return Token("end", "", self.line)

    def expect(self, kind: str, wanted: str, pattern: re.Pattern[str] | None = None) -> Token:
        token = self.take(pattern)
        if token.kind != kind:
            raise unexpected(token, wanted)
        return token

    def expect_mark(self, mark: str) -> None:
        token = self.take()
        if not token.is_mark(mark):
            raise unexpected(token, repr(mark))

    @contextmanager
    def placing_errors(self, path: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise error.at(path, self.line) from None


def unexpected(token: Token, wanted: str) -> InputError:
    found = "the end of the file" if token.kind == "end" else repr(token.text[:40])
    fix = "Is a ';' missing before this rule?" if token.is_mark("=") else "Mend the syntax here."
    return InputError(f"expected {wanted}, and found {found}", fix, line=token.line)


@dataclass(slots=True)
class _Group:
    closer: str
    line: int
    options: list[Option] = field(default_factory=list)
    items: list[Symbols] = field(default_factory=list)
    weight: float | None = None
    stacked: int = 0  # operators on the last item

    def end_option(self, token: Token) -> None:
        # An empty pair of brackets is NULL.
        if not self.items and (self.options or token.is_mark("|;")):
            raise InputError("an alternative is empty", "Use NULL, or square brackets for what is optional.")
        symbols = [symbol for item in self.items for symbol in item]
        self.options.append(Option(symbols, 1.0 if self.weight is None else self.weight))
        self.items, self.weight = [], None


def read_expansion(
    scanner: Scanner, document: Document, draft: Draft, add_item: Callable[[Token, list[Symbols]], bool]
) -> list[Option]:
    """A rule's alternatives, up to its semicolon. `add_item` puts a token of one syntax onto the items before it."""
    groups = [_Group(";", scanner.line)]
    while True:
        token, group = scanner.take(), groups[-1]
        group.stacked = group.stacked + 1 if token.kind in _POSTFIX or token.is_mark("*+") else 0
        draft.limits.check("max_grammar_depth", group.stacked, "repeats and tags on one item")
        if token.is_mark("(["):
            draft.limits.check("max_grammar_depth", len(groups), "nested groups")
            groups.append(_Group(_CLOSERS[token.text], token.line))
        elif token.is_mark("|"):
            group.end_option(token)
        elif token.is_mark(group.closer):
            groups.pop().end_option(token)
            if not groups:
                return group.options
            item = draft.choice(group.options)
            groups[-1].items.append(draft.repeat(item, 0, 1) if group.closer == "]" else item)
        elif token.kind == "weight" and not group.items and group.weight is None:
            group.weight = read_weight(token.text)
        elif token.kind == "word":
            group.items.append(draft.words(document.tokens(token.text)))
        elif token.kind == "quoted":
            group.items.append(draft.words(document.tokens(re.sub(r"\\(.)", r"\1", token.text))))
        elif not add_item(token, group.items):
            opened = "rule" if group.closer == ";" else "group"
            raise unexpected(token, f"more of the {opened} from line {group.line}, or {group.closer!r}")
