"""The built-in rules, under VoiceXML's addresses: `builtin:grammar/digits?length=4`, or `builtin:number` for short."""

import re
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path

from pearl_lattice.errors import InputError
from pearl_lattice.formats.grammars.draft import Document, Draft, Option, Symbols
from pearl_lattice.formats.grammars.jsgf import read_jsgf
from pearl_lattice.model.grammar import BUILT_IN
from pearl_lattice.text.values import READERS

_ADDRESS = re.compile(rf"{BUILT_IN}(?:(?:grammar|speech)/|(?P<keys>dtmf/))?(?P<kind>[^?]*)(?:\?(?P<settings>.*))?")
_LENGTHS = ("length", "minlength", "maxlength")
_PHONE_DIGITS = 7, 15  # the least for a local number, and the most that E.164 allows
_EXTENSION_DIGITS = 1, 6
_BARE_SHARE = 0.05


class BuiltInRules:
    """Each is written into the draft when it is first used. What it is made of stays hidden."""

    def __init__(self, draft: Draft, targets: dict[int, int]) -> None:
        self._draft, self._targets, self._symbols = draft, targets, dict[str, int]()

    def symbol(self, address: str) -> int:
        if address not in self._symbols:
            found = _ADDRESS.fullmatch(address)
            kinds = ["digits"] if found and found["keys"] else list(READERS)
            if found is None or (kind := found["kind"]) not in kinds:
                raise InputError(f"there is no rule {address[:80]}", f"Choose one of {', '.join(kinds)}.")
            body = self._body(kind, _settings(kind, found["settings"] or ""), bool(found["keys"]))
            tag = self._draft.tag(Document(BUILT_IN, "JSGF", tag_format=BUILT_IN), kind, 1)
            self._symbols[address] = self._draft.group([Option(body + tag)], kind)
        return self._symbols[address]

    def _body(self, kind: str, settings: Mapping[str, int], is_keyed: bool) -> Symbols:
        draft = self._draft
        if kind == "digits":
            least, most = (settings.get("length", settings.get(name)) for name in _LENGTHS[1:])
            if most is not None and most < (least or 1):
                raise InputError(f"no string has from {least or 1} to {most} digits", "Raise the length.")
            draft.limits.check("max_grammar_repeats", most or least or 1, "digits")
            if is_keyed:
                return draft.repeat([draft.group([Option(draft.words(key)) for key in "0123456789"])], least or 1, most)
            return self._digits(least or 1, most)
        if kind != "phone":
            return self._rule(kind)
        free = [*draft.repeat(draft.words("one"), 0, 1), *self._rule("unit"), *draft.words("hundred")]
        plain = [*draft.repeat(draft.words("plus"), 0, 1, 0.1), *self._digits(*_PHONE_DIGITS)]
        extension = draft.repeat([*draft.words("extension"), *self._digits(*_EXTENSION_DIGITS)], 0, 1, 0.1)
        return [draft.group([Option(plain, 10), Option([*free, *self._digits(7, 7)])]), *extension]

    def _digits(self, least: int, most: int | None) -> Symbols:
        """Said one by one, or as in `double five` and `twelve thirty`. With no most, the last count stands for more."""
        draft, (digit, unit, zero, teen, tens) = self._draft, map(self._rule, ("digit", "unit", "zero", "teen", "tens"))
        pair = draft.choice([Option(teen), Option(tens + unit, 2), Option(draft.words("double") + digit)])
        triple = draft.words("triple") + digit
        pieces = [(unit, 1, 9.0), (zero, 1, 1.0), (pair, 2, 1.0), (triple, 3, 0.1), (tens, 2, 0.2)]
        last = most or least
        # A string so far, by its count of digits and by whether it ends in a bare `twenty`, which no `five` may follow.
        strings = {(count, is_bare): draft.forward() for count in range(1, last + 1) for is_bare in (False, True)}
        options: dict[tuple[int, bool], list[Option]] = {each: [] for each in strings}
        for (count, is_bare), before in [((0, False), []), *((each, [symbol]) for each, symbol in strings.items())]:
            for piece, size, weight in pieces:
                if not (is_bare and piece is unit) and (most is None or count + size <= most):
                    share = weight * (_BARE_SHARE if is_bare else 1.0)
                    options[min(count + size, last), piece is tens].append(Option(before + piece, share))
        for each, symbol in strings.items():
            draft.fill(symbol, options[each])
        ends = ((symbol, is_bare) for (count, is_bare), symbol in strings.items() if count >= least)
        return [draft.group([Option([symbol], _BARE_SHARE if is_bare else 1.0) for symbol, is_bare in ends])]

    def _rule(self, name: str) -> Symbols:
        return [self._document.rules[name].symbol]

    @cached_property
    def _document(self) -> Document:
        document = read_jsgf(Path(__file__).with_suffix(".gram").read_text("utf-8"), BUILT_IN, self._draft)
        self._targets |= {each.symbol: document.rules[each.name].symbol for each in document.references.values()}
        return document


def _settings(kind: str, text: str) -> dict[str, int]:
    settings = {}
    for setting in filter(None, re.split("[;&]", text)):
        name, _, value = setting.strip().partition("=")
        if kind != "digits" or name not in _LENGTHS:
            fix = f"Give {', '.join(_LENGTHS)}." if kind == "digits" else "Leave it out."
            raise InputError(f"the built-in rule {kind} takes no {name[:40]!r}", fix)
        if not re.fullmatch("[0-9]{1,9}", value):
            raise InputError(f"{name} is {value[:40]!r}", "Give a count of digits.")
        settings[name] = int(value)
    if "length" in settings and len(settings) > 1:
        raise InputError("length does not go with minlength or maxlength", "Keep one or the other.")
    return settings
