"""A trained model as a normalized language model over a recognizer's words: word and class n-grams, mixed."""

import functools
import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pearl_lattice.columns import Floats
from pearl_lattice.engine.fragment_queries import bare_word
from pearl_lattice.model.calibration import Evidence
from pearl_lattice.model.knowledge import Knowledge
from pearl_lattice.model.ngram import NO_CONTEXT
from pearl_lattice.model.spelling import Spelling, random_letters_log_prob
from pearl_lattice.model.successors import Successors
from pearl_lattice.model.vocabulary import END, MARKS, UNKNOWN

_FILLERS = frozenset({"uh", "um", "uhm", "umm", "er", "erm", "ah", "eh", "hm", "hmm", "mm"})
_COMMON_LOG_PROB = math.log(1e-3)  # a filler likelier than this is a word of the model's language, as German `er` is
_GENERAL_SHARE = 0.9  # of unknown words, those that the model underneath knows
_MOST_FAMILIARITY = 5.0
_LEAST = 1e-300


class Context(NamedTuple):
    words: int
    classes: int
    bare_log_prob: float = 0.0  # that the last word took no clitic, which is known by now


class _Token(NamedTuple):
    id: int
    word_class: int
    member_log_prob: float
    word_prior: float
    class_prior: float
    spelling_log_prob: float  # of this word, among the unknown ones
    familiarity: float  # how much more an unknown word looks like a word than like random letters


