"""A trained model as a normalized language model over a recognizer's words.

A token's probability is a mixture of the word n-gram, the class n-gram and the grammar. Whether a word goes on with a
clitic, as `i` does in `i'd`, is for the n-grams alone to say. A prompt tilts every other choice, the end included.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pearl_lattice.columns import Floats
from pearl_lattice.engine.trained.word_tokens import Token, WordTokens
from pearl_lattice.model.calibration import Calibration, Evidence
from pearl_lattice.model.knowledge import Knowledge
from pearl_lattice.model.ngram import NO_CONTEXT, Ngram
from pearl_lattice.model.prompts import prompt_words
from pearl_lattice.model.successors import Successors
from pearl_lattice.model.vocabulary import END, MARKS, UNKNOWN
from pearl_lattice.search.prefix import PrefixState
from pearl_lattice.search.rescoring.syntax_prefix import SyntaxPrefix
from pearl_lattice.settings import trained as settings
from pearl_lattice.stopping import checked

_LEAST = 1e-300
_WORDS_BETWEEN_CHECKS = 20
_KEPT_STEPS = 50  # beyond those of two strings


@dataclass(slots=True, unsafe_hash=True)
class _Tilt:
    """A prompt's ratios, and how far they have been read. Each belongs to one context."""

    prompt: str  # compared in place of the ratios, which a cache may drop and build again
    state: int
    ratios: Ngram = field(compare=False)
    log_mean: float | None = field(default=None, compare=False)  # found on first use: most of a beam is never extended

    def ratios_by_token(self) -> Floats:
        return Successors(self.ratios).probabilities(self.state)

    def after(self, token: int) -> "_Tilt":
        return _Tilt(self.prompt, self.ratios.machine.step(self.state, token)[0], self.ratios)


class Context(NamedTuple):
    words: int
    classes: int
    syntax: PrefixState
    last: int = END
    bare: float = 1.0  # the chance, spent already, that the last word took no clitic
    tilt: _Tilt | None = None


_Step = tuple[Context, float, list[Evidence]]  # what `WordModel.read` gives
Readings = dict[tuple[int, str], tuple[Context, _Step]]  # by a context's identity, which its entry keeps alive


