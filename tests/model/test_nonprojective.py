import random

from hypothesis import given
from hypothesis import strategies as st

from pearl_lattice.evaluation.dependencies import heads_of
from pearl_lattice.formats.trees.conllu import Row, rows_of, tree_of
from pearl_lattice.formats.trees.speech import as_speech
from pearl_lattice.limits import DEFAULT_LIMITS
from pearl_lattice.model.nonprojective import lifted_kinds, with_best_heads


def tree_with(heads, words=None):
    words = words or ["w"] * len(heads)
    rows = [Row(word, "X", "", head, "dep" if head else "root") for word, head in zip(words, heads, strict=True)]
    return tree_of(rows, DEFAULT_LIMITS)


def bracket_heads(tree):
    return [row.head for row in rows_of(tree, crossing=False)]


def random_heads(draw, length=8):
    order = draw.sample(range(1, length + 1), length)
    heads = {word: draw.choice(order[:rank]) if rank else 0 for rank, word in enumerate(order)}
    return [heads[word] for word in sorted(heads)]


def line_of(word, heads):
    """The word and all above it."""
    return [word, *line_of(heads[word - 1], heads)] if word else []


def test_a_path_tells_like_phrases_apart_and_outlasts_the_change_to_speech():
    tree = tree_with([4, 1, 1, 0, 3], ["the", "21", "x", "of", "y"])
    assert tree.children[0].children[-1].features == "Head=dep>dep#2"
    assert heads_of(tree) == [4, 1, 1, 0, 3]
    assert heads_of(*as_speech([tree])) == [5, 1, 2, 1, 0, 4]
    assert lifted_kinds([tree, tree_with([0, 1])]) == [("dep", "X")]


@given(st.randoms(use_true_random=False))
def test_an_arc_comes_back_unless_the_way_to_its_head_was_lifted_too(draw):
    heads = random_heads(draw)
    tree = tree_with(heads)
    lifted, found = bracket_heads(tree), heads_of(tree)
    for word, head in enumerate(heads):
        line = line_of(head, lifted)
        way = line[: line.index(lifted[word])] if lifted[word] in line else None
        is_open = way is not None and all(heads[each - 1] == lifted[each - 1] for each in way)
        assert found[word] == (head if is_open else lifted[word])


def test_the_best_head_is_the_best_of_all_that_the_brackets_could_hide():
    draw, moved = random.Random(0), 0
    for _ in range(300):
        heads = bracket_heads(tree_with(random_heads(draw)))
        root, phrase = heads.index(0) + 1, tree_with(heads).children[0]
        word = draw.choice([word for word, head in enumerate(heads, 1) if head == root])
        scores = {(word - 1, head): draw.random() for head in range(len(heads))}

        def crosses(head, word=word, heads=heads):
            between = range(min(word, head) + 1, max(word, head))
            return any({word, head}.isdisjoint(line_of(each, heads)) for each in between)

        rivals = [head for head in range(1, 9) if word not in line_of(head, heads) and crosses(head)]
        best = max([root, *rivals], key=lambda head: scores[word - 1, head - 1])
        found = with_best_heads(phrase, {("dep", "X")}, lambda *arc: scores.get(arc, 0))  # noqa: B023
        assert found == phrase and heads_of(found) == [*heads[: word - 1], best, *heads[word:]]
        assert heads_of(with_best_heads(phrase, (), scores.get)) == heads
        moved += best != root
    assert moved > 50
