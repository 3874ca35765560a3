"""Where each of a recognizer's words stands in the text that it wrote."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from itertools import pairwise
from typing import NamedTuple

from pearl_lattice.lattice.differences import Difference, word_differences
from pearl_lattice.text.units import ABBREVIATIONS
from pearl_lattice.text.words import fold, is_silence

_OPENING = '"(\u00a1\u00bf\u00ab\u201c\u201e\u2018\u2026\u2013\u2014\u266a\u300c\u300e\uff08'
_ENDS = "\u3001\u3002\u300d\u300f\uff01\uff09\uff0c\uff1a\uff1b\uff1f"  # of scripts that put no space after them
_CLOSING = '.,;:!?")\u00bb\u201d\u2026\u2013\u2014\u266a' + _ENDS
_OVERLAP_WORDS, _WINDOW = 10, 2  # words past a cut, and the text searched as a multiple of the words' own length
_INITIALS = re.compile(r"(?:[^\W\d]\.)+[^\W\d]")


class Place(NamedTuple):
    """The words from `first` up to `last` are the characters from `start` up to `end`, less the punctuation around."""

    first: int
    last: int
    start: int
    end: int
    is_exact: bool = True  # one word, in its own letters; `$25` stands for three words, and a dropped `uh` has none


def places_of(words: Sequence[str], text: str) -> list[Place]:
    """In order. They hold every word, and leave out the text's punctuation and marks."""
    tokens = [found for found in re.finditer(r"\S+", text) if not is_silence(found[0])]
    spans = [core_of(text, *found.span()) for found in tokens]
    keys, others = ([letters_of(each) or each for each in string] for string in (words, [found[0] for found in tokens]))
    places, word, token = list[Place](), 0, 0
    for first, last, start, end in [
        *(word_differences(keys, others) if keys != others else ()),
        Difference(len(keys), 0, 0, 0),
    ]:
        places += [Place(at, at + 1, *spans[token + at - word]) for at in range(word, first)]
        inside = [span for span in spans[start:end] if letters_of(text[slice(*span)])]
        if first < last:
            edge = places[-1].end if places else len(text) - len(text.lstrip())
            places += _shared(
                words[first:last], first, text, *((inside[0][0], inside[-1][1]) if inside else (edge, edge))
            )
        word, token = last, end
    return places


def cuts_of(pieces: Sequence[Sequence[str]], text: str) -> Iterator[str]:
    """The text of each piece of its words. Each is found in a window, so the cost grows with the length."""
    at = 0
    for piece, following in pairwise(pieces):
        words = [*piece, *following[:_OVERLAP_WORDS]]
        window = text[at : at + _WINDOW * sum(len(word) + 1 for word in words)]
        cut = _cut(words, len(piece), window) if piece and following else 0
        yield window[:cut].strip()
        at += cut
    yield text[at:].strip()


def _cut(words: Sequence[str], count: int, window: str) -> int:
    """Where the word after the first `count` begins, with its opening punctuation."""
    letters = [at for at, each in enumerate(window) for _ in letters_of(each)]
    before, own = ("".join(map(letters_of, part)) for part in (words[:count], words[count:]))
    if own and letters_of(window).startswith(before + own):
        begins = letters[len(before)]
    else:  # some words are written otherwise, or not at all
        tokens = list(re.finditer(r"\S+", window))
        matcher = SequenceMatcher(None, list(map(letters_of, words)), [letters_of(each[0]) for each in tokens], False)
        word, token, size = next(each for each in matcher.get_matching_blocks() if each.a + each.size >= count)
        index = token + max(count - word, 0) if size else count
        return tokens[index].start() if index < len(tokens) else len(window)
    while begins and not (window[begins - 1].isspace() or window[begins - 1].isalnum() or window[begins - 1] in _ENDS):
        begins -= 1
    return begins


def letters_of(text: str) -> str:
    """Equal for the ways to write one word: without case, accents or marks."""
    if text.isascii() and text.isalnum():
        return text.lower()
    return "".join(each for each in unicodedata.normalize("NFKD", fold(text)) if each.isalnum())


def core_of(text: str, start: int, end: int) -> tuple[int, int]:
    """A token less its punctuation. The stop of `Dr.` or `U.S.` is its own, unless it also ends a sentence."""
    token = text[start:end]
    opened = token.lstrip(_OPENING).removeprefix("...")
    core = opened.rstrip(_CLOSING)
    if not core:
        return start, end
    start += len(token) - len(opened)
    rest = text[start + len(core) : end + 2]
    is_short = core.lower() in ABBREVIATIONS or bool(_INITIALS.fullmatch(core) and not rest[-1:].isupper())
    return start, start + len(core) + (is_short and rest[:1] == "." and bool(rest[1:].strip()))


def _shared(words: Sequence[str], first: int, text: str, start: int, end: int) -> Iterator[Place]:
    """Words that are cut otherwise than the text, as in Chinese, are found letter by letter."""
    keys, letters = list(map(letters_of, words)), [at for at in range(start, end) for _ in letters_of(text[at])]
    if not all(keys) or "".join(keys) != letters_of(text[start:end]) or len(letters) != sum(map(len, keys)):
        yield Place(first, first + len(words), start, end, False)
        return
    used = 0
    for at, key in enumerate(keys, first):
        begins, used = letters[used] if used else start, used + len(key)
        ends = letters[used - 1] + 1 if used < len(letters) else end
        while ends < end and unicodedata.category(text[ends]).startswith("M"):
            ends += 1
        yield Place(at, at + 1, begins, ends)
