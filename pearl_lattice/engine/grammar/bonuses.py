"""Terms under a grammar. Each earns its bonus wherever a sentence holds it, and none adds a word."""

from collections.abc import Mapping

from pearl_lattice.settings.terms import USUAL_BONUS_NATS
from pearl_lattice.text.terms import spelling_and_sounds
from pearl_lattice.text.words import fold, phrase_words


class Bonuses:
    def __init__(self, boost: Mapping[str, float | None]) -> None:
        rows = ((fold(spelling_and_sounds(entry)[0]), bonus) for entry, bonus in boost.items())
        self.nats = {phrase: USUAL_BONUS_NATS if bonus is None else bonus for phrase, bonus in rows if phrase}
        self.favoured = {word for phrase, nats in self.nats.items() if nats > 0 for word in phrase.split()}
        self._by_keys = {tuple(phrase_words(phrase)): nats for phrase, nats in self.nats.items()}
        self._sizes = set(map(len, self._by_keys)) - {0}

    def held(self, text: str) -> dict[tuple[int, tuple[str, ...]], float]:
        """The bonus of each term in the text, by its place and its words, less their punctuation."""
        words = tuple(phrase_words(text))
        runs = ((at, words[at : at + size]) for size in self._sizes for at in range(len(words) - size + 1))
        return {(at, run): self._by_keys[run] for at, run in runs if run in self._by_keys}
