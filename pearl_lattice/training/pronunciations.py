"""Packs a dictionary as the built-in one, with letter-to-sound rules learned from it.

python -m pearl_lattice.training.pronunciations cmudict-en-us.dict
"""

import math
import sys
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from pearl_lattice.formats.models.dictionary import read_dictionary
from pearl_lattice.model.file import ModelFile, Section
from pearl_lattice.model.phones import PHONES
from pearl_lattice.model.pronunciations import BUILT_IN_PATH, FIRST_CODE, WINDOWS, Dictionary, letter_contexts

_ALIGNMENT_ROUNDS = 3
_EVERY_NTH_WORD = 3  # more words make the rules larger and hardly better
_UNSEEN_NATS = -12.0


def pronunciation_section(dictionary: Dictionary) -> Section:
    codes = {phone: chr(FIRST_CODE + index) for index, phone in enumerate(PHONES)}
    coded = {word: ["".join(map(codes.__getitem__, v)) for v in variants] for word, variants in dictionary.items()}
    lines = sorted(" ".join([word, *variants]).encode() for word, variants in coded.items())
    examples = [(word, coded[word][0]) for word in sorted(coded) if word.replace("'", "").isalpha()]
    text = np.frombuffer(b"\n" + b"\n".join(lines) + b"\n", np.uint8)
    return Section({"letter_sounds": _letter_sounds(examples[::_EVERY_NTH_WORD])}, {"lines": text}, in_place=True)


def _letter_sounds(examples: Sequence[tuple[str, str]]) -> dict[str, str]:
    """A letter's commonest sound in each context, kept where a narrower context would get it wrong."""
    counts = Counter(
        pair for word, phones in examples if len(word) == len(phones) for pair in zip(word, phones, strict=True)
    )
    counts.update((letter, "") for word, _ in examples[::10] for letter in word)
    for step in (*[10] * _ALIGNMENT_ROUNDS, 1):
        total = counts.total()
        scores = {pair: math.log(count / total) for pair, count in counts.items()}
        aligned = [(word, _align(word, phones, scores)) for word, phones in examples[::step]]
        counts = Counter(pair for word, sounds in aligned for pair in zip(word, sounds, strict=False))
    letters = [(list(letter_contexts(word, at)), sound) for word, sounds in aligned for at, sound in enumerate(sounds)]
    rules: dict[str, str] = {}
    guesses: list[str | None] = [None] * len(letters)
    for width in range(len(WINDOWS)):
        seen: defaultdict[str, Counter[str]] = defaultdict(Counter)
        right: Counter[str] = Counter()
        for (contexts, sound), guess in zip(letters, guesses, strict=True):
            seen[contexts[width]][sound] += 1
            right[contexts[width]] += guess == sound
        for context, sounds in seen.items():
            sound, count = sounds.most_common(1)[0]
            if count > right[context] + 1:
                rules[context] = sound
        guesses = [rules.get(contexts[width], guess) for (contexts, _), guess in zip(letters, guesses, strict=True)]
    return rules


def _align(word: str, phones: str, scores: Mapping[tuple[str, str], float]) -> tuple[str, ...]:
    """The none, one or two phones that each letter makes. Empty if there are too many phones for that."""
    best: dict[int, tuple[float, tuple[str, ...]]] = {0: (0.0, ())}
    for letter in word:
        reached: dict[int, tuple[float, tuple[str, ...]]] = {}
        for used, (score, sounds) in best.items():
            for end in range(used, min(used + 2, len(phones)) + 1):
                total = score + scores.get((letter, phones[used:end]), _UNSEEN_NATS)
                if end not in reached or total > reached[end][0]:
                    reached[end] = (total, (*sounds, phones[used:end]))
        best = reached
    return best[len(phones)][1] if len(phones) in best else ()


if __name__ == "__main__":
    ModelFile.from_sections({"pronunciations": pronunciation_section(read_dictionary(sys.argv[1]))}).write(
        BUILT_IN_PATH
    )
