"""An utterance's changes as edits of its text, and their places in another copy of that text."""

import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from functools import lru_cache
from typing import Literal, NamedTuple

from pearl_lattice.lattice.differences import Difference
from pearl_lattice.lattice.written import core_of, letters_of
from pearl_lattice.text.words import UNSPACED

_TOKEN = re.compile(rf"[{UNSPACED}]|[^\s{UNSPACED}]+")
_WINDOWS = (32, 128, 512)  # tokens searched for the place where two copies agree again
_key = lru_cache(maxsize=2**14)(letters_of)  # equal keys also share their memory

Edge = Literal["first", "inside", "last"]


@dataclass(slots=True)
class Passage:
    """One utterance as the file has it and, if the answer differs, as it should be."""

    serial: int
    written: str
    spoken: str
    start_seconds: float
    new_written: str | None = None
    new_spoken: str = ""


class Tokens:
    """The tokens of a text that have letters or digits. In a script without spaces each letter is one."""

    def __init__(self, text: str) -> None:
        self.text, self.starts, self.ends, self.keys = text, array("q"), array("q"), list[str]()
        for found in _TOKEN.finditer(text):
            if key := _key(found[0]):
                self.starts.append(found.start())
                self.ends.append(found.end())
                self.keys.append(key)

    def __len__(self) -> int:
        return len(self.keys)

    def between(self, first: int, last: int) -> str:
        return self.text[self.starts[first] : self.ends[last - 1]] if first < last else ""


class Edit(NamedTuple):
    """`text` in place of the tokens from `first` up to `last`."""

    first: int
    last: int
    text: str
    edge: Edge = "inside"  # of its utterance, for words that are put in


class Splice(NamedTuple):
    """`text` in place of a copy's characters from `start` up to `end`."""

    start: int
    end: int
    text: str
    edge: Edge


def edits_between(old: Tokens, new: Tokens) -> Iterator[Edit]:
    """Where as many words come as go, each is an edit of its own, and so keeps its place and its time."""
    at = other = 0
    for start, end, first, last in [*stretches(old.keys, new.keys), Difference(len(old), len(old), 0, 0)]:
        is_paired = end - start == last - first
        for index in range(at, end if is_paired else start):
            if (text := new.between(other + index - at, other + index - at + 1)) != old.between(index, index + 1):
                yield Edit(index, index + 1, text)
        if not is_paired:
            edge: Edge = "last" if start == len(old) else "inside" if start else "first"
            yield Edit(start, end, new.between(first, last), edge)
        at, other = end, last


def stretches(keys: Sequence[str], others: Sequence[str]) -> Iterator[Difference]:
    """Where two strings differ. Each is sought in a window, so that the cost grows with their length."""
    at = other = 0
    while at < len(keys) or other < len(others):
        if at < len(keys) and other < len(others) and keys[at] == others[other]:
            at, other = at + 1, other + 1
            continue
        for size in _WINDOWS:
            left, right = keys[at : at + size], others[other : other + size]
            blocks = SequenceMatcher(None, left, right, autojunk=False).get_matching_blocks()
            if max(len(left), len(right)) < size or 2 * sum(each.size for each in blocks) > min(len(left), len(right)):
                skipped = blocks[0]
                break
        else:
            skipped = blocks[-1]
        yield Difference(at, at + skipped.a, other, other + skipped.b)
        at, other = at + skipped.a, other + skipped.b


class Alignment:
    """Where each token of a text stands in a copy, which may lack its capitals or punctuation, or cut it otherwise."""

    def __init__(self, text: Tokens, copy: Tokens, is_whole: bool, is_lower: bool) -> None:
        self._text, self._copy = text, copy
        self._starts, self._ends = array("q", [-1]) * len(text), array("q", [-1]) * len(text)
        self._capitals = self._marks = 0  # kept by the copy, less those that it drops
        at = other = 0
        for start, end, first, last in [*stretches(text.keys, copy.keys), Difference(len(text), len(text), 0, 0)]:
            for index in range(at, start):
                self._pair(index, other + index - at)
            if start < end and first < last:
                self._share(Difference(start, end, first, last), is_whole)
            at, other = end, last
        self._is_lower = is_lower or self._capitals < 0

    def splice(self, edit: Edit) -> Splice | None:
        """The edit in the copy's own style, or None if the copy lacks its words."""
        text = edit.text.lower() if self._is_lower else edit.text
        if self._marks < 0:
            text = " ".join(token[slice(*core(token))] for token in text.split() if letters_of(token))
        if edit.first == edit.last:
            if not len(self._text):
                return None
            at = self._ends[edit.first - 1] if edit.edge == "last" else self._starts[edit.first]
            return Splice(at, at, text, edit.edge) if at >= 0 else None
        start, end = self._starts[edit.first], self._ends[edit.last - 1]
        if min(start, end) < 0:
            return None
        own, usual = _affixes(self._copy.text[start:end]), _affixes(self._text.between(edit.first, edit.last))
        if text and (own[0] != usual[0] or self._marks < 0):
            start, text = start + len(own[0]), text[core(text)[0] :]
        if text and (own[1] != usual[1] or self._marks < 0):
            end, text = end - len(own[1]), text[: core(text)[1]]
        return Splice(start, end, text, edit.edge)

    def _pair(self, index: int, other: int) -> None:
        self._starts[index], self._ends[index] = self._copy.starts[other], self._copy.ends[other]
        token = self._text.between(index, index + 1)
        if not (token.isalnum() and token.islower()):
            copied = self._copy.between(other, other + 1)
            self._capitals += (token != token.lower()) * (1 if copied != copied.lower() else -1)
            self._marks += any(_affixes(token)) * (1 if any(_affixes(copied)) else -1)

    def _share(self, stretch: Difference, is_whole: bool) -> None:
        """Tokens that are cut otherwise are found by their letters. Others can be replaced only all together."""
        start, end, first, last = stretch
        text, copy = self._text, self._copy
        is_same = "".join(text.keys[start:end]) == "".join(copy.keys[first:last])
        span = range(copy.starts[first], copy.ends[last - 1]) if is_same else ()
        letters = [at for at in span for _ in _key(copy.text[at])]
        if len(letters) == sum(map(len, text.keys[start:end])):
            used = 0
            for index in range(start, end):
                self._starts[index], used = letters[used], used + len(text.keys[index])
                self._ends[index] = letters[used - 1] + 1
        if is_same or is_whole:
            self._starts[start], self._ends[end - 1] = copy.starts[first], copy.ends[last - 1]


def core(text: str) -> tuple[int, int]:
    """Where it begins and ends, less the punctuation around it."""
    return core_of(f"{text} a", 0, len(text))


def is_closing_mark(text: str) -> bool:
    """Whether it is punctuation that closes a word."""
    return bool(text) and core(f"ab{text}") == (0, 2)


def _affixes(text: str) -> tuple[str, str]:
    start, end = core(text)
    return text[:start], text[end:]
