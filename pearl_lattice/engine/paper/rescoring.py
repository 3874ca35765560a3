"""Profile `paper` on a lattice: the paper's score plus the recognizer's regret, inside one search."""

import dataclasses
from collections.abc import Callable, Sequence

from pearl_lattice.engine.paper.parsing import parse_tokens
from pearl_lattice.engine.recognizer import path_words, recognizer_result, softmax
from pearl_lattice.errors import InputError
from pearl_lattice.lattice import _graph
from pearl_lattice.lattice.arcs import NO_WORD
from pearl_lattice.lattice.cleaning import CleanLattice
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.limits import Limits
from pearl_lattice.options import Options
from pearl_lattice.results import Alternative, Result, StopReason, Verdict, Word
from pearl_lattice.search.paper.chart import Constituent, PaperChart, PaperParser
from pearl_lattice.search.paper.input import TokenGraph
from pearl_lattice.search.paper.lattice import token_graph
from pearl_lattice.settings import paper as settings
from pearl_lattice.settings.paper import Policy
from pearl_lattice.text.words import fold


class PaperRescoring:
    """One call's search."""

    def __init__(
        self, parser: PaperParser, split: Callable[[str], Sequence[str]], limits: Limits, options: Options, final: bool
    ) -> None:
        self._parser, self._split, self._limits, self._options, self._final = parser, split, limits, options, final
        self._weight = options.weights.get("regret", settings.REGRET_WEIGHT)
        if self._weight < 0:
            raise InputError(f"the weight of regret is {self._weight}", "Give 0 or more.")
        usual, effort = Policy(), options.effort
        self._policy = Policy(
            lead=usual.lead * effort,
            min_score=usual.min_score * max(effort, 1.0),
            max_passes=int(min(usual.max_passes * effort, limits.max_theories)),
            max_theories=limits.max_theories,
        )

    def run(self, lattice: Lattice) -> Result:
        recognized = recognizer_result(lattice, self._options, self._final)
        if not len(lattice.arcs):
            return recognized
        clean, effort = CleanLattice(lattice, self._final), self._options.effort
        self._limits.check("max_words", clean.acceptor.longest(), "words on one path")
        beam = settings.BEAM_NATS * effort, settings.ARCS * effort + len(recognized.words)
        if (graph := token_graph(clean, *beam, self._split, self._weight)) is None:
            return recognized
        tokens, arc_words = graph
        chart = PaperChart(self._parser, tokens, self._policy)
        parses, reason = chart.seek(chart.tables.start, 0, tokens.end, settings.WHOLE_SHARE)
        if not parses:
            own_words = recognized.words or _best_words(clean, tokens, arc_words, self._final)
            return self._without_parse(recognized, own_words, reason, chart.theories_built)
        strings: dict[tuple[int, ...], Constituent] = {}
        for parse in parses:
            if len(strings) < max(settings.RIVALS, self._options.alternatives):
                strings.setdefault(tuple(arc_words[a] for a in chart.arcs(parse) if arc_words[a] != NO_WORD), parse)
        alternatives = self._alternatives(clean, chart, strings)
        best, own = alternatives[0], fold(recognized.text if lattice.first_pass is None else lattice.first_pass).split()
        return dataclasses.replace(
            recognized,
            text=best.text,
            verdict=Verdict.COMPLETE,
            words=best.words,
            confidence=best.probability,
            tree=chart.tree(parses[0]),
            score=best.score,
            scores=best.scores,
            alternatives=tuple(alternatives[: self._options.alternatives]),
            recognizer=next((one for one in alternatives if fold(one.text).split() == own), None),
            stop_reason=reason,
        )

    def _alternatives(
        self, clean: CleanLattice, chart: PaperChart, strings: dict[tuple[int, ...], Constituent]
    ) -> list[Alternative]:
        paths = [_path(clean, words) for words in strings]
        # A mean is a score for one word, so strings compete by as many of them as the best one has.
        masses = softmax([parse.score * len(paths[0].words) for parse in list(strings.values())[: settings.RIVALS]])
        rivals = [path.words for path in paths[: settings.RIVALS]]
        alternatives = []
        for rank, (path, parse) in enumerate(zip(paths, strings.values(), strict=True)):
            agreement = _graph.agreement(path.words, rivals, masses)
            words = self._flagged(path_words(clean, path, agreement, self._final))
            shares = chart.shares(parse)
            regret = sum(chart.graph.arcs[arc].regret for arc in chart.arcs(parse))
            alternatives.append(
                Alternative(
                    text=" ".join(word.text for word in words),
                    words=words,
                    score=parse.score,
                    scores={"regret": regret, **shares},
                    probability=masses[rank] if rank < len(masses) else 0.0,
                )
            )
        return alternatives

    def _without_parse(self, recognized: Result, words: tuple[Word, ...], reason: StopReason, spent: int) -> Result:
        """Do no harm: the recognizer's own answer, under the best cover of its words."""
        if words != recognized.words:
            own = Alternative(text=" ".join(word.text for word in words), words=words)
            others = tuple(one for one in recognized.alternatives if fold(one.text) != fold(own.text))
            listed = (own, *others)[: self._options.alternatives]
            recognized = dataclasses.replace(
                recognized, text=own.text, words=own.words, alternatives=listed, recognizer=own
            )
        pieces = [self._split(word.text) or [word.text] for word in recognized.words]
        owners = [index for index, tokens in enumerate(pieces) for _ in tokens] + [len(pieces)]
        policy = dataclasses.replace(self._policy, max_theories=max(0, self._policy.max_theories - spent))
        parse = parse_tokens(self._parser, [token for tokens in pieces for token in tokens], policy)
        return dataclasses.replace(
            recognized,
            verdict=parse.verdict,
            words=self._flagged(recognized.words),
            tree=parse.tree,
            break_index=None if parse.break_index is None else owners[parse.break_index],
            stop_reason=reason,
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


def _best_words(clean: CleanLattice, tokens: TokenGraph, arc_words: Sequence[int], final: bool) -> tuple[Word, ...]:
    """The best path that has words, for a lattice whose best path has none."""
    best_into = {arc.target: index for index, arc in enumerate(tokens.arcs) if arc.regret == 0}
    arcs = [best_into[tokens.end]]
    while node := tokens.arcs[arcs[-1]].source:
        arcs.append(best_into[node])
    words = [arc_words[arc] for arc in reversed(arcs) if arc_words[arc] != NO_WORD]
    return path_words(clean, _path(clean, words), [0.0] * len(words), final)
