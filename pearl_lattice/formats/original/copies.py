"""The places where a file holds the text of its utterances. Each can make their changes in itself."""

import math
import re
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Self

from pearl_lattice.formats.original.edits import Alignment, Edit, Passage, Splice, Tokens, edits_between
from pearl_lattice.lattice.written import letters_of
from pearl_lattice.text.words import is_unspaced

Cell = tuple[Any, Any]  # an object or a list, and a key or an index in it
# Readers and copies index freely, and any surprise in a stranger's JSON ends as one of these.
SURPRISES = (LookupError, TypeError, AttributeError, ValueError, OverflowError)
_EDGE_LETTERS = 100  # searched for the marks at the end of a string, which may hold hours of text


class Copy:
    """A reader makes one for each place, and hands it to the segments whose text is there. It costs nothing unused."""

    def __init__(self, *, spoken: bool = False, partial: bool = False) -> None:
        self.spoken = spoken  # it has numbers in words, and no capitals
        self.partial = partial  # it may well lack words, as an interim result does
        self.passages: list[Passage] = []
        self._leader: Copy | None = None
        self._strings: Strings

    @property
    def whole(self) -> "Copy":
        """Itself, or the copy that it has been joined to."""
        return self if self._leader is None else self._leader.whole

    @property
    def has_changes(self) -> bool:
        return any(passage.new_written is not None for passage in self.passages)

    def prepare(self) -> None:
        """Called before any copy in the file has changed."""

    def update(self) -> bool:
        """Make the changes. Whether each one found its place."""
        if not self.has_changes:
            return True
        text, edits = _edits(self.passages, self.spoken)
        alignment = Alignment(text, Tokens(self._text()), not self.partial, self.spoken)
        splices = list(map(alignment.splice, edits))
        self._make([splice for splice in reversed(splices) if splice])
        return self.partial or all(splices)

    def forget(self) -> None:
        """Called once it is up to date."""
        self.passages, self._strings = [], Strings([], str)

    def followed_by(self, other: "Copy") -> "Copy":
        """One copy for two parts of an utterance."""
        first, second = self.whole, other.whole
        if first is not second and type(first) is type(second):
            first._take_in(second)
            second._leader = first
        return first

    def _take_in(self, other: Self) -> None:
        raise NotImplementedError

    def _text(self) -> str:
        raise NotImplementedError

    def _make(self, splices: Sequence[Splice]) -> None:
        """They run from right to left, so that the places before each one hold."""
        raise NotImplementedError


class Text(Copy):
    """Strings that hold the text between them, in order. Cells that hold no string are passed over."""

    def __init__(self, *cells: Cell, joiner: str = " ", spoken: bool = False, partial: bool = False) -> None:
        super().__init__(spoken=spoken, partial=partial)
        self._cells, self._joiner = list(cells), joiner

    def update(self) -> bool:
        if not self.has_changes:
            return True
        cells = self._cells = [cell for cell in self._cells if isinstance(value_in(cell), str)]
        if not any(letters_of(value_in(cell)[:200]) for cell in cells):
            return True
        if len(cells) == len(self.passages) == 1 and not self.spoken:
            [(holder, key)], [passage] = cells, self.passages
            if passage.new_written is not None and holder[key].strip() == passage.written:
                holder[key] = holder[key].replace(passage.written, passage.new_written, 1)
                return True
        return super().update()

    def _take_in(self, other: Self) -> None:
        self._cells += other._cells

    def _text(self) -> str:
        self._strings = Strings(self._cells, lambda _: self._joiner)
        return self._strings.text

    def _make(self, splices: Sequence[Splice]) -> None:
        for splice in splices:
            self._strings.splice(splice)


class Mirror(Text):
    """A string that a vendor builds from its list of words, where the turns of several channels may interleave."""

    def __init__(self, cell: Cell, *builders: Callable[[], str]) -> None:
        """Of several ways to build it, the one that gives its letters is used."""
        super().__init__(cell)
        self._builders = builders

    def prepare(self) -> None:
        self._build, self._before = self._builders[0], None
        own = value_in(self._cells[0])
        if isinstance(own, str) and self.has_changes:
            keys = Tokens(own).keys if len(self._builders) > 1 else None
            self._build = next((way for way in self._builders if keys and Tokens(way()).keys == keys), self._build)
            self._before = self._build()

    def update(self) -> bool:
        """It must come after the list's own copy."""
        self.passages = [] if self._before is None else [Passage(0, self._before, "", math.nan, self._build())]
        return super().update()


