"""What the judge of terms is told of each match that passed the screen. No feature names a word."""

import math
from collections.abc import Sequence

import numpy as np

from pearl_lattice.engine.trained.change_evidence import Features, squashed
from pearl_lattice.engine.trained.terms.context import context_features
from pearl_lattice.engine.trained.terms.matches import Match, Screened
from pearl_lattice.engine.trained.terms.reading import TermReading
from pearl_lattice.lazy import lazy
from pearl_lattice.model.general_english import UNLISTED, UNLISTED_NATS, general_english
from pearl_lattice.scoring.confidence import logit
from pearl_lattice.search.terms.likeness import Likeness
from pearl_lattice.settings import terms as settings
from pearl_lattice.text.words import FILLERS, around, spoken_key

_INFLECTIONS = ("'s", "s'", "es", "s", "ed", "d", "ing", "ly", "er")
_NO_RIVAL_ODDS = -8.0


class TermEvidence:
    """For one utterance."""

    def __init__(self, reading: TermReading, screened: Sequence[Screened], likeness: Likeness) -> None:
        self._reading, self._heard, self._screened, self._likeness = reading, reading.heard, screened, likeness

    def of_matches(self) -> list[Features]:
        matches = [each.match for each in self._screened]
        return [
            {
                **each.features,
                **self._contest(each),
                **self._words(each.match),
                **self._list(each.match),
                **self._recognizer(each.match),
                **core,
                **by_rule,
                **context,
            }
            for each, core, by_rule, context in zip(
                self._screened,
                self._cores(matches),
                self._by_rule(matches),
                context_features(self._reading, matches),
                strict=True,
            )
        ]

    def _contest(self, own: Screened) -> Features:
        """How it stands against other terms here, and against itself over other words."""
        start, end, key = own.match.stretch.start, own.match.stretch.end, own.match.key
        others = shifted = elsewhere = _NO_RIVAL_ODDS
        for each in self._screened:
            is_same, is_here = each.match.key == key, each.match.overlaps(start, end)
            if each is not own and is_here:
                others, shifted = (others, max(shifted, each.odds)) if is_same else (max(others, each.odds), shifted)
            elif is_same and not is_here:
                elsewhere = max(elsewhere, each.odds)
        return {
            "sound.screen": own.odds,
            "list.ahead": squashed(own.odds - others),
            "sound.ahead": squashed(own.odds - shifted),
            "list.elsewhere": elsewhere,
        }

    def _words(self, match: Match) -> Features:
        reading, (start, end, *_) = self._reading, match.stretch
        words, keys, given = self._heard.words[start:end], self._heard.keys[start:end], match.key.split()
        old, new = ([general_english().entry(key) for key in each] for each in (keys, given))
        frequencies = list(map(reading.log_frequency, given))
        is_first = start == 0 or self._heard.words[start - 1].endswith((".", "?", "!"))
        written = "".join(words)[is_first:]
        has_capital = reading.is_cased and written != written.lower()
        is_small = reading.is_cased and not has_capital and not is_first
        beside = [*reading.frequencies[max(start - 1, 0) : start], *reading.frequencies[end : end + 1]]
        return {
            "term.rarest": min(frequencies),
            "term.words": math.log(len(given)),
            "term.plain": float(all(entry.is_plain for entry in new)),
            "term.name": float(any(entry.is_name for entry in new)),
            "term.part": float(match.term.is_part),
            "term.spelled": float("." in match.form),
            "heard.plain": sum(entry.is_plain for entry in old) / len(old),
            "heard.name": float(any(entry.is_name for entry in old)),
            "heard.unlisted": float(any(UNLISTED in entry.ids for entry in old)),
            "heard.capital": float(has_capital),
            "heard.small": float(is_small),
            "heard.small_for_name": float(is_small and match.is_name),
            "heard.punctuated": float(any(around(word)[1] for word in words[:-1])),
            "heard.filler": float(not FILLERS.isdisjoint(keys)),
            "heard.inflected": float(len(keys) == len(given) and _stem(" ".join(keys)) == _stem(match.key)),
            "heard.cased": float(reading.is_cased),
            "heard.beside": min(beside, default=-5.0),
        }

    def _list(self, match: Match) -> Features:
        """Whether the list is about this speech: it is if it holds the utterance's other rare words."""
        reading, (start, end, *_) = self._reading, match.stretch
        inside = sum(place in reading.listed for place in range(start, end))
        rare = [place for place in self._rare if not start <= place < end]
        listed = sum(place in reading.listed for place in rare)
        others = [hit for hit in reading.hits if not match.overlaps(hit.start, hit.end)]
        mended = {each.match.key for each in self._screened if each.odds > 0 and not each.match.overlaps(start, end)}
        rest = np.maximum(np.delete(reading.log_probs - reading.frequencies, slice(start, end)), -5.0)
        return {
            "context.rest": rest.sum() / (len(rest) + 3),
            "context.words": math.log1p(len(rest)),
            "context.non_words": math.log1p(
                sum(reading.frequencies[at] <= UNLISTED_NATS for at in rare if at not in reading.listed)
            ),
            "list.heard": inside / (end - start),
            "list.hits": math.log1p(listed),
            "list.misses": math.log1p(len(rare) - listed),
            "list.near_hits": math.log1p(len(mended)),
            "list.written": float(any(hit.term.spelling == match.term.spelling for hit in others)),
        }

    @lazy
    def _rare(self) -> list[int]:
        return [place for place, nats in enumerate(self._reading.frequencies.tolist()) if nats < settings.RARE_NATS]

    def _recognizer(self, match: Match) -> Features:
        heard, places = self._heard, range(match.stretch.start, match.stretch.end)
        if len(heard.rivals) < 2 and all(map(math.isnan, heard.stated)):
            return {"recognizer.told": 0.0}
        return {
            "recognizer.told": 1.0,
            "recognizer.least_sure": logit(min(map(heard.sureness, places))),
            "recognizer.offering": max(math.log(offering(self._reading, match) + 1e-9), -10.0),
            "recognizer.has_words": float(self._vocabulary.issuperset(match.key.split())),
        }

    @lazy
    def _vocabulary(self) -> set[str]:
        return set(map(spoken_key, self._heard.clean.lattice.arcs.vocabulary))

    def _cores(self, matches: Sequence[Match]) -> list[Features]:
        """What is shared must not hide the rest: `Chris Parker` is not much like `Chris Parkinson`."""
        cores = list(map(core_of, matches))
        compared = self._likeness.compare([" ".join(core[0]) for core in cores], [" ".join(core[1]) for core in cores])
        perfect, frequency = compared.phones.perfect + compared.letters.perfect, self._reading.log_frequency
        return [
            {
                "core.odds": squashed(odds),
                "core.share": max(odds / max(most, 1.0), -1.0),
                "core.heard": min(map(frequency, heard), default=-3.0),
                "core.term": min(map(frequency, said), default=-3.0),
                "core.shared": squashed(-sum(map(frequency, shared))),
                "core.lopsided": float(bool(heard) != bool(said)),
            }
            for (heard, said, shared), odds, most in zip(cores, compared.odds.tolist(), perfect.tolist(), strict=True)
        ]

    def _by_rule(self, matches: Sequence[Match]) -> list[Features]:
        """A rare word's sounds are a guess. With both sides guessed by the same rules, the faults tend to cancel."""
        texts = [match.stretch.text for match in matches], [match.form for match in matches]
        phones = self._likeness.compare(*texts, by_rule=True).phones
        shares, shortfalls = phones.odds / np.maximum(phones.perfect, 1), np.maximum(phones.perfect - phones.odds, 0)
        return [
            {"sound.guessed_share": max(share, -1.0), "sound.guessed_shortfall": math.sqrt(shortfall)}
            for share, shortfall in zip(shares.tolist(), shortfalls.tolist(), strict=True)
        ]


def offering(reading: TermReading, match: Match) -> float:
    """The probability of the rivals that have the term's own words here."""
    heard, given, total = reading.heard, f" {match.key} ", 0.0
    reach = match.key.count(" ")
    for rival, differences in zip(heard.rivals, heard.differences, strict=True):
        near = (each for each in differences if each.start <= match.stretch.end and match.stretch.start <= each.end)
        texts = (
            " ".join(map(spoken_key, rival.words[max(each.first - reach, 0) : each.last + reach])) for each in near
        )
        total += rival.probability * any(given in f" {text} " for text in texts)
    return total


def core_of(match: Match) -> tuple[list[str], list[str], list[str]]:
    """The words heard and those of the term, less the words that are the same at either end; and then those."""
    heard, said, shared = match.stretch.text.split(), match.form.split(), []
    for edge in (0, -1):
        while heard and said and heard[edge] == said[edge]:
            shared.append(heard.pop(edge))
            said.pop(edge)
    return heard, said, shared


def _stem(key: str) -> str:
    ending = next((each for each in _INFLECTIONS if key.endswith(each)), "")
    return key.removesuffix(ending).removesuffix("e")
