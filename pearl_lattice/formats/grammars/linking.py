"""A grammar file joined with the local files that it refers to. No address is ever fetched."""

import os
import re
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from urllib.parse import unquote

from pearl_lattice.errors import InputError
from pearl_lattice.formats.decoding import PathLike
from pearl_lattice.formats.grammars.builtin import BuiltInRules
from pearl_lattice.formats.grammars.documents import read_document, split_rules
from pearl_lattice.formats.grammars.draft import Document, Draft, Option, Reference, Rule
from pearl_lattice.limits import DEFAULT_LIMITS, Limits
from pearl_lattice.model.grammar import BUILT_IN, Grammar

_ADDRESS = re.compile(r"[a-z][a-z0-9+.-]+:|[/\\]{2}", re.IGNORECASE)
_MOST_SUGGESTIONS = 50  # each compares a name with every rule


@dataclass(frozen=True, slots=True)
class Linked:
    grammar: Grammar
    main: Document
    symbols: dict[str, int]  # of the main file's rules, in `grammar`
    undefined: list[InputError]  # references that lead nowhere, which match nothing in `grammar`


def read_grammar(path: PathLike, limits: Limits = DEFAULT_LIMITS) -> Grammar:
    """Read a grammar in any syntax. `file#rule,rule` chooses the rules that a sentence may match."""
    linked = link(path, limits)
    # NLTK allows undefined rules, and grammars in its syntax leave them as hooks.
    if linked.undefined and linked.main.syntax != "NLTK":
        raise linked.undefined[0]
    return linked.grammar


def link(path: PathLike, limits: Limits) -> Linked:
    file, chosen = split_rules(path)
    linker = _Linker(Draft(limits))
    main = linker.load(file, 0)
    start = linker.draft.group([Option([symbol]) for symbol in _start_symbols(main, chosen)])
    linker.resolve_all()
    try:
        grammar, ids = linker.draft.finish(start, linker.targets)
    except InputError as error:
        raise error.at(file) from None
    return Linked(grammar, main, {name: ids[rule.symbol] for name, rule in main.rules.items()}, linker.undefined)


def _start_symbols(main: Document, chosen: list[str]) -> list[int]:
    if not main.rules:
        raise InputError("the grammar has no rules", "Add one.", main.path, 1)
    for name in chosen:
        if name not in main.rules:
            raise InputError(f"there is no rule {name} to start from", _suggestion(name, main), main.path)
    if main.root and not chosen:
        return [main.root.symbol]
    names = chosen or [name for name, rule in main.rules.items() if rule.public]
    if not names:
        fix = "Mark the rules that are whole sentences as public."
        raise InputError("no rule is public or the root", fix, main.path, next(iter(main.rules.values())).line)
    return [main.rules[name].symbol for name in names]


def _suggestion(name: str, document: Document) -> str:
    close = get_close_matches(name[:100], document.rules, 1) if len(document.rules) < 1000 else []
    return f"Did you mean {close[0]}?" if close else "Define it, or mend the name."


