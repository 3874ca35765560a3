"""What a recognizer's word is to a trained model, whatever its context."""

import functools
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from pearl_lattice.engine.fragment_queries import bare_word
from pearl_lattice.model.knowledge import Knowledge
from pearl_lattice.model.spelling import Spelling, random_letters_log_prob
from pearl_lattice.model.vocabulary import MARKS, UNKNOWN
from pearl_lattice.settings import trained as settings
from pearl_lattice.text.words import FILLERS


class Token(NamedTuple):
    text: str
    id: int
    word_class: int
    member_log_prob: float
    word_prior: float  # its log probability without context, by the word n-gram
    class_prior: float
    spelling_log_prob: float = 0.0  # of this word, among the unknown ones
    familiarity: float = 0.0  # how much more an unknown word looks like a word than like random letters


class WordTokens:
    def __init__(self, knowledge: Knowledge) -> None:
        self._knowledge, self._vocabulary = knowledge, knowledge.vocabulary
        self.of = functools.lru_cache(maxsize=2**16)(self._of)
        # By the id of a host such as `i`: the clitics that it takes, and the words that they make.
        joined: defaultdict[int, dict[Token, str]] = defaultdict(dict)
        for word in self._vocabulary.spoken:
            if "'" in word and len(ids := self._vocabulary.ids(word)) == 2 and UNKNOWN not in ids:
                joined[ids[0]].setdefault(self.token(ids[1]), word)
        self.joined = dict(joined)
        self.clitics = {clitic.id for words in joined.values() for clitic in words}

    def token(self, token: int) -> Token:
        ngram, classes = self._knowledge.ngram, self._knowledge.classes
        word_class = int(classes.class_of[token])
        priors = float(ngram.log_probs[0][token]), float(classes.ngram.log_probs[0][word_class])
        return Token(self._vocabulary.tokens[token], token, word_class, float(classes.member_log_prob[token]), *priors)

    def _of(self, word: str) -> tuple[tuple[Token, ...], bool]:
        """The word's tokens, of which silence and punctuation have none, and whether it is a filler."""
        bare = bare_word(word)
        if not bare or (not any(map(str.isalnum, bare)) and UNKNOWN in self._vocabulary.ids(bare)):
            return (), False
        tokens = tuple(map(self._spelled, self._vocabulary.split(word.strip())))
        is_rare = tokens[0].id == UNKNOWN or tokens[0].word_prior < settings.COMMON_FILLER_NATS
        return tokens, bare in FILLERS and is_rare

    def _spelled(self, text: str) -> Token:
        token = self.token(self._vocabulary.id(text))
        if token.id != UNKNOWN or text == MARKS[UNKNOWN]:
            return token
        log_prob, most = self._unknown_log_prob(text), settings.MOST_FAMILIARITY_NATS
        familiarity = min(max(log_prob - random_letters_log_prob(text), -most), most)
        return token._replace(text=text, spelling_log_prob=log_prob, familiarity=familiarity)

    def _unknown_log_prob(self, text: str) -> float:
        spelled = self._spelling.log_prob(text)
        if self._knowledge.general is None:
            return spelled
        vocabulary, ngram = self._knowledge.general
        token, share = vocabulary.id(text), settings.GENERAL_SHARE
        listed = -math.inf if token == UNKNOWN else float(ngram.log_probs[0][token])
        return float(np.logaddexp(math.log(share) + listed, math.log(1 - share) + spelled))

    @functools.cached_property
    def _spelling(self) -> Spelling:
        general = self._knowledge.general
        return Spelling((general[0] if general else self._vocabulary).spoken)
