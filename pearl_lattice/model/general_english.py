"""General English, for the words and phrases that a domain's text lacks: frequencies, names and a small trigram."""

import functools
import math
from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pearl_lattice.columns import Floats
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
        self._text = arrays["words"].tobytes()
        self._starts = (np.flatnonzero(arrays["words"] == ord("\n"))[:-1] + 1).data
        self._frequencies, self._cases = arrays["frequencies"], arrays["cases"]
        self._englishness = arrays["englishness"]
        self._unigrams, self._unigram_backoffs = arrays["unigrams"].astype(np.int16), arrays["unigram_backoffs"]
        self._bigram_keys, self._trigram_keys = _keys(arrays["bigram_steps"]), _keys(arrays["trigram_steps"])
        self._bigrams, self._bigram_backoffs = arrays["bigrams"], arrays["bigram_backoffs"]
        self._trigrams = arrays["trigrams"]
        self.entry = functools.lru_cache(maxsize=2**16)(self._entry)

    def __len__(self) -> int:
        return len(self._starts)

    def log_probs(self, strings: Sequence[Sequence[str]], ended: Sequence[bool]) -> list[list[float]]:
        """For each folded word of each string, read from a sentence's start. An ended string has one more, its end."""
        ids: list[int] = []
        firsts: list[int] = []  # of each word's ids; a string's two start marks count as one more word
        cuts = [0]
        for words, ends in zip(strings, ended, strict=True):
            for said in ((START, START), *(self.entry(word).ids for word in words), *([(END,)] * ends)):
                firsts.append(len(ids))
                ids += said
            cuts.append(len(firsts))
        by_word = np.add.reduceat(self._token_log_probs(np.array(ids, np.int64)), firsts).tolist() if ids else []
        return [by_word[first + 1 : last] for first, last in pairwise(cuts)]

    def _token_log_probs(self, ids: NDArray[np.int64]) -> Floats:
        before = np.concatenate([[START], ids[:-1]])
        pairs = before << ID_BITS | ids
        bigram, has_bigram = _find(self._bigram_keys, pairs)
        context, has_context = np.roll(bigram, 1), np.roll(has_bigram, 1)
        trigram, has_trigram = _find(self._trigram_keys, context << ID_BITS | ids)
        steps = np.where(has_bigram, self._bigrams[bigram], self._unigram_backoffs[before] + self._unigrams[ids])
        steps = np.where(has_context, steps + self._bigram_backoffs[context], steps)
        steps = np.where(has_context & has_trigram, self._trigrams[trigram], steps)
        in_context = math.log(1 - _FREQUENCY_SHARE) - STEP_NATS * steps
        frequency = -STEP_NATS * self._frequencies[ids]
        # A word that the trigram lacks has nothing to share its frequency with.
        shares = np.where(self._unigrams[ids] == 255, 0.0, math.log(_FREQUENCY_SHARE))
        return np.asarray(np.logaddexp(in_context, shares + frequency), np.float64)

    def _entry(self, word: str) -> Entry:
        if (id := self._id(word)) != UNLISTED or len(word) > _LONGEST_WORD:
            ids: tuple[int, ...] = (id,)
        else:
            pieces = word.replace("_", "-").replace("/", "-").split("-")
            ids = tuple(self._id(said) for piece in pieces if piece for said in spoken_words(piece)) or (UNLISTED,)
        if ids == (UNLISTED,) and word.endswith("'s"):
            ids = (self._id(word[:-2]),)
        cases = {int(self._cases[id]) for id in ids}
        log_frequency = -STEP_NATS * int(max(self._frequencies[id] for id in ids))
        return Entry(ids, log_frequency, 2 in cases, cases == {1}, int(self._englishness[ids[0]]))

    def _id(self, word: str) -> int:
        key, text = word.encode("utf-8", "replace") + b"\n", self._text
        line = bisect_left(self._starts, key, key=lambda start: text[start : start + len(key)])
        return END + 1 + line if line < len(self._starts) and text.startswith(key, self._starts[line]) else UNLISTED


@functools.cache
def general_english() -> GeneralEnglish:
    with ModelFile.read(BUILT_IN_PATH).section("general") as section:
        return GeneralEnglish(section)


def _keys(steps: NDArray[np.int32]) -> NDArray[np.int64]:
    """Sorted keys are stored as the steps between them, which pack far smaller."""
    return np.cumsum(steps, dtype=np.int64)


def _find(keys: NDArray[np.int64], wanted: NDArray[np.int64]) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    places = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return places, keys[places] == wanted
