"""How well a term suits the words around it, against those that were heard, whatever the frequency of either."""

import math
from collections.abc import Sequence

from pearl_lattice.engine.trained.change_evidence import Features, squashed
from pearl_lattice.engine.trained.terms.matches import Match
from pearl_lattice.engine.trained.terms.reading import TermReading
from pearl_lattice.model.general_english import general_english
from pearl_lattice.model.mixture import mixed
from pearl_lattice.text.words import around

_Words = tuple[str, ...]
_CONTEXT_WORDS = 2  # that a trigram reads
# A trigram knows nothing of a rare word, so it is asked about common ones of the same kind instead.
_NAMES = ("john", "london", "microsoft")
_OWNERS = ("john's", "america's", "his")
_BY_ENDING = {
    "ed": ("looked", "used", "called"),
    "ing": ("looking", "using", "working"),
    "ly": ("really", "quickly", "slowly"),
    "s": ("things", "houses", "looks"),
    "": ("thing", "water", "take"),
}


def context_features(reading: TermReading, matches: Sequence[Match]) -> list[Features]:
    keys, strings = reading.heard.keys, [_strings(reading, match) for match in matches]
    windows: dict[tuple[int, int, _Words], tuple[list[str], bool]] = {}
    for match, kinds in zip(matches, strings, strict=True):
        start, end = match.stretch.start, match.stretch.end
        before, after = keys[max(start - _CONTEXT_WORDS, 0) : start], keys[end : end + _CONTEXT_WORDS]
        is_last = reading.finished and len(after) < _CONTEXT_WORDS
        windows |= {(start, end, words): ([*before, *words, *after], is_last) for kind in kinds for words in kind}
    scores = reading.knowledge.mixture.scores(
        [words for words, _ in windows.values()], [ends for _, ends in windows.values()]
    )
    share = reading.knowledge.domain.general_share
    nats = {
        place: sum(mixed(each, share)[min(place[0], _CONTEXT_WORDS) :])
        for place, each in zip(windows, scores, strict=True)
    }

    def features(match: Match, kinds: Sequence[Sequence[_Words]]) -> Features:
        place = match.stretch.start, match.stretch.end
        heard, term, name, like_heard = (
            _log_mean([nats[*place, words] - sum(map(reading.log_frequency, words)) for words in kind])
            for kind in kinds
        )
        return {
            "context.gain": squashed(nats[*place, kinds[1][0]] - nats[*place, kinds[0][0]]),
            "context.term": squashed(term - heard),
            "context.any_name": squashed(name - heard),
            "context.name": squashed(name - max(heard, like_heard)) * match.is_name,
        }

    return list(map(features, matches, strings))


def owns_what_follows(reading: TermReading, start: int, end: int) -> bool:
    """Whether the `s` of a misheard name is a possessive. The recognizer's want of an apostrophe says nothing."""
    keys, knowledge = reading.heard.keys, reading.knowledge
    if end == len(keys) or around(reading.heard.words[end - 1])[1]:
        return False
    kinds = _OWNERS, _BY_ENDING["s"]
    windows = [[*keys[max(start - 1, 0) : start], word, keys[end]] for kind in kinds for word in kind]
    scores = knowledge.mixture.scores(windows, [False] * len(windows))
    nats = [
        sum(mixed(each, knowledge.domain.general_share)[-2:]) - reading.log_frequency(window[-2])
        for window, each in zip(windows, scores, strict=True)
    ]
    return _log_mean(nats[: len(_OWNERS)]) > _log_mean(nats[len(_OWNERS) :])


def _strings(reading: TermReading, match: Match) -> tuple[list[_Words], ...]:
    """The words heard, the term's, some names, and words of the kind that was heard."""
    heard = like_heard = [tuple(reading.heard.keys[match.stretch.start : match.stretch.end])]
    if match.is_name and len(heard[0]) == 1 and general_english().entry(word := heard[0][0]).is_plain:
        like_heard = [(each,) for each in next(kind for ending, kind in _BY_ENDING.items() if word.endswith(ending))]
    return heard, [tuple(match.key.split())], [(name,) for name in _NAMES], like_heard


def _log_mean(nats: Sequence[float]) -> float:
    most = max(nats)
    return most + math.log(sum(math.exp(each - most) for each in nats) / len(nats)) if nats[1:] else most