class WordModel:
    def __init__(self, knowledge: Knowledge, calibration: Calibration) -> None:
        self._knowledge = knowledge
        self._class_share, self._syntax_share = calibration.class_share, calibration.syntax_share
        self._word_step, self._class_step = knowledge.ngram.machine.step, knowledge.classes.ngram.machine.step
        with knowledge.file.refusing():
            self._syntax = SyntaxPrefix(knowledge.syntax)
        self._tokens = WordTokens(knowledge)
        self._end = self._tokens.token(END)
        self._unprompted = [self.start(inside) for inside in (False, True)]

    def start(self, inside: bool, prompt: str | None = None) -> Context:
        def first(ngram: Ngram) -> int:
            return NO_CONTEXT if inside else ngram.machine.start

        tilt = None
        if prompt and (ratios := self._knowledge.prompt_ratios(prompt)):
            tilt = _Tilt(" ".join(prompt_words(prompt)), first(ratios), ratios)
        words, classes = first(self._knowledge.ngram), first(self._knowledge.classes.ngram)
        return Context(words, classes, self._syntax.start(inside), tilt=tilt)

    def read(self, context: Context, word: str) -> _Step:
        """The context after a word, its log probability, and the evidence for each of its tokens.

        Silence and punctuation are free. A filler has a probability, but leaves no trace.
        """
        tokens, is_filler = self._tokens.of(word)
        words, classes, syntax, last, bare, tilt = context
        total = 0.0
        evidence: list[Evidence] = []
        for token in tokens:
            if tilt is not None:
                total += self._tilted(Context(words, classes, syntax, last, bare, tilt), token.id)
                tilt = tilt.after(token.id)
            words, by_word = self._word_step(words, token.id)
            classes, by_class = self._class_step(classes, token.word_class)
            syntax, by_syntax, syntax_gain = self._syntax.step(syntax, token.id)
            probability = self._by_ngrams(token, by_word, by_class) / bare
            if token.id not in self._tokens.clitics:
                probability += self._syntax_share * (by_syntax - probability)
            bare = self._bare(words, classes, token.id)
            total += math.log(probability * bare) + token.spelling_log_prob
            gains = by_word - token.word_prior, by_class - token.class_prior, syntax_gain
            losses = min(gains[0], 0.0), min(gains[1], 0.0), min(syntax_gain, 0.0)
            novelty = token.word_prior, float(token.id == UNKNOWN), token.familiarity
            evidence.append((1.0, *gains, *losses, *novelty, float(token.id == last != UNKNOWN)))
            last = token.id
        if is_filler:
            return context, total, []
        return Context(words, classes, syntax, last, bare, tilt), total, evidence

    def read_all(
        self, words: Sequence[str], inside: bool, prompt: str | None = None, kept: Readings | None = None
    ) -> tuple[Context, float, list[Evidence], list[int]]:
        """`read` from the start. The last list has the index of each token's word.

        `kept` is for a caller whose strings begin alike.
        """
        context, total = self.start(inside, prompt) if prompt else self._unprompted[inside], 0.0
        kept = {} if kept is None else kept
        if len(kept) > _KEPT_STEPS + 2 * len(words):
            kept.clear()
        evidence: list[Evidence] = []
        places: list[int] = []
        for index, word in enumerate(checked(words, _WORDS_BETWEEN_CHECKS)):
            if (key := (id(context), word)) not in kept:
                kept[key] = context, self.read(context, word)
            context, log_prob, tokens = kept[key][1]
            total += log_prob
            evidence += tokens
            places += [index] * len(tokens)
        return context, total, evidence, places

    def tokens(self, words: Sequence[str]) -> list[tuple[int, Token]]:
        """The tokens that leave a trace, each with the index of its word."""
        split = enumerate(map(self._tokens.of, words))
        return [(index, token) for index, (tokens, is_filler) in split if not is_filler for token in tokens]

    def end(self, context: Context) -> tuple[float, Evidence]:
        """The end's log probability without the prompt, and its evidence.

        The grammar counts for half of the evidence: it knows that a sentence may end where people seldom end one.
        """
        by_word = self._word_step(context.words, END)[1]
        by_class = self._class_step(context.classes, self._end.word_class)[1]
        by_syntax = self._syntax.end_probability(context.syntax)
        probability = self._by_ngrams(self._end, by_word, by_class) / context.bare
        probability += self._syntax_share * (by_syntax - probability)
        mean = (by_word + by_class + 2 * math.log(by_syntax)) / 4
        return math.log(probability), (1.0, min(mean - settings.RARE_END_NATS, 0.0))

    def end_log_prob(self, context: Context) -> float:
        return self.end(context)[0] + self._tilted(context, END)

    def likeliest(self, context: Context, count: int | None) -> dict[str, float]:
        """Next words and their log probabilities, likeliest first. With no `count`, `<unk>` stands for all the rest."""
        probabilities = self._token_probabilities(context)
        if (tilt := context.tilt) is not None:
            probabilities *= tilt.ratios_by_token() / math.exp(self._log_mean(context, tilt))
        plain, plain_ids, hosts = self._spoken
        own = probabilities[plain_ids]
        best = np.arange(len(own)) if count is None or count >= len(own) else np.argpartition(-own, count)[:count]
        found = list(zip(own[best].tolist(), map(plain.__getitem__, best.tolist()), strict=True))
        # No word is likelier than its first token, so few hosts need a closer look.
        least = own[best].min(initial=1.0) if len(best) == count else 0.0
        for host in hosts[probabilities[hosts] >= least].tolist():
            found += self._words_on(context, self._tokens.token(host), float(probabilities[host]))
        if count is None:
            found.append((1 - sum(share for share, _ in found) - math.exp(self.end_log_prob(context)), MARKS[UNKNOWN]))
        found.sort(key=lambda pair: (-pair[0], pair[1]))
        return {word: math.log(max(probability, _LEAST)) for probability, word in found[:count]}

    def _tilted(self, context: Context, token: int) -> float:
        """What the prompt adds to the token's log probability."""
        if (tilt := context.tilt) is None or token in self._tokens.clitics:
            return 0.0
        return tilt.ratios.machine.step(tilt.state, token)[1] - self._log_mean(context, tilt)

    def _log_mean(self, context: Context, tilt: _Tilt) -> float:
        """Of the prompt's ratios. They average 1 under a bigram, but not under this mixture."""
        if tilt.log_mean is None:
            probabilities = self._token_probabilities(context)
            probabilities[list(self._tokens.clitics)] = 0.0
            probabilities[END] = math.exp(self.end(context)[0])
            tilt.log_mean = math.log((probabilities * tilt.ratios_by_token()).sum() / probabilities.sum())
        return tilt.log_mean

    def _token_probabilities(self, context: Context) -> Floats:
        by_word, by_class, members = self._successors
        mixed = by_word.probabilities(context.words) * (1 - self._class_share)
        mixed += by_class.probabilities(context.classes)[self._knowledge.classes.class_of] * members
        mixed *= (1 - self._syntax_share) / context.bare
        return mixed + self._syntax_share * self._syntax.probabilities(context.syntax)

    def _words_on(self, context: Context, host: Token, probability: float) -> Iterator[tuple[float, str]]:
        words, classes = (
            self._word_step(context.words, host.id)[0],
            self._class_step(context.classes, host.word_class)[0],
        )
        for clitic, word in self._tokens.joined[host.id].items():
            yield probability * self._clitic_probability(words, classes, clitic), word
        if (word := self._knowledge.vocabulary.tokens[host.id]) in self._said_alone:
            yield probability * self._bare(words, classes, host.id), word

    def _bare(self, words: int, classes: int, host: int) -> float:
        clitics = self._tokens.joined.get(host)
        if clitics is None:
            return 1.0
        return max(1 - sum(self._clitic_probability(words, classes, clitic) for clitic in clitics), 1e-6)

    def _clitic_probability(self, words: int, classes: int, clitic: Token) -> float:
        by_word, by_class = self._word_step(words, clitic.id)[1], self._class_step(classes, clitic.word_class)[1]
        return self._by_ngrams(clitic, by_word, by_class)

    def _by_ngrams(self, token: Token, by_word: float, by_class: float) -> float:
        probability = math.exp(min(by_word, 0))
        in_class = math.exp(min(by_class + token.member_log_prob, 0))
        return probability + self._class_share * (in_class - probability) + _LEAST

    @cached_property
    def _successors(self) -> tuple[Successors, Successors, Floats]:
        classes = self._knowledge.classes
        members = np.exp(classes.member_log_prob) * self._class_share
        return Successors(self._knowledge.ngram), Successors(classes.ngram), members

    @cached_property
    def _said_alone(self) -> frozenset[str]:
        return frozenset(self._knowledge.vocabulary.spoken)

    @cached_property
    def _spoken(self) -> tuple[list[str], NDArray[np.intp], NDArray[np.intp]]:
        """The words that are one token and take no clitic, their ids, and the ids of the tokens that do take one."""
        vocabulary, others = self._knowledge.vocabulary, {UNKNOWN, *self._tokens.joined, *self._tokens.clitics}
        plain = {word: token for word in vocabulary.spoken if (token := vocabulary.id(word)) not in others}
        return list(plain), np.array(list(plain.values()), np.intp), np.array(list(self._tokens.joined), np.intp)
