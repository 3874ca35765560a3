"""The terms nearest to each stretch of words, with the little evidence that is needed to drop most of them."""

import math
from collections.abc import Container
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pearl_lattice.columns import Floats
from pearl_lattice.engine.trained.terms.reading import Stretch, TermReading
from pearl_lattice.lazy import lazy
from pearl_lattice.model.general_english import general_english
from pearl_lattice.scoring.classifier import Classifier
from pearl_lattice.search.terms.likeness import Alignments, Compared
from pearl_lattice.search.terms.term_list import Term
from pearl_lattice.settings import terms as settings
from pearl_lattice.text.words import phrase_key

_RAREST_NATS = -20.0


@dataclass(frozen=True)
class Match:
    stretch: Stretch
    term: Term
    form: str  # the way of saying it that matched

    @lazy
    def key(self) -> str:
        return phrase_key(self.term.spelling) + self.stretch.ending

    @lazy
    def is_name(self) -> bool:
        """By its capital, or else by the dictionary."""
        return self.term.is_cased or not all(general_english().entry(key).is_plain for key in self.key.split())

    @property
    def eagerness(self) -> float:
        """The user who gives a term's sound has said what the recognizer writes for it."""
        is_foretold = self.form in self.term.sounds and self.form == self.stretch.text
        return self.term.eagerness + settings.GIVEN_SOUND_ODDS * is_foretold

    def overlaps(self, start: int, end: int) -> bool:
        return self.stretch.start < end and start < self.stretch.end


class Screened(NamedTuple):
    match: Match
    odds: float
    features: dict[str, float]


