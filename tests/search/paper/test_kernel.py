"""The native chart against the reference, and both against trying every path and tree."""

import dataclasses
import itertools
import math
import random

import numpy as np
import pytest
from paper_samples import flat_counts

from pearl_lattice.errors import ModelError
from pearl_lattice.model.file import ModelFile
from pearl_lattice.model.idioms import Idiom
from pearl_lattice.model.paper import PaperTables, PaperWeights
from pearl_lattice.search.paper.chart import PaperChart, PaperParser
from pearl_lattice.search.paper.input import TokenArc, TokenGraph
from pearl_lattice.search.paper.reference import Pearl, Scoring
from pearl_lattice.settings.paper import Policy
from pearl_lattice.training.paper import PaperCounts, count_trees
from pearl_lattice.tree import ROOT, Tree

LEXICON = {"a": "uv", "b": "vw", "c": "x"}


def random_phrase(chance, depth):
    if depth == 0 or chance.random() < 0.35:
        tag = chance.choice("abc")
        return Tree(tag, (chance.choice(LEXICON[tag]),))
    return Tree(chance.choice("PQ"), tuple(random_phrase(chance, depth - 1) for _ in range(chance.choice([1, 2, 2]))))


def random_case(seed):
    """A grammar, flat with unary cycles or factored, and a lattice with unknown words and idioms."""
    chance = random.Random(seed)
    trees = [Tree(ROOT, (Tree("P", (random_phrase(chance, 2), random_phrase(chance, 1))),)) for _ in range(3)]
    counts = count_trees(trees) if seed % 3 == 0 else flat_counts(trees)
    tables = counts.tables(
        weights=PaperWeights(*(chance.choice([0, 0.3, 1, 2]) for _ in range(5))) if seed % 2 else None
    )
    words = min((tree.words() for tree in trees), key=len)[:4]
    rows = [(index, index + 1, word, 0.0) for index, word in enumerate(words)]
    for _ in range(chance.randrange(3)):
        source, target = sorted(chance.sample(range(len(words) + 1), 2))
        rows.append((source, target, chance.choice("uvwxz"), -chance.randrange(8) / 8))
    idioms = [Idiom(chance.choice(["P", tables.tags[0]]), tuple(words[:2]))] if chance.random() < 0.3 else []
    graph = TokenGraph([TokenArc(*row) for row in rows], [0.0] * (len(words) + 1))
    return chance, PaperParser(tables, idioms), graph


def reference_tree(chart, theory):
    if theory.rule is None:
        return chart._leaf(theory.first)
    return Tree(chart.tables.symbols[theory.category], tuple(reference_tree(chart, child) for child in theory.children))


@pytest.mark.parametrize("seed", range(60))
def test_kernel_builds_the_same_theories_as_the_reference(seed):
    chance, parser, graph = random_case(seed)
    policy = Policy(
        per_pass=chance.choice([1, 3, 3, 7]),
        trees=chance.choice([1, 1, 3]),
        lead=chance.choice([0.0, 1.0, 5.0]),
        max_passes=chance.choice([4, 20, 20]),
        max_theories=chance.choice([40, 150, 150]),
        min_score=chance.choice([-2.0, -30.0, -30.0]),
    )
    graph = TokenGraph(graph.arcs, [-chance.randrange(4) / 8 for _ in graph.node_regrets])
    chart = PaperChart(parser, graph, policy)
    reference = Pearl(parser.tables, chart.leaves, graph.node_regrets, policy)
    for request in [(parser.tables.start, 0, graph.end), (parser.tables.symbol("P"), 1, graph.end)]:
        found, reason = chart.seek(*request)
        expected, expected_reason = reference.seek(*request)
        assert (reason, chart.theories_built) == (expected_reason, reference.built)
        assert [parse.score for parse in found] == pytest.approx([score for score, _ in expected])
        assert [chart.tree(parse, scaffolding=True) for parse in found] == [
            reference_tree(chart, theory) for _, theory in expected
        ]


