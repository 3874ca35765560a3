"""A model's fragment queries, cached and turned into scores for words that are only partly spelled."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from functools import lru_cache
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from pearl_lattice import Client, Model, Options, State

UNKNOWN_WORD_NATS = 2.0  # a word outside the vocabulary pays this beyond the model's own cost,
UNKNOWN_LETTER_NATS = 1.5  # and this for each letter

_UNFINISHED_NATS = 20.0  # for stopping where a grammar wants more
_FORESEEN_WORDS = 32  # asked of a state; the others share what is left by their frequency
_KIN_WORDS = 3
_OUTLOOK_WORDS = 2
_MAX_CACHED = 5_000
_UNKNOWN = "<unk>"  # asked in place of every unknown word, so that they share one query
_NOT_SPELLED = re.compile(r"[^\w']")


@lru_cache(2**16)
def spelling(word: str) -> str:
    """The letters that a recognizer writes for a word: `st.` and `st` are the same."""
    return _NOT_SPELLED.sub("", word.lower().replace("\u2019", "'"))


class Outlook(NamedTuple):
    """What may come next."""

    spellings: Sequence[str]  # of the likeliest words
    prefixes: Mapping[str, float]  # the probability of those that start so
    rest: float  # that of all other words


class Context:
    """One state of the model, and what has been asked of it. Equal states share a context.

    A trained model's states hold the whole parse so far and are seldom equal. So, as for a neural language model, those
    that end in the same few words are `kin`, and a search keeps only the best of them.
    """

    __slots__ = ("end_log_prob", "kin", "outlook", "recent", "state", "steps")

    def __init__(self, state: State, recent: tuple[str, ...], exact: bool) -> None:
        self.state, self.recent = state, recent
        self.kin: Hashable = id(self) if exact else " ".join(recent)
        self.steps: dict[str, tuple[Context, float]] = {}
        self.outlook: Outlook | None = None
        self.end_log_prob: float | None = None


class Guide:
    """Not thread-safe."""

    def __init__(self, model: Model | Client, options: Options | None = None) -> None:
        """Of the options, it heeds the terms and the lists."""
        self._model = model
        self._contexts: dict[State, Context] = {}
        self._outlooks: dict[Hashable, Outlook] = {}
        self._prompt: str | None = None  # under which the outlooks were made
        self._keywords: dict[str, Any] = {"lists": options.lists} if options and options.lists else {}
        anywhere = model.start("fragment", **self._keywords)
        self._unknown_log_prob = model.extend(anywhere, _UNKNOWN).log_prob - UNKNOWN_WORD_NATS
        self.is_closed = self._unknown_log_prob == -math.inf  # a grammar, which allows its own words alone
        if options and options.boost and not self.is_closed:
            self._keywords["boost"] = options.boost
            anywhere = model.start("fragment", **self._keywords)
        frequencies, words = model.next_words(anywhere, None).log_probs, list(model.vocabulary())
        if self._keywords:
            listed = (*self._keywords.get("boost", ()), *chain(*self._keywords.get("lists", {}).values()))
            words += [
                word
                for word in (*frequencies, *" ".join(listed).lower().split())
                if word != _UNKNOWN and spelling(word)
            ]
        # Of two words with one spelling, the shorter has no marks in it, and wins.
        self._words = {spelling(word): word for word in sorted(words, key=len, reverse=True)}
        rarest = min(frequencies.values(), default=0.0)
        self.prefixes = _prefix_probabilities({word: frequencies.get(word, rarest) for word in self._words.values()})

    def start(self, prompt: str | None = None) -> Context:
        """The context before an utterance."""
        if len(self._contexts) > _MAX_CACHED:
            for context in self._contexts.values():
                context.steps.clear()  # they form cycles, which would keep a server's states alive
            self._contexts.clear()
        if len(self._outlooks) > _MAX_CACHED or prompt != self._prompt:
            self._outlooks.clear()
        self._prompt = prompt
        return self._context(self._model.start(prompt=prompt, **self._keywords), ())

    def word(self, letters: str) -> str:
        """The model's word for these letters, or the letters themselves."""
        return self._words.get(letters, letters)

    def knows(self, letters: str) -> bool:
        return letters in self._words

    def extend(self, queries: Sequence[tuple[Context, str]]) -> list[tuple[Context, float]]:
        """The context after each finished spelling, and its log probability. At most one call to the model."""
        asked = [(context, self._words.get(letters, _UNKNOWN)) for context, letters in queries]
        answers = []
        for (after, log_prob), (_, word), (_, letters) in zip(self.follow(asked), asked, queries, strict=True):
            cost = UNKNOWN_WORD_NATS + UNKNOWN_LETTER_NATS * len(letters) if word == _UNKNOWN else 0.0
            answers.append((after, log_prob - cost))
        return answers

    def follow(self, asked: Sequence[tuple[Context, str]]) -> list[tuple[Context, float]]:
        """`extend` for words as they are written, whether or not the model lists them."""
        if new := [(context, word) for context, word in dict.fromkeys(asked) if word not in context.steps]:
            steps = self._model.extend_batch([context.state for context, _ in new], [word for _, word in new])
            for (context, word), step in zip(new, steps, strict=True):
                context.steps[word] = self._context(step.state, (*context.recent, word)[-_KIN_WORDS:]), step.log_prob
        return [context.steps[word] for context, word in asked]

    def ahead(self, context: Context, letters: str) -> float:
        """An estimate of the log probability that the next word starts with these letters."""
        if not letters:
            return 0.0
        unknown = self._unknown_log_prob - UNKNOWN_LETTER_NATS * len(letters)
        if (anywhere := self.prefixes.get(letters)) is None:
            return unknown
        _, prefixes, rest = context.outlook or self.outlook(context)
        known = prefixes.get(letters, 0.0) + rest * anywhere
        return max(math.log(known), unknown) if known else unknown

    def outlook(self, context: Context) -> Outlook:
        if context.outlook is None and self.is_closed:
            context.outlook = self._foresee(context.state)
        elif context.outlook is None:  # only an estimate, so many states share one
            last_words = context.recent[-_OUTLOOK_WORDS:]
            if last_words not in self._outlooks:
                self._outlooks[last_words] = self._foresee(context.state)
            context.outlook = self._outlooks[last_words]
        return context.outlook

    def end(self, context: Context) -> float:
        """The log probability of ending here. It is finite, so that an unfinished command still gets its words."""
        if context.end_log_prob is None:
            context.end_log_prob = max(self._model.next_words(context.state, 0).end_log_prob, -_UNFINISHED_NATS)
        return context.end_log_prob

    def _context(self, state: State, recent: tuple[str, ...]) -> Context:
        if state not in self._contexts:
            self._contexts[state] = Context(state, recent, self.is_closed)
        return self._contexts[state]

    def _foresee(self, state: State) -> Outlook:
        following = self._model.next_words(state, _FORESEEN_WORDS)
        known = {word: log_prob for word, log_prob in following.log_probs.items() if word != _UNKNOWN}
        taken = sum(map(math.exp, (*known.values(), following.end_log_prob)))
        is_all = self.is_closed and len(known) < _FORESEEN_WORDS
        return Outlook(
            list(map(spelling, known)), _prefix_probabilities(known), 0.0 if is_all else max(1 - taken, 1e-6)
        )


def _prefix_probabilities(log_probs: Mapping[str, float]) -> dict[str, float]:
    totals: defaultdict[str, float] = defaultdict(float)
    for word, log_prob in log_probs.items():
        letters, probability = spelling(word), math.exp(log_prob)
        for length in range(1, len(letters) + 1):
            totals[letters[:length]] += probability
    return dict(totals)
