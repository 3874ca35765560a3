"""The recognizer's answer with its digits in the grammar's own words, which sound alone may miss: `-5`, `1688`."""

import re
from collections.abc import Iterator, Sequence

from pearl_lattice.engine.grammar.fragments import GrammarFragments
from pearl_lattice.engine.grammar.numerals import JOINING_WORDS, numerals
from pearl_lattice.results import State, Verdict, Word
from pearl_lattice.settings import grammar as settings
from pearl_lattice.text.protected import is_number
from pearl_lattice.text.words import spoken_key

_DIGITS = re.compile(r"[-0-9.,:]*[0-9]")
_ZEROS = frozenset({"zero", "oh", "o", "0"})
_WITH_UNIT = ((re.compile(r"\$([0-9.,]*[0-9])"), "dollars"), (re.compile(r"(-?[0-9.,]*[0-9])%"), "percent"))


class Respeller:
    """For one utterance."""

    def __init__(self, fragments: GrammarFragments) -> None:
        self._fragments, self._steps_left = fragments, settings.RESPELLING_STEPS

    def readings(self, words: Sequence[Word]) -> list[tuple[Word, ...]]:
        """Those that the grammar allows, whole or begun. None, for an answer without digits."""
        words = [piece for word in words for piece in _unit_apart(word)]
        keys = [spoken_key(word.text) for word in words]
        if not any(map(_DIGITS.fullmatch, keys)):
            return []
        readings: list[tuple[State, tuple[Word, ...]]] = [(self._fragments.start(), ())]
        for word, key in zip(words, keys, strict=True):
            longer = []
            for state, before in readings:
                step = self._fragments.extend(state, word.text)
                if step.verdict is not Verdict.REJECTED:
                    longer.append((step.state, (*before, word)))
                elif _DIGITS.fullmatch(key):
                    spellings = self._spellings(state, numerals([key])[0].digits, [])
                    longer += [(after, (*before, *in_place_of(word, texts))) for after, texts in spellings]
            readings = longer[: settings.STRINGS]
        return [reading for _, reading in readings]

    def _spellings(self, state: State, digits: str, begun: list[str]) -> Iterator[tuple[State, list[str]]]:
        spare_zeros = digits.count("0") + ("." in digits) - sum(word in _ZEROS for word in begun)
        if spare_zeros < 0 or len(begun) > min(2 * len(digits) + 1, settings.MOST_NUMBER_WORDS):
            return
        for word in self._fragments.next_words(state, None).log_probs if self._steps_left > 0 else ():
            self._steps_left -= 1
            if word in JOINING_WORDS or is_number(word):
                texts = [*begun, word]
                found = numerals(texts)
                so_far = "".join(each.digits for each in found)
                # Zeros aside, saying more of a number only adds digits: two, two hundred, two hundred fifty.
                if _figures(digits).startswith(_figures(so_far)) and len(so_far) <= len(digits) + 1:
                    after = self._fragments.extend(state, word).state
                    if found == [(0, len(texts), digits)]:
                        yield after, texts
                    if is_number(word) or not begun or is_number(begun[-1]):
                        yield from self._spellings(after, digits, texts)


def _unit_apart(word: Word) -> list[Word]:
    for pattern, unit in _WITH_UNIT:
        if found := pattern.fullmatch(spoken_key(word.text)):
            return list(in_place_of(word, [found[1], unit]))
    return [word]


def _figures(digits: str) -> str:
    return re.sub("[^1-9]", "", digits)


def in_place_of(word: Word, texts: Sequence[str]) -> Iterator[Word]:
    """The words share the time of the one that they spell."""
    start, end = word.start_seconds, word.end_seconds
    for index, text in enumerate(texts):
        if start is None or end is None:
            yield Word(text=text, sound_alike=True)
        else:
            first, last = (start + (end - start) * edge / len(texts) for edge in (index, index + 1))
            yield Word(text=text, start_seconds=first, end_seconds=last, sound_alike=True)
