"""What can be told of a tag without running it."""

import functools
import json
import re
from typing import Any, NamedTuple

from pearl_lattice.model.grammar import Tag

_SCRIPTS, _LITERALS = "semantics/1.0", "semantics/1.0-literals"
_VALUE = r"""(?:"([^"\\]*)"|'([^'\\]*)'|([\w+-](?:[\w +:/'-]|\.(?=\d))*+))"""
_LITERAL = re.compile(rf"\s*{_VALUE}\s*")
_ASSIGNMENT = re.compile(rf"\s*(?:(out|\$)(?:\.(\w+))?|([\w-]+))\s*=\s*{_VALUE}\s*(?:;\s*|$)")
_CONSTANT = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)|true|false")
_QUOTED = re.compile(r""""([^"]*)"|'([^']*)'""")
_ESCAPE = re.compile(r"\\(?:u([0-9a-fA-F]{4})|x([0-9a-fA-F]{2})|(.))")
_ESCAPED = {"n": "\n", "t": "\t", "r": "\r", "b": "\b", "f": "\f", "v": "\v"}
_OUT = re.compile(r"(?:\bout\b|\$)(?:\s*\.\s*(\w+))?")


class Setting(NamedTuple):
    name: str | None  # None for the value of the tag's own rule
    text: str
    value: Any
    is_property: bool = False  # `out.size = ...`, which a later one overwrites. `topping=ham` may come again


@functools.lru_cache(maxsize=2**14)
def settings_of(tag: Tag) -> tuple[Setting, ...] | None:
    """None for a script."""
    if tag.format == _LITERALS:
        quoted = _QUOTED.fullmatch(tag.text.strip())
        text = _ESCAPE.sub(_unescaped, "".join(quoted.groups("")) if quoted else tag.text.strip())
        text = text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
        return (Setting(None, text, text),)
    if (literal := _LITERAL.fullmatch(tag.text)) and not (tag.format == _SCRIPTS and _OUT.match(tag.text.strip())):
        return (Setting(None, text := "".join(literal.groups("")).strip(), text),)
    found, position = [], 0
    while position < len(tag.text.rstrip()):
        match = _ASSIGNMENT.match(tag.text, position)
        # After `out =`, a bare word is a variable.
        if match is None or (match[1] and match[6] and not _CONSTANT.fullmatch(match[6].strip())):
            return None
        text = "".join(match.groups("")[3:]).strip()
        value = _constant(text) if match[1] and match[6] else text
        found.append(Setting(match[2] or match[3], text, value, bool(match[2])))
        position = match.end()
    return tuple(found)


def touched_by(script: str) -> set[str]:
    """The properties of `out` that it names. An empty name stands for `out` as a whole."""
    return {found[1] or "" for found in _OUT.finditer(script)}


def script_of(tag: Tag) -> str:
    """A grammar that declares no scripts keeps its literals. Empty for one that only sets slots, as `intent=dim`."""
    settings = None if tag.format == _SCRIPTS else settings_of(tag)
    if settings is None:
        return tag.text or ";"
    own = (each for each in settings if each.name is None or each.is_property)
    return "".join(f"out{f'[{json.dumps(name)}]' if name else ''} = {json.dumps(value)};" for name, _, value, _ in own)


def header_of(tag: Tag) -> str:
    """Among literals, SISR passes over a tag outside the rules."""
    return "" if tag.format == _LITERALS else tag.header


def _constant(text: str) -> bool | int | float | str:
    if text in ("true", "false"):
        return text == "true"
    return text if len(text) > 15 else float(text) if "." in text else int(text)


def _unescaped(escape: re.Match[str]) -> str:
    return _ESCAPED.get(escape[3], escape[3]) if escape[3] else chr(int(escape[1] or escape[2], 16))
