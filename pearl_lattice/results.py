"""What a model answers. Scores are natural logs, and larger is better."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Literal, NamedTuple

from pearl_lattice.drawn import Drawn
from pearl_lattice.tree import Tree

State = Hashable  # opaque and immutable; two states are equal only if their futures are
Reading = Literal["sentence", "prefix", "fragment"]


class Verdict(StrEnum):
    COMPLETE = "complete"  # a whole sentence
    VIABLE = "viable"  # not whole, but it can be continued or embedded
    REJECTED = "rejected"
    EMPTY = "empty"


class StopReason(StrEnum):
    FINISHED = "finished"
    MAX_THEORIES = "max_theories"
    MAX_PASSES = "max_passes"  # profile `paper`
    MIN_SCORE = "min_score"  # profile `paper`
    DEADLINE = "deadline"
    NO_SERVER = "no_server"  # a client fell back on the recognizer's own answer


@dataclass(frozen=True, slots=True, kw_only=True)
class Word:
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
    text: str
    words: tuple[Word, ...] = ()
    score: float = 0.0
    scores: Mapping[str, float] = field(default_factory=dict)  # each source's weighted share of `score`
    probability: float = 0.0  # among the strings that the search kept


@dataclass(frozen=True, slots=True, kw_only=True)
class Change:
    """Other words in place of the recognizer's, from its word `start` up to, but not including, `end`."""

    heard: str  # empty where words are put in
    given: str  # empty where words are taken out
    start: int
    end: int
    chance: float  # that it is right
    reason: str = ""  # why it was kept or dropped, for people to read
    evidence: Mapping[str, float] = field(default_factory=dict)  # what each kind of evidence adds to its log odds


@dataclass(frozen=True, slots=True, kw_only=True)
class Result(Drawn):
    """The answer for one utterance."""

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
    """A constituent over the tokens from `start` up to, but not including, `end`."""

    label: str
    start: int
    end: int
    tree: Tree | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class ScoredTree:
    tree: Tree
    score: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Parse(Drawn):
    """The answer for one line of text."""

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
        return self.trees[0].tree if self.trees else None


@dataclass(frozen=True, slots=True, kw_only=True)
class Judgement:
    """How good some words are as a sentence, a prefix or a stretch from the middle."""

    text: str
    assumed: Reading
    verdict: Verdict
    grammaticality: float
    log_prob: float
    phrases: tuple[Phrase, ...] = ()  # over the words of `text`
    break_index: int | None = None  # the first word that breaks it; the word count if it only fails to end


class Step(NamedTuple):
    """A state after one more word. A tuple, because a decoder makes millions."""

    state: State
    log_prob: float  # of this word alone, given the state before it
    verdict: Verdict


@dataclass(frozen=True, slots=True, kw_only=True)
class NextWords:
    log_probs: Mapping[str, float]  # likeliest first
    end_log_prob: float
    assumed: Reading
