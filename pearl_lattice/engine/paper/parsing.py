"""Profile `paper` on a string of tokens: whole parses, partial ones, and covers."""

import dataclasses
from collections.abc import Sequence

from pearl_lattice.engine.parse_request import ONE_TREE, ParseRequest
from pearl_lattice.model.paper import PaperWeights
from pearl_lattice.results import Parse, Phrase, ScoredTree, StopReason, Verdict
from pearl_lattice.search.paper.chart import Constituent, PaperChart, PaperParser
from pearl_lattice.search.paper.cover import any_phrase, phrase_cover, sentence_cover
from pearl_lattice.search.paper.input import TokenGraph
from pearl_lattice.settings import paper as settings
from pearl_lattice.settings.paper import Policy
from pearl_lattice.stopping import listed
from pearl_lattice.text.words import fold
from pearl_lattice.tree import ROOT, Tree, rooted


def parse_tokens(
    parser: PaperParser,
    tokens: Sequence[str],
    policy: Policy,
    request: ParseRequest = ONE_TREE,
    weights: PaperWeights | None = None,
) -> Parse:
    symbol = None if request.category is None else parser.tables.symbol(request.category)
    start, end = request.checked_span(len(tokens))
    policy = dataclasses.replace(policy, trees=request.trees)
    if not tokens:
        return Parse(tokens=(), verdict=Verdict.EMPTY)
    chart = PaperChart(parser, TokenGraph.from_tokens(tokens), policy, weights, sentences=request.sentences)
    if request.is_partial:
        found, reason = any_phrase(chart, start, end) if symbol is None else chart.seek(symbol, start, end)
        answer = _ranked(chart, found, reason)
        answer = dataclasses.replace(answer, phrases=tuple(_phrase(chart, best) for best in found[:1]))
    else:
        answer = _several_sentences(chart) if request.sentences else _one_sentence(chart)
    unknown = tuple(index for index, token in enumerate(tokens) if not parser.tables.knows(fold(token)))
    return dataclasses.replace(answer, tokens=tuple(tokens), unknown=unknown, theories=chart.theories_built)


def _one_sentence(chart: PaperChart) -> Parse:
    end = chart.graph.end
    found, reason = chart.seek(chart.tables.start, 0, end, min(settings.WHOLE_SHARE, settings.WHOLE_WORDS / end))
    if found:
        return _ranked(chart, found, reason)
    reached = chart.furthest_node  # before the cover predicts phrases that no sentence would
    return _covered(chart, phrase_cover(chart), reason, Verdict.VIABLE if reached == end else Verdict.REJECTED, reached)


def _several_sentences(chart: PaperChart) -> Parse:
    cover, reason = sentence_cover(chart)
    stray = next((found.start for found in cover if found.category != chart.tables.start), None)
    return _covered(chart, cover, reason, Verdict.COMPLETE if stray is None else Verdict.REJECTED, stray)


def _ranked(chart: PaperChart, found: Sequence[Constituent], reason: StopReason) -> Parse:
    unbuilt = (ScoredTree(tree=rooted([chart.tree(one)]), score=one.score) for one in found[: chart.policy.trees])
    trees, is_all = listed(unbuilt, lambda _: chart.graph.end)
    verdict = Verdict.COMPLETE if found else Verdict.REJECTED
    return Parse(tokens=(), verdict=verdict, trees=tuple(trees), stop_reason=reason if is_all else StopReason.DEADLINE)


def _covered(
    chart: PaperChart, cover: Sequence[Constituent], reason: StopReason, verdict: Verdict, break_index: int | None
) -> Parse:
    score = sum(found.score * (found.end - found.start) for found in cover) / chart.graph.end
    return Parse(
        tokens=(),
        verdict=verdict,
        trees=(ScoredTree(tree=rooted([chart.tree(found) for found in cover]), score=score),),
        phrases=tuple(_phrase(chart, found) for found in cover),
        break_index=break_index,
        stop_reason=reason,
    )


def _phrase(chart: PaperChart, found: Constituent) -> Phrase:
    tree = chart.tree(found)
    if tree.label == ROOT and len(tree.children) == 1 and isinstance(tree.children[0], Tree):
        tree = tree.children[0]
    return Phrase(label=tree.label, start=found.start, end=found.end, tree=tree)
