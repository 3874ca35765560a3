"""How words sound: a dictionary, and guesses from spelling for the words outside it."""

import functools
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence

from pearl_lattice.model import _ngram
from pearl_lattice.model.file import BUILT_IN_FOLDER, ModelFile, Section
from pearl_lattice.model.phones import PHONES
from pearl_lattice.stopping import checkpoint
from pearl_lattice.text.spoken import spoken_words

Dictionary = Mapping[str, Sequence[Sequence[str]]]  # a folded word's pronunciations
BUILT_IN_PATH = BUILT_IN_FOLDER / "pronunciations.pearl"
FIRST_CODE = 48  # phones are stored as the letters from this code up
# Letters before and after the one being sounded, from the narrowest context to the widest.
WINDOWS = ((0, 0), (0, 1), (1, 1), (1, 2), (2, 2), (2, 3))
_LONGEST_ABBREVIATION = 3
_LONGEST_WORD = 40


def letter_contexts(word: str, position: int) -> Iterator[str]:
    padded = f"##{word}###"
    return (padded[position + 2 - before : position + 3 + after] for before, after in WINDOWS)


class BuiltInDictionary:
    """Sorted lines of `word phones phones...`, searched in place because building a dict would slow every start."""

    def __init__(self, section: Section) -> None:
        self._text = section.arrays["lines"]
        self._lines = _ngram.Lines(self._text)
        self.letter_sounds: Mapping[str, str] = section.meta["letter_sounds"]

    @property
    def lines(self) -> bytes:
        return self._text.tobytes()

    def get(self, word: str) -> list[tuple[int, ...]]:
        line = self._lines.find(word.encode("utf-8", "replace") + b" ")
        if line < 0:
            return []
        said = self._lines.line(line).split()[word.count(" ") + 1 :]
        return [tuple([code - FIRST_CODE for code in codes]) for codes in said]


@functools.cache
def built_in_dictionary() -> BuiltInDictionary:
    with ModelFile.read(BUILT_IN_PATH).section("pronunciations") as section:
        return BuiltInDictionary(section)


class Pronouncer:
    """Pronunciations as indices into `phones`. The user's dictionary comes before the built-in American English one."""

    def __init__(self, dictionary: Dictionary | None = None) -> None:
        self.own = dictionary or {}
        used = {phone for variants in self.own.values() for variant in variants for phone in variant}
        self.phones = (*PHONES, *sorted(used - set(PHONES)))
        self._ids = {phone: index for index, phone in enumerate(self.phones)}
        self.first = functools.lru_cache(maxsize=2**16)(lambda word: (self(word) or [()])[0])

    def listed(self, word: str) -> list[tuple[int, ...]]:
        """A folded word's pronunciations in either dictionary."""
        checkpoint()
        if word in self.own:
            return [tuple(map(self._ids.__getitem__, variant)) for variant in self.own[word]]
        return built_in_dictionary().get(word)

    def __call__(self, word: str) -> list[tuple[int, ...]]:
        """A folded word's pronunciations, listed or guessed. Empty if it has no letters that can be sounded."""
        if found := self.listed(word):
            return found
        if len(word) > _LONGEST_WORD or word.startswith(("<", "[")):
            return []
        plain = unicodedata.normalize("NFKD", word).encode("ascii", "ignore").decode()
        parts = [part for token in re.findall(r"[a-z']+|\d+", plain) for part in spoken_words(token)]
        if parts == [word]:
            return self._guessed(word)
        joined = tuple(phone for part in parts for phone in (self.listed(part) or self._guessed(part) or [()])[0])
        return [joined] if joined else []

    def _guessed(self, word: str) -> list[tuple[int, ...]]:
        sounds = built_in_dictionary().letter_sounds
        codes = ""
        for position in range(len(word)):
            known = [sounds[context] for context in letter_contexts(word, position) if context in sounds]
            codes += known[-1] if known else ""
        guesses = [tuple(ord(code) - FIRST_CODE for code in codes)] if codes else []
        if word.isalpha() and (len(word) <= _LONGEST_ABBREVIATION or not re.search("[aeiouy]", word)):
            names = [built_in_dictionary().get(f"{letter}.") for letter in word]
            guesses.insert(0, tuple(phone for name in names if name for phone in name[0]))
        return guesses
