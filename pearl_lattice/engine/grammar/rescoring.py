"""The result for one lattice under a grammar."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from pearl_lattice.engine.display import Replacement, with_display
from pearl_lattice.engine.grammar.bonuses import Bonuses
from pearl_lattice.engine.grammar.candidates import GrammarCandidate
from pearl_lattice.engine.grammar.changes import dropped_changes, made_changes
from pearl_lattice.engine.grammar.confidence import GrammarRanking
from pearl_lattice.engine.grammar.fragments import GrammarFragments
from pearl_lattice.engine.grammar.parsing import GrammarParser
from pearl_lattice.engine.grammar.ranking import Ranker, Source
from pearl_lattice.engine.grammar.whole_values import Span
from pearl_lattice.engine.recognizer import recognizer_result
from pearl_lattice.lattice.cleaning import CleanLattice
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.limits import Limits
from pearl_lattice.model.capitals import Capitals
from pearl_lattice.model.grammar import OUT_OF_GRAMMAR
from pearl_lattice.options import Options
from pearl_lattice.results import Alternative, Result, Verdict
from pearl_lattice.search.grammar.guided import GuidedSearch, Request
from pearl_lattice.search.terms.likeness import Likeness
from pearl_lattice.settings import grammar as settings


@dataclass(frozen=True, slots=True)
class GrammarRescorer:
    """Options come from `GrammarModel.resolved`, so they weigh every source."""

    search: GuidedSearch
    fragments: GrammarFragments
    parser: GrammarParser
    sources: Sequence[Source]
    limits: Limits
    tuning: settings.Tuning
    likeness: Callable[[], Likeness]
    capitals: Capitals
    bonuses: Sequence[Bonuses] = ()  # where two hold a term, the later counts

    def as_heard(self, lattice: Lattice, options: Options, final: bool) -> Result:
        """The recognizer's words, with what the grammar says of them as they are spoken."""
        result = recognizer_result(lattice, options, final)
        if (spoken := self.parser.respelled([word.text for word in result.words])) is None:
            return with_display(self._with_feedback(result), lattice)
        read = self._with_feedback(replace(result, words=spoken.timed(result.words)), spoken.values)
        index = None if read.break_index is None else spoken.token_of(read.break_index)
        return with_display(replace(read, words=result.words, break_index=index), lattice)

    def rescore(self, lattice: Lattice, options: Options, final: bool) -> Result:
        if not len(lattice.arcs):
            return self.as_heard(lattice, options, final)
        ranker = self.ranker(lattice, options, final)
        own = ranker.own
        if own.verdict is Verdict.EMPTY:
            return with_display(replace(recognizer_result(lattice, options, final), verdict=Verdict.EMPTY), lattice)
        ranking, passed_over = ranker.choose(self.tuning.rejection, options.rejection)
        unchecked = [settings.REJECTED_CONFIDENCE] * len(own.words)
        recognizer = _alternative(own, ranker.shares([own])[0], unchecked, 1.0, final)
        if ranking is None:
            alternatives, confidence = [recognizer], settings.REJECTED_CONFIDENCE
        else:
            alternatives, confidence = _alternatives(ranking, options.alternatives or 1, final), ranking.confidence()
            if own.verdict is Verdict.REJECTED:
                recognizer = replace(recognizer, score=-math.inf, scores={**recognizer.scores, "grammar": -math.inf})
        best = alternatives[0]
        result = Result(
            id=lattice.id,
            text=best.text,
            verdict=Verdict.REJECTED,
            words=best.words,
            confidence=confidence,
            score=best.score,
            scores=best.scores,
            alternatives=tuple(alternatives[: options.alternatives]),
            recognizer=recognizer,
            input_scores=ranker.request.clean.input_scores,
            stop_reason=ranker.stop_reason,
            final=final,
            changes=made_changes(own.words, ranking) if ranking else (),
            dropped_changes=dropped_changes(own.words, passed_over) if passed_over else (),
        )
        chosen = ranking.candidates[0] if ranking else own
        return with_display(self._with_feedback(result, chosen.values), lattice, self.capitals, _shown(chosen))

    def ranker(self, lattice: Lattice, options: Options, final: bool) -> Ranker:
        clean = CleanLattice(lattice, final)
        self.limits.check("max_words", clean.acceptor.longest(), "words on one path")
        request = Request(
            clean,
            options.weights,
            self.tuning,
            final,
            max(settings.STRINGS, options.alternatives),
            options.effort,
            self.limits.max_theories,
        )
        return Ranker(
            request, options, self.sources, self.search, self.fragments, self.parser, self.bonuses, self.likeness
        )

    def _with_feedback(self, result: Result, values: Sequence[Span] = ()) -> Result:
        """What the grammar says of a result's words. Rejected words get no slots, so that nothing acts on them."""
        texts = [word.text for word in result.words]
        judgement = self.fragments.assess(texts, "sentence" if result.final else "prefix")
        listed = {at for start, end, _, _ in self.fragments.entries_in(texts) for at in range(start, end)}
        result = replace(
            result,
            verdict=judgement.verdict,
            grammaticality=judgement.grammaticality,
            break_index=judgement.break_index,
            words=tuple(
                replace(word, unknown=at not in listed and self.fragments.terminal(word.text) == OUT_OF_GRAMMAR)
                for at, word in enumerate(result.words)
            ),
        )
        if judgement.verdict in (Verdict.REJECTED, Verdict.EMPTY):
            return result
        parse = self.parser.parse(texts, values=values)
        return replace(result, tree=parse.tree, slots=parse.slots, values=parse.values, tags=parse.tags)


def _shown(chosen: GrammarCandidate) -> list[Replacement]:
    """A reading is for the search alone, so a value stays as the recognizer wrote it."""
    string = chosen.written or chosen
    places = (edit.place for edit in string.edits if not edit.is_reading)
    return [Replacement(start, end, string.words[first:last]) for start, end, first, last in places]


def _alternatives(ranking: GrammarRanking, count: int, final: bool) -> list[Alternative]:
    rows = zip(range(count), ranking.candidates, ranking.shares, ranking.probabilities, strict=False)
    return [
        _alternative(candidate, shares, ranking.word_confidences(rank), probability, final)
        for rank, candidate, shares, probability in rows
    ]


def _alternative(
    candidate: GrammarCandidate,
    shares: Mapping[str, float],
    confidences: Iterable[float],
    probability: float,
    final: bool,
) -> Alternative:
    words, stable = [], True
    for index, (word, confidence) in enumerate(zip(candidate.words, confidences, strict=True), 1):
        stable = stable and confidence >= settings.STABLE_CONFIDENCE and index < len(candidate.words)
        words.append(replace(word, confidence=confidence, stable=final or stable))
    score = sum(shares.values())
    return Alternative(text=candidate.text, words=tuple(words), score=score, scores=shares, probability=probability)