class Matches:
    """For one utterance. `columns` has each feature for each match."""

    def __init__(self, reading: TermReading) -> None:
        self._reading, self._stretches = reading, reading.stretches()
        texts = [stretch.text for stretch in self._stretches]
        found = [each.index.nearest(texts, settings.NEAREST_FORMS) for each in reading.lists]
        rows, forms, compared = zip(*found, strict=True)
        self._rows, self._forms = np.concatenate(rows), np.concatenate(forms)
        self._lists = np.repeat(np.arange(len(found)), list(map(len, rows)))
        joined = Compared.joined(compared)
        self._odds, self.columns = joined.odds, self._columns(joined) if len(self._rows) else {}

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, at: int) -> Match:
        terms, form = self._reading.lists[self._lists[at]], self._forms[at]
        return Match(self._stretches[self._rows[at]], terms.term_of[form], terms.forms[form])

    def screened(self, screen: Classifier) -> list[Screened]:
        """The likeliest few over each word, best first. What the recognizer wrote itself is no change."""
        if not len(self):
            return []
        reading, table = self._reading, np.column_stack([self.columns[name] for name in screen.names])
        odds = screen.log_odds(screen.scaled(table))[:, 0].round(6)
        kept: dict[tuple[int, int, str], Screened] = {}
        crowds = [0] * len(reading.said)
        least = settings.LEAST_SCREEN_ODDS - max(each.most_eagerness for each in reading.lists)
        for at in np.argsort(-odds, kind="stable").tolist():
            if odds[at] < least:
                break
            match = self[at]
            start, end, key = match.stretch.start, match.stretch.end, match.key
            if odds[at] + max(match.eagerness, 0.0) < settings.LEAST_SCREEN_ODDS:
                continue
            if min(crowds[start:end]) >= settings.JUDGED_PER_PLACE or (start, end, key) in kept:
                continue
            if self._is_new(match) and not self._loses_ending(at, match):
                crowds[start:end] = [crowd + 1 for crowd in crowds[start:end]]
                kept[start, end, key] = Screened(
                    match, odds[at], dict(zip(screen.names, table[at].tolist(), strict=True))
                )
        return [each for each in kept.values() if not self._strands_article(each.match, kept)]

    def _strands_article(self, match: Match, others: Container[tuple[int, int, str]]) -> bool:
        """`a pixie ban` is not `a apixaban`: the article was the term's first sound."""
        before, end = match.stretch.start - 1, match.stretch.end
        return (before, end, match.key) in others and self._reading.heard.keys[before] == match.form[0] == "a"

    def _is_new(self, match: Match) -> bool:
        """A listed term stays, unless a longer one takes it in."""
        start, end = match.stretch.start, match.stretch.end
        if match.stretch.ending and not _takes(match.term, match.stretch.ending):
            return False
        for hit in self._reading.hits:
            is_same = hit.term.spelling == match.term.spelling
            if match.overlaps(hit.start, hit.end) and (is_same or not (hit.term.is_part or hit.ending)):
                is_longer = len(match.term.spelling) > len(hit.term.spelling) and end - start > hit.end - hit.start
                if not (is_longer and start <= hit.start and hit.end <= end):
                    return False
        return self._reading.is_wanted(phrase_key(match.term.spelling))

    def _is_cased(self) -> NDArray[np.bool_]:
        lists = self._reading.lists
        return np.concatenate([each.is_cased[self._forms[self._lists == at]] for at, each in enumerate(lists)])

    def _loses_ending(self, at: int, match: Match) -> bool:
        """Whether the term would take in an `s` that is no part of it. A plain word's plural is left to the judge."""
        row = self._rows[at] + 1
        if match.stretch.ending or row == len(self._stretches) or not (ending := self._stretches[row].ending):
            return False
        same = (self._rows == row) & (self._forms == self._forms[at]) & (self._lists == self._lists[at])
        is_nearer = (self._odds[same] > self._odds[at]).any()
        return bool(is_nearer and _takes(match.term, ending) and (match.term.is_cased or ending == "'s"))

    def _columns(self, compared: Compared) -> dict[str, Floats]:
        reading, rows, odds = self._reading, self._rows, compared.odds
        firsts, lasts, _, suffixes, of_rivals = zip(*self._stretches, strict=True)
        starts, ends, endings, rivals = np.array([firsts, lasts, list(map(len, suffixes)), of_rivals])[:, rows]
        frequencies = reading.frequencies
        nats = np.cumsum([0.0, *-np.maximum(reading.log_probs, _RAREST_NATS)])
        inside = np.minimum(starts[:, None] + np.arange(settings.MOST_WORDS), ends[:, None] - 1)
        return {
            **_alignment_columns("sound", compared.phones),
            **_alignment_columns("letters", compared.letters),
            "sound.behind": _best_by(rows, odds) - odds,
            "sound.behind_elsewhere": _best_by(self._forms * len(reading.lists) + self._lists, odds) - odds,
            "heard.words": np.log(ends - starts),
            "heard.nats": np.minimum(nats[ends] - nats[starts], 50.0),
            "heard.rarest": frequencies[inside].min(axis=1),
            "heard.first": frequencies[starts],
            "heard.last": frequencies[ends - 1],
            "heard.plural": (endings == 1) & ~self._is_cased(),
            "heard.possessive": endings == 2,
            "recognizer.rival": rivals,
            "list.size": np.full(len(rows), math.log(reading.size)),
        }


def _takes(term: Term, ending: str) -> bool:
    return not term.spelling.lower().endswith(("'", "'s", ending))


def _alignment_columns(kind: str, aligned: Alignments) -> dict[str, Floats]:
    longer = np.maximum(np.maximum(aligned.heard, aligned.said), 1)
    return {
        f"{kind}.odds": 10 * np.arcsinh(aligned.odds / 10),
        f"{kind}.shortfall": np.sqrt(np.maximum(aligned.perfect - aligned.odds, 0)),
        f"{kind}.share": np.maximum(aligned.odds / np.maximum(aligned.perfect, 1), -1),
        f"{kind}.edits": aligned.edits / longer,
        f"{kind}.same": (aligned.edits == 0).astype(float),
        f"{kind}.length": np.log1p(aligned.said),
        f"{kind}.growth": (aligned.said - aligned.heard) / longer,
        f"{kind}.head": np.minimum(aligned.head, 5),
        f"{kind}.tail": np.minimum(aligned.tail, 5),
    }


def _best_by(groups: ArrayLike, values: Floats) -> Floats:
    """For each value, the largest of its group."""
    _, places = np.unique(groups, return_inverse=True)
    best = np.full(len(values), -np.inf)
    np.maximum.at(best, places, values)
    return best[places]
