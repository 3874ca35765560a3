"""`Result.display`: the recognizer's own written text, with only the changes made in it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from pearl_lattice.engine.attribution import with_own_evidence, with_speakers
from pearl_lattice.engine.marks import with_marks
from pearl_lattice.engine.recognizer import recognizer_result
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.lattice.written import Place, core_of, places_of
from pearl_lattice.model.capitals import Capitals
from pearl_lattice.model.general_english import general_english
from pearl_lattice.results import Result, Word
from pearl_lattice.text.words import MARK, around, is_noise, is_unspaced, phrase_words, spoken_key, without_variant

_NO_CAPITALS = Capitals()
_SENTENCE_END = re.compile("[.?!\u3002\uff01\uff1f]")
_GAP = re.compile(r"(?P<closing>[^\s\[<]*)(?P<middle>.*?)(?P<opening>[^\s\]>]*)", re.DOTALL)


class Replacement(NamedTuple):
    """Of the recognizer's words from `start` up to, but not including, `end`."""

    start: int
    end: int
    words: Sequence[Word]


def with_display(
    result: Result, lattice: Lattice, capitals: Capitals = _NO_CAPITALS, shown: Sequence[Replacement] | None = None
) -> Result:
    """`shown` is what to change, where that is not all of the result's changes."""
    own = _own_words(result, lattice)
    return with_speakers(_displayed(with_own_evidence(result, own, lattice), own, lattice, capitals, shown), lattice)


def with_display_alone(result: Result, lattice: Lattice, capitals: Capitals) -> Result:
    """Its words get no times, confidences or speakers."""
    return _displayed(result, _own_words(result, lattice), lattice, capitals, None)


def _own_words(result: Result, lattice: Lattice) -> tuple[Word, ...]:
    return ((result.recognizer or recognizer_result(lattice, final=result.final)) if result.changes else result).words


def _displayed(
    result: Result, own: Sequence[Word], lattice: Lattice, capitals: Capitals, shown: Sequence[Replacement] | None
) -> Result:
    heard = [word.text for word in own]
    text = _written(lattice, heard)
    shown = list(_replacements(result)) if shown is None else shown
    if not shown and not MARK.search(text):
        return replace(result, display=text)
    places = places_of(heard, text)
    page = _Page(heard, text, places, shown, capitals)
    for each in reversed(shown):
        page.make(each)
    return with_marks(replace(result, display=str(page)), heard, text, places)


def _written(lattice: Lattice, heard: Sequence[str]) -> str:
    text = lattice.written
    if lattice.first_pass is None or not lattice.first_pass.strip():
        return " ".join(heard) if text is None or _is_rival(text, lattice, heard) else text
    if text is not None and all(place.is_exact for place in places_of(heard, text)):
        return text
    return " ".join(without_variant(word) for word in lattice.first_pass.split() if not is_noise(word))


def _is_rival(text: str, lattice: Lattice, heard: Sequence[str]) -> bool:
    """Whether it is another of the lattice's strings, as after a change of the scores that made a new one the best."""
    return phrase_words(text) != list(map(spoken_key, heard)) and set(text.split()) <= set(lattice.arcs.vocabulary)


def _replacements(result: Result) -> Iterator[Replacement]:
    shift = 0
    for change in result.changes:
        first, count = change.start + shift, len(change.given.split())
        words = result.words[first : first + count]
        is_same = [word.text for word in words] == change.given.split()
        yield Replacement(change.start, change.end, words if is_same else [Word(text=t) for t in change.given.split()])
        shift += count - (change.end - change.start)


