"""Fitting what the paper leaves open in its score, by parsing held-out trees."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from pearl_lattice.evaluation.brackets import brackets
from pearl_lattice.model.paper import PaperTables, PaperWeights
from pearl_lattice.search.paper.chart import PaperChart, PaperParser
from pearl_lattice.search.paper.input import TokenGraph
from pearl_lattice.settings.paper import Policy
from pearl_lattice.tree import ROOT, Tree

LEAST_TREES = 30  # fewer cannot tell two sets of weights apart
_THEORIES_A_WORD = 6  # of the training trees, for each set of weights, so that fitting costs about what counting does
_POLICY = Policy(lead=2.0, max_theories=100_000)
_STEPS = ((("unseen_rules",), 4.0), (("tag_trigram",), 4.0), (("lexical", "neighbours"), 2.0))  # each a factor


def fit_weights(tables: PaperTables, held_out: Sequence[Tree]) -> PaperWeights:
    """The weights of `tables`, each moved a step up or down if that clearly saves bracket errors on the trees.

    The work is counted in theories and the choice made in whole numbers, so it repeats on any processor.
    """
    parser, best = PaperParser(tables), tables.weights
    errors, room = [], _THEORIES_A_WORD * float(tables.word_counts.sum())
    for wrong, theories in _trial(parser, best, held_out):
        errors.append(wrong)
        if (room := room - theories) < 0:
            break
    if len(errors) < LEAST_TREES:
        return best
    for names, step in _STEPS:
        for factor in (step, 1 / step):
            rival = replace(best, **{name: getattr(best, name) * factor for name in names})
            rival_errors = [wrong for wrong, _ in _trial(parser, rival, held_out[: len(errors)])]
            if _is_clearly_fewer(rival_errors, errors):
                best, errors = rival, rival_errors
                break
    return best


def _trial(parser: PaperParser, weights: PaperWeights, trees: Sequence[Tree]) -> Iterator[tuple[int, int]]:
    """For each tree, the brackets missed or invented, and the theories built."""
    for tree in trees:
        chart = PaperChart(parser, TokenGraph.from_tokens(tree.words()), _POLICY, weights)
        found, _ = chart.seek(parser.tables.start, 0, chart.graph.end)
        expected, got = brackets(tree), brackets(chart.tree(found[0]) if found else Tree(ROOT, ()))
        yield (expected - got).total() + (got - expected).total(), chart.theories_built


def _is_clearly_fewer(ours: Sequence[int], theirs: Sequence[int]) -> bool:
    """By 1.5 standard errors of the paired differences."""
    saved = [other - own for own, other in zip(ours, theirs, strict=True)]
    return sum(saved) > 0 and 4 * sum(saved) ** 2 > 9 * sum(each * each for each in saved)
