"""The grammar that profile `paper` reads off a treebank, and the fitting of its weights."""

import random

import pytest
from paper_samples import parse, tables_of, trees_of

from pearl_lattice.model.idioms import Idiom
from pearl_lattice.model.paper import PaperWeights
from pearl_lattice.model.paper_grammar import factored, shown
from pearl_lattice.results import Verdict
from pearl_lattice.training import paper_weights
from pearl_lattice.training.paper import count_trees
from pearl_lattice.tree import ROOT, Tree


def random_phrase(chance, depth):
    if depth == 0 or chance.random() < 0.3:
        return Tree(chance.choice("ab"), (chance.choice("uvwxyz"),))
    children = tuple(random_phrase(chance, depth - 1) for _ in range(chance.choice([1, 1, 2, 4])))
    return Tree(chance.choice("PQ"), children, chance.choice([None, chance.randrange(len(children))]))


def restored(tree):
    return tree if tree.is_tag else shown(tree.label, [restored(child) for child in tree.children], tree.head)


def nodes(tree):
    return [(node.label, node.head, len(node.children)) for node in tree.walk() if isinstance(node, Tree)]


@pytest.mark.parametrize("seed", range(20))
def test_a_factored_tree_comes_back_with_its_heads(seed):
    tree = Tree(ROOT, (random_phrase(random.Random(seed), 4),))
    assert max(length for _, _, length in nodes(factored(tree))) <= 2
    assert nodes(restored(factored(tree))) == nodes(tree)


def test_a_phrase_may_have_children_in_an_order_never_seen_whole():
    tables = tables_of("(S (NP (DET the) (ADJ old) (N car)) (V ran)) (S (NP (ADJ big) (ADJ red) (N vans)) (V ran))")
    assert str(parse(tables, "the big old red car ran").tree).startswith("(ROOT (S (NP (DET the) (ADJ big) (ADJ old)")


def test_only_children_stack_as_they_were_seen_and_are_phrases_like_any_other():
    tables = tables_of("(S (VP (V go) (N home))) (VP (S (N we) (V left)))")
    assert [str(one.tree) for one in parse(tables, "go home", trees=9).trees] == [
        "(ROOT (S (VP (V go) (N home))))",
        "(ROOT (VP (V go) (N home)))",
    ]
    assert str(parse(tables, "go home", category="VP").tree) == "(ROOT (VP (V go) (N home)))"
    answers = parse(tables, "beat it", [Idiom("VP", ("beat", "it"))], category="S")
    assert (answers.verdict, str(answers.tree)) == (Verdict.COMPLETE, "(ROOT (S (VP beat_it)))")


def tagged_by_words(count):
    """Only the lexicon tells the two kinds of sentence apart, and the rules favour one."""
    chance, lines = random.Random(0), []
    for _ in range(count):
        label = "A" if chance.random() < 0.8 else "B"
        word = label.lower() if chance.random() < 0.97 else {"A": "b", "B": "a"}[label]
        rest = " ".join(f"(N n{chance.randrange(20)})" for _ in range(3))
        lines.append(f"(S ({label}P ({label} {word})) (NP {rest}))")
    return trees_of("\n".join(lines))


def test_a_weight_moves_only_where_that_saves_errors_on_held_out_trees():
    trees = tagged_by_words(600)
    counts, weak = count_trees(trees[100:]), PaperWeights(lexical=0.03, neighbours=0.03)
    assert paper_weights.fit_weights(counts.tables(weights=PaperWeights()), trees[:100]) == PaperWeights()
    fitted = paper_weights.fit_weights(counts.tables(weights=weak), trees[:100])

    def exact(weights):
        tables = counts.tables(weights=weights)
        return sum(parse(tables, " ".join(tree.words())).tree == tree for tree in trees[:100])

    assert exact(fitted) > exact(weak) + 10


def test_shards_hold_out_the_same_trees_and_fit_without_their_counts(monkeypatch):
    trees, calls = tagged_by_words(500), []

    def fit_weights(tables, held_out):
        calls.append((tables.word_counts.sum(), held_out))
        return PaperWeights(lexical=0.8)

    monkeypatch.setattr("pearl_lattice.training.paper.fit_weights", fit_weights)
    merged = count_trees(trees[300:])
    merged.merge(count_trees(reversed(trees[:300])))
    assert merged.tables().weights == count_trees(trees).tables().weights == PaperWeights(lexical=0.8)
    assert calls[0] == calls[1]
    words, held_out = calls[0]
    sentences = [tree.words() for tree in held_out]
    assert words == 4 * sum(tree.words() not in sentences for tree in trees) < 4 * len(trees)
