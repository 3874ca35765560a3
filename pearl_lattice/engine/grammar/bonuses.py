"""Terms under a grammar. Each earns its bonus wherever a sentence holds it, and none adds a word."""

from collections.abc import Mapping, Sequence

from pearl_lattice.settings.terms import USUAL_BONUS_NATS
from pearl_lattice.text.terms import spelling_and_sounds
from pearl_lattice.text.words import fold


class Bonuses:
    def __init__(self, boost: Mapping[str, float | None]) -> None:
        rows = ((fold(spelling_and_sounds(entry)[0]), bonus) for entry, bonus in boost.items())
        self.nats = {phrase: USUAL_BONUS_NATS if bonus is None else bonus for phrase, bonus in rows if phrase}
        self.favoured = {word for phrase, nats in self.nats.items() if nats > 0 for word in phrase.split()}
        self._sizes = {phrase.count(" ") + 1 for phrase in self.nats}

    def held(self, words: Sequence[str]) -> dict[tuple[int, str], float]:
        """The bonus of each term among these folded words, by its place and its words."""
        runs = ((at, " ".join(words[at : at + size])) for size in self._sizes for at in range(len(words) - size + 1))
        return {(at, phrase): self.nats[phrase] for at, phrase in runs if phrase in self.nats}
