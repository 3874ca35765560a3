"""The word strings that a lattice may mean under a grammar, each with its scores and its misfit."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from pearl_lattice.engine import rejection
from pearl_lattice.engine.grammar_fragments import GrammarFragments
from pearl_lattice.engine.recognizer import known
from pearl_lattice.lattice import _graph
from pearl_lattice.lattice.cleaning import first_pass_words, word_id
from pearl_lattice.results import Verdict, Word
from pearl_lattice.search.guided import UNFINISHED_NATS, Found, Request


@dataclass(frozen=True, slots=True)
class Hypothesis:
    words: tuple[Word, ...]
    scores: Mapping[str, float]  # by source, before weights
    verdict: Verdict
    misfit: float = 0.0
    word_misfits: tuple[float, ...] = ()  # where the words were matched by sound

    @property
    def text(self) -> str:
        return " ".join(word.text for word in self.words)


class Hypotheses:
    """Turns the paths that the searches find in one lattice into hypotheses."""

    def __init__(self, request: Request, fragments: GrammarFragments) -> None:
        self._clean, self._final, self._fragments = request.clean, request.final, fragments
        self._best = request.clean.heard.best_path()

    @cached_property
    def own(self) -> Hypothesis:
        """The recognizer's answer: the caller's first pass, or else the best path."""
        texts = first_pass_words(self._clean.lattice)
        if not texts:
            words = self._heard_words(self._best)
        else:
            path = self._clean.heard.align(list(map(word_id, texts)))
            words = self._heard_words(path) if path else tuple(Word(text=text) for text in texts)
        return self._judged(words, {"acoustic": 0.0, "language": 0.0}, lambda _: 0.0)

    def heard(self, path: _graph.Path) -> Hypothesis:
        acoustic, language = (path.evidence[index] - self._best.evidence[index] for index in (0, 1))
        misfit = rejection.heard_misfit(acoustic + language, len(path.words))
        return self._judged(self._heard_words(path), {"acoustic": acoustic, "language": language}, lambda _: misfit)

    def sounded(self, path: _graph.Path, found: Found) -> Hypothesis:
        sound, sounds = path.evidence[2], path.sounds
        # What GARBAGE takes is no evidence either way.
        garbage = [found.garbage[word][1] for word in path.words if word in found.garbage]
        evidence = [0.0 if word in found.garbage else score for word, score in zip(path.words, sounds, strict=True)]
        pauses = sound - sum(sounds)  # these hold whatever speech the words leave out
        *word_misfits, pause_misfit = (rejection.word_misfit(score, found.certainty) for score in (*evidence, pauses))

        def misfit(grammar: float) -> float:
            whole = rejection.sentence_misfit(sum(evidence) + pauses + grammar, found.speech_frames - sum(garbage))
            return max(whole, pause_misfit, *word_misfits)

        places = zip(path.words, path.spellings, path.start_seconds, path.end_seconds, strict=True)
        words = tuple(self._sounded_word(found, *place) for place in places)
        return self._judged(words, {"sound": sound}, misfit, tuple(word_misfits))

    def _judged(
        self,
        words: tuple[Word, ...],
        scores: Mapping[str, float],
        misfit: Callable[[float], float],
        word_misfits: tuple[float, ...] = (),
    ) -> Hypothesis:
        texts = [word.text for word in words]
        judgement = self._fragments.assess(texts, "sentence" if self._final else "prefix")
        grammar = judgement.log_prob
        if self._final and judgement.verdict is Verdict.VIABLE:
            grammar = self._fragments.assess(texts, "prefix").log_prob + UNFINISHED_NATS
        if judgement.verdict in (Verdict.REJECTED, Verdict.EMPTY):
            return Hypothesis(words, scores, judgement.verdict, math.inf)
        return Hypothesis(words, {**scores, "grammar": grammar}, judgement.verdict, misfit(grammar), word_misfits)

    def _heard_words(self, path: _graph.Path) -> tuple[Word, ...]:
        places = zip(path.spellings, path.start_seconds, path.end_seconds, strict=True)
        return tuple(_word(self._clean.spelling(spelling), start, end) for spelling, start, end in places)

    def _sounded_word(self, found: Found, word: int, spelling: int, start: float, end: float) -> Word:
        if spelling >= 0:
            return _word(self._clean.spelling(spelling), start, end)
        if word in found.garbage:
            return _word(found.garbage[word][0], start, end)
        return _word(found.added[word].upper() if self._in_capitals else found.added[word], start, end, added=True)

    @cached_property
    def _in_capitals(self) -> bool:
        text = "".join(map(self._clean.spelling, self._best.spellings))
        return len(text) > 1 and text.isupper()


def word_ids(words: Sequence[Word]) -> list[int]:
    return [word_id(word.text) for word in words]


def _word(text: str, start: float, end: float, added: bool = False) -> Word:
    return Word(text=text, start_seconds=known(start), end_seconds=known(end), sound_alike=added)
