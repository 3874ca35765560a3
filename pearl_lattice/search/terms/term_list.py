"""A user's terms, compiled for matching."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from pearl_lattice.search.terms.likeness import FormIndex, Likeness
from pearl_lattice.settings import terms as settings
from pearl_lattice.stopping import SOME_WORDS, checked
from pearl_lattice.text.terms import spelling_and_sounds, ways_to_say
from pearl_lattice.text.words import phrase_key

_TERMS_BETWEEN_CHECKS = 100


class Term(NamedTuple):
    spelling: str
    bonus: float | None
    is_part: bool  # one word of a listed phrase, as a surname is said alone
    is_cased: bool  # its capitals mean something
    sounds: tuple[str, ...] = ()  # the ways to say it that the user gave

    @property
    def eagerness(self) -> float:
        """What its bonus adds to its log odds. That falls without end as the bonus nears 0."""
        bonus, usual = self.bonus, settings.USUAL_BONUS_NATS
        if bonus is None:
            return 0.0
        return settings.ODDS_PER_BONUS_NAT * (bonus - usual if bonus > usual else usual * math.log(bonus / usual))


class TermList:
    """Immutable. `boost` is as in `Options`, and its order leaves no trace."""

    def __init__(self, boost: Mapping[str, float | None], likeness: Likeness) -> None:
        self.size, self.identity = len(boost), object()  # a key that does not keep the list alive
        self.terms: dict[str, Term] = {}  # by `phrase_key`
        self.unwanted: set[str] = set()  # the keys of those whose bonus is 0 or less
        self.bonuses: dict[str, float] = {}  # those that were given, by spelling
        forms: dict[tuple[str, str], None] = {}
        for term in checked(self._read(boost), _TERMS_BETWEEN_CHECKS):
            if (key := phrase_key(term.spelling)) in self.unwanted or (term.is_part and key in self.terms):
                continue
            if key in self.terms:  # listed twice, as in a file and again with a sound or a bonus
                first = self.terms[key]
                bonus = first.bonus if term.bonus is None else term.bonus
                term = first._replace(bonus=bonus, sounds=first.sounds + term.sounds)
            self.terms[key] = term
            written = term.spelling if term.is_cased or len(key) <= settings.INITIALISM_LETTERS else key
            for way in (*ways_to_say(written), *term.sounds):
                forms[way, key] = None
        self.forms = [form for form, _ in forms]
        self.term_of = [self.terms[key] for _, key in forms]  # for each form
        self.is_cased = np.array([term.is_cased for term in self.term_of], bool)
        eager = (term for term in self.terms.values() if term.bonus or term.sounds)
        self.most_eagerness = max(
            [0.0, *(each.eagerness + settings.GIVEN_SOUND_ODDS * bool(each.sounds) for each in eager)]
        )
        self.most_words = max((form.count(" ") + 1 for form in self.forms), default=0)
        self.openings = {key.partition(" ")[0] for key in self.terms if " " in key}  # the phrases' first words
        self.index = FormIndex(likeness, self.forms)

    def _read(self, boost: Mapping[str, float | None]) -> Iterator[Term]:
        """The terms, and then their parts."""
        entries = [(*spelling_and_sounds(entry), boost[entry]) for entry in checked(sorted(boost), SOME_WORDS)]
        self.bonuses = {spelling: bonus for spelling, _, bonus in entries if bonus}
        self.unwanted = {"", *(phrase_key(each) for each, _, bonus in entries if bonus is not None and bonus <= 0)}
        has_case = not _is_shouted([spelling for spelling, _, _ in entries])
        for spelling, sounds, bonus in entries:
            ways = tuple(way for sound in sounds for way in ways_to_say(sound.lower())[:1])
            yield Term(spelling, bonus, False, has_case and not spelling.islower(), ways)
        for spelling, _, _ in entries:
            if " " in spelling and phrase_key(spelling) not in self.unwanted:
                for part in _parts(spelling.split()):
                    yield Term(part, None, True, has_case and not part.islower())


def _parts(words: Iterable[str]) -> Iterator[str]:
    return (part for word in words if len(part := word.strip("(),.")) >= settings.PART_LETTERS)


def _is_shouted(spellings: list[str]) -> bool:
    """A list that was exported in capitals, and not a list of initialisms."""
    long = sum(len(spelling) > settings.SHOUTED_LETTERS for spelling in spellings)
    return long >= settings.SHOUTED_TERMS and not any(spelling != spelling.upper() for spelling in spellings)
