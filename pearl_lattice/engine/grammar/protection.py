"""Numbers, negations and names change only on the recognizer's own evidence, and so does a word that it missed."""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

from pearl_lattice.engine.grammar.fragments import Placed
from pearl_lattice.engine.grammar.heard import Heard
from pearl_lattice.engine.grammar.numerals import Numeral, numerals
from pearl_lattice.engine.grammar.readings import differences_around_readings
from pearl_lattice.lattice import _graph
from pearl_lattice.lattice.differences import Difference
from pearl_lattice.lazy import lazy
from pearl_lattice.model.general_english import general_english
from pearl_lattice.settings import grammar as settings
from pearl_lattice.text.protected import is_negation, is_number
from pearl_lattice.text.words import FILLERS, is_unknown_mark, spoken_key
from pearl_lattice.text.written import Written, written_in

Pronounce = Callable[[str], list[list[int]]]
_DASHES = ("-", "\u2212", "\u2013")
_SLIGHT = FILLERS | {"a", "an", "the"}
_NEGATING_PREFIXES = ("un", "dis", "de", "non")


class Edit(NamedTuple):
    """One stretch where a reading differs from the recognizer's answer."""

    place: Difference
    is_respelling: bool  # `non stop` for `nonstop`, or `fifty` for `50`
    objection: str  # why it may not be made, or nothing
    is_reading: bool = False  # it only says a written value or an abbreviation


