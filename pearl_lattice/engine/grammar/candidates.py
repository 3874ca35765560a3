"""The word strings that a lattice may mean under a grammar, each with its scores, its fit and its edits."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from pearl_lattice.engine.grammar.fragments import GrammarFragments
from pearl_lattice.engine.grammar.heard import Heard
from pearl_lattice.engine.grammar.protection import Edit, Pronounce, Protection
from pearl_lattice.engine.grammar.rejection import PathFit, SoundFit
from pearl_lattice.engine.grammar.respelling import Respeller
from pearl_lattice.engine.recognizer import known
from pearl_lattice.lattice import _graph
from pearl_lattice.results import Verdict, Word
from pearl_lattice.search.grammar.guided import GuidedPaths, Request


@dataclass(frozen=True, slots=True)
class GrammarCandidate:
    words: tuple[Word, ...]
    scores: Mapping[str, float]  # by source, before weights
    verdict: Verdict
    fit: PathFit | SoundFit
    edits: tuple[Edit, ...] = ()  # of the recognizer's answer

    @property
    def text(self) -> str:
        return " ".join(word.text for word in self.words)

    @property
    def is_refused(self) -> bool:
        return any(edit.objection for edit in self.edits)


class CandidateBuilder:
    """Turns the paths that the searches find in one lattice into candidates."""

    def __init__(
        self, request: Request, fragments: GrammarFragments, pronounce: Pronounce, listed: Collection[str]
    ) -> None:
        self._clean, self._final, self._fragments = request.clean, request.final, fragments
        self._best, self._unfinished = request.clean.best_path, request.tuning.search.unfinished_nats
        # The recognizer's answer is the caller's first pass, or else the best path.
        texts = self._clean.first_pass
        path = self._clean.align(texts) if texts else self._best
        words = self._lattice_words(path) if path else tuple(Word(text=text) for text in texts)
        verdict, grammar = self._judge(words)
        self.own = GrammarCandidate(words, {"acoustic": 0.0, "language": 0.0, **grammar}, verdict, PathFit())
        self._protection = Protection(Heard(self._clean, _texts(words), path, self._final), pronounce, listed)

    def respelled(self) -> list[GrammarCandidate]:
        """The recognizer's answer, with its digits said in the grammar's likeliest way. Another way is no rival."""
        candidates = []
        for words in Respeller(self._fragments).readings(self.own.words):
            verdict, grammar = self._judge(words)
            scores, edits = {"acoustic": 0.0, "language": 0.0, **grammar}, self._protection.edits(_texts(words))
            candidates.append(GrammarCandidate(words, scores, verdict, PathFit(), edits))
        allowed = [each for each in candidates if "grammar" in each.scores]
        return sorted(allowed, key=lambda each: -each.scores["grammar"])[:1]

    def from_lattice(self, path: _graph.Path) -> GrammarCandidate:
        acoustic, language = (path.evidence[index] - self._best.evidence[index] for index in (0, 1))
        words = self._lattice_words(path)
        verdict, grammar = self._judge(words)
        scores, fit = {"acoustic": acoustic, "language": language, **grammar}, PathFit(-acoustic - language, len(words))
        return GrammarCandidate(words, scores, verdict, fit, self._protection.edits(_texts(words)))

    def from_phones(self, path: _graph.Path, found: GuidedPaths) -> GrammarCandidate:
        places = zip(path.words, path.spellings, path.start_seconds, path.end_seconds, strict=True)
        words = tuple(self._matched_word(found, *place) for place in places)
        verdict, grammar = self._judge(words)
        sound, edits = path.evidence[2], self._protection.edits(_texts(words))
        parts = zip(path.words, path.sounds, self._choices(words), strict=True)
        swallowed = sum(found.garbage[word][1] for word in path.words if word in found.garbage)
        unfinished = self._unfinished if self._final and verdict is Verdict.VIABLE else 0.0
        fit = SoundFit(
            # What GARBAGE takes is no evidence either way.
            words=tuple((0.0, 0.0) if word in found.garbage else (score, choice) for word, score, choice in parts),
            left_out=sound - sum(path.sounds),
            unfinished=unfinished,
            grammar=sum(grammar.values()) - unfinished,
            speech_frames=found.speech_frames - swallowed,
            certainty=found.certainty,
            swap=self._protection.lone_swap(_texts(words), edits),
        )
        return GrammarCandidate(words, {"sound": sound, **grammar}, verdict, fit, edits)

    def _choices(self, words: Sequence[Word]) -> list[float]:
        """The grammar's log probability of each word."""
        state, log_probs = self._fragments.start(), []
        for word in words:
            state, log_prob, _ = self._fragments.extend(state, word.text)
            log_probs.append(log_prob)
        return log_probs

    def _judge(self, words: Sequence[Word]) -> tuple[Verdict, dict[str, float]]:
        """The verdict, and the grammar's score if it allows the words."""
        texts = _texts(words)
        judgement = self._fragments.assess(texts, "sentence" if self._final else "prefix")
        if judgement.verdict in (Verdict.REJECTED, Verdict.EMPTY):
            return judgement.verdict, {}
        if self._final and judgement.verdict is Verdict.VIABLE:
            begun = self._fragments.assess(texts, "prefix").log_prob
            return Verdict.VIABLE, {"grammar": begun + self._unfinished}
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


def _texts(words: Sequence[Word]) -> list[str]:
    return [word.text for word in words]
