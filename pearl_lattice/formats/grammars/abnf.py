"""The ABNF form of the W3C's Speech Recognition Grammar Specification."""

import re
from functools import partial

from pearl_lattice.errors import InputError
from pearl_lattice.formats.grammars.draft import Document, Draft, Symbols
from pearl_lattice.formats.grammars.tokens import SKIPPED, Scanner, Token, read_expansion, unexpected

_HEADER = re.compile(r"\s*#ABNF[ \t]+1\.0\b[^;\n]*;", re.IGNORECASE)
_TOKEN = re.compile(
    SKIPPED
    + r"""
    | /(?P<weight>[^/*\n][^/\n]*)/
    | \$<(?P<uri>[^<>\n]*)>
    | \$(?P<rule>[^\s=;|*+?<>()\[\]{}/"$!~]+)
    | ~\s*<(?P<media>[^<>\n]*)>
    | <(?P<angled>[^<>\n]*)>
    | \{!\{(?P<long_tag>.*?)\}!\}
    | (?!\{!\{)\{(?P<tag>[^}]*)\}
    | "(?P<quoted>[^"]*)"
    | !\s*(?P<language>[\w-]+)
    | (?P<mark>[=;|()\[\]])
    | (?P<word>[^\s=;|*+?<>()\[\]{}/"$!]+)
    """,
    re.VERBOSE | re.DOTALL,
)
_SINGLE_QUOTED = re.compile(r"'(?P<quoted>[^']*)'")  # in a rule, an apostrophe is part of a word
_ONCE = {"language": "word", "mode": "word", "root": "rule", "tag-format": "angled", "base": "angled"}


def read_abnf(text: str, path: str, draft: Draft) -> Document:
    header = _HEADER.match(text)
    if header is None:
        raise InputError("the file does not start with the header of SRGS 1.0", "Start it with #ABNF 1.0;", path, 1)
    document = Document(path, "SRGS")
    declared: dict[str, Token] = {}
    scanner = Scanner(text, _TOKEN, header.end())
    with scanner.placing_errors(path):
        while (token := scanner.take()).kind != "end":
            if token.kind == "rule" or (token.kind == "word" and token.text in ("public", "private")):
                _read_rule(token, scanner, document, draft)
            else:
                _read_declaration(token, scanner, document, declared)
    document.base = declared["base"].text if "base" in declared else document.base
    document.tag_format = declared["tag-format"].text.strip() if "tag-format" in declared else ""
    if "root" in declared:
        document.root = draft.refer(document, "", declared["root"].text, declared["root"].line)
    if document.mode not in ("voice", "dtmf"):
        raise InputError(f"there is no mode {document.mode!r}", "Write voice or dtmf.", path, declared["mode"].line)
    if document.mode == "voice" and "language" not in declared:
        raise InputError("a voice grammar must declare its language", "Add `language en-US;` or the like.", path, 1)
    return document


def _read_rule(token: Token, scanner: Scanner, document: Document, draft: Draft) -> None:
    name = token if token.kind == "rule" else scanner.expect("rule", "a rule, as in $name = words;")
    scanner.expect_mark("=")
    options = read_expansion(scanner, document, draft, partial(_add_item, document, draft))
    draft.define(document, name.text, options, token.kind == "word" and token.text == "public", name.line)


def _read_declaration(token: Token, scanner: Scanner, document: Document, declared: dict[str, Token]) -> None:
    keyword = token.text if token.kind == "word" else ""
    if keyword in declared:
        raise InputError(f"{keyword} is already declared on line {declared[keyword].line}", "Keep one of the two.")
    if keyword in _ONCE:
        declared[keyword] = scanner.expect(_ONCE[keyword], f"the {keyword}")
        if keyword == "mode":  # it bears on the tokens of the rules that follow
            document.mode = declared[keyword].text
    elif keyword in ("meta", "http-equiv"):
        name = scanner.expect("quoted", "a name in quotes", _SINGLE_QUOTED).text
        scanner.expect("word", "'is'")
        content = scanner.expect("quoted", "a value in quotes", _SINGLE_QUOTED).text
        if (keyword, name) == ("meta", "base"):
            document.base = content
    elif keyword == "lexicon":
        scanner.expect("angled", "an address in angle brackets")
    elif token.kind in ("tag", "long_tag"):
        document.header += f"{token.text}\n;"
    else:
        raise unexpected(token, "a declaration or a rule")
    closer = scanner.take()
    closer = scanner.take() if closer.kind == "media" else closer
    if not closer.is_mark(";"):
        raise unexpected(closer, "';'")


def _add_item(document: Document, draft: Draft, token: Token, items: list[Symbols]) -> bool:
    if token.kind == "rule" and token.text in document.special_rules:
        items.append(draft.special(token.text))
    elif token.kind in ("rule", "uri"):
        uri, _, name = token.text.partition("#") if token.kind == "uri" else ("", "", token.text)
        items.append([draft.refer(document, uri.strip(), name.strip(), token.line).symbol])
    elif token.kind in ("tag", "long_tag"):
        items.append(draft.tag(document, token.text, token.line))
    elif token.kind == "angled" and items:
        counts, slash, chance = token.text.partition("/")
        items.append(draft.counted_repeat(items.pop(), counts, chance.strip().removesuffix("/") if slash else None))
    else:
        return token.kind in ("language", "media") and bool(items)
    return True