class Protection:
    """For one utterance. A word that the user boosts, or an entry of a list, may take the place of a name."""

    def __init__(self, heard: Heard, pronounce: Pronounce, listed: Callable[[str], bool]) -> None:
        self._heard, self._pronounce, self._listed = heard, pronounce, listed

    def edits(self, words: Sequence[str], entries: Sequence[Placed] = ()) -> tuple[Edit, ...]:
        keys = list(map(spoken_key, words))
        if keys == self._heard.keys:
            return ()
        readings, changes = differences_around_readings(self._heard.words, self._written, words)
        found = numerals(keys)
        edits = [self._edit(keys, found, each, any(entry.meets(*each[2:]) for entry in entries)) for each in changes]
        return tuple(sorted([*edits, *(Edit(place, True, "", True) for place in readings)]))

    def lone_swap(self, words: Sequence[str], edits: Sequence[Edit], entries: Sequence[Placed] = ()) -> float:
        """The share of phones that differ, where a reading's one real edit replaces words that nothing puts in doubt.

        A recognizer that got all the rest right has most likely heard a word that the grammar lacks.
        """
        keys = self._heard.keys
        real = [edit.place for edit in edits if not edit.is_respelling]
        real = [place for place in real if not _SLIGHT.issuperset(keys[place.start : place.end])]
        if len(real) != 1:
            return 0.0
        start, end, first, last = change = real[0]
        given = list(map(spoken_key, words[first:last]))
        if not given or end - start > settings.SWAPPED_WORDS or any(each.meets(first, last) for each in entries):
            return 0.0
        if self._is_any_doubted(change) or self._are_offered(given, change):
            return 0.0
        old, new = ([phone for key in each for phone in self._pronounce(key)[0]] for each in (keys[start:end], given))
        return _graph.distances(old, [new])[0] / max(len(old), len(new))

    def _edit(self, keys: Sequence[str], found: Sequence[Numeral], change: Difference, is_entry: bool) -> Edit:
        start, end, first, last = change
        heard, given = self._heard.keys[start:end], keys[first:last]
        values = [each for each in self._written if each.is_value and each.start < end and start < each.end]
        if not values and _letters(heard) == _letters(given):
            return Edit(change, True, "")
        before, after = _touching(self._numerals, start, end), _touching(found, first, last)
        old, new = _inside(before, start, end), [keys[index] for index in _inside(after, first, last)]
        if values:  # no reading of it is there: the digits may agree, and the unit not
            old = [at for each in values for at in range(max(each.start, start), min(each.end, end))]
        elif [each.digits for each in before] == [each.digits for each in after]:
            if (len(old), len(new)) == (len(heard), len(given)):
                return Edit(change, True, "")
            old, new = [], []
        objection = self._objection(change, given, old, new)
        if not (objection or is_entry or self._keeps_names(given, change)):
            objection = "it changes a name, with no evidence from the recognizer"
        return Edit(change, False, objection)

    def _objection(self, change: Difference, given: Sequence[str], old: Sequence[int], new: Sequence[str]) -> str:
        """`old` and `new` are the places and the words of the numbers that differ."""
        heard = self._heard.keys[change.start : change.end]
        if any(map(is_unknown_mark, heard)) and not self._fills_unknown(given, change):
            return "the recognizer could not make out a word here, and offered none in its place"
        if not self._keeps_negations(given, change):
            return "it changes a negation, with no evidence from the recognizer"
        if not self._keeps_numbers(old, new, change):
            return "it changes a number, with no evidence from the recognizer"
        return ""

    def _is_garbled(self, change: Difference) -> bool:
        """A weak recognizer that loses a whole phrase is often sure of a stray `don't` or `one` inside it."""
        start, end, first, last = change
        if min(end - start, last - first) < 2 or self._heard.breadth < settings.DENSE_BREADTH:
            return False
        return any(1 - self._heard.agreement(index) >= settings.RIVAL_SHARE for index in range(start, end))

    def _keeps_negations(self, given: Sequence[str], change: Difference) -> bool:
        keys = self._heard.keys
        old = [index for index in range(change.start, change.end) if is_negation(keys[index])]
        new = list(filter(is_negation, given))
        heard = keys[change.start : change.end]
        if _has_opposite(heard, given) or _has_opposite(given, heard):
            return self._are_offered(given, change) or self._is_unsure(change)
        if Counter(_negation(keys[index]) for index in old) == Counter(map(_negation, new)):
            return True
        if not new:
            return self._is_garbled(change) or all(self._is_doubted(index, is_negation) for index in old)
        return self._are_offered(new, change) or self._is_unsure(change)

    def _keeps_numbers(self, old: Sequence[int], new: Sequence[str], change: Difference) -> bool:
        if not old and not new:
            return True
        if not new:
            return self._is_garbled(change) or all(self._is_doubted(index, self._number_like(index)) for index in old)
        if self._are_offered(new, change):
            return len(new) >= len(old) or all(map(self._is_doubted, old))
        if old:  # that it wavered between two numbers is no evidence for a third
            return all(self._is_low(index, is_number) for index in old)
        places = range(change.start, change.end)
        is_homophone = any(self._sounds_the_same(index, new) and self._is_doubted(index) for index in places)
        return is_homophone or self._is_garbled(change) or any(map(self._is_low, places))

    def _keeps_names(self, given: Sequence[str], change: Difference) -> bool:
        if given and all(map(self._listed, given)):
            return True
        lost = [index for index in range(change.start, change.end) if self._is_name(index)]
        lost = [index for index in lost if not self._sounds_the_same(index, given)]
        return not lost or self._is_any_doubted(change) or self._are_offered(given, change)

    def _is_name(self, index: int) -> bool:
        words, key = self._heard.words, self._heard.keys[index]
        mid_sentence = index > 0 and words[index - 1][-1:].isalnum() and key.partition("'")[0] != "i"
        return (mid_sentence and words[index].istitle()) or general_english().entry(key).is_name

    def _sounds_the_same(self, index: int, given: Sequence[str]) -> bool:
        """No recognizer can hear whether it was Shaun or Sean."""
        sounds = self._pronounce(self._heard.keys[index])
        return any(phones in sounds for key in given for phones in self._pronounce(key))

    def _number_like(self, index: int) -> Callable[[str], bool]:
        return lambda key: is_number(key) or key == self._heard.keys[index]

    def _fills_unknown(self, given: Sequence[str], change: Difference) -> bool:
        """Low confidence in a mark says nothing of the word behind it, so only rivals count."""
        marks = [index for index in range(change.start, change.end) if is_unknown_mark(self._heard.keys[index])]
        has_rivals = all(1 - self._heard.agreement(index) >= self._least_share for index in marks)
        return has_rivals and (not given or self._are_offered(given, change))

    def _are_offered(self, given: Sequence[str], change: Difference) -> bool:
        offers = (self._heard.offer(key, change.start, change.end) for key in given)
        return bool(given) and all(offer >= self._least_share for offer in offers)

    def _is_doubted(self, index: int, kind: Callable[[str], bool] | None = None) -> bool:
        return self._is_low(index, kind) or 1 - self._heard.agreement(index, kind) >= self._least_share

    def _is_any_doubted(self, change: Difference) -> bool:
        return any(map(self._is_doubted, range(change.start, change.end)))

    def _is_unsure(self, change: Difference) -> bool:
        return change.start < change.end and all(map(self._is_low, range(change.start, change.end)))

    def _is_low(self, index: int, kind: Callable[[str], bool] | None = None) -> bool:
        return self._heard.sureness(index, kind) < settings.LOW_CONFIDENCE

    @lazy
    def _least_share(self) -> float:
        """A recognizer that offers many words in each place spreads its doubt thinly over them."""
        return settings.RIVAL_SHARE / self._heard.breadth

    @lazy
    def _written(self) -> list[Written]:
        """With any dash that stands before a number, and so may be its sign."""
        keys = self._heard.keys
        dashes = (
            at for at, pair in enumerate(pairwise(keys)) if pair[0] in _DASHES and any(map(str.isdigit, pair[1][:2]))
        )
        signs = [Written(at, at + 1, "minus") for at in dashes if at and not is_number(keys[at - 1])]
        return sorted([*written_in(self._heard.words), *signs], key=lambda each: each.start)

    @lazy
    def _numerals(self) -> list[Numeral]:
        return numerals(self._heard.keys)


def _letters(keys: Sequence[str]) -> str:
    """Equal for `non-stop` and `non stop`. Between digits, a space or a hyphen means something."""
    joined = " ".join(keys)
    return joined if any(map(str.isnumeric, joined)) else joined.replace("-", "").replace(" ", "")


def _negation(key: str) -> str:
    """`don't` and `do not` are one negation."""
    return "not" if key.endswith(("n't", "nt", "not")) else key


def _has_opposite(keys: Sequence[str], others: Sequence[str]) -> bool:
    """As `lock` has in `unlock`. A stem of a letter or two is a part of the word by chance."""
    return any(prefix + key in others for key in keys if len(key) > 2 for prefix in _NEGATING_PREFIXES)


def _touching(found: Sequence[Numeral], start: int, end: int) -> list[Numeral]:
    return [each for each in found if each.start <= end and start <= each.end]


def _inside(found: Sequence[Numeral], start: int, end: int) -> list[int]:
    return [index for each in found for index in range(max(each.start, start), min(each.end, end))]
