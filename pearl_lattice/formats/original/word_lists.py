"""A copy of the text as a list with an entry for each word, or piece of a word, and perhaps for each mark."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Sequence
from copy import deepcopy
from typing import Any, Self

from pearl_lattice.formats.original.clocks import set_span, share, span_of
from pearl_lattice.formats.original.copies import Cell, Copy, Strings, value_in
from pearl_lattice.formats.original.edits import Splice, core, is_closing_mark
from pearl_lattice.lattice.written import letters_of
from pearl_lattice.text.words import is_unspaced

Entry = Any
Mend = Callable[[list[Entry], list[Entry]], None]  # gets the entries before and after; a changed one is a new object


class Words(Copy):
    """A new word is a twin of the entry that it replaces, and so has its speaker, confidence and unknown fields."""

    def __init__(
        self,
        *lists: Any,
        key: str | int | Callable[[Entry], Cell],
        keep: Callable[[Entry], bool] | None = None,
        mend: Mend | None = None,
        spoken: bool = False,
    ) -> None:
        """`keep` picks the entries that hold this text. `mend` puts right whatever counts or points at them."""
        super().__init__(spoken=spoken)
        self._lists = [each for each in lists if isinstance(each, list)]
        self._cell = key if callable(key) else lambda entry: (entry, key)
        self._keep, self._mends = keep, [mend] if mend else []

    def update(self) -> bool:
        return not any(self._lists) or super().update()

    def _take_in(self, other: Self) -> None:
        self._lists += other._lists
        self._mends += other._mends

    def _text(self) -> str:
        entries = (entry for entry in self._listed() if isinstance(self._string(entry), str))
        self._entries = [entry for entry in entries if self._keep is None or self._keep(entry)]
        strings = list(map(self._string, self._entries))
        self._space = next((each for each, text in zip(self._entries, strings, strict=True) if text == " "), None)
        self._mark = next(
            (each for each, text in zip(self._entries, strings, strict=True) if is_closing_mark(text)), None
        )
        self._leads = self._space is None and any(text.startswith(" ") for text in strings)
        self._are_letters = self._space is not None and all(len(text) == 1 for text in strings)
        is_spaced = self._leads or self._space is not None
        cells = list(map(self._cell, self._entries))
        self._strings = Strings(cells, lambda text: "" if is_spaced or is_closing_mark(text) else " ")
        return self._strings.text

    def _make(self, splices: Sequence[Splice]) -> None:
        before = self._listed()
        self._in_place_of: dict[int, list[Entry]] = {}
        self._ahead: dict[int, list[Entry]] = {}
        self._behind: dict[int, list[Entry]] = {}
        for splice in splices:
            self._splice(splice)
        for entries in self._lists:
            entries[:] = [new for entry in entries for new in self._becomes(entry)]
        for mend in self._mends if splices else ():
            mend(before, self._listed())

    def _listed(self) -> list[Entry]:
        return [entry for entries in self._lists for entry in entries]

    def _string(self, entry: Entry) -> Any:
        try:
            return value_in(self._cell(entry))
        except (LookupError, TypeError, AttributeError):
            return None

    def _becomes(self, entry: Entry) -> list[Entry]:
        at = id(entry)
        return [*self._ahead.get(at, ()), *self._in_place_of.get(at, [entry]), *self._behind.get(at, ())]

    def _splice(self, splice: Splice) -> None:
        strings, touched = self._strings, self._strings.touched(splice)
        before = strings.text[strings.starts[touched[0]] : splice.start]
        after = strings.text[splice.end : strings.ends[touched[-1]]]
        if splice.start == splice.end and not letters_of(after if splice.edge == "last" else before):
            self._insert(touched[0], splice)
        elif letters_of(before + after):  # an entry of several words
            strings.splice(splice)
            self._in_place_of |= {id(self._entries[at]): [] for at in touched if not self._string(self._entries[at])}
        else:
            self._replace(touched, (before + splice.text + after).strip() if splice.text else "")

    def _replace(self, touched: range, text: str) -> None:
        old = [self._entries[at] for at in touched]
        if text == self._strings.text[self._strings.starts[touched[0]] : self._strings.ends[touched[-1]]].strip():
            return
        worded = [entry for entry in old if letters_of(self._string(entry))]
        new, words = self._twins(text, worded[0], old)
        if len(words) > 1 or len(worded) > 1:
            share(words, worded[0], worded[-1])
        if not text and self._space is not None:
            beside = (at for at in (touched[-1] + 1, touched[0] - 1) if 0 <= at < len(self._entries))
            old += [self._entries[at] for at in beside if self._string(self._entries[at]) == " "][:1]
        new = self._with_timed_marks(new, words, old)
        while new and new[-1] is old[-1]:  # a mark stays where it is, which may be the next message
            del new[-1], old[-1]
        self._in_place_of |= {id(entry): [] for entry in old} | {id(old[0]): new}

    def _insert(self, at: int, splice: Splice) -> None:
        """Words that are put in take the gap between their neighbours."""
        is_last, before = splice.edge == "last", self._word_before(at + (splice.edge == "last"))
        neighbour = before if is_last else self._word_from(at)
        new, words = self._twins(splice.text, neighbour, [], is_opening=not is_last)
        if splice.edge == "inside" and before is not None:
            share(words, before, neighbour, (1, 0))
        else:
            share(words, neighbour, neighbour, (int(is_last), int(is_last)))
        new, space = self._with_timed_marks(new, words, []), [] if self._space is None else [deepcopy(self._space)]
        (self._behind if is_last else self._ahead)[id(self._entries[at])] = space + new if is_last else new + space

    def _word_before(self, at: int) -> Entry:
        return self._first_word(range(at - 1, -1, -1))

    def _word_from(self, at: int) -> Entry:
        return self._first_word(range(at, len(self._entries)))

    def _first_word(self, places: range) -> Entry:
        return next((self._entries[at] for at in places if letters_of(self._string(self._entries[at]))), None)

    def _twins(
        self, text: str, model: Entry, old: Sequence[Entry], is_opening: bool = False
    ) -> tuple[list[Entry], list[Entry]]:
        """Entries for the text, and those of them that are words."""
        entries, words, shape = list[Entry](), list[Entry](), self._string(model)
        lead, tail = shape[: len(shape) - len(shape.lstrip())], shape[len(shape.rstrip()) :]
        last = self._string(old[-1]).strip() if old else ""
        is_attached = self._mark is None or self._are_letters or 0 < core(last)[1] < len(last)  # the old word's own was
        for token in text.split():
            if entries and self._space is not None:
                entries.append(deepcopy(self._space))
            if self._leads and not is_unspaced(token) and (entries or not (old or is_opening)):
                lead = " "
            end = len(token) if is_attached else core(token)[1]
            for piece in list(token) if self._are_letters else [token[:end]]:
                words.append(self._twin(model, lead + piece + tail))
                entries.append(words[-1])
            if mark := token[end:]:
                same = (entry for entry in old if self._string(entry) == mark and not _is_among(entry, entries))
                entries.append(next(same, None) or self._twin(self._mark, mark))
        return entries, words

    def _twin(self, model: Entry, text: str) -> Entry:
        holder, key = self._cell(twin := deepcopy(model))
        holder[key] = text
        return twin

    def _with_timed_marks(self, entries: list[Entry], words: Sequence[Entry], old: Sequence[Entry]) -> list[Entry]:
        """A mark or a space that is new stands at the end of the word before it."""
        for at, entry in enumerate(entries):
            if not _is_among(entry, [*words, *old]):
                share([entry], entries[at - 1], entries[at - 1], (1, 1))
        return entries


def in_columns(
    texts: Sequence[str],
    columns: Sequence[list[Any]],
    spans: Sequence[tuple[float, float]] = (),
    write: Callable[[list[Entry]], None] | None = None,
) -> Words:
    """For lists that stand side by side. `write` gets the new entries, each with its `text`, `start` and `end`."""

    def mend(_: list[Entry], after: list[Entry]) -> None:
        for column in filter(None, columns):
            column[:] = [column[entry["at"]] for entry in after]
        if write:
            write(after)

    rows = enumerate(zip(texts, spans or [(math.nan, math.nan)] * len(texts), strict=True))
    entries = [{"at": at, "text": text, "start": start, "end": end} for at, (text, (start, end)) in rows]
    return Words(entries, key="text", mend=mend)


def made(before: Sequence[Entry], after: Sequence[Entry]) -> list[Entry]:
    """The entries that are new."""
    known = set(map(id, before))
    return [entry for entry in after if id(entry) not in known]


def retime_labels(lists: Iterable[list[Entry]], before: Sequence[Entry], after: Sequence[Entry]) -> None:
    """Keep in step the lists that name the speaker of each word by its times."""
    old, new = ({span for span in map(span_of, each) if math.isfinite(span[0])} for each in (before, after))
    if old == new or not old:
        return
    first, last = min(old)[0], max(old)[0]
    # They are in order of time, and may cover far more than these words.
    parts = [
        (each, slice(bisect_left(each, first, key=_start), bisect_right(each, last, key=_start))) for each in lists
    ]
    labels = sorted((label for each, part in parts for label in each[part] if span_of(label) in old), key=span_of)
    starts = list(map(_start, labels))
    becomes = {id(label): [label] if span_of(label) in new else [] for label in labels}
    for span in sorted(new - old) if labels else ():
        set_span(twin := deepcopy(model := labels[max(bisect_right(starts, span[0]) - 1, 0)]), *span)
        becomes[id(model)] = sorted([*becomes[id(model)], twin], key=span_of)
    for each, part in parts:
        each[part] = [twin for label in each[part] for twin in becomes.get(id(label), [label])]


def _start(entry: Entry) -> float:
    return span_of(entry)[0]


def _is_among(entry: Entry, entries: Iterable[Entry]) -> bool:
    return any(entry is other for other in entries)
