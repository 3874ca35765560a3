"""The word strings that a lattice may mean under a grammar, each with its scores and its misfit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from pearl_lattice.engine.grammar import rejection
from pearl_lattice.engine.grammar.fragments import GrammarFragments
from pearl_lattice.engine.recognizer import known
from pearl_lattice.lattice import _graph
from pearl_lattice.results import Verdict, Word
from pearl_lattice.search.grammar.guided import GuidedPaths, Request
from pearl_lattice.settings import grammar as settings


@dataclass(frozen=True, slots=True)
class GrammarCandidate:
    words: tuple[Word, ...]
    scores: Mapping[str, float]  # by source, before weights
    verdict: Verdict
    overall_misfit: float = 0.0
    part_misfits: tuple[float, ...] = ()  # where the words were matched by sound: of each, and last of the pauses

    @property
    def text(self) -> str:
        return " ".join(word.text for word in self.words)

    @property
    def misfit(self) -> float:
        return max((self.overall_misfit, *self.part_misfits))


class CandidateBuilder:
    """Turns the paths that the searches find in one lattice into candidates."""

    def __init__(self, request: Request, fragments: GrammarFragments) -> None:
        self._clean, self._final, self._fragments = request.clean, request.final, fragments
        self._best = request.clean.acceptor.best_path()

    @cached_property
    def own(self) -> GrammarCandidate:
        """The recognizer's answer: the caller's first pass, or else the best path."""
        texts = self._clean.first_pass
        path = self._clean.align(texts) if texts else self._best
        words = self._lattice_words(path) if path else tuple(Word(text=text) for text in texts)
        verdict, grammar = self._judge(words)
        return GrammarCandidate(words, {"acoustic": 0.0, "language": 0.0, **grammar}, verdict)

    def from_lattice(self, path: _graph.Path) -> GrammarCandidate:
        acoustic, language = (path.evidence[index] - self._best.evidence[index] for index in (0, 1))
        words = self._lattice_words(path)
        verdict, grammar = self._judge(words)
        misfit = rejection.path_misfit(acoustic + language, len(words))
        return GrammarCandidate(words, {"acoustic": acoustic, "language": language, **grammar}, verdict, misfit)

    def from_phones(self, path: _graph.Path, found: GuidedPaths) -> GrammarCandidate:
        places = zip(path.words, path.spellings, path.start_seconds, path.end_seconds, strict=True)
        words = tuple(self._matched_word(found, *place) for place in places)
        verdict, grammar = self._judge(words)
        sound = path.evidence[2]
        # What GARBAGE takes is no evidence either way. Pauses hold whatever speech the words leave out.
        parts = [0.0 if word in found.garbage else score for word, score in zip(path.words, path.sounds, strict=True)]
        parts.append(sound - sum(path.sounds))
        frames = found.speech_frames - sum(found.garbage[word][1] for word in path.words if word in found.garbage)
        unfinished = settings.UNFINISHED_NATS if self._final and verdict is Verdict.VIABLE else 0.0
        overall = rejection.sentence_misfit(sum(parts) + unfinished, sum(grammar.values()) - unfinished, frames)
        part_misfits = tuple(rejection.word_misfit(score, found.certainty) for score in parts)
        return GrammarCandidate(words, {"sound": sound, **grammar}, verdict, overall, part_misfits)

    def _judge(self, words: Sequence[Word]) -> tuple[Verdict, dict[str, float]]:
        """The verdict, and the grammar's score if it allows the words."""
        texts = [word.text for word in words]
        judgement = self._fragments.assess(texts, "sentence" if self._final else "prefix")
        if judgement.verdict in (Verdict.REJECTED, Verdict.EMPTY):
            return judgement.verdict, {}
        if self._final and judgement.verdict is Verdict.VIABLE:
            begun = self._fragments.assess(texts, "prefix").log_prob
            return Verdict.VIABLE, {"grammar": begun + settings.UNFINISHED_NATS}
        return judgement.verdict, {"grammar": judgement.log_prob}

    def _lattice_words(self, path: _graph.Path) -> tuple[Word, ...]:
        places = zip(path.spellings, path.start_seconds, path.end_seconds, strict=True)
        return tuple(_word(self._clean.spelling(spelling), start, end) for spelling, start, end in places)

    def _matched_word(self, found: GuidedPaths, word: int, spelling: int, start: float, end: float) -> Word:
        if spelling >= 0:
            return _word(self._clean.spelling(spelling), start, end)
        if word in found.garbage:
            return _word(found.garbage[word][0], start, end)
        return _word(found.added[word].upper() if self._in_capitals else found.added[word], start, end, added=True)

    @cached_property
    def _in_capitals(self) -> bool:
        text = "".join(map(self._clean.spelling, self._best.spellings))
        return len(text) > 1 and text.isupper()


def _word(text: str, start: float, end: float, added: bool = False) -> Word:
    return Word(text=text, start_seconds=known(start), end_seconds=known(end), sound_alike=added)
