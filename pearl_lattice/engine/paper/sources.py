"""The knowledge sources that join the paper's own scores on a lattice, and the weights of them all."""

import dataclasses
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

from pearl_lattice.errors import InputError
from pearl_lattice.model.ngram import Ngram
from pearl_lattice.model.paper import PaperWeights
from pearl_lattice.model.vocabulary import END, Vocabulary
from pearl_lattice.scoring.sources import SentenceSource, WordSource, checked_score, checked_scores
from pearl_lattice.settings import paper as settings
from pearl_lattice.settings.terms import USUAL_BONUS_NATS
from pearl_lattice.stopping import SOME_WORDS, checked
from pearl_lattice.text.terms import spelling_and_sounds
from pearl_lattice.text.words import phrase_words, spoken_key

SCORE_WEIGHTS = tuple(field.name for field in dataclasses.fields(PaperWeights))
OWN_WEIGHTS = ("regret", *SCORE_WEIGHTS)  # which no other profile has


class NgramSource:
    def __init__(self, name: str, vocabulary: Vocabulary, ngram: Ngram) -> None:
        self.name, self.weight = name, settings.SOURCE_WEIGHTS[name]
        self._vocabulary, self._machine = vocabulary, ngram.machine

    def start(self) -> Hashable:
        return self._machine.start

    def extend(self, state: Hashable, word: str) -> tuple[Hashable, float]:
        return self._after(state, self._vocabulary.ids(word))

    def finish(self, state: Hashable) -> float:
        return self._after(state, [END])[1]

    def _after(self, state: Hashable, tokens: Sequence[int]) -> tuple[int, float]:
        assert isinstance(state, int)
        total = 0.0
        for token in tokens:
            state, log_prob = self._machine.step(state, token)
            total += log_prob
        return state, total


class BoostSource:
    """Each term's bonus, as its last word is read. The state is the longest run of last words that begins a term."""

    name, weight = "boost", settings.SOURCE_WEIGHTS["boost"]

    def __init__(self, boost: Mapping[str, float | None]) -> None:
        self._bonuses: dict[tuple[str, ...], float] = {}
        self.has_sounds = False
        for entry in checked(sorted(boost), SOME_WORDS):
            (spelling, sounds), bonus = spelling_and_sounds(entry), boost[entry]
            self.has_sounds |= bool(sounds)
            if (words := tuple(phrase_words(spelling))) not in self._bonuses or bonus is not None:
                self._bonuses[words] = USUAL_BONUS_NATS if bonus is None else bonus
        self._prefixes = {words[:length] for words in self._bonuses for length in range(1, len(words))}

    def start(self) -> Hashable:
        return ()

    def extend(self, state: Hashable, word: str) -> tuple[Hashable, float]:
        assert isinstance(state, tuple)
        runs = [(*state[first:], spoken_key(word)) for first in range(len(state) + 1)]
        return next((run for run in runs if run in self._prefixes), ()), sum(self._bonuses.get(run, 0) for run in runs)

    def finish(self, state: Hashable) -> float:
        return 0.0


@dataclass(frozen=True, slots=True)
class Sources:
    """Those of one utterance, each with its weight. Their scores are weighted, and in the recognizer's nats."""

    on_words: Sequence[tuple[WordSource, float]]
    on_sentences: Sequence[tuple[SentenceSource, float]]

    def start(self) -> tuple[Hashable, ...]:
        return tuple(source.start() for source, _ in self.on_words)

    def extend(self, states: tuple[Hashable, ...], word: str) -> tuple[tuple[Hashable, ...], list[float]]:
        steps = [source.extend(state, word) for (source, _), state in zip(self.on_words, states, strict=True)]
        pairs = zip(self.on_words, steps, strict=True)
        scores = [weight * checked_score(source.name, score) for (source, weight), (_, score) in pairs]
        return tuple(state for state, _ in steps), scores

    def finish(self, states: tuple[Hashable, ...]) -> list[float]:
        pairs = zip(self.on_words, states, strict=True)
        return [weight * checked_score(source.name, source.finish(state)) for (source, weight), state in pairs]

    def of_strings(self, texts: Sequence[str]) -> list[dict[str, float]]:
        """What each sentence source gives each text."""
        shares: list[dict[str, float]] = [{} for _ in texts]
        for source, weight in self.on_sentences:
            for share, score in zip(shares, checked_scores(source, texts), strict=True):
                share[source.name] = weight * score
        return shares


def check_weights(weights: Mapping[str, float], known: Sequence[str]) -> None:
    for name, weight in weights.items():
        if name not in known:
            raise InputError(f"the profile paper has no source {name!r}", f"Choose from {', '.join(known)}.")
        if weight < 0 and name in OWN_WEIGHTS:
            raise InputError(f"the weight of {name} is {weight}", "Give 0 or more.")
