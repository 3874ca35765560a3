"""The sources that score word by word, as the search applies them."""

import copy
import math
from collections.abc import Hashable, Mapping, Sequence

from pearl_lattice.lattice.word_ids import WordIds
from pearl_lattice.model.classes import WordClasses
from pearl_lattice.model.mixture import Mixture
from pearl_lattice.model.ngram import Ngram
from pearl_lattice.model.vocabulary import MARKS, UNKNOWN, Vocabulary
from pearl_lattice.scoring.sources import WordSource, checked_score
from pearl_lattice.search import _chart
from pearl_lattice.search.rescoring import _stages
from pearl_lattice.search.word_codes import Encode, WordCodes
from pearl_lattice.settings import trained as settings
from pearl_lattice.text.words import FILLERS, phrase_words


class NgramScorer:
    def __init__(self, name: str, ngram: Ngram, encode: Encode, is_probability: bool = True) -> None:
        self.name = name
        self._ngram, self._encode, self._is_probability = ngram, encode, is_probability
        self.codes = WordCodes(encode, ngram.token_count)

    @classmethod
    def of_tokens(cls, name: str, ngram: Ngram, vocabulary: Vocabulary) -> "NgramScorer":
        return cls(name, ngram, _past_fillers(lambda word: (vocabulary.ids(word), 0.0)))

    @classmethod
    def of_classes(cls, classes: WordClasses, vocabulary: Vocabulary) -> "NgramScorer":
        class_of, member = classes.class_of.tolist(), classes.member_log_prob.tolist()

        def encode(word: str) -> tuple[list[int], float]:
            tokens = vocabulary.ids(word)
            return [class_of[token] for token in tokens], sum(member[token] for token in tokens)

        return cls("classes", classes.ngram, _past_fillers(encode))

    @classmethod
    def of_frequencies(cls, mixture: Mixture, general_share: float) -> "NgramScorer":
        """A word that a domain lacks is charged as a rare one. This gives back what general English makes likelier."""

        def encode(word: str) -> tuple[list[int], float]:
            if mixture.knows(word) or word in FILLERS:
                return [], 0.0
            return [], max(math.log(general_share) + mixture.log_frequency(word) - settings.UNKNOWN_WORD_NATS, 0.0)

        marks = Ngram.from_entries({(token,): (0.0, 0.0) for token in range(len(MARKS))})
        return cls("frequency", marks, encode, is_probability=False)

    @classmethod
    def of_ratios(cls, name: str, ratios: Ngram, like: "NgramScorer") -> "NgramScorer":
        """Log ratios over the tokens of another n-gram, whose codes are shared."""
        scorer = copy.copy(like)
        scorer.name, scorer._ngram, scorer._is_probability = name, ratios, False
        return scorer

    def knows(self, word: str) -> bool:
        return UNKNOWN not in self._encode(word)[0]

    def source(
        self, table: _chart.WordTable, weight: float, word: float = 0.0, unknown: float = 0.0
    ) -> _stages.NgramSource:
        """Over a table of its `codes`. `word` is added for each word, and `unknown` for each that the n-gram lacks."""
        return _stages.NgramSource(self._ngram.machine, table, weight, word, unknown, self._is_probability)


def _past_fillers(encode: Encode) -> Encode:
    """A model that has never met `uh` reads on as if it had not been said."""

    def encode_or_skip(word: str) -> tuple[Sequence[int], float]:
        codes, score = encode(word)
        return ((), settings.FILLER_NATS) if word in FILLERS and UNKNOWN in codes else (codes, score)

    return encode_or_skip


def boost_scorer(bonuses: Mapping[str, float], model: NgramScorer, unknown_weight: float) -> NgramScorer:
    """Phrase bonuses, as an n-gram. A phrase earns credit word by word, so that the beam keeps it until it is whole,
    and backing off takes that credit away again.

    Favouring a word also makes it known, so its bonus makes up for what the `model` charges for unknown words.
    """
    boost = [
        (phrase, nats - (nats > 0) * min(unknown_weight, 0.0) * sum(not model.knows(w) for w in phrase_words(phrase)))
        for phrase, nats in bonuses.items()
    ]
    words = sorted({word for phrase, _ in boost for word in phrase_words(phrase)})
    ids = {word: index for index, word in enumerate(words, len(MARKS))}
    bonus = {tuple(ids[word] for word in phrase_words(phrase)): nats for phrase, nats in boost if phrase_words(phrase)}
    credit: dict[tuple[int, ...], float] = {}
    for phrase, nats in bonus.items():
        for length in range(1, len(phrase)):
            credit[phrase[:length]] = max(credit.get(phrase[:length], 0.0), nats * length / len(phrase))

    def held(gram: tuple[int, ...]) -> float:
        """The credit of the longest phrase that `gram` may be part of."""
        return next((credit[gram[start:]] for start in range(len(gram)) if gram[start:] in credit), 0.0)

    entries = {}
    for gram in {(token,) for token in range(len(MARKS) + len(words))} | set(bonus) | set(credit):
        earned = sum(bonus.get(gram[start:], 0.0) for start in range(len(gram)))
        entries[gram] = (earned + held(gram) - held(gram[:-1]), held(gram[1:]) - held(gram))
    ngram = Ngram.from_entries(entries)
    return NgramScorer("boost", ngram, lambda word: ([ids.get(word, 0)], 0.0), is_probability=False)


class CalledSource:
    """A user's `WordSource` for one utterance, with its states numbered and its answers remembered."""

    def __init__(self, source: WordSource, weight: float, ids: WordIds) -> None:
        self._source, self._weight, self.ids = source, weight, ids
        self._states: list[Hashable] = [source.start()]
        self._numbers = {self._states[0]: 0}
        self._steps: dict[tuple[int, str], tuple[int, float]] = {}

    def step(self, state: int, word: int) -> tuple[int, float]:
        following, score = self._raw_step(state, word)
        return following, self._weight * score

    def finish(self, state: int) -> float:
        return self._weight * self._raw_finish(state)

    def measure(self, words: Sequence[int], finished: bool) -> float:
        """A string's score before the weight."""
        state, total = 0, 0.0
        for word in words:
            state, score = self._raw_step(state, word)
            total += score
        return total + (self._raw_finish(state) if finished else 0.0)

    def _raw_finish(self, state: int) -> float:
        return checked_score(self._source.name, self._source.finish(self._states[state]))

    def _raw_step(self, state: int, id: int) -> tuple[int, float]:
        if (state, word := self.ids.word(id)) not in self._steps:
            following, score = self._source.extend(self._states[state], word)
            if following not in self._numbers:
                self._numbers[following] = len(self._states)
                self._states.append(following)
            self._steps[state, word] = self._numbers[following], checked_score(self._source.name, score)
        return self._steps[state, word]
