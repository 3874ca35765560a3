"""The entries with which a request fills one rule of a grammar."""

import contextlib
import operator
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import compress
from typing import NamedTuple

from pearl_lattice.engine.fragment_queries import bare_word
from pearl_lattice.lazy import lazy
from pearl_lattice.search.terms.likeness import FormIndex, Likeness
from pearl_lattice.search.terms.phrases import Phrases
from pearl_lattice.settings import terms as settings
from pearl_lattice.text.terms import spelling_and_sounds, ways_to_say

_SHAPES = (
    bytes(ord("a" if chr(code).islower() else "A" if chr(code).isupper() else chr(code)) for code in range(128))
    + b"?" * 128
)
_OTHER_LETTERS = bytes(set(range(256)) - set(b"lrmn \n"))
_ORDINARY = re.compile(rb"[Aa]a*(?: [Aa]a*)*")


class Entry(NamedTuple):
    spelling: str  # as it was listed
    ways: Sequence[str]  # of saying it


class Entries:
    """Immutable. A list may be new with each request, so no more is worked out for an entry than must be."""

    def __init__(self, listed: Sequence[str], likeness: Callable[[], Likeness]) -> None:
        self._likeness, (ordinary, others) = likeness, _sorted_out(listed)
        self._owners, self._forms = ordinary, "\n".join(ordinary).lower().split("\n") if ordinary else []
        # By the words that say it. Of two entries with one key, the first stands.
        self._spellings = dict(zip(reversed(self._forms), reversed(ordinary), strict=True))
        self._ways: dict[str, list[str]] = {}  # by spelling, for those that are not said as they are spelled
        for entry in others:
            self._add(*spelling_and_sounds(entry))
        self.phrases = Phrases(self._spellings)

    def _add(self, spelling: str, sounds: Sequence[str]) -> None:
        ways = [way for text in (spelling, *sounds) for way in ways_to_say(text)]
        if key := _key(spelling):
            self._spellings.setdefault(key, spelling)
            self._ways.setdefault(spelling, []).extend(ways)
            self._forms += ways
            self._owners += [spelling] * len(ways)
            for way in filter(None, map(_key, ways)):
                self._spellings.setdefault(way, spelling)

    def __bool__(self) -> bool:
        return bool(self._spellings)

    def said_as(self, words: str) -> Entry:
        """`words` is a whole phrase of `phrases`."""
        return self._entry(self._spellings[words])

    @lazy
    def _most_words(self) -> int:
        return max((form.count(" ") + 1 for form in self._forms), default=0)

    def nearest(self, strings: Sequence[Sequence[str]]) -> list[Entry]:
        """Those that some stretch of these strings of said words is most like. A short list is taken whole."""
        if len(self._forms) <= settings.SHORTLIST:
            return list(map(self._entry, sorted(set(self._owners))))
        most = min(self._most_words + settings.SPARE_WORDS, settings.MOST_WORDS)
        places = ((words, start) for words in strings for start in range(len(words)))
        texts = {" ".join(words[start : start + count + 1]) for words, start in places for count in range(most)}
        _, forms, compared = self._index.nearest(sorted(texts), settings.NEAREST_ENTRIES)
        ranked = dict.fromkeys(self._owners[form] for _, form in sorted(zip(-compared.odds, forms, strict=True)))
        return list(map(self._entry, list(ranked)[: settings.SHORTLIST]))

    def homophones(self, entry: Entry) -> list[Entry]:
        """It needs no index, which would cost many times what a request that was heard right does."""
        pairs = [
            (way, form)
            for way, outline in zip(entry.ways, _outlines(entry.ways), strict=True)
            for form in _places(self._outlines, outline)
            if abs(len(self._forms[form]) - len(way)) <= settings.HOMOPHONE_LETTERS
            if self._owners[form].lower() != entry.spelling.lower()
        ]
        if not pairs:
            return []
        likeness = self._likeness()
        edits = likeness.compare([way for way, _ in pairs], [self._forms[form] for _, form in pairs]).phones.edits
        same = {
            self._owners[form]
            for (way, form), count in zip(pairs, edits.tolist(), strict=True)
            if not count or (count <= settings.VARIANT_PHONES and likeness.may_sound_the_same(way, self._forms[form]))
        }
        return list(map(self._entry, sorted(same)[: settings.NEAREST_ENTRIES]))

    @lazy
    def _outlines(self) -> list[bytes]:
        return _outlines(self._forms)

    @lazy
    def _index(self) -> FormIndex:
        return FormIndex(self._likeness(), self._forms)

    def _entry(self, spelling: str) -> Entry:
        return Entry(spelling, self._ways.get(spelling) or [spelling.lower()])


def _sorted_out(listed: Sequence[str]) -> tuple[list[str], list[str]]:
    """Those that are said as they are spelled, and the others. Many entries have one shape, which is read once."""
    shapes = "\n".join(listed).encode(errors="replace").translate(_SHAPES).split(b"\n")
    if len(shapes) != len(listed):  # an entry holds a line break
        return [], list(listed)
    is_ordinary = {shape: bool(_ORDINARY.fullmatch(shape)) for shape in set(shapes)}
    marks = list(map(is_ordinary.__getitem__, shapes))
    return list(compress(listed, marks)), list(compress(listed, map(operator.not_, marks)))


def _key(text: str) -> str:
    return " ".join(filter(None, map(bare_word, text.split())))


def _outlines(texts: Sequence[str]) -> list[bytes]:
    """The liquids and nasals of each text's words, which a name's spellings share. A doubled letter is one."""
    kept = "\n".join(texts).encode(errors="replace").translate(None, _OTHER_LETTERS)
    for letter in (b"l", b"r", b"m", b"n"):
        while letter * 2 in kept:
            kept = kept.replace(letter * 2, letter)
    return kept.split(b"\n") if texts else []


def _places(outlines: list[bytes], wanted: bytes) -> Iterator[int]:
    at = -1
    with contextlib.suppress(ValueError):
        while True:
            yield (at := outlines.index(wanted, at + 1))
