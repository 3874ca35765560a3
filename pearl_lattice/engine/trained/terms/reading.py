"""The recognizer's answer as a term list sees it: how each word is said, how rare it is, and where a term stands."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pearl_lattice.columns import Floats
from pearl_lattice.engine.trained.change_evidence import WordKnowledge
from pearl_lattice.engine.trained.proposals import Heard
from pearl_lattice.lazy import lazy
from pearl_lattice.model.mixture import mixed
from pearl_lattice.search.terms.phrases import joined
from pearl_lattice.search.terms.term_list import Term, TermList
from pearl_lattice.settings import terms as settings
from pearl_lattice.text.terms import said
from pearl_lattice.text.words import around, is_bracketed, spoken_key

_STEM_LETTERS = 4  # before a plain `s`, so that `its` is no plural of `IT`


class Stretch(NamedTuple):
    """The recognizer's words from `start` up to, but not including, `end`, or a rival's in their place."""

    start: int
    end: int
    text: str  # as it is said, less the ending
    ending: str = ""  # of a plural or a possessive, which the term would keep
    is_rival: bool = False


class Hit(NamedTuple):
    """A term that the recognizer wrote itself, perhaps in other capitals."""

    start: int
    end: int
    term: Term
    ending: str


class TermReading:
    """For one utterance."""

    def __init__(self, heard: Heard, lists: Sequence[TermList], knowledge: WordKnowledge, finished: bool) -> None:
        self.heard, self.lists, self.knowledge, self.finished = heard, lists, knowledge, finished
        self.size = sum(each.size for each in lists)
        self.is_shouted = heard.clean.is_upper_case
        self.is_cased = not self.is_shouted and any(word != word.lower() for word in heard.words)
        self._keys = [key.strip("'") or key for key in heard.keys]
        self.said = list(map(self._said, heard.words))
        self.frequencies = np.array([self.log_frequency(key) for key in heard.keys])
        self._most_words = min(max(each.most_words for each in lists) + settings.SPARE_WORDS, settings.MOST_WORDS)

    def log_frequency(self, key: str) -> float:
        """In the language at large, or in the model's own text if the word is at home there."""
        mixture = self.knowledge.mixture
        general = mixture.log_frequency(key)
        return max(general, mixture.own_log_frequency(key)) if self.knowledge.domain.is_narrow else general

    @lazy
    def log_probs(self) -> Floats:
        """Of each word in its context."""
        [scores] = self.knowledge.mixture.scores([self.heard.keys], [False])
        return np.array(mixed(scores, self.knowledge.domain.general_share))

    def is_wanted(self, key: str) -> bool:
        return not any(key in each.unwanted for each in self.lists)

    @lazy
    def hits(self) -> list[Hit]:
        """Left to right, the longest at each place."""
        hits, keys, start = [], self.heard.keys, 0
        while start < len(keys):
            most = self._most_words if any(self._keys[start] in each.openings for each in self.lists) else 1
            ends = range(min(start + most, len(keys)), start, -1)
            hit = next(filter(None, (self._hit(start, end) for end in ends)), None)
            hits += [hit] if hit else []
            start = hit.end if hit else start + 1
        return hits

    @lazy
    def listed(self) -> set[int]:
        """The places of the hits' words."""
        return {place for hit in self.hits for place in range(hit.start, hit.end)}

    def _hit(self, start: int, end: int) -> Hit | None:
        key = " ".join(self._keys[start:end])
        for ending in ("", *_endings(self._keys[end - 1])):
            stem = key.removesuffix(ending)
            terms = [each.terms[stem] for each in self.lists if stem in each.terms]
            if terms and self.is_wanted(stem):
                return Hit(start, end, min(terms, key=lambda term: term.is_part), ending)
        return None

    def stretches(self) -> list[Stretch]:
        words, found, endings = self.heard.words, list[Stretch](), list(map(_endings, self.heard.keys))
        for start in range(len(words)):
            text = ""
            for last in range(start, min(start + self._most_words, len(words))):
                if self.said[last]:
                    text = joined(text, self.said[last])
                    found += _stretches(start, last + 1, text, endings[last], False)
                elif last == start or is_bracketed(words[last]):
                    break
        return [*found, *dict.fromkeys(self._of_rivals())]

    def _of_rivals(self) -> Iterator[Stretch]:
        """Each place where a rival differs, with and without the words beside it."""
        heard = self.heard
        for rival, differences in list(zip(heard.rivals, heard.differences, strict=True))[: settings.QUERIED_RIVALS]:
            for start, end, first, last in differences:
                for before, after in ((0, 0), (1, 0), (0, 1), (1, 1)):
                    words = rival.words[first - before : last + after]
                    is_inside = 0 <= start - before < end + after <= len(heard.words)
                    if is_inside and first < last and max(len(words), end - start) <= self._most_words:
                        text, endings = " ".join(filter(None, map(self._said, words))), _endings(spoken_key(words[-1]))
                        if self._said(words[-1]):
                            yield from _stretches(start - before, end + after, text, endings, True)

    def _said(self, word: str) -> str:
        if is_bracketed(word):
            return ""
        before, after = around(word)
        bare = word[len(before) : len(word) - len(after)]
        return said(bare.lower() if self.is_shouted else bare)


def _stretches(start: int, end: int, text: str, endings: Sequence[str], is_rival: bool) -> Iterator[Stretch]:
    yield Stretch(start, end, text, "", is_rival)
    for ending in endings:
        yield Stretch(start, end, text.removesuffix("s").removesuffix("'"), ending, is_rival)


def _endings(key: str) -> tuple[str, ...]:
    if key.endswith("'s"):
        return ("'s",)
    return ("s",) if len(key) > _STEM_LETTERS and key[-1] == "s" != key[-2] else ()
