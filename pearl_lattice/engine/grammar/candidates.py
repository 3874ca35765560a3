"""The word strings that a lattice may mean under a grammar, each with its scores, its fit and its edits."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from pearl_lattice.engine.grammar.fragments import GrammarFragments, Placed
from pearl_lattice.engine.grammar.heard import Heard
from pearl_lattice.engine.grammar.names import NameCheck
from pearl_lattice.engine.grammar.parsing import GrammarParser
from pearl_lattice.engine.grammar.protection import Edit, Pronounce, Protection
from pearl_lattice.engine.grammar.rejection import PathFit, SoundFit
from pearl_lattice.engine.grammar.respelling import in_place_of
from pearl_lattice.engine.grammar.whole_values import Span
from pearl_lattice.engine.recognizer import known
from pearl_lattice.lattice import _graph
from pearl_lattice.lazy import lazy
from pearl_lattice.results import Verdict, Word
from pearl_lattice.search.grammar.guided import GuidedPaths, Request
from pearl_lattice.search.terms.likeness import Likeness
from pearl_lattice.settings import grammar as settings
from pearl_lattice.text.written import places_of_values

_CUT = "the grammar takes only a part of this value"


@dataclass(frozen=True, slots=True)
class GrammarCandidate:
    words: tuple[Word, ...]
    scores: Mapping[str, float]  # by source, before weights
    verdict: Verdict
    fit: PathFit | SoundFit
    edits: tuple[Edit, ...] = ()  # of the recognizer's answer
    entries: tuple[Placed, ...] = ()
    shortfall: float = 0.0  # in nats, of its entries against what was heard
    values: Sequence[Span] = ()  # the words that say written values
    written: "GrammarCandidate | None" = None  # the recognizer's string, of which this is a reading

    @property
    def text(self) -> str:
        return " ".join(word.text for word in self.words)

    @property
    def is_refused(self) -> bool:
        return any(edit.objection for edit in self.edits)


class CandidateBuilder:
    """Turns the paths that the searches find in one lattice into candidates."""

    def __init__(
        self,
        request: Request,
        fragments: GrammarFragments,
        parser: GrammarParser,
        pronounce: Pronounce,
        listed: Callable[[str], bool],
        likeness: Callable[[], Likeness],
    ) -> None:
        self._clean, self._final, self._fragments = request.clean, request.final, fragments
        self._parser = parser
        self._best, self._unfinished = request.clean.best_path, request.tuning.search.unfinished_nats
        # The recognizer's answer is the caller's first pass, or else the best path.
        texts = self._clean.first_pass
        path = self._clean.align(texts) if texts else self._best
        words = self._lattice_words(path) if path else tuple(Word(text=text) for text in texts)
        verdict, grammar = self._judge(words)
        scores, heard = (
            {"acoustic": 0.0, "language": 0.0, **grammar},
            Heard(self._clean, _texts(words), path, self._final),
        )
        self.own = GrammarCandidate(words, scores, verdict, PathFit(), (), tuple(fragments.entries_in(heard.words)))
        self._protection, self._names = Protection(heard, pronounce, listed), NameCheck(heard, likeness)

    def respelled(self, written: GrammarCandidate) -> list[GrammarCandidate]:
        """A string of the recognizer's, with its values said in the likeliest way. Another way is no rival."""
        spoken = self._parser.respelled(_texts(written.words))
        if spoken is None:
            return []
        words, entries = spoken.timed(written.words), tuple(self._fragments.entries_in(spoken.words))
        verdict, grammar = self._judge(words)
        edits = tuple(Edit(place, True, "", True) for place in spoken.places)
        if written.edits:  # what the recognizer offered is the written string, so that one is what needs evidence
            objection = next((edit.objection for edit in written.edits if edit.objection), "")
            edits = self._protection.edits(spoken.words, entries)
            edits = tuple(edit if edit.is_reading else edit._replace(objection=objection) for edit in edits)
        scores = {**written.scores, **grammar}
        return [GrammarCandidate(words, scores, verdict, written.fit, edits, entries, 0.0, spoken.values, written)]

    def from_lattice(self, path: _graph.Path) -> GrammarCandidate:
        acoustic, language = (path.evidence[index] - self._best.evidence[index] for index in (0, 1))
        words = self._lattice_words(path)
        verdict, grammar = self._judge(words)
        scores, fit = {"acoustic": acoustic, "language": language, **grammar}, PathFit(-acoustic - language, len(words))
        entries = tuple(self._fragments.entries_in(_texts(words)))
        edits = self._edits(_texts(words), entries)
        return GrammarCandidate(words, scores, verdict, fit, edits, entries, values=_values(edits))

    def evened(self, candidate: GrammarCandidate, own: GrammarCandidate) -> GrammarCandidate:
        """Number rules make a short value far likelier than a long one, which is no reason to change it."""
        if candidate.verdict is not Verdict.COMPLETE:
            return candidate
        nats = candidate.scores["grammar"] + self._parser.evening_nats(_texts(candidate.words))
        if candidate is not own and own.verdict is Verdict.COMPLETE and _changes_value(candidate, self.own):
            nats = min(nats, own.scores["grammar"])
        return replace(candidate, scores={**candidate.scores, "grammar": nats})

    def homophones(self, candidate: GrammarCandidate) -> Iterator[GrammarCandidate]:
        """With one entry for another that sounds the same. No recognizer can hear whether it was Jon or John."""
        for start, end, terminal, entry in candidate.entries:
            for twin in self._fragments.lists[terminal].homophones(entry):
                added = in_place_of(candidate.words[start:end], twin.spelling.split())
                words = (*candidate.words[:start], *added, *candidate.words[end:])
                entries = tuple(self._fragments.entries_in(_texts(words)))
                scores, edits = (
                    {**candidate.scores, "sound": settings.HOMOPHONE_NATS},
                    self._protection.edits(_texts(words), entries),
                )
                yield replace(
                    candidate,
                    words=words,
                    scores=scores,
                    edits=edits,
                    entries=entries,
                    values=_values(edits),
                    written=None,
                )

    def from_phones(self, path: _graph.Path, found: GuidedPaths) -> GrammarCandidate:
        places = zip(path.words, path.spellings, path.start_seconds, path.end_seconds, strict=True)
        pieces = [self._matched_words(found, *place) for place in places]
        words = tuple(word for each in pieces for word in each)
        verdict, grammar = self._judge(words)
        texts, choices, sound = _texts(words), self._choices(words), path.evidence[2]
        entries = tuple(self._fragments.entries_in(texts))
        edits, shortfall = self._names.checked(texts, choices, entries, self._edits(texts, entries))
        shared = (
            (word, score / len(each))
            for word, score, each in zip(path.words, path.sounds, pieces, strict=True)
            for _ in each
        )
        parts = [(word, score, choice) for (word, score), choice in zip(shared, choices, strict=True)]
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
            swap=self._protection.lone_swap(texts, edits, entries),
        )
        return GrammarCandidate(
            words, {"sound": sound, **grammar}, verdict, fit, edits, entries, shortfall, _values(edits)
        )

    def _edits(self, texts: Sequence[str], entries: Sequence[Placed]) -> tuple[Edit, ...]:
        edits = self._protection.edits(texts, entries)
        if self._parser.keeps_whole(texts, _values(edits)):
            return edits
        return tuple(edit._replace(objection=_CUT) if edit.is_reading else edit for edit in edits)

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

    def _matched_words(self, found: GuidedPaths, word: int, spelling: int, start: float, end: float) -> list[Word]:
        """Only an entry of a list is more than one."""
        if spelling >= 0:
            return [_word(self._clean.spelling(spelling), start, end)]
        if word in found.garbage:
            return [_word(found.garbage[word][0], start, end)]
        text = found.added[word].upper() if self._in_capitals else found.added[word]
        whole = _word(text, start, end, added=True)
        return list(in_place_of([whole], text.split())) if " " in text else [whole]

    @lazy
    def _in_capitals(self) -> bool:
        text = "".join(map(self._clean.spelling, self._best.spellings))
        return len(text) > 1 and text.isupper()


def _word(text: str, start: float, end: float, added: bool = False) -> Word:
    return Word(text=text, start_seconds=known(start), end_seconds=known(end), sound_alike=added)


def _changes_value(candidate: GrammarCandidate, own: GrammarCandidate) -> bool:
    places = places_of_values(_texts(own.words))
    edits = (edit.place for edit in (candidate.written or candidate).edits if not edit.is_reading)
    return any(at in places for start, end, _, _ in edits for at in range(start, end))


def _values(edits: Sequence[Edit]) -> list[Span]:
    return [(edit.place.first, edit.place.last) for edit in edits if edit.is_reading]


def _texts(words: Sequence[Word]) -> list[str]:
    return [word.text for word in words]
