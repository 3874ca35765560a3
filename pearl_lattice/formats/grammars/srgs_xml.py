"""The XML form of the W3C's Speech Recognition Grammar Specification. No DTD is loaded and no entity declared."""

from dataclasses import dataclass, field
from xml.parsers import expat

from pearl_lattice.errors import InputError, log, printable
from pearl_lattice.formats.grammars.draft import Document, Draft, Option, Symbols, read_weight

_NAMESPACES = ("", "http://www.w3.org/2001/06/grammar")
_XML = "http://www.w3.org/XML/1998/namespace "
_EXPANSIONS = ("item", "one-of", "ruleref", "token", "tag")
_CHILDREN = {
    "": ("grammar",),
    "grammar": ("rule", "meta", "metadata", "lexicon", "tag"),
    "rule": (*_EXPANSIONS, "example"),
    "item": _EXPANSIONS,
    "one-of": ("item",),
}
_SKIPPED = ("metadata", "example", "foreign")


@dataclass(slots=True)
class _Element:
    name: str
    attributes: dict[str, str]
    line: int
    text: list[str] = field(default_factory=list)  # since the last child
    symbols: Symbols = field(default_factory=list)
    options: list[Option] = field(default_factory=list)
    hides_grammar: bool = False  # a skipped element with text or SRGS's own elements in it

    def required(self, attribute: str) -> str:
        if not self.attributes.get(attribute):
            raise InputError(f"<{self.name}> has no {attribute}", f"Add the attribute {attribute}.", line=self.line)
        return self.attributes[attribute]


def read_srgs_xml(text: str, path: str, draft: Draft) -> Document:
    body = text.lstrip()
    reader = _Reader(Document(path, "SRGS"), draft, text.count("\n", 0, len(text) - len(body)))
    try:
        reader.parser.Parse(body, True)
    except expat.ExpatError as error:
        cause = f"the XML is broken: {expat.ErrorString(error.code)}"
        raise InputError(cause, "Mend the markup here.", path, reader.line) from None
    except InputError as error:
        raise error.at(path, reader.line) from None
    return reader.document


