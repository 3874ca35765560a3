"""General English, for the words and phrases that a domain's text lacks: frequencies, names and a small trigram."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pearl_lattice.model import _ngram
from pearl_lattice.model.file import BUILT_IN_FOLDER, ModelFile, Section
from pearl_lattice.text.spoken import spoken_words

BUILT_IN_PATH = BUILT_IN_FOLDER / "general-english.pearl"
UNLISTED, START, END = 0, 1, 2  # the listed words follow, in the order of their bytes
ID_BITS = 18
STEP_NATS = 0.125  # scores are stored as a byte, in these steps
UNLISTED_NATS = -19.0  # a little under the rarest listed word
_FREQUENCY_SHARE = 0.05  # of a word's probability in context: the trigram knows only a third of the words
_LONGEST_WORD = 60


class Entry(NamedTuple):
    ids: tuple[int, ...]  # of the words that are said: `21` is two
    log_frequency: float  # of the rarest of them
    is_name: bool  # a dictionary has it only with a capital
    is_plain: bool  # a dictionary has it in lower case
    englishness: int  # in nats, how much commoner it is than in any of twelve other languages


class GeneralEnglish:
    """The tables are searched in place, because building dicts would slow every start."""

    def __init__(self, section: Section) -> None:
        arrays = section.arrays
        self._words = _ngram.Lines(arrays["words"])
        self._frequencies, self._cases = arrays["frequencies"].data, arrays["cases"].data
        self._englishness = arrays["englishness"].data
        names = "frequencies", "unigrams", "bigrams", "trigrams", "unigram_backoffs", "bigram_backoffs"
        keys = _keys(arrays["bigram_steps"]), _keys(arrays["trigram_steps"])
        self._trigram = _ngram.GeneralTrigram(
            ID_BITS, STEP_NATS, _FREQUENCY_SHARE, *map(arrays.__getitem__, names), *keys
        )
        self.entry = functools.lru_cache(maxsize=2**16)(self._entry)

    def __len__(self) -> int:
        return len(self._words)

    def log_probs(self, strings: Sequence[Sequence[str]], ended: Sequence[bool]) -> list[list[float]]:
        """For each folded word of each string, read from a sentence's start. An ended string has one more, its end."""
        score, entry = self._trigram.word_log_probs, self.entry
        return [score([entry(word).ids for word in words], ends) for words, ends in zip(strings, ended, strict=True)]

    def _entry(self, word: str) -> Entry:
        if (id := self._id(word)) != UNLISTED or len(word) > _LONGEST_WORD:
            ids: tuple[int, ...] = (id,)
        else:
            pieces = word.replace("_", "-").replace("/", "-").split("-")
            ids = tuple(self._id(said) for piece in pieces if piece for said in spoken_words(piece)) or (UNLISTED,)
        if ids == (UNLISTED,) and word.endswith("'s"):
            ids = (self._id(word[:-2]),)
        cases = {self._cases[id] for id in ids}
        log_frequency = -STEP_NATS * max(self._frequencies[id] for id in ids)
        return Entry(ids, log_frequency, 2 in cases, cases == {1}, self._englishness[ids[0]])

    def _id(self, word: str) -> int:
        line = self._words.find(word.encode("utf-8", "replace") + b"\n")
        return UNLISTED if line < 0 else END + 1 + line


@functools.cache
def general_english() -> GeneralEnglish:
    with ModelFile.read(BUILT_IN_PATH).section("general") as section:
        return GeneralEnglish(section)


def _keys(steps: NDArray[np.int32]) -> NDArray[np.int64]:
    """Sorted keys are stored as the steps between them, in half the bytes."""
    return np.cumsum(steps, dtype=np.int64)
