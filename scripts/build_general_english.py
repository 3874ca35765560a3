"""Makes model/builtin/general-english.pearl. Needs the `fit` extra, and Debian's package wamerican-large.

python scripts/build_general_english.py /usr/share/dict/american-english-large
"""

import io
import math
import re
import struct
import sys
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pocketsphinx
import wordfreq
from numpy.typing import NDArray

from pearl_lattice.formats.lattices.scales import SPHINX_BASE
from pearl_lattice.model.file import ModelFile, Section
from pearl_lattice.model.general_english import BUILT_IN_PATH, END, ID_BITS, START, STEP_NATS, UNLISTED_NATS

Gram = tuple[str, ...]
_SPHINX_NATS = math.log(SPHINX_BASE)
_WORDS = 200_000
_BIGRAMS, _TRIGRAMS = 400_000, 200_000
_OTHER_LANGUAGES = ("da", "de", "es", "fi", "fr", "id", "it", "nl", "pl", "pt", "sv", "tr")
_RARE_ELSEWHERE = 1e-8
_WORD = re.compile(r"[^\W\d_]+(?:['.-][^\W\d_]+)*")


class Trigram:
    """pocketsphinx's general model, in natural logs."""

    def __init__(self) -> None:
        path = pocketsphinx.get_model_path("en-us/en-us.lm.bin")
        self.log_probs, self.backoffs = _read_trie(Path(path).read_bytes())
        model = pocketsphinx.NGramModel.readfile(path)
        for gram in list(self.log_probs)[::1000]:
            for asked in (gram, (*gram[:-1], "zebra")):
                assert abs(self.log_prob(asked) - model.prob(asked[::-1]) * _SPHINX_NATS) < 0.01, asked

    def log_prob(self, gram: Gram) -> float:
        return self.log_probs[gram] if gram in self.log_probs else self._backed_off(gram)

    def prune(self) -> None:
        """Keep the n-grams whose loss would cost most, weighted by how often they occur (Seymore and Rosenfeld)."""
        trigrams = self._most_useful(3, _TRIGRAMS)
        kept = {gram for gram in self.log_probs if len(gram) == 1} | {*self._most_useful(2, _BIGRAMS), *trigrams}
        kept |= {gram[:2] for gram in trigrams}
        self.log_probs, self.backoffs = {gram: self.log_prob(gram) for gram in sorted(kept)}, {}
        for order in (2, 3):
            left: defaultdict[Gram, list[float]] = defaultdict(lambda: [1.0, 1.0])
            for gram in (gram for gram in self.log_probs if len(gram) == order):
                left[gram[:-1]][0] -= math.exp(self.log_probs[gram])
                left[gram[:-1]][1] -= math.exp(self.log_prob(gram[1:]))
            self.backoffs |= {gram: math.log(max(own, 1e-4) / max(lower, 1e-4)) for gram, (own, lower) in left.items()}

    def _backed_off(self, gram: Gram) -> float:
        return self.backoffs.get(gram[:-1], 0.0) + self.log_prob(gram[1:])

    def _most_useful(self, order: int, count: int) -> list[Gram]:
        def worth(gram: Gram) -> tuple[float, Gram]:
            first = self.log_probs[("</s>",) if gram[0] == "<s>" else gram[:1]]
            joint = first + sum(self.log_prob(gram[:end]) for end in range(2, order + 1))
            return math.exp(joint) * (self.log_probs[gram] - self._backed_off(gram)), gram

        return sorted((gram for gram in self.log_probs if len(gram) == order), key=worth)[-count:]


