"""What a rescorer fixed and what it broke."""

import functools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import astuple, dataclass

from pearl_lattice.evaluation.words import edit_distance, normalize
from pearl_lattice.lattice.differences import word_differences
from pearl_lattice.text.protected import is_negation, is_number
from pearl_lattice.text.spoken import spoken_words
from pearl_lattice.text.words import FILLERS, spoken_key

Compared = Callable[[str], Sequence[str]]  # from a text to the words that count
_UNWRITTEN = FILLERS | {"dollar", "dollars"}  # a writer leaves out the first, and puts the second before its number


def comparison_for(references: Iterable[str]) -> Compared:
    """References with capitals are written text, in which digits, punctuation and fillers are a matter of style."""
    return written_words if any(text != text.lower() != text.upper() != text for text in references) else plain_words


def plain_words(text: str) -> list[str]:
    return normalize(" ".join(map(spoken_key, text.split())))


def written_words(text: str) -> list[str]:
    return normalize(" ".join(map(_as_said, text.split())))


@functools.lru_cache(maxsize=2**16)
def _as_said(word: str) -> str:
    said = (each for part in spoken_key(word).split("-") if part for each in spoken_words(part))
    return " ".join(each for each in said if each not in _UNWRITTEN and any(map(str.isalnum, each)))


@dataclass(frozen=True, slots=True)
class Harm:
    """Counts, against the recognizer's own answers. Critical words are numbers and negations."""

    words: int = 0
    recognizer_errors: int = 0
    errors: int = 0
    fixed: int = 0
    broken: int = 0
    right_utterances: int = 0
    right_utterances_broken: int = 0
    critical: int = 0
    critical_broken: int = 0

    def __add__(self, other: "Harm") -> "Harm":
        return Harm(*map(sum, zip(astuple(self), astuple(other), strict=True)))


def harm_of(references: Iterable[str], heard: Iterable[str], given: Iterable[str], compared: Compared) -> Harm:
    rows = zip(references, heard, given, strict=True)
    return sum((_harm(*map(compared, texts)) for texts in rows), Harm())


def wrong_places(words: Sequence[str], others: Sequence[str]) -> set[int]:
    """Of the words that do not line up with the same word among the others."""
    return {index for start, end, _, _ in word_differences(words, others) for index in range(start, end)}


def _harm(said: Sequence[str], heard: Sequence[str], given: Sequence[str]) -> Harm:
    before, after = edit_distance(said, heard), edit_distance(said, given)
    was_wrong, is_wrong = wrong_places(said, heard), wrong_places(said, given)
    critical = {index for index, word in enumerate(said) if is_number(word) or is_negation(word)} - was_wrong
    words = len(said), before, after, len(was_wrong - is_wrong), len(is_wrong - was_wrong)
    return Harm(*words, int(not before), int(not before and after > 0), len(critical), len(critical & is_wrong))
