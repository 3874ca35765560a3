"""Profile `paper` on a lattice: the paper's score plus the recognizer's regret, inside one search."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from pearl_lattice.engine.paper.candidates import Candidate, Offer, offer_of
from pearl_lattice.engine.paper.parsing import parse_tokens
from pearl_lattice.engine.paper.sources import Sources
from pearl_lattice.engine.recognizer import path_words, recognizer_result, softmax
from pearl_lattice.lattice import _graph
from pearl_lattice.lattice.cleaning import CleanLattice
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.limits import Limits
from pearl_lattice.model.paper import PaperWeights
from pearl_lattice.options import DEFAULT_REJECTION, Options
from pearl_lattice.results import Alternative, Result, StopReason, Verdict, Word
from pearl_lattice.search.paper.chart import Constituent, PaperChart, PaperParser
from pearl_lattice.search.paper.input import TokenGraph
from pearl_lattice.search.paper.lattice import best_paths, weighted
from pearl_lattice.settings import paper as settings
from pearl_lattice.settings.paper import Policy
from pearl_lattice.stopping import checked
from pearl_lattice.text.words import fold
from pearl_lattice.tree import Tree


class _Parsed(NamedTuple):
    tree: Tree
    shares: dict[str, float]  # of the mean


class _Rival(NamedTuple):
    candidate: Candidate
    tree: Tree | None  # None where the search was stopped before it could tell
    scores: dict[str, float]

    @property
    def score(self) -> float:
        return sum(self.scores.values())


class PaperRescoring:
    """One call's search."""

    def __init__(
        self,
        parser: PaperParser,
        weights: PaperWeights,
        regret_weight: float,
        sources: Sources,
        split: Callable[[str], Sequence[str]],
        limits: Limits,
        options: Options,
        final: bool,
    ) -> None:
        self._parser, self._weights, self._regret_weight, self._sources = parser, weights, regret_weight, sources
        self._split, self._limits, self._options, self._final = split, limits, options, final
        rivals = settings.RIVALS if final else settings.INTERIM_RIVALS
        self._rival_count = settings.SENTENCE_SOURCE_RIVALS if sources.on_sentences else rivals
        self._theories_left, self._stop_reason = limits.max_theories, StopReason.FINISHED

    def run(self, lattice: Lattice) -> Result:
        recognized = recognizer_result(lattice, self._options, self._final)
        if not len(lattice.arcs):
            return recognized
        clean = CleanLattice(lattice, self._final)
        self._limits.check("max_words", clean.acceptor.longest(), "words on one path")
        offer = offer_of(clean, self._sources, self._split, self._options.effort, len(recognized.words), self._final)
        if offer is None:
            return recognized
        likeliest = [offer.candidate(path) for path in itertools.islice(best_paths(offer.graph), self._rival_count)]
        chart, parses, _ = self._seek(weighted(offer.graph, self._regret_weight), settings.WHOLE_SHARE)
        if not parses:
            return self._without_parse(recognized, self._unparsed_words(clean, recognized, likeliest))
        rivals, others = self._rivals(offer, chart, parses, likeliest)
        best = next(rival for rival in rivals if rival.tree)
        own = fold(recognized.text if lattice.first_pass is None else lattice.first_pass).split()
        alternatives = self._alternatives(clean, rivals, others)
        if recognized.words and fold(alternatives[0].text).split() != own and self._is_too_far(best.candidate):
            return self._without_parse(recognized, recognized.words)
        return dataclasses.replace(
            recognized,
            text=alternatives[0].text,
            verdict=Verdict.COMPLETE,
            words=alternatives[0].words,
            confidence=alternatives[0].probability,
            tree=best.tree,
            score=best.score,
            scores=best.scores,
            alternatives=tuple(alternatives[: self._options.alternatives]),
            recognizer=next((one for one in alternatives if fold(one.text).split() == own), None),
            stop_reason=self._stop_reason,
        )

    def _policy(self) -> Policy:
        usual, effort = Policy(), self._options.effort
        return Policy(
            lead=usual.lead * effort,
            min_score=usual.min_score * max(effort, 1.0),
            max_passes=int(min(usual.max_passes * effort, self._limits.max_theories)),
            max_theories=max(0, self._theories_left),
        )

    def _seek(self, graph: TokenGraph, share: float) -> tuple[PaperChart, list[Constituent], StopReason]:
        chart = PaperChart(self._parser, graph, self._policy(), self._weights)
        parses, reason = chart.seek(chart.tables.start, 0, graph.end, share)
        self._theories_left -= chart.theories_built
        if self._stop_reason is StopReason.FINISHED:
            self._stop_reason = reason
        return chart, parses, reason

    def _rivals(
        self, offer: Offer, chart: PaperChart, parses: Sequence[Constituent], likeliest: Sequence[Candidate]
    ) -> tuple[list[_Rival], list[_Rival]]:
        """The strings that share the probability, best first, and more of the chart's if more are asked for.

        The chart keeps one of two theories that could stand in for each other, so it forgets a string that ties with
        the winner. The likeliest strings are therefore parsed too, and each by itself, so that their scores compare.
        """
        found: dict[tuple[int, ...], tuple[Candidate, _Parsed]] = {}
        for parse in checked(parses):
            if len(found) >= max(self._rival_count, self._options.alternatives):
                break
            if (candidate := offer.candidate(chart.arcs(parse))).words not in found:
                found[candidate.words] = candidate, _Parsed(chart.tree(parse), chart.shares(parse))
        completed = [candidate for candidate, _ in found.values()]
        in_turn = (one for pair in itertools.zip_longest(completed, likeliest) for one in pair if one)
        chosen = list({one.words: one for one in in_turn}.values())[: self._rival_count]
        rivals, (_, winner) = [], found[completed[0].words]
        heeded = self._sources.of_strings([candidate.text for candidate in chosen])
        for place, (candidate, nats) in enumerate(zip(chosen, heeded, strict=True)):
            _, parsed = found.pop(candidate.words, (None, None))
            is_ruled_out = False
            if len(likeliest) > 1:
                alone, is_ruled_out = self._parsed_alone(candidate, 1 / (len(chosen) - place))
                parsed = alone or parsed
            if parsed or not is_ruled_out:  # one that was not told is taken to parse as well as the winner
                scores = self._in_score(candidate.nats | nats) | (parsed or winner).shares
                rivals.append(_Rival(candidate, parsed.tree if parsed else None, scores))
        others = [_Rival(one, tree, self._in_score(one.nats) | shares) for one, (tree, shares) in found.values()]
        return sorted(rivals, key=lambda rival: -rival.score), others

    def _parsed_alone(self, candidate: Candidate, share: float) -> tuple[_Parsed | None, bool]:
        """Its best parse, and whether the search came to an end."""
        chart, parses, reason = self._seek(TokenGraph.from_tokens(candidate.tokens), share)
        parsed = _Parsed(chart.tree(parses[0]), chart.shares(parses[0])) if parses else None
        return parsed, reason in (StopReason.FINISHED, StopReason.MIN_SCORE)

    def _in_score(self, nats: dict[str, float]) -> dict[str, float]:
        return {name: self._regret_weight * value for name, value in nats.items()}

    def _is_too_far(self, candidate: Candidate) -> bool:
        """Whether the parser overrules the recognizer and the word sources by more than `rejection` allows."""
        rejection = DEFAULT_REJECTION if self._options.rejection is None else self._options.rejection
        if rejection in (0, 1):
            return rejection == 1
        return -candidate.regret > settings.BEAM_NATS * self._options.effort * (1 - rejection) / rejection

    def _alternatives(
        self, clean: CleanLattice, rivals: Sequence[_Rival], others: Sequence[_Rival]
    ) -> list[Alternative]:
        masses = softmax([rival.score / settings.REGRET_WEIGHT for rival in rivals])  # in the recognizer's nats
        strings = [rival.candidate.words for rival in rivals]
        alternatives = []
        for rival, mass in checked(zip([*rivals, *others], masses + [0.0] * len(others), strict=True)):
            if rival.tree:
                path = _path(clean, rival.candidate.words)
                agreement = _graph.agreement(path.words, strings, masses)
                words = self._flagged(path_words(clean, path, agreement, self._final))
                text = " ".join(word.text for word in words)
                alternatives.append(
                    Alternative(text=text, words=words, score=rival.score, scores=rival.scores, probability=mass)
                )
        return alternatives

    def _unparsed_words(
        self, clean: CleanLattice, recognized: Result, likeliest: Sequence[Candidate]
    ) -> tuple[Word, ...]:
        """The recognizer's, unless it has none, or the added sources prefer others."""
        heeded = self._sources.of_strings([candidate.text for candidate in likeliest])
        scores = [sum((one.nats | nats).values()) for one, nats in zip(likeliest, heeded, strict=True)]
        best = likeliest[scores.index(max(scores))]
        own = (score for one, score in zip(likeliest, scores, strict=True) if one.nats["regret"] == 0)
        is_preferred = max(scores) > min(own, default=-math.inf)
        if recognized.words and (not is_preferred or self._is_too_far(best)):
            return recognized.words
        agreement = _graph.agreement(best.words, [one.words for one in likeliest], softmax(scores))
        return path_words(clean, _path(clean, best.words), agreement, self._final)

    def _without_parse(self, recognized: Result, words: tuple[Word, ...]) -> Result:
        """Do no harm: words that the parser did not choose, under their best parse or cover."""
        if fold(text := " ".join(word.text for word in words)) != fold(recognized.text):
            chance = math.prod(word.confidence for word in words)
            best = Alternative(text=text, words=words, probability=chance)
            others = tuple(one for one in recognized.alternatives if fold(one.text) != fold(text))
            recognized = dataclasses.replace(
                recognized,
                text=text,
                words=words,
                confidence=chance,
                alternatives=(best, *others)[: self._options.alternatives],
                recognizer=recognized.recognizer if recognized.words else best,
            )
        pieces = [self._split(word.text) or [word.text] for word in recognized.words]
        owners = [index for index, tokens in enumerate(pieces) for _ in tokens] + [len(pieces)]
        tokens = [token for piece in pieces for token in piece]
        parse = parse_tokens(self._parser, tokens, self._policy(), weights=self._weights)
        return dataclasses.replace(
            recognized,
            verdict=parse.verdict,
            words=self._flagged(recognized.words),
            tree=parse.tree,
            break_index=None if parse.break_index is None else owners[parse.break_index],
            stop_reason=self._stop_reason,
        )

    def _flagged(self, words: Sequence[Word]) -> tuple[Word, ...]:
        knows = self._parser.tables.knows
        return tuple(
            dataclasses.replace(word, unknown=not all(knows(fold(token)) for token in self._split(word.text)))
            for word in words
        )


def _path(clean: CleanLattice, words: Sequence[int]) -> _graph.Path:
    path = clean.acceptor.align(words)
    assert path is not None, "the chart's strings come from this lattice"
    return path
