"""Fragment queries with a term list. The list shares each next word's probability with the model."""

import heapq
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from pearl_lattice.engine.fragment_queries import bare_word
from pearl_lattice.engine.trained.fragments import TrainedFragments
from pearl_lattice.lazy import lazy
from pearl_lattice.results import Judgement, NextWords, State, Step
from pearl_lattice.search.terms.phrases import Phrases, joined
from pearl_lattice.search.terms.term_list import TermList
from pearl_lattice.settings import terms as settings

_MOST_ODDS = 8.0  # either way, or sums of weights would lose the small ones to rounding


class SpokenTerms:
    """A list's terms, as a decoder may write them: as they are listed, or as they are said."""

    def __init__(self, terms: TermList) -> None:
        each = min(settings.TERM_SHARE / terms.size, settings.MOST_TERM_CHANCE)
        said = zip((form.replace(".", "") for form in terms.forms), terms.term_of, strict=True)
        wanted = (row for row in (*said, *terms.terms.items()) if not row[1].is_part)
        weights = {
            _bare(words): each * math.exp(max(min(term.eagerness, _MOST_ODDS), -_MOST_ODDS)) for words, term in wanted
        }
        self.phrases = Phrases(weights, weights.__getitem__)
        self.share = min(self.phrases.total, settings.MOST_EAGER_SHARE)
        self.penalties = {_bare(spelling): nats for spelling, nats in terms.bonuses.items() if nats < 0}
        self.penalized_words = max((words.count(" ") + 1 for words in self.penalties), default=0)

    @lazy
    def first_words(self) -> dict[str, float]:
        """Each with its share of the list, likeliest first."""
        ranked = sorted(self.phrases.following(""), key=lambda pair: -round(math.log(pair[1] + 1e-300), 6))
        return {word: weight / self.phrases.total for word, weight in ranked}


class TermState(NamedTuple):
    plain: State
    terms: SpokenTerms
    begun: str = ""  # the words so far of a term that has more
    inside: float = 0.0  # the chance that they are that term's
    recent: tuple[str, ...] = ()  # as many words as a suppressed phrase may need


class TermFragments:
    """Verdicts are the model's own, so a term never makes acceptable what was not."""

    def __init__(self, plain: TrainedFragments) -> None:
        self._plain = plain

    def extend(self, state: TermState, word: str) -> Step:
        step, terms, bare = self._plain.extend(state.plain, word), state.terms, bare_word(word)
        if not bare:
            return step._replace(state=state._replace(plain=step.state))
        chance, going_on = (1 - state.inside) * (1 - terms.share) * math.exp(step.log_prob), (0.0, "")
        for begun, share in ((state.begun, state.inside), ("", (1 - state.inside) * terms.share)):
            if share:
                words, scale = joined(begun, bare), share / terms.phrases.beyond(begun)
                beyond = scale * terms.phrases.beyond(words)
                chance += scale * terms.phrases.whole(words) + beyond
                going_on = max(going_on, (beyond, words)) if beyond else going_on
        recent = (*state.recent, bare)[-terms.penalized_words :] if terms.penalties else ()
        log_prob = (math.log(chance) if chance else step.log_prob) + _penalty(terms.penalties, recent)
        inside = min(round(going_on[0] / chance, 6), settings.SUREST_TERM) if going_on[0] else 0.0
        after = TermState(
            step.state, terms, going_on[1] if inside else "", inside, recent[len(recent) == terms.penalized_words :]
        )
        return Step(after, log_prob, step.verdict)

    def next_words(self, state: TermState, count: int | None) -> NextWords:
        terms, plain = state.terms, self._plain.next_words(state.plain, count)
        kept = (1 - state.inside) * (1 - terms.share)
        chances = defaultdict(float, {word: kept * math.exp(log_prob) for word, log_prob in plain.log_probs.items()})
        following = list(terms.phrases.following(state.begun)) if state.inside else []
        for word, weight in following:
            chances[word] += state.inside * weight / terms.phrases.beyond(state.begun)
        for word, share in islice(terms.first_words.items(), count):
            chances[word] += (1 - state.inside) * terms.share * share
        log_probs = {
            word: math.log(chance + 1e-300) + _penalty(terms.penalties, (*state.recent, word))
            for word, chance in chances.items()
        }
        if count is not None:  # each side has only given its likeliest, so the sums are made whole
            likeliest = heapq.nlargest(count, log_probs, log_probs.__getitem__)
            log_probs = {
                word: self.extend(state, word).log_prob if word[0] != "<" else log_probs[word] for word in likeliest
            }
        ranked = dict(sorted(log_probs.items(), key=lambda pair: -pair[1]))
        return replace(plain, log_probs=ranked, end_log_prob=plain.end_log_prob + math.log(kept))

    def with_terms(self, judgement: Judgement, state: TermState, words: Sequence[str]) -> Judgement:
        """The judgement of these words after `state`, with what the terms add to their probability."""
        gain = 0.0
        for word in words:
            step = self.extend(state, word)
            gain += step.log_prob - self._plain.extend(state.plain, word).log_prob
            assert isinstance(step.state, TermState)
            state = step.state
        if judgement.assumed == "sentence" and words:
            gain += math.log((1 - state.inside) * (1 - state.terms.share))
        return replace(judgement, log_prob=judgement.log_prob + gain)


def _bare(text: str) -> str:
    return " ".join(filter(None, map(bare_word, text.split())))


def _penalty(penalties: Mapping[str, float], words: Sequence[str]) -> float:
    """Of the suppressed phrases that end with these words."""
    return sum(penalties.get(" ".join(words[start:]), 0.0) for start in range(len(words))) if penalties else 0.0