class WordModel:
    def __init__(self, knowledge: Knowledge, class_share: float) -> None:
        self._knowledge, self._class_share = knowledge, class_share
        self._vocabulary, self._classes = knowledge.vocabulary, knowledge.classes
        self._word_step, self._class_step = knowledge.ngram.machine.step, self._classes.ngram.machine.step
        self._end = self._token(END)
        self._tokens = functools.lru_cache(maxsize=2**16)(self._look_up)

    def start(self, inside: bool) -> Context:
        if inside:
            return Context(NO_CONTEXT, NO_CONTEXT)
        return Context(self._knowledge.ngram.machine.start, self._classes.ngram.machine.start)

    def read(self, context: Context, word: str) -> tuple[Context, float, list[Evidence]]:
        """The context after a word, its log probability, and the evidence for each of its tokens.

        Silence and punctuation are free. A filler has a probability, but leaves no trace.
        """
        tokens, is_filler = self._tokens(word)
        if not tokens:
            return context, 0.0, []
        words, classes, total, evidence = context.words, context.classes, -context.bare_log_prob, []
        for token in tokens:
            words, by_word = self._word_step(words, token.id)
            classes, by_class = self._class_step(classes, token.word_class)
            total += self._mixed(by_word, by_class + token.member_log_prob) + token.spelling_log_prob
            gains = _gains(by_word - token.word_prior, by_class - token.class_prior)
            evidence.append((*gains, token.word_prior, float(token.id == UNKNOWN), token.familiarity))
        bare_log_prob = self._bare_log_prob(words, classes, tokens[0].id) if len(tokens) == 1 else 0.0
        if is_filler:
            return context, total + bare_log_prob, []
        return Context(words, classes, bare_log_prob), total + bare_log_prob, evidence

    def read_all(self, words: Sequence[str], inside: bool) -> tuple[Context, float, list[Evidence], list[int]]:
        """`read` from the start. The last list has the index of each token's word."""
        context, total = self.start(inside), 0.0
        evidence: list[Evidence] = []
        places: list[int] = []
        for index, word in enumerate(words):
            context, log_prob, tokens = self.read(context, word)
            total += log_prob
            evidence += tokens
            places += [index] * len(tokens)
        return context, total, evidence, places

    def end(self, context: Context) -> tuple[float, Evidence]:
        end = self._end
        by_word, by_class = self._word_step(context.words, END)[1], self._class_step(context.classes, end.word_class)[1]
        log_prob = self._mixed(by_word, by_class + end.member_log_prob) - context.bare_log_prob
        return log_prob, _gains(by_word - end.word_prior, by_class - end.class_prior)

    def likeliest(self, context: Context, count: int | None) -> dict[str, float]:
        """Log probabilities of next words, likeliest first. With no `count`, `<unk>` stands for all that are unlisted."""
        probabilities = self._token_probabilities(context)
        plain, plain_ids, _ = self._spoken
        own = probabilities[plain_ids]
        best = np.arange(len(own)) if count is None or count >= len(own) else np.argpartition(-own, count)[:count]
        found = list(zip(np.log(own[best] + _LEAST).tolist(), map(plain.__getitem__, best.tolist()), strict=True))
        # No word is likelier than its first token, so few hosts of clitics need a closer look.
        least = 0.0 if count is None or len(found) < count else float(own[best].min(initial=math.inf))
        found += self._joined_words(context, probabilities, least)
        if count is None:
            rest = 1 - sum(math.exp(log_prob) for log_prob, _ in found) - math.exp(self.end(context)[0])
            found.append((math.log(max(rest, _LEAST)), MARKS[UNKNOWN]))
        ranked = heapq.nsmallest(len(found) if count is None else count, ((-value, word) for value, word in found))
        return {word: -cost for cost, word in ranked}

    def _token_probabilities(self, context: Context) -> Floats:
        by_word, by_class, members = self._successors
        mixed = by_word.probabilities(context.words) * (1 - self._class_share)
        mixed += by_class.probabilities(context.classes)[self._classes.class_of] * members
        return mixed / math.exp(context.bare_log_prob)

    def _joined_words(self, context: Context, probabilities: Floats, least: float) -> Iterator[tuple[float, str]]:
        hosts = self._spoken[2]
        for host in hosts[probabilities[hosts] >= least].tolist():
            for word in self._by_host[host]:
                yield self.read(context, word)[1], word

    def _bare_log_prob(self, words: int, classes: int, host: int) -> float:
        """The chance that a token is a whole word: `i`, and not the start of `i'd` or `i'm`."""
        taken = 0.0
        for clitic in self._clitics.get(host, ()):
            by_word, by_class = self._word_step(words, clitic.id)[1], self._class_step(classes, clitic.word_class)[1]
            taken += math.exp(self._mixed(by_word, by_class + clitic.member_log_prob))
        return math.log(max(1 - taken, 1e-6))

    def _mixed(self, by_word: float, by_class: float) -> float:
        share = self._class_share
        return math.log((1 - share) * math.exp(min(by_word, 0)) + share * math.exp(min(by_class, 0)) + _LEAST)

    def _look_up(self, word: str) -> tuple[tuple[_Token, ...], bool]:
        bare = bare_word(word)
        if not bare or not (any(map(str.isalnum, bare)) or UNKNOWN not in self._vocabulary.ids(bare)):
            return (), False
        tokens = tuple(self._token(self._vocabulary.id(text), text) for text in self._vocabulary.split(word.strip()))
        return tokens, bare in _FILLERS and (tokens[0].id == UNKNOWN or tokens[0].word_prior < _COMMON_LOG_PROB)

    def _knows(self, token: str) -> bool:
        return self._vocabulary.id(token) != UNKNOWN

    def _token(self, token: int, text: str = MARKS[UNKNOWN]) -> _Token:
        word_class, member_log_prob = int(self._classes.class_of[token]), float(self._classes.member_log_prob[token])
        priors = self._word_step(NO_CONTEXT, token)[1], self._class_step(NO_CONTEXT, word_class)[1]
        if token != UNKNOWN or text == MARKS[UNKNOWN]:
            return _Token(token, word_class, member_log_prob, *priors, 0.0, 0.0)
        log_prob = self._unknown_log_prob(text)
        familiarity = min(max(log_prob - random_letters_log_prob(text), -_MOST_FAMILIARITY), _MOST_FAMILIARITY)
        return _Token(token, word_class, member_log_prob, *priors, log_prob, familiarity)

    def _unknown_log_prob(self, text: str) -> float:
        spelled = self._spelling.log_prob(text)
        if self._knowledge.general is None:
            return spelled
        vocabulary, ngram = self._knowledge.general
        token = vocabulary.id(text)
        listed = -math.inf if token == UNKNOWN else float(ngram.log_probs[0][token])
        return float(np.logaddexp(math.log(_GENERAL_SHARE) + listed, math.log(1 - _GENERAL_SHARE) + spelled))

    @functools.cached_property
    def _spelling(self) -> Spelling:
        return Spelling((self._knowledge.general or [self._vocabulary])[0].spoken)

    @functools.cached_property
    def _successors(self) -> tuple[Successors, Successors, Floats]:
        members = np.exp(self._classes.member_log_prob) * self._class_share
        return Successors(self._knowledge.ngram), Successors(self._classes.ngram), members

    @functools.cached_property
    def _joined(self) -> dict[str, list[int]]:
        """The spoken words that are a known host and a clitic."""
        unlisted = (word for word in self._vocabulary.spoken if not self._knows(word))
        split = {word: self._vocabulary.ids(word) for word in unlisted}
        return {word: ids for word, ids in split.items() if len(ids) == 2 and UNKNOWN not in ids}

    @functools.cached_property
    def _clitics(self) -> dict[int, list[_Token]]:
        clitics = defaultdict(list)
        for host, clitic in dict.fromkeys(map(tuple, self._joined.values())):
            clitics[host].append(self._token(clitic))
        return dict(clitics)

    @functools.cached_property
    def _by_host(self) -> dict[int, list[str]]:
        words = defaultdict(list)
        for word in self._vocabulary.spoken:
            host = self._joined[word][0] if word in self._joined else self._vocabulary.id(word)
            if host in self._clitics:
                words[host].append(word)
        return dict(words)

    @functools.cached_property
    def _spoken(self) -> tuple[list[str], NDArray[np.intp], NDArray[np.intp]]:
        """The words that are one token and take no clitic, their ids, and the ids of the tokens that do take one."""
        ids = {word: self._vocabulary.id(word) for word in self._vocabulary.spoken}
        plain = {word: token for word, token in ids.items() if token != UNKNOWN and token not in self._clitics}
        return list(plain), np.array(list(plain.values()), np.intp), np.array(list(self._by_host), np.intp)


def _gains(by_word: float, by_class: float) -> Evidence:
    """How much the context raises a token's log probability under each n-gram. Losses get weights of their own."""
    return 1.0, by_word, min(by_word, 0.0), by_class, min(by_class, 0.0)