class _Reader:
    def __init__(self, document: Document, draft: Draft, blank_lines: int) -> None:
        self.document, self._draft, self._blank_lines = document, draft, blank_lines
        self._open = [_Element("", {}, 1)]
        self._warned = False
        self.parser = expat.ParserCreate(namespace_separator=" ")
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = lambda text: self._open[-1].text.append(text)
        self.parser.EntityDeclHandler = self._refuse_entity
        self.parser.SkippedEntityHandler = self._refuse_entity

    @property
    def line(self) -> int:
        return self.parser.CurrentLineNumber + self._blank_lines

    def _refuse_entity(self, name: str, *_: object) -> None:
        cause = f"the entity {name[:40]} is refused, since entities can read files or swell without bound"
        raise InputError(cause, "Write its text out, or make it a rule.", line=self.line)

    def _start(self, qualified: str, attributes: dict[str, str]) -> None:
        self._draft.limits.check("max_grammar_depth", len(self._open), "nested elements")
        namespace, _, name = qualified.rpartition(" ")
        parent = self._open[-1]
        if parent.name in _SKIPPED or (parent.name and namespace not in _NAMESPACES):
            parent.hides_grammar |= parent.name in _SKIPPED and namespace in _NAMESPACES
            name = "foreign"
        elif name not in _CHILDREN.get(parent.name, ()):
            place = f"inside <{parent.name}>" if parent.name else "at the top of a grammar"
            raise InputError(f"<{name[:40]}> cannot stand {place}", "Move or remove it.", line=self.line)
        self._take_text(parent)
        self._open.append(_Element(name, attributes, self.line))
        if name == "grammar":
            self._declare(self._open[-1])

    def _declare(self, grammar: _Element) -> None:
        document, attributes = self.document, grammar.attributes
        document.mode, document.base = attributes.get("mode", "voice"), attributes.get(_XML + "base", "")
        document.tag_format = attributes.get("tag-format", "").strip()
        if attributes.get("version") != "1.0":
            raise InputError("<grammar> does not say that it is SRGS 1.0", 'Give it version="1.0".', line=grammar.line)
        if document.mode not in ("voice", "dtmf"):
            raise InputError(f"there is no mode {document.mode!r}", "Write voice or dtmf.", line=grammar.line)
        if document.mode == "voice" and _XML + "lang" not in attributes:
            fix = 'Give <grammar> xml:lang="en-US" or the like.'
            raise InputError("a voice grammar must declare its language", fix, line=grammar.line)
        if "root" in attributes:
            document.root = self._draft.refer(document, "", attributes["root"], grammar.line)

    def _end(self, _: str) -> None:
        element = self._open.pop()
        try:
            self._take_text(element)
            self._close(element, self._open[-1])
        except InputError as error:
            raise error.at(self.document.path, element.line) from None

    def _take_text(self, element: _Element) -> None:
        if element.name == "tag":
            return
        text = "".join(element.text)
        element.text.clear()
        if element.name in ("rule", "item", "token"):
            element.symbols += self._draft.words(self.document.tokens(text.replace('"', " ")))
        elif text.strip() and element.name == "foreign":
            element.hides_grammar = True
        elif text.strip() and element.name in ("grammar", "one-of"):
            cause = f"{text.strip()[:40]!r} cannot stand inside <{element.name}>"
            raise InputError(cause, "Put words in an <item> of a <rule>.", line=element.line)

    def _close(self, element: _Element, parent: _Element) -> None:
        draft, attributes = self._draft, element.attributes
        if element.name == "rule":
            public = attributes.get("scope") == "public"
            draft.define(self.document, element.required("id"), [Option(element.symbols)], public, element.line)
        elif element.name == "item":
            symbols = element.symbols
            if "repeat" in attributes:
                symbols = draft.counted_repeat(symbols, attributes["repeat"], attributes.get("repeat-prob"))
            if parent.name == "one-of":
                parent.options.append(Option(symbols, read_weight(attributes.get("weight", "1"))))
            else:
                parent.symbols += symbols
        elif element.name == "one-of":
            parent.symbols += draft.choice(element.options)
        elif element.name == "token":
            parent.symbols += element.symbols
        elif element.name == "tag" and parent.name == "grammar":
            self.document.header += f"{''.join(element.text)}\n;"
        elif element.name == "tag":
            parent.symbols += draft.tag(self.document, "".join(element.text), element.line)
        elif element.name == "ruleref":
            parent.symbols += self._reference(element)
        elif element.name == "meta" and attributes.get("name") == "base":
            self.document.base = self.document.base or attributes.get("content", "")
        elif element.name == "foreign" and element.hides_grammar:
            self._note_hidden(element, parent)

    def _note_hidden(self, element: _Element, parent: _Element) -> None:
        """SRGS lets a reader ignore another namespace's elements, but inside a rule their words may be meant."""
        if parent.name == "foreign":
            parent.hides_grammar = True
        elif parent.name in ("rule", "item", "one-of", "token") and not self._warned:
            self._warned = True
            cause = "an element of another namespace is ignored with all that it holds"
            place = printable(f"{self.document.path}:{element.line}")
            log.warning("%s: %s. If its words are to be spoken, put them in an <item>.", place, cause)

    def _reference(self, element: _Element) -> Symbols:
        special = element.attributes.get("special")
        if special is None:
            uri, _, name = element.required("uri").strip().partition("#")
            return [self._draft.refer(self.document, uri, name, element.line).symbol]
        if special not in self.document.special_rules:
            raise InputError(f"there is no special rule {special[:40]!r}", "Write NULL, VOID or GARBAGE.")
        return self._draft.special(special)