def _read_trie(content: bytes) -> tuple[dict[Gram, float], dict[Gram, float]]:
    """Log probabilities and back-offs from Sphinx's binary trigram. Its own ARPA writer crashes on this model."""
    stream = io.BytesIO(content[len("Trie Language Model") + 1 :])
    words_count, bigram_count, trigram_count, _ = struct.unpack("<4I", stream.read(16))
    bigram_scores, bigram_backoffs, trigram_scores = np.frombuffer(stream.read(12 * 2**16), "<f4").reshape(3, -1)
    unigrams = np.frombuffer(stream.read(12 * (words_count + 1)), [("p", "<f4"), ("backoff", "<f4"), ("next", "<u4")])

    def columns(rows: int, *widths: int) -> list[NDArray[np.int64]]:
        packed = np.frombuffer(stream.read(((rows + 1) * sum(widths) + 7) // 8 + 8), np.uint8)
        bits = np.unpackbits(packed, count=(rows + 1) * sum(widths), bitorder="little").reshape(rows + 1, -1)
        return [part @ (1 << np.arange(part.shape[1])) for part in np.split(bits, np.cumsum(widths)[:-1], axis=1)]

    second, backoff, score, following = columns(
        bigram_count, words_count.bit_length(), 16, 16, trigram_count.bit_length()
    )
    first, last_score = columns(trigram_count, words_count.bit_length(), 16)
    words = stream.read()[4:].decode().split("\0")[:words_count]
    # The trie runs from a word back through its history.
    lasts = np.repeat(np.arange(words_count), np.diff(unigrams["next"]))
    bigrams = [(words[one], words[two]) for one, two in zip(second.tolist(), lasts.tolist(), strict=False)]
    rows = np.repeat(np.arange(len(bigrams)), np.diff(following[: len(bigrams) + 1]))
    trigrams = [(words[one], *bigrams[row]) for one, row in zip(first.tolist(), rows.tolist(), strict=False)]
    log_probs: dict[Gram, float] = {}
    backoffs: dict[Gram, float] = {}
    singles = [(word,) for word in words]
    for table, grams, values in (
        (log_probs, singles, unigrams["p"]),
        (log_probs, bigrams, bigram_scores[score]),
        (log_probs, trigrams, trigram_scores[last_score]),
        (backoffs, singles, unigrams["backoff"]),
        (backoffs, bigrams, bigram_backoffs[backoff]),
    ):
        table.update(zip(grams, (values * _SPHINX_NATS).tolist(), strict=False))
    return log_probs, backoffs


def build(dictionary: Iterable[str]) -> Section:
    trigram, spellings = Trigram(), set(dictionary)
    trigram.prune()
    frequencies = wordfreq.get_frequency_dict("en", "large")
    common = [word for word in frequencies if _WORD.fullmatch(word)][:_WORDS]
    listed = {*common, *(gram[0] for gram in trigram.log_probs if len(gram) == 1)} - {"<s>", "</s>"}
    words = sorted(listed, key=lambda word: f"{word}\n".encode())
    ids = {"<s>": START, "</s>": END} | {word: id for id, word in enumerate(words, END + 1)}
    every = ["<unk>", *ids]
    assert len(every) <= 2**ID_BITS

    def frequency(word: str) -> float:
        spoken = max(trigram.log_probs.get((word,), UNLISTED_NATS), UNLISTED_NATS)
        return math.log(frequencies[word]) if word in frequencies else spoken

    def englishness(word: str) -> float:
        return frequency(word) - math.log(max(other.get(word, _RARE_ELSEWHERE) for other in others))

    others = [wordfreq.get_frequency_dict(language, "small") for language in _OTHER_LANGUAGES]
    names = {word.lower() for word in spellings if word[0].isupper() and word[1:2].islower()} - spellings
    bigrams = sorted((ids[gram[0]] << ID_BITS | ids[gram[1]], gram) for gram in trigram.log_probs if len(gram) == 2)
    rows = {gram: row for row, (_, gram) in enumerate(bigrams)}
    trigrams = sorted((rows[gram[:2]] << ID_BITS | ids[gram[2]], gram) for gram in trigram.log_probs if len(gram) == 3)
    arrays = {
        "words": np.frombuffer("".join(f"\n{word}" for word in words).encode() + b"\n", np.uint8),
        "frequencies": _steps(map(frequency, every), np.uint8),
        "cases": np.array([(word in spellings) + 2 * (word in names) for word in every], np.uint8),
        "englishness": np.array([round(englishness(word)) for word in every], np.int8),
        "unigrams": _steps((trigram.log_probs.get((word,), -math.inf) for word in every), np.uint8),
        "unigram_backoffs": _steps((trigram.backoffs.get((word,), 0.0) for word in every), np.int8),
        "bigram_backoffs": _steps((trigram.backoffs.get(gram, 0.0) for _, gram in bigrams), np.int8),
    }
    for name, table in (("bigram", bigrams), ("trigram", trigrams)):
        steps = np.diff([key for key, _ in table], prepend=0)
        assert steps.max() < 2**31
        arrays[f"{name}_steps"] = steps.astype(np.int32)
        arrays[f"{name}s"] = _steps((trigram.log_probs[gram] for _, gram in table), np.uint8)
    return Section({}, arrays, in_place=True)


def _steps(nats: Iterable[float], dtype: type[np.integer[Any]]) -> NDArray[Any]:
    bounds = np.iinfo(dtype)
    steps: NDArray[np.float64] = np.round(np.fromiter(nats, float) / -STEP_NATS)
    return steps.clip(bounds.min, bounds.max).astype(dtype)


if __name__ == "__main__":
    ModelFile.from_sections({"general": build(Path(sys.argv[1]).read_text("utf-8").split())}).write(BUILT_IN_PATH)
