"""What a domain's latent grammars add to its n-grams: how well each tells held-out sentences from their slips."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import chain, islice, pairwise, repeat

import numpy as np

from pearl_lattice.columns import Floats
from pearl_lattice.lattice.word_ids import WordIds
from pearl_lattice.model.classes import WordClasses
from pearl_lattice.model.file import ModelFile, Section
from pearl_lattice.model.knowledge import Knowledge
from pearl_lattice.search.latent.parser import LatentParser
from pearl_lattice.search.rescoring.latent_scorer import LatentScorer
from pearl_lattice.search.rescoring.word_sources import NgramScorer
from pearl_lattice.training.corrupting import Corrupter
from pearl_lattice.training.logistic import logistic_regression
from pearl_lattice.training.ngram import train_ngram

_SECTION = "domain.syntax"
_COPIES = 12  # of each sentence
_SLIP_WORDS = 3  # that stop following from those before; a copy with more is not what a recognizer writes
_LONGEST = 40  # tokens of a sentence that are read
_RIDGE = 1.0
_STANDARD_ERRORS = 2.0  # by which the grammars must lower the log loss


@dataclass(frozen=True, slots=True)
class SyntaxWorth:
    missed_without: float  # the share of slips that the n-grams alone prefer
    missed_with: float
    helps: bool

    def described(self) -> str:
        verdict = "so the model uses it" if self.helps else "which is no sure gain, so the model does without it"
        return (
            f"Of slips put into held-out sentences, the n-grams miss {self.missed_without:.1%}.\n"
            f"With the grammar learned from the sentences they miss {self.missed_with:.1%}, {verdict}."
        )

    def to_sections(self) -> dict[str, Section]:
        return {_SECTION: Section(asdict(self))}

    @classmethod
    def of(cls, file: ModelFile) -> "SyntaxWorth | None":
        if _SECTION not in file:
            return None
        with file.section(_SECTION) as section:
            return cls(**section.meta)


def measure_syntax(
    parser: LatentParser, knowledge: Knowledge, kept: Sequence[Sequence[str]], held: Sequence[Sequence[str]]
) -> SyntaxWorth:
    """The parser has seen only the `kept` sentences, and the n-grams are counted from those again."""
    slips = _Slips(kept)
    strings = [each for sentence in held for each in (sentence[:_LONGEST], *slips.of(sentence[:_LONGEST]))]
    scores = _scores(parser, knowledge, kept, strings).reshape(len(held), 1 + _COPIES, -1)
    margins = (scores[:, :1] - scores[:, 1:]).reshape(len(held) * _COPIES, -1)
    (without, _), (added, weights) = _fitted(margins[:, :-1]), _fitted(margins)
    gains = (np.logaddexp(0, -without) - np.logaddexp(0, -added)).reshape(len(held), _COPIES).sum(axis=1)
    helps = weights[-1] > 0 and gains.sum() > _STANDARD_ERRORS * np.sqrt((gains**2).sum())
    missed_without, missed_with = (round(float(np.mean(each <= 0)), 4) for each in (without, added))
    return SyntaxWorth(missed_without, missed_with, bool(helps))


class _Slips:
    """A recognizer's own language model hides its slips, so half of these suit the word before them."""

    def __init__(self, sentences: Sequence[Sequence[str]]) -> None:
        self._corrupter, self._followers = Corrupter(sentences), defaultdict[str, list[str]](list)
        for sentence in sentences:
            for before, word in pairwise(["", *sentence]):
                self._followers[before].append(word)

    def of(self, sentence: Sequence[str]) -> list[list[str]]:
        fitting = filter(None, (self._fitting(sentence) for _ in range(10 * _COPIES)))
        plain = (each.words for each in map(self._corrupter.spoil, repeat(sentence)) if len(each.faults) <= _SLIP_WORDS)
        return list(islice(chain(islice(fitting, _COPIES // 2), plain), _COPIES))

    def _fitting(self, sentence: Sequence[str]) -> list[str] | None:
        at = self._corrupter.below(len(sentence))
        followers = self._followers[sentence[at - 1] if at else ""] or [sentence[at]]
        word = followers[self._corrupter.below(len(followers))]
        return None if word == sentence[at] else [*sentence[:at], word, *sentence[at + 1 :]]


def _fitted(margins: Floats) -> tuple[Floats, Floats]:
    """The log odds for the real sentence of each pair, and the weights that give them."""
    weights = logistic_regression(margins, np.ones(len(margins)), np.zeros(margins.shape[1]), _RIDGE).round(6)
    return (margins * weights).sum(axis=1), weights


def _scores(
    parser: LatentParser, knowledge: Knowledge, kept: Sequence[Sequence[str]], strings: Sequence[Sequence[str]]
) -> Floats:
    """By string: what the search would weigh, with the grammars' score last."""
    vocabulary, classes, order = knowledge.vocabulary, knowledge.classes, knowledge.ngram.order
    sentences, class_of = [list(map(vocabulary.id, text)) for text in kept], classes.class_of.tolist()
    by_class = train_ngram(([class_of[id] for id in each] for each in sentences), classes.ngram.token_count, order)
    scorers = (
        NgramScorer.of_tokens("ngram", train_ngram(sentences, len(vocabulary), order), vocabulary),
        NgramScorer.of_classes(WordClasses(classes.class_of, classes.member_log_prob, by_class), vocabulary),
    )
    ids = WordIds([token for string in strings for token in string])
    numbered, seen = list(map(ids.of, strings)), {token for text in kept for token in text}
    columns: list[Sequence[float]] = [list(map(len, strings)), [sum(t not in seen for t in each) for each in strings]]
    columns += [each.source(each.codes.table(ids), 1.0).measure(numbered, True)[0] for each in scorers]
    latent = LatentScorer(lambda: parser, lambda token: [token])
    return np.array([*columns, latent.source(latent.codes.table(ids), {}).measure(numbered, True)[0]]).T
