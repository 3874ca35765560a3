"""Which sentences of a grammar a lattice means, if any: first among its own paths, then by sound."""

from collections.abc import Mapping, Sequence

from pearl_lattice.engine.grammar.candidates import CandidateBuilder, GrammarCandidate
from pearl_lattice.engine.grammar.confidence import GrammarRanking
from pearl_lattice.engine.grammar.rejection import tolerance
from pearl_lattice.options import Options
from pearl_lattice.results import StopReason, Verdict
from pearl_lattice.scoring.sources import SentenceSource, WordSource
from pearl_lattice.search.grammar.guided import GuidedSearch, Request
from pearl_lattice.settings import grammar as settings
from pearl_lattice.text.words import fold, word_key

Source = WordSource | SentenceSource


class Ranker:
    def __init__(self, request: Request, options: Options, sources: Sequence[Source]) -> None:
        self._request, self._options, self._sources = request, options, sources
        self.stop_reason = StopReason.FINISHED

    def accepted(self, search: GuidedSearch, make: CandidateBuilder) -> GrammarRanking | None:
        request, most = self._request, tolerance(self._options.rejection)
        found = search.lattice_paths(request)
        self.stop_reason = found.stop_reason
        in_lattice = self._ranked(
            [each for each in (make.own, *map(make.from_lattice, found.paths)) if each.misfit <= most]
        )
        if in_lattice and in_lattice.candidates[0].misfit <= settings.SURE_MISFIT:
            return in_lattice
        if not (self._options.sound_alikes and request.weights["sound"] > 0 and most > 0):
            return in_lattice
        found = search.phonetic_paths(request)
        if found.stop_reason is not StopReason.FINISHED:
            self.stop_reason = found.stop_reason
        by_sound = self._ranked([make.from_phones(path, found) for path in found.paths])
        return by_sound if by_sound and by_sound.candidates[0].misfit <= most else in_lattice

    def _ranked(self, found: Sequence[GrammarCandidate]) -> GrammarRanking | None:
        distinct: dict[tuple[str, ...], GrammarCandidate] = {}
        for candidate in found:
            if candidate.verdict in (Verdict.COMPLETE, Verdict.VIABLE):
                distinct.setdefault(tuple(word_key(word.text) for word in candidate.words), candidate)
        candidates = list(distinct.values())
        if not candidates:
            return None
        shares = self.shares(candidates)
        order = sorted(range(len(shares)), key=lambda index: -round(sum(shares[index].values()), 9))
        return GrammarRanking([candidates[index] for index in order], [shares[index] for index in order])

    def shares(self, candidates: Sequence[GrammarCandidate]) -> list[dict[str, float]]:
        weights, texts = self._request.weights, [fold(candidate.text) for candidate in candidates]
        shares = [{name: weights[name] * score for name, score in each.scores.items()} for each in candidates]
        for source in self._sources:
            for share, score in zip(shares, _scores(source, texts, self._request.final), strict=True):
                share[source.name] = weights[source.name] * score
        if self._options.boost:
            for share, text in zip(shares, texts, strict=True):
                share["boost"] = _boost(text.split(), self._options.boost)
        return shares


def _scores(source: Source, texts: Sequence[str], final: bool) -> Sequence[float]:
    if isinstance(source, SentenceSource):
        return source.score(texts)
    totals = []
    for text in texts:
        state, total = source.start(), 0.0
        for word in text.split():
            state, score = source.extend(state, word)
            total += score
        totals.append(total + source.finish(state) if final else total)
    return totals


def _boost(words: list[str], phrases: Mapping[str, float]) -> float:
    wanted = [(fold(phrase).split(), bonus) for phrase, bonus in phrases.items() if phrase.strip()]
    return sum(bonus for phrase, bonus in wanted for at in range(len(words)) if words[at : at + len(phrase)] == phrase)