def every_analysis(scoring, symbol, path, parent, above=()):
    """The raw scores in each tree of a symbol over a path of leaves."""
    tables = scoring.tables
    if len(path) == 1 and path[0].symbol == symbol and symbol not in above:
        yield [scoring.raw_score(None, path[0], [parent])]
    for rule in np.flatnonzero(tables.lhs == symbol).tolist() if symbol not in above else []:
        children = tables.children(rule)
        chain = (*above, symbol) if len(children) == 1 else ()
        for cuts in itertools.combinations(range(1, len(path)), len(children) - 1):
            pieces = [path[start:end] for start, end in itertools.pairwise([0, *cuts, len(path)])]
            below = [every_analysis(scoring, *pair, rule, chain) for pair in zip(children, pieces, strict=True)]
            for parts in itertools.product(*below):
                yield [scoring.raw_score(rule, path[0], [parent]), *itertools.chain(*parts)]


def every_path(leaves, node, end):
    if node == end:
        yield ()
    for leaf in leaves:
        if leaf.source == node:
            yield from ((leaf, *rest) for rest in every_path(leaves, leaf.target, end))


@pytest.mark.parametrize("seed", range(40))
def test_without_a_budget_the_best_trees_are_those_of_trying_everything(seed):
    _, parser, graph = random_case(seed)
    chart = PaperChart(parser, graph, Policy(trees=3, lead=math.inf))
    scoring = Scoring(parser.tables, chart.leaves)
    scores = [
        sum(raw_scores) / len(raw_scores) + sum(leaf.regret for leaf in path)
        for path in every_path(chart.leaves, 0, graph.end)
        for raw_scores in every_analysis(scoring, parser.tables.start, path, len(parser.tables.lhs))
    ]
    found, _ = chart.seek(parser.tables.start, 0, graph.end)
    assert [parse.score for parse in found[:3]] == pytest.approx(sorted(scores, reverse=True)[:3])
    for parse in found[:3]:
        regret = sum(graph.arcs[arc].regret for arc in chart.arcs(parse))
        assert sum(chart.shares(parse).values()) + regret == pytest.approx(parse.score)


@pytest.mark.parametrize("seed", range(10))
def test_counts_of_shards_give_the_same_bytes_in_any_order(seed, tmp_path):
    chance = random.Random(seed)
    trees = [Tree(ROOT, (random_phrase(chance, 3),)) for _ in range(12)]
    merged = count_trees(trees[8:])
    merged.merge(count_trees(reversed(trees[:8])))
    assert PaperCounts.of(merged.tables()) == merged
    for name, counts in {"merged": merged, "whole": count_trees(trees)}.items():
        ModelFile.from_sections({"paper": counts.tables().to_section()}).write(tmp_path / name)
    assert (tmp_path / "merged").read_bytes() == (tmp_path / "whole").read_bytes()


@pytest.mark.parametrize("column", sorted(random_case(0)[1].tables.to_section().arrays))
@pytest.mark.parametrize("damage", [lambda a: a + 3000, lambda a: a - 3000, lambda a: a.ravel()[:0]])
def test_damaged_tables_are_refused_before_a_search(column, damage):
    section = random_case(0)[1].tables.to_section()
    damaged = damage(section.arrays[column])
    if column.endswith("counts") and damaged.size and damaged.min() > 0:
        damaged = damaged * np.inf
    with pytest.raises(ValueError):
        PaperParser(PaperTables.from_section(dataclasses.replace(section, arrays=section.arrays | {column: damaged})))


@pytest.mark.parametrize("weights", [{"rule": -1}, {"lexical": math.nan}, {"lexical": "1"}, {"colour": 1}, [1]])
def test_damaged_weights_are_refused(weights):
    section = random_case(0)[1].tables.to_section()
    file = ModelFile.from_sections({"paper": dataclasses.replace(section, meta={**section.meta, "weights": weights})})
    with pytest.raises(ModelError, match="damaged"), file.section("paper") as damaged:
        PaperTables.from_section(damaged)


def test_weights_are_saved_and_a_section_without_any_has_the_usual_ones():
    tables = random_case(1)[1].tables
    section = tables.to_section()
    assert PaperTables.from_section(section).weights == tables.weights != PaperWeights()
    older = dataclasses.replace(section, meta={name: section.meta[name] for name in ("tags", "phrases", "words")})
    assert PaperTables.from_section(older).weights == PaperWeights(unseen_rules=len(tables.lhs))
