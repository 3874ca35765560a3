"""Which sentences of a grammar a lattice means, if any: first among its own paths, then by sound."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from pearl_lattice.engine.grammar.bonuses import Bonuses
from pearl_lattice.engine.grammar.candidates import CandidateBuilder, GrammarCandidate
from pearl_lattice.engine.grammar.confidence import GrammarRanking
from pearl_lattice.engine.grammar.fragments import GrammarFragments
from pearl_lattice.engine.grammar.parsing import GrammarParser
from pearl_lattice.engine.grammar.rejection import tolerance
from pearl_lattice.engine.grammar.respelling import sounds_of_values
from pearl_lattice.lattice import _graph
from pearl_lattice.lazy import lazy
from pearl_lattice.options import Options
from pearl_lattice.results import StopReason, Verdict
from pearl_lattice.scoring.sources import SentenceSource, WordSource
from pearl_lattice.search.grammar.guided import GuidedSearch, Request
from pearl_lattice.search.grammar.phonetic import Spoken
from pearl_lattice.search.terms.likeness import Likeness
from pearl_lattice.settings import OPEN_BEAM_NATS
from pearl_lattice.settings import grammar as settings
from pearl_lattice.stopping import checked, listed
from pearl_lattice.text.terms import said
from pearl_lattice.text.words import fold, word_key
from pearl_lattice.text.written import written_in

Source = WordSource | SentenceSource
_Scored = tuple[GrammarCandidate, dict[str, float]]  # with its weighted scores


class Choice(NamedTuple):
    accepted: GrammarRanking | None
    passed_over: GrammarRanking | None = None  # led by a reading that scored better, and was not accepted


class Ranker:
    """For one utterance. Each search runs once at most, so choosing again under other edges costs little."""

    def __init__(
        self,
        request: Request,
        options: Options,
        sources: Sequence[Source],
        search: GuidedSearch,
        fragments: GrammarFragments,
        parser: GrammarParser,
        bonuses: Sequence[Bonuses],
        likeness: Callable[[], Likeness],
    ) -> None:
        self.request, self._options, self._sources, self._search = request, options, sources, search
        self._fragments, self._bonuses = fragments, bonuses

        def is_favoured(word: str) -> bool:
            return any(word in each.favoured for each in bonuses)

        self._make = CandidateBuilder(request, fragments, parser, search.encoder.phones, is_favoured, likeness)
        self.own, self.stop_reason = self._make.own, StopReason.FINISHED

    def choose(self, edges: settings.Rejection, rejection: float | None) -> Choice:
        if self.own.verdict is Verdict.EMPTY:
            return Choice(None)
        tuning, most = self.request.tuning._replace(rejection=edges), tolerance(rejection)
        near = [scored for scored in self._in_lattice if scored[0].fit.misfit(edges).worst <= most]
        in_lattice = _choice(near, tuning, most)
        if in_lattice.accepted and in_lattice.accepted.misfit().worst <= tuning.search.sure_misfit:
            return in_lattice
        if not (self._options.sound_alikes and self.request.weights["sound"] > 0 and most > 0):
            return in_lattice
        by_sound = _choice(self._by_sound, tuning, most)
        if by_sound.accepted and by_sound.accepted.misfit().worst <= most:
            return by_sound
        if in_lattice.accepted or in_lattice.passed_over:
            return in_lattice
        return Choice(None, by_sound.passed_over or by_sound.accepted)

    @lazy
    def _in_lattice(self) -> list[_Scored]:
        found = self._search.lattice_paths(self.request)
        self.stop_reason = found.stop_reason
        # That search takes an entry for one terminal and a value for one word, so the best strings are read too.
        rivals = self._rivals[not self.request.clean.first_pass :]
        in_lists = [path for path, words in rivals if self._fragments.entries_in(words)]
        written = [self.own, *(self._make.from_lattice(path) for path, words in rivals if written_in(words))]
        respelled = [spoken for each in written for spoken in self._make.respelled(each)]
        # A string that has a reading is no rival of it, though GARBAGE may take it as it is written.
        read = {each.written.text for each in respelled if each.written}
        plain = [self.own, *self._in_time(map(self._make.from_lattice, [*found.paths, *in_lists]))]
        candidates = [*respelled, *(each for each in plain if each.text not in read)]
        own = next((each for each in respelled if each.written is self.own), self.own)
        own = self._make.evened(own, own)
        candidates = [self._make.evened(each, own) for each in candidates]
        if self._fragments.lists and self._options.sound_alikes:
            candidates += [twin for each in candidates for twin in self._make.homophones(each)]
        return self._ranked(candidates)

    @lazy
    def _rivals(self) -> list[tuple[_graph.Path, list[str]]]:
        """Only where there are lists or digits."""
        clean = self.request.clean
        is_needed = self._fragments.lists or any(each.is_value for each in written_in(clean.lattice.arcs.vocabulary))
        paths = clean.acceptor.best_paths(self.request.strings, OPEN_BEAM_NATS) if is_needed else []
        return [(path, list(map(clean.spelling, path.spellings))) for path in paths]

    def _shortlist(self) -> list[Spoken]:
        is_shouted = self.request.clean.is_upper_case
        strings = [
            [word.text for word in self.own.words],
            *(words for _, words in self._rivals[: settings.QUERIED_RIVALS]),
        ]
        spoken = [[said(word.lower() if is_shouted else word) for word in words] for words in strings]
        return [
            Spoken(entry.spelling, terminal, way)
            for terminal, entries in self._fragments.lists.items()
            for entry in entries.nearest(spoken)
            for way in entry.ways
        ]

    @lazy
    def _by_sound(self) -> list[_Scored]:
        values = sounds_of_values(self._fragments, [word.text for word in self.own.words])
        found = self._search.phonetic_paths(self.request, self._shortlist() if self._fragments.lists else (), values)
        if found.stop_reason is not StopReason.FINISHED:
            self.stop_reason = found.stop_reason
        return self._ranked(self._in_time(self._make.from_phones(path, found) for path in found.paths))

    def _in_time(self, unmade: Iterable[GrammarCandidate]) -> list[GrammarCandidate]:
        made, is_all = listed(unmade, lambda each: len(each.words))
        self.stop_reason = self.stop_reason if is_all else StopReason.DEADLINE
        return made

    def _ranked(self, found: Sequence[GrammarCandidate]) -> list[_Scored]:
        distinct: dict[tuple[str, ...], GrammarCandidate] = {}
        for candidate in checked(found):
            if candidate.verdict in (Verdict.COMPLETE, Verdict.VIABLE):
                distinct.setdefault(tuple(word_key(word.text) for word in candidate.words), candidate)
        candidates = list(distinct.values())
        scored = zip(candidates, self.shares(candidates) if candidates else [], strict=True)
        return sorted(scored, key=lambda each: -round(sum(each[1].values()), 9))

    def shares(self, candidates: Sequence[GrammarCandidate]) -> list[dict[str, float]]:
        weights, texts = self.request.weights, [fold(candidate.text) for candidate in candidates]
        shares = [{name: weights[name] * score for name, score in each.scores.items()} for each in candidates]
        for source in self._sources:
            for share, score in zip(shares, _scores(source, texts, self.request.final), strict=True):
                share[source.name] = weights[source.name] * score
        if self._bonuses:
            for share, text in zip(shares, texts, strict=True):
                held = {place: nats for each in self._bonuses for place, nats in each.held(text).items()}
                share["boost"] = sum(held.values())
        return shares


def _choice(scored: Sequence[_Scored], tuning: settings.Tuning, most: float) -> Choice:
    """A caller who accepts any misfit has asked for the grammar's words, whatever was heard."""
    allowed = [each for each in scored if most == math.inf or not each[0].is_refused]
    is_first = not scored or (allowed and allowed[0] is scored[0])
    return Choice(_ranking(allowed, tuning), None if is_first else _ranking(scored, tuning))


def _ranking(scored: Sequence[_Scored], tuning: settings.Tuning) -> GrammarRanking | None:
    return GrammarRanking([each for each, _ in scored], [shares for _, shares in scored], tuning) if scored else None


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
