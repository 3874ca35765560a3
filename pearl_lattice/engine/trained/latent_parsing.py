"""Profile `default` on a string of tokens: whole parses, partial ones, covers, and inputs too long for one chart."""

import dataclasses
from collections.abc import Iterable, Sequence

from pearl_lattice.errors import ModelError
from pearl_lattice.model.idioms import Idiom, find_idioms
from pearl_lattice.results import Parse, Phrase, ScoredTree, StopReason, Verdict
from pearl_lattice.search.latent.breaks import viable_words
from pearl_lattice.search.latent.parser import Analysis, Goal, LatentParser
from pearl_lattice.settings import trained as settings
from pearl_lattice.stopping import listed, seconds_left
from pearl_lattice.text.words import fold
from pearl_lattice.tree import rooted

_SENTENCE = Goal(sentence_weight=1.0, phrase_weight=0.0)
_SENTENCES = Goal(settings.NEXT_SENTENCE_WEIGHT, phrase_weight=0.0, many=True)
_COVER = Goal(settings.COVER_SENTENCE_WEIGHT, settings.COVER_PHRASE_WEIGHT, many=True)
_RUNNING_TEXT = Goal(settings.NEXT_SENTENCE_WEIGHT, settings.COVER_PHRASE_WEIGHT, many=True)


class TokenParsing:
    """One input, and the work spent on it."""

    def __init__(
        self, parser: LatentParser, tokens: Sequence[str], idioms: Iterable[Idiom], count: int, max_theories: int
    ) -> None:
        self._parser, self._tokens, self._count, self._max_theories = parser, tuple(tokens), count, max_theories
        found = find_idioms(idioms, list(map(fold, tokens)))
        self._idioms = [(start, end, parser.symbol(idiom.category)) for start, end, idiom in found]
        self._theories, self._has_all = 0, True

    def sentence(self) -> Parse:
        """The best trees, or failing any the best covers, with the place where parsing broke."""
        length = len(self._tokens)
        if not self._fits(length):
            return self._too_long(0, length)
        if found := self._analyse(_SENTENCE):
            return self._answer(Verdict.COMPLETE, found, with_phrases=False)
        reached = viable_words(self._parser, self._tokens)
        verdict = Verdict.VIABLE if reached == length else Verdict.REJECTED
        return dataclasses.replace(self._answer(verdict, self._analyse(_COVER)), break_index=reached)

    def sentences(self) -> Parse:
        """The input as a run of sentences. Parsing broke at the first piece that is none."""
        length, reason = len(self._tokens), StopReason.FINISHED
        if length <= settings.WINDOW_WORDS and self._fits(length):
            found = self._analyse(_SENTENCES) or self._analyse(_COVER)
            reason = reason if self._has_all else StopReason.DEADLINE
        else:
            found, reason = self._in_windows(0, length)
        starts = self._parser.skeleton.starts
        stray = next((piece.start for piece in found[0].pieces if piece.label not in starts), None) if found else 0
        answer = self._answer(Verdict.COMPLETE if stray is None else Verdict.REJECTED, found)
        return dataclasses.replace(answer, break_index=stray, stop_reason=reason)

    def phrase(self, category: str | None, start: int, end: int) -> Parse:
        """The best trees of a category, or of any, over some of the tokens."""
        goal = Goal(0.0, 1.0, -1 if category is None else self._parser.symbol(category))
        if not self._fits(end - start):
            return self._too_long(start, end)
        found = self._analyse(goal, (start, end))
        return self._answer(Verdict.COMPLETE if found else Verdict.REJECTED, found)

    def cover(self) -> Parse:
        """The best run of sentences and other phrases, over any number of tokens."""
        found, reason = self._in_windows(0, len(self._tokens))
        return dataclasses.replace(self._answer(Verdict.VIABLE, found), stop_reason=reason)

    def _fits(self, words: int) -> bool:
        full_chart = words * (words + 1) // 2 * self._parser.skeleton.symbols
        most = settings.CHART_WORDS if seconds_left() else settings.HURRIED_WINDOW_WORDS
        return words <= most and full_chart <= self._max_theories

    def _analyse(self, goal: Goal, span: tuple[int, int] | None = None) -> list[Analysis]:
        unbuilt, theories = self._parser.analyse(self._tokens, goal, span, self._idioms, self._count)
        found, self._has_all = listed(unbuilt, lambda each: each.pieces[-1].end - each.pieces[0].start)
        self._theories += theories
        return found

    def _too_long(self, start: int, end: int) -> Parse:
        found, reason = self._in_windows(start, end)
        reason = StopReason.MAX_THEORIES if reason == StopReason.FINISHED else reason
        return dataclasses.replace(self._answer(Verdict.VIABLE, found), stop_reason=reason)

    def _in_windows(self, start: int, end: int) -> tuple[list[Analysis], StopReason]:
        """A cover, a window at a time. The windows are as wide as what is left of the budget allows."""
        pieces: list[Phrase] = []
        score, reason = 0.0, StopReason.FINISHED
        cost = float(self._parser.skeleton.symbols)  # theories for each word passed and each word of width
        while start < end:
            affordable = int((self._max_theories - self._theories) / (end - start) / cost)
            width = max(1, min(settings.WINDOW_WORDS, affordable))
            if not seconds_left():
                width, reason = min(width, settings.HURRIED_WINDOW_WORDS), StopReason.DEADLINE
            elif width < min(settings.WINDOW_WORDS, end - start):
                reason = StopReason.MAX_THEORIES
            stop = min(start + width, end)
            nearby = [
                (first - start, last - start, symbol) for first, last, symbol in self._idioms if start <= first < stop
            ]
            unbuilt, theories = self._parser.analyse(self._tokens[start:stop], _RUNNING_TEXT, None, nearby)
            if not (
                found := list(unbuilt)
            ):  # every word has a tag and every tag is a phrase, unless the counts are nonsense
                raise ModelError("the model is damaged: its parser finds no phrase", "Copy or train it again.")
            kept = _settled(found[0].pieces) if stop < end else found[0].pieces
            pieces += [dataclasses.replace(piece, start=start + piece.start, end=start + piece.end) for piece in kept]
            score, self._theories = score + found[0].score, self._theories + theories
            cost = (cost + theories / (kept[-1].end * width)) / 2
            start = pieces[-1].end
        return [Analysis(tuple(pieces), score)], reason

    def _answer(self, verdict: Verdict, found: Sequence[Analysis], with_phrases: bool = True) -> Parse:
        trees = [rooted([piece.tree for piece in analysis.pieces if piece.tree], 0) for analysis in found]
        return Parse(
            tokens=self._tokens,
            verdict=verdict,
            trees=tuple(ScoredTree(tree=tree, score=each.score) for tree, each in zip(trees, found, strict=True)),
            phrases=found[0].pieces if found and with_phrases else (),
            unknown=tuple(index for index, token in enumerate(self._tokens) if not self._parser.knows(token)),
            theories=self._theories,
            stop_reason=StopReason.FINISHED if self._has_all else StopReason.DEADLINE,
        )


def _settled(pieces: tuple[Phrase, ...]) -> tuple[Phrase, ...]:
    """The last piece may have been cut short by the window, so it is parsed again, unless it is most of the window."""
    return pieces[:-1] if 3 * pieces[-1].start >= pieces[-1].end else pieces