class Excerpts(Copy):
    """Strings that quote a stretch of the text, as entities and sentiments do. Each has its start and end."""

    def __init__(self, excerpts: Callable[[], Iterable[tuple[Cell, float, float]]]) -> None:
        super().__init__(partial=True)
        self._find, self._excerpts = excerpts, list[tuple[Cell, float, float]]()

    def prepare(self) -> None:
        if self.has_changes:
            self._excerpts = list(self._find())

    def update(self) -> bool:
        timed = sorted((each for each in self.passages if each.start_seconds >= 0), key=lambda each: each.start_seconds)
        starts = [passage.start_seconds for passage in timed]
        for cell, start, end in self._excerpts:
            excerpt = Text(cell, partial=True)
            excerpt.passages = timed[max(bisect_right(starts, start) - 1, 0) : bisect_left(starts, end)]
            excerpt.update()
        return True


class View:
    """Stands in a cell for a string that has a decoder's marks around it, or one of its own for a space."""

    def __init__(self, holder: Any, key: str, edge: str, space: str = "") -> None:
        """`edge` is a pattern for the marks."""
        self._holder, self._key, self._edge, self._space = holder, key, edge, space or " "

    def __getitem__(self, _: int) -> str:
        return self._parts()[1].replace(self._space, " ")

    def __setitem__(self, _: int, text: str) -> None:
        opening, _old, closing = self._parts()
        self._holder[self._key] = opening + text.replace(" ", self._space) + closing

    def _parts(self) -> tuple[str, str, str]:
        text = self._holder[self._key]
        opening = re.match(self._edge, text)
        start = opening.end() if opening else 0
        closing = re.compile(rf"(?:{self._edge})\Z").search(text, max(start, len(text) - _EDGE_LETTERS))
        end = closing.start() if closing else len(text)
        return text[:start], text[start:end], text[end:]


class Strings:
    """Cells read as one text, and changed through it."""

    def __init__(self, cells: Sequence[Cell], joiner: Callable[[str], str]) -> None:
        """`joiner` gives what stands before a cell's string."""
        self.cells, self.starts, self.ends = cells, array("q"), array("q")
        parts, at = list[str](), 0
        for string in map(value_in, cells):
            parts += [joiner(string), string]
            self.starts.append(at := at + len(parts[-2]))
            self.ends.append(at := at + len(string))
        self.text = "".join(parts)

    def touched(self, splice: Splice) -> range:
        """The cells that it changes, or the one beside which it puts words."""
        if splice.start < splice.end:
            return range(bisect_right(self.ends, splice.start), bisect_left(self.starts, splice.end))
        at = bisect_left(self.ends, splice.start) if splice.edge == "last" else bisect_right(self.ends, splice.start)
        return range(at, at + 1)

    def splice(self, splice: Splice) -> None:
        """The new words go in the first cell."""
        start, end, text, edge = splice
        if start == end:
            space = "" if is_unspaced(text) else " "
            text = space + text if edge == "last" else text + space
        is_broken = "\n" in self.text[start:end]
        for at in (touched := self.touched(splice)):
            holder, key = self.cells[at]
            before, after = holder[key][: max(start - self.starts[at], 0)], holder[key][end - self.starts[at] :]
            if at != touched[0]:
                text, before = "", ""
                after = after if self.text[self.starts[at]].isspace() or not self._is_apart(at) else after.lstrip(" ")
            elif not text:
                before, after = _closed(before, after)
            if is_broken and after.startswith(" "):  # a subtitle keeps its two lines
                after = "\n" + after[1:]
            holder[key] = before + text + after

    def _is_apart(self, at: int) -> bool:
        return self.starts[at] > self.ends[at - 1]


def value_in(cell: Cell) -> Any:
    holder, key = cell
    try:
        return holder[key]
    except (LookupError, TypeError):
        return None


def _closed(before: str, after: str) -> tuple[str, str]:
    """One of the two spaces around a word goes with it, and a line break stays."""
    if after.startswith(" ") and (not before or before[-1].isspace()):
        return before, after[1:]
    return before.removesuffix(" "), after


def _edits(passages: Sequence[Passage], spoken: bool) -> tuple[Tokens, list[Edit]]:
    olds = [passage.spoken if spoken else passage.written for passage in passages]
    whole, edits, at = Tokens(" ".join(olds)), list[Edit](), 0
    for passage, old in zip(passages, olds, strict=True):
        if passage.new_written is not None:
            shift, new = bisect_left(whole.starts, at), passage.new_spoken if spoken else passage.new_written
            found = edits_between(Tokens(old), Tokens(new))
            edits += [edit._replace(first=edit.first + shift, last=edit.last + shift) for edit in found]
        at += len(old) + 1
    return whole, edits