class _Page:
    """The text as a word, less its punctuation, for each that was heard, and the gaps around them."""

    def __init__(
        self, heard: Sequence[str], text: str, places: Sequence[Place], shown: Sequence[Replacement], capitals: Capitals
    ) -> None:
        self._heard, self._capitals, self._is_cased = heard, capitals, text != text.lower() and not text.isupper()
        self._words, self._gaps, at = list[str](), list[str](), 0
        for first, last, start, end, is_exact in places:
            words, gaps = [text[start:end], *[""] * (last - first - 1)], [text[at:start], *[""] * (last - first - 1)]
            if not is_exact and any(each.start < last and first < each.end for each in shown):
                # No part of `$25` can change, so all of it is given in the words that were heard.
                words, gaps = list(heard[first:last]), [gaps[0] or " " * bool(first), *[" "] * (last - first - 1)]
                words[0] = _capitalized(words[0]) if text[start:end][:1].isupper() else words[0]
                words[-1] += " " * (not first and start == end)
            self._words += words
            self._gaps += gaps
            at = end
        self._gaps.append(text[at:])

    def __str__(self) -> str:
        return "".join(gap + word for gap, word in zip(self._gaps, [*self._words, ""], strict=True))

    def make(self, replacement: Replacement) -> None:
        """From right to left, so that the places before it hold."""
        start, end, _ = replacement
        words, gaps = self._words, self._gaps
        is_first = start < len(words) and (start == 0 or bool(_SENTENCE_END.search(gaps[start])))
        has_capital = is_first and words[start][:1].isupper()
        given = self._spelled(replacement, is_first)
        marks = "".join(f" {mark}" for gap in gaps[start + 1 : end] for mark in MARK.findall(gap))
        if not given:
            gaps[start : end + 1] = [self._closed(start, end, marks, is_first)]
        elif start == end:
            spaces = [_space(word, word) for word in given]
            gaps[start + (start < len(words)) : start + (start < len(words))] = spaces if words else ["", *spaces[1:]]
            words[start : start + has_capital] = map(self._uncapitalized, words[start : start + has_capital])
        elif len(given) != end - start or not any(word.text.islower() for word in replacement.words):
            gaps[start + 1 : end + 1] = [*map(_space, given, given[1:]), marks + gaps[end]]
        words[start:end] = given
        if given and given[-1][-1] in ".!?":  # `Inc.` and `Yahoo!` end a sentence themselves
            gaps[start + len(given)] = gaps[start + len(given)].removeprefix(".").removeprefix(given[-1][-1])
        if has_capital and start < len(words):
            words[start] = _capitalized(words[start])

    def _closed(self, start: int, end: int, marks: str, is_first: bool) -> str:
        """The gap that is left where words go. The end of a sentence outweighs a comma."""
        before, after = (_GAP.fullmatch(self._gaps[at]) for at in (start, end))
        assert before and after
        rest = (marks + after["middle"]).strip()
        if is_first:
            opening = self._gaps[start] + rest + " " * bool(rest) + after["opening"]
            return opening if end < len(self._words) else opening.rstrip()
        closing = before["closing"] or after["closing"]
        if after["closing"] not in ("", ","):
            closing = before["closing"].rstrip(",;:") + after["closing"]
        opening = before["opening"] + after["opening"] if end < len(self._words) else ""
        return closing + before["middle"].rstrip() + marks + after["middle"] + opening

    def _spelled(self, replacement: Replacement, is_first: bool) -> list[str]:
        start, end, words = replacement
        texts = [word.text if word.sound_alike else word.text[slice(*_core(word.text))] for word in words]
        if texts and start < end:  # a term comes with the punctuation of the words that it replaces
            texts[0] = texts[0].removeprefix(around(self._heard[start])[0]) or texts[0]
            texts[-1] = texts[-1].removesuffix(around(self._heard[end - 1])[1]) or texts[-1]
        before, after = self._words[max(start - 1, 0) : start] or [""], self._words[end : end + 1] or [""]
        keys = list(map(spoken_key, [*before, *texts, *after]))
        was_name = start < end and not is_first and self._words[start].istitle()
        return [
            self._with_capitals(text, keys[at], keys[at + 2], was_name) if text.islower() else text
            for at, text in enumerate(texts)
        ]

    def _with_capitals(self, word: str, before: str, after: str, was_name: bool) -> str:
        stem, apostrophe, ending = word.partition("'")
        for key, rest in ((word, ""), (stem, apostrophe + ending)):
            if (form := self._capitals.of(key, before, after)) != key:
                return form + rest
        if not self._is_cased:
            return word
        entry = general_english().entry(stem)
        return _capitalized(word) if stem == "i" or entry.is_name or (was_name and not entry.is_plain) else word

    def _uncapitalized(self, word: str) -> str:
        """Of a word that no longer opens its sentence."""
        is_plain = word[1:] == word[1:].lower() and general_english().entry(word.lower().partition("'")[0]).is_plain
        return self._with_capitals(word.lower(), "", "", False) if is_plain else word


def _core(word: str) -> tuple[int, int]:
    return core_of(f"{word} a", 0, len(word))


def _capitalized(word: str) -> str:
    """`iPhone` stays as it is."""
    return word[:1].upper() + word[1:] if word.islower() else word


def _space(word: str, following: str) -> str:
    return "" if is_unspaced(word[-1:]) and is_unspaced(following[:1]) else " "