class _Linker:
    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.targets: dict[int, int] = {}
        self.undefined: list[InputError] = []
        self._built_in = BuiltInRules(draft, self.targets)
        self._documents: dict[str, Document] = {}
        self._pending: list[tuple[Document, int]] = []

    def load(self, path: str, depth: int) -> Document:
        key = os.path.realpath(path)
        if key not in self._documents:
            self.draft.limits.check("max_grammar_depth", depth, "nested imports")
            self._documents[key] = read_document(path, self.draft)
            self._pending.append((self._documents[key], depth))
        return self._documents[key]

    def resolve_all(self) -> None:
        for document, depth in self._pending:  # grows as files are loaded
            imported = self._imported(document, depth + 1)
            for reference in document.references.values():
                try:
                    rule = self._resolve(document, reference, imported, depth + 1)
                except InputError as error:
                    raise error.at(document.path, None if error.path else reference.line) from None
                if rule is not None:
                    self.targets[reference.symbol] = rule.symbol
                    continue
                fix = _suggestion(reference.name, document) if len(self.undefined) < _MOST_SUGGESTIONS else "Define it."
                cause = f"the rule {reference.name} is not defined"
                self.undefined.append(InputError(cause, fix, document.path, reference.line))

    def _imported(self, document: Document, depth: int) -> dict[str, set[Rule]]:
        """JSGF's imports, under each name by which they can be called."""
        rules: dict[str, set[Rule]] = {}
        for target, line in document.imports:
            grammar, _, wanted = target.rpartition(".")
            try:
                if not grammar:
                    raise InputError(f"<{target}> names no grammar", "Import <grammar.rule> or <grammar.*>.")
                other = self.load(_jsgf_file(document, grammar), depth)
                for name in [name for name, rule in other.rules.items() if rule.public] if wanted == "*" else [wanted]:
                    for prefix in ("", f"{grammar.rpartition('.')[2]}.", f"{grammar}."):
                        rules.setdefault(prefix + name, set()).add(_public_rule(other, name))
            except InputError as error:
                raise error.at(document.path, None if error.path else line) from None
        return rules

    def _resolve(
        self, document: Document, reference: Reference, imported: dict[str, set[Rule]], depth: int
    ) -> Rule | None:
        name = reference.name
        if (address := reference.uri or name).startswith(BUILT_IN):
            return Rule(self._built_in.symbol(address), True, reference.line)
        if reference.uri:
            return self._external_rule(document, self.load(_srgs_file(document, reference.uri), depth), name)
        if name in document.rules:
            return document.rules[name]
        if len(imported.get(name, ())) > 1:
            raise InputError(f"two imported grammars have a rule {name}", f"Write <grammar.{name}>.")
        if name in imported:
            return next(iter(imported[name]))
        grammar, _, name = name.rpartition(".")
        if not grammar or document.syntax != "JSGF":
            return None
        if grammar in (document.name, document.name.rpartition(".")[2]):
            return document.rules.get(name)
        return _public_rule(self.load(_jsgf_file(document, grammar), depth), name)

    def _external_rule(self, document: Document, other: Document, name: str) -> Rule:
        if other.mode != document.mode:
            cause = f"{other.path} is a {other.mode} grammar, and this is a {document.mode} grammar"
            raise InputError(cause, "Give both the same mode.")
        if name:
            return other.rules[name] if other is document and name in other.rules else _public_rule(other, name)
        if other.root is None or other.root.name not in other.rules:
            raise InputError(f"{other.path} has no root rule", "Declare one there, or name a rule as file#rule.")
        return other.rules[other.root.name]


def _public_rule(document: Document, name: str) -> Rule:
    if name not in document.rules:
        raise InputError(f"{document.path} has no rule {name}", _suggestion(name, document))
    if not document.rules[name].public:
        raise InputError(f"the rule {name} of {document.path} is private", "Mark it as public there.")
    return document.rules[name]


def _jsgf_file(document: Document, grammar: str) -> str:
    """`a.b.g` is a/b/g.gram below this file or below the top of its package, or else g.gram beside it."""
    folder = Path(document.path).parent
    top = folder.joinpath(*[os.pardir] * document.name.count("."))
    parts = grammar.replace("\\", "/").replace("/", ".").split(".")
    stems = [folder.joinpath(*parts), top.joinpath(*parts), folder / grammar.lstrip("/\\"), folder / parts[-1]]
    for candidate in (f"{stem}{suffix}" for stem in stems for suffix in (".gram", ".jsgf")):
        if os.path.isfile(candidate):
            return candidate
    raise InputError(f"the grammar {grammar} is not found", f"Put it in {stems[0]}.gram.")


def _srgs_file(document: Document, uri: str) -> str:
    relative = not _ADDRESS.match(uri) and not uri.startswith("/")
    joined = document.base[: document.base.rfind("/") + 1] + uri if relative else uri
    local = unquote(re.sub(r"^file:(//(localhost)?(?=/))?", "", joined))
    if _ADDRESS.match(local):
        cause = f"{joined[:200]} is not a local file, and nothing is fetched"
        raise InputError(cause, "Save that grammar beside this one, and refer to it by its file name.")
    path = os.path.normpath(os.path.join(os.path.dirname(document.path) or os.curdir, local))
    if not os.path.isfile(path):  # a device or a pipe might never end
        raise InputError(f"the grammar {path} is not found", "Mend the reference.")
    return os.path.join(os.curdir, path) if path == "-" else path
