"""The JSpeech Grammar Format, as pocketsphinx and Sphinx-4 read it."""

import re
from functools import partial

from pearl_lattice.errors import InputError
from pearl_lattice.formats.grammars.draft import Document, Draft, Symbols
from pearl_lattice.formats.grammars.tokens import SKIPPED, Scanner, Token, read_expansion, unexpected

_HEADER = re.compile(r"\s*#\s*JSGF\b[^;\n]*(;?)", re.IGNORECASE)
_TOKEN = re.compile(
    SKIPPED
    + r"""
    | /(?P<weight>[^/*\n][^/\n]*)/
    | <(?P<rule>[^<>\n]+)>
    | \{(?P<tag>(?:\\.|[^\\}])*+)\}
    | "(?P<quoted>(?:\\.|[^\\"\n])*+)"
    | (?P<mark>[=;|*+()\[\]])
    | (?P<word>[^\s=;|*+<>()\[\]{}/"]+)
    """,
    re.VERBOSE | re.DOTALL,
)


def read_jsgf(text: str, path: str, draft: Draft) -> Document:
    header = _HEADER.match(text)
    if header and not header[1]:
        raise InputError("the header does not end in ';'", "Write #JSGF V1.0;", path, 1 + header[0].count("\n"))
    document = Document(path, "JSGF")
    scanner = Scanner(text, _TOKEN, header.end() if header else 0)
    with scanner.placing_errors(path):
        while (token := scanner.take()).kind != "end":
            _read_statement(token, scanner, document, draft)
    return document


def _read_statement(token: Token, scanner: Scanner, document: Document, draft: Draft) -> None:
    keyword = token.text.lower() if token.kind == "word" else ""
    if keyword == "grammar" and not document.name:
        document.name = scanner.expect("word", "the grammar's name").text
        scanner.expect_mark(";")
    elif keyword == "import":
        document.imports.append((scanner.expect("rule", "<grammar.rule> or <grammar.*>").text.strip(), token.line))
        scanner.expect_mark(";")
    else:
        name = scanner.take() if keyword == "public" else token
        if name.kind != "rule":
            raise unexpected(name, "a rule, as in <name> = words;")
        scanner.expect_mark("=")
        options = read_expansion(scanner, document, draft, partial(_add_item, document, draft))
        draft.define(document, name.text.strip(), options, keyword == "public", name.line)


def _add_item(document: Document, draft: Draft, token: Token, items: list[Symbols]) -> bool:
    if token.kind == "rule":
        name = token.text.strip()
        special = name in document.special_rules
        items.append(draft.special(name) if special else [draft.refer(document, "", name, token.line).symbol])
    elif token.kind == "tag":
        # The tag joins its item, so that a `*` after it repeats both.
        tag = draft.tag(document, re.sub(r"\\([\\}])", r"\1", token.text), token.line)
        items.append((items.pop() if items else []) + tag)
    elif token.is_mark("*+") and items:
        items.append(draft.repeat(items.pop(), int(token.text == "+"), None))
    else:
        return False
    return True
