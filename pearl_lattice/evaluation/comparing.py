"""The words of a text that count, when it is compared with another."""

import functools
import re
from collections.abc import Callable, Iterable, Sequence

from pearl_lattice.evaluation.words import normalize
from pearl_lattice.text.spoken import spoken_words
from pearl_lattice.text.words import FILLERS, spoken_key

Compared = Callable[[str], Sequence[str]]
_UNWRITTEN = FILLERS | {"dollar", "dollars"}  # a writer leaves out the first, and puts the second before its number
_DIGIT = re.compile("[0-9]")
_LONG_NUMBER = re.compile("[0-9]{1000}(?=[0-9])")  # Python refuses to convert some thousands of digits


def plain_words(text: str) -> list[str]:
    """Without case and punctuation."""
    keys = (key for key in map(spoken_key, text.split()) if key.strip(',;:!?"\u2013\u2014\u2026'))
    return normalize(" ".join(keys))


@functools.lru_cache(maxsize=2**16)
def written_words(text: str) -> tuple[str, ...]:
    """Through Whisper's normalizer, which also evens out numbers, contractions, fillers and British spellings."""
    return tuple(word for word in _normalizer()(_LONG_NUMBER.sub(r"\g<0> ", text)).split() if re.search(r"\w", word))


COMPARISONS: dict[str, Compared] = {"written": written_words, "plain": plain_words, "exact": str.split}


def is_written(references: Iterable[str]) -> bool:
    """Whether any has both capitals and small letters."""
    return any(text != text.lower() != text.upper() != text for text in references)


def comparison_for(references: Sequence[str], recognized: Iterable[str] = ()) -> Compared:
    """Digits are fair only beside their words, so they too make it written text."""
    has_digits = any(_DIGIT.search(spoken_key(word)) for text in (*references, *recognized) for word in text.split())
    return written_words if has_digits or is_written(references) else plain_words


def word_by_word(references: Iterable[str]) -> Compared:
    """One under which a word counts the same alone as in its sentence, to tell which words were right."""
    return _said_words if is_written(references) else plain_words


def _said_words(text: str) -> list[str]:
    return normalize(" ".join(map(_as_said, text.split())))


@functools.lru_cache(maxsize=2**16)
def _as_said(word: str) -> str:
    said = (each for part in spoken_key(word).split("-") if part for each in spoken_words(part))
    return " ".join(each for each in said if each not in _UNWRITTEN and any(map(str.isalnum, each)))


@functools.cache
def _normalizer() -> Callable[[str], str]:
    from whisper_normalizer.english import EnglishTextNormalizer

    normalizer: Callable[[str], str] = EnglishTextNormalizer()
    return normalizer
