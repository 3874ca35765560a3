"""A changed JSON value, written over its old text so that every other byte stays."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from pearl_lattice.formats.decoding import decode_piece

_SPACE = re.compile(r"[\s\ufeff]*")
_SKIPPER = json.JSONDecoder(object_pairs_hook=lambda _: None)  # finds the end of a value, and keeps none of it
_SMALL = 2**14  # a longer value is compared part by part, so that the file is never parsed twice at once
_LOOK_AHEAD = 16  # entries, for the one that a list goes on with after some are gone


class _Member(NamedTuple):
    key: str
    start: int
    end: int


def patched(text: str, value: Any) -> Iterator[str]:
    """In pieces. `text` is one JSON value, with no space around it."""
    return _Patcher(text).pieces(0, len(text), value)


class _Patcher:
    def __init__(self, text: str) -> None:
        self._text, self._is_escaped = text, text.isascii() and "\\u" in text

    def pieces(self, start: int, end: int, value: Any) -> Iterator[str]:
        if self._is_same(start, end, value):
            yield self._text[start:end]
            return
        kind = {"{": dict, "[": list}.get(self._text[start])
        members: list[_Member] = list(self._members(start)) if kind and isinstance(value, kind) and value else []
        if members and kind is list:
            yield from self._entries(start, end, members, value)
        elif members and {member.key for member in members} == set(value):
            for member in members:
                yield self._text[start : member.start]
                yield from self.pieces(member.start, member.end, value[member.key])
                start = member.end
            yield self._text[start:end]
        else:
            written = json.dumps(value, ensure_ascii=self._is_escaped)
            yield written.encode(errors="backslashreplace").decode()  # half a surrogate pair stays an escape

    def _entries(self, start: int, end: int, members: list[_Member], values: list[Any]) -> Iterator[str]:
        """A new entry is laid out like the old one at its place."""
        opening = self._text[start : members[0].start]
        usual = "," + (opening[1:] or " " * (": " in self._text[start : min(end, start + 100)]))
        comma = self._text[members[0].end : members[1].start] if len(members) > 1 else usual
        yield opening
        at = 0
        for index, value in enumerate(values):
            ahead = range(at, min(at + _LOOK_AHEAD, len(members)))
            same = next((each for each in ahead if self._is_same(*members[each][1:], value)), None)
            if same is not None and len(members) - same >= len(values) - index - _LOOK_AHEAD:
                at = same
            member = members[min(at, len(members) - 1)]
            if index:
                yield self._text[members[at - 1].end : member.start] if 0 < at < len(members) else comma
            model = member if at == same else self._model(members, at, value) or member
            yield from self.pieces(model.start, model.end, value)
            following = values[index + 1 : index + _LOOK_AHEAD]
            at += at == same or not any(self._is_same(member.start, member.end, each) for each in following)
        yield self._text[members[-1].end : end]

    def _model(self, members: list[_Member], at: int, value: Any) -> _Member | None:
        """The nearest entry with the same fields, since words and marks have different ones."""
        near = sorted(range(max(at - _LOOK_AHEAD, 0), min(at + _LOOK_AHEAD, len(members))), key=lambda n: abs(n - at))
        for member in (members[each] for each in near) if isinstance(value, dict) else ():
            if member.end - member.start > _SMALL:
                break
            if isinstance(old := self._decoded(member.start, member.end), dict) and old.keys() == value.keys():
                return member
        return None

    def _is_same(self, start: int, end: int, value: Any) -> bool:
        if end - start > _SMALL and self._text[start] in "{[":
            return False
        return bool(self._decoded(start, end) == value)

    def _decoded(self, start: int, end: int) -> Any:
        """As the reader saw it, with its accents composed."""
        text = self._text[start:end]
        return json.loads(text if text.isascii() else decode_piece(text.encode()))

    def _members(self, start: int) -> Iterator[_Member]:
        text, key = self._text, ""
        at = self._skip(start + 1)
        while text[at] not in "]}":
            if text[start] == "{":
                end = _SKIPPER.raw_decode(text, at)[1]
                key, at = self._decoded(at, end), self._skip(self._skip(end) + 1)
            end = _SKIPPER.raw_decode(text, at)[1]
            yield _Member(key, at, end)
            at = self._skip(end)
            at = self._skip(at + 1) if text[at] == "," else at

    def _skip(self, at: int) -> int:
        found = _SPACE.match(self._text, at)
        return found.end() if found else at
