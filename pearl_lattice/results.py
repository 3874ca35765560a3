"""What a model answers. Scores are natural logs, and larger is better."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Literal, NamedTuple

from pearl_lattice.drawn import Drawn
from pearl_lattice.tree import Tree

State = Hashable
"""Where a fragment query stands. It is opaque and immutable, and two are equal only if their futures are.

>>> model = load("air-travel")
>>> model.extend(model.start(), "show").state == model.extend(model.start(), "SHOW").state
True
"""
Reading = Literal["sentence", "prefix", "fragment"]


class Verdict(StrEnum):
    """What some words amount to.

    >>> [load("air-travel").judge(text).verdict.value for text in ("list the fares", "list the fares from")]
    ['complete', 'viable']
    """

    COMPLETE = "complete"  # a whole sentence
    VIABLE = "viable"  # not whole, but it can be continued or embedded
    REJECTED = "rejected"
    EMPTY = "empty"


class StopReason(StrEnum):
    """Why a search ended. With any but `FINISHED`, the answer is the best so far.

    >>> heard = Lattice.from_nbest("u1", [("list the fairs", -1.0), ("list the fares", -1.4)])
    >>> load("air-travel").rescore(heard).stop_reason is StopReason.FINISHED
    True
    """

    FINISHED = "finished"
    MAX_THEORIES = "max_theories"
    MAX_PASSES = "max_passes"  # profile `paper`
    MIN_SCORE = "min_score"  # profile `paper`
    DEADLINE = "deadline"
    NO_SERVER = "no_server"  # a client fell back on the recognizer's own answer


@dataclass(frozen=True, slots=True, kw_only=True)
class Word:
    """One word of an answer.

    >>> heard = Lattice.from_nbest("u1", [("list the fairs", -1.0), ("list the fares", -1.4)])
    >>> [(word.text, word.unknown) for word in load("air-travel").rescore(heard).recognizer.words]
    [('list', False), ('the', False), ('fairs', True)]
    """

    text: str  # as the recognizer spells it
    start_seconds: float | None = None
    end_seconds: float | None = None
    confidence: float = 1.0
    sound_alike: bool = False  # added by the model; the lattice lacks it
    unknown: bool = False  # outside the model's lexicon
    stable: bool = True  # False while later arcs of a stream may well change it
    speaker: str | None = None
    channel: str | None = None
    recognizer_confidence: float | None = None  # as the recognizer stated it, for a word of its own answer


@dataclass(frozen=True, slots=True, kw_only=True)
class Alternative:
    """A word string that the search kept.

    >>> heard = Lattice.from_nbest("u1", [("list the fairs", -1.0), ("list the fares", -1.4)])
    >>> best, second = load("air-travel").rescore(heard, Options(alternatives=2)).alternatives
    >>> best.text, best.probability > second.probability
    ('list the fares', True)
    """

    text: str
    words: tuple[Word, ...] = ()
    score: float = 0.0
    scores: Mapping[str, float] = field(default_factory=dict)  # each source's weighted share of `score`
    probability: float = 0.0  # among the strings that the search kept


@dataclass(frozen=True, slots=True, kw_only=True)
class Change:
    """Other words in place of the recognizer's, from its word `start` up to, but not including, `end`.

    >>> heard = Lattice.from_nbest("u1", [("list the fairs", -1.0), ("list the fares", -1.4)])
    >>> [(each.heard, each.given, each.start, each.end) for each in load("air-travel").rescore(heard).changes]
    [('fairs', 'fares', 2, 3)]
    """

    heard: str  # empty where words are put in
    given: str  # empty where words are taken out
    start: int
    end: int
    chance: float  # that it is right
    reason: str = ""  # why it was kept or dropped, for people to read
    evidence: Mapping[str, float] = field(default_factory=dict)  # what each kind of evidence adds to its log odds


@dataclass(frozen=True, slots=True, kw_only=True)
class Result(Drawn):
    """The answer for one utterance.

    >>> heard = Lattice.from_nbest("u1", [("List the fairs.", -1.0), ("List the fares.", -1.4)])
    >>> result = load("air-travel").rescore(heard)
    >>> result.recognizer.text, result.display, result.verdict.value
    ('List the fairs.', 'List the fares.', 'complete')
    """

    id: str
    text: str
    verdict: Verdict
    words: tuple[Word, ...] = ()
    confidence: float = 0.0  # that the whole text is right
    grammaticality: float = 0.0
    slots: Mapping[str, str] = field(default_factory=dict)
    tags: tuple[str, ...] = ()  # the text of the grammar tags passed, in order
    tree: Tree | None = None
    score: float = 0.0
    scores: Mapping[str, float] = field(default_factory=dict)  # each source's weighted share of `score`
    alternatives: tuple[Alternative, ...] = ()  # the chosen string first, then best first
    recognizer: Alternative | None = None  # the recognizer's own answer, under the same sources
    input_scores: tuple[str, ...] = ()  # which of acoustic, language and posterior were used
    break_index: int | None = None  # the word at which parsing broke
    stop_reason: StopReason = StopReason.FINISHED
    final: bool = True
    droppable_nodes: tuple[int, ...] = ()  # interim only: frontier nodes that the decoder need not extend
    changes: tuple[Change, ...] = ()  # what turns `recognizer` into `text`, left to right
    dropped_changes: tuple[Change, ...] = ()  # the likeliest of those that were proposed and not made
    display: str = ""  # the recognizer's own written text, with only the changes made in it
    values: Mapping[str, Any] = field(default_factory=dict)  # typed, of the slots that tags or built-in rules fill
    speaker: str | None = None  # this and the next are the input's
    channel: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Phrase:
    """A constituent over the tokens from `start` up to, but not including, `end`.

    >>> (phrase,) = load("english").parse("we saw the red car", category="NP", span=(2, 5)).phrases
    >>> phrase.label, phrase.tree.words()
    ('NP', ['the', 'red', 'car'])
    """

    label: str
    start: int
    end: int
    tree: Tree | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class ScoredTree:
    """A tree, with its score among the parses of the same words.

    >>> first, second = load("english").parse("we saw the man with a telescope", trees=2).trees
    >>> first.score >= second.score
    True
    """

    tree: Tree
    score: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Parse(Drawn):
    """The answer for one line of text.

    >>> print(load("english").parse("we left").tree)
    (ROOT (S (NP (PRP we)) (VP (VBD left))))
    """

    tokens: tuple[str, ...]
    verdict: Verdict
    trees: tuple[ScoredTree, ...] = ()  # best first, under ROOT; over `phrases` when nothing spans the input
    phrases: tuple[Phrase, ...] = ()  # the cover, the sentences found, or the one phrase asked for
    unknown: tuple[int, ...] = ()  # tokens outside the lexicon
    break_index: int | None = None  # the token at which parsing broke
    slots: Mapping[str, str] = field(default_factory=dict)
    tags: tuple[str, ...] = ()  # as in `Result`
    theories: int = 0  # built by the search
    stop_reason: StopReason = StopReason.FINISHED
    values: Mapping[str, Any] = field(default_factory=dict)  # as in `Result`

    @property
    def tree(self) -> Tree | None:
        """The best of `trees`, if there is any."""
        return self.trees[0].tree if self.trees else None


@dataclass(frozen=True, slots=True, kw_only=True)
class Judgement:
    """How good some words are as a sentence, a prefix or a stretch from the middle.

    >>> judgement = load("english").judge("the children plays outside")
    >>> judgement.grammaticality < 0.5, judgement.break_index
    (True, 1)
    """

    text: str
    assumed: Reading
    verdict: Verdict
    grammaticality: float
    log_prob: float
    phrases: tuple[Phrase, ...] = ()  # over the words of `text`
    break_index: int | None = None  # the first word that breaks it; the word count if it only fails to end


class Step(NamedTuple):
    """A state after one more word. A tuple, because a decoder makes millions.

    >>> model = load("air-travel")
    >>> state, log_prob, verdict = model.extend(model.start(), "show")
    >>> model.extend(state, "me").log_prob > model.extend(state, "show").log_prob
    True
    """

    state: State
    log_prob: float  # of this word alone, given the state before it
    verdict: Verdict


@dataclass(frozen=True, slots=True, kw_only=True)
class NextWords:
    """What may follow a state.

    >>> model = load("air-travel")
    >>> list(model.next_words(model.extend(model.start(), "show").state, 1).log_probs)
    ['me']
    """

    log_probs: Mapping[str, float]  # likeliest first
    end_log_prob: float
    assumed: Reading
