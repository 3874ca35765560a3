"""Small models and lattices for the tests of the lattice search."""

import functools
import random

from pearl_lattice import Arcs, Lattice, Limits, Tree
from pearl_lattice.engine.loading import trained_model
from pearl_lattice.engine.trained.profiles import Additions
from pearl_lattice.scoring.weights import Weights
from pearl_lattice.settings.trained import UNTUNED_WEIGHTS
from pearl_lattice.training.supervised import train_model

WORDS = ("dogs", "fish", "see", "with", "fins")
NO_SOURCES = dict.fromkeys(UNTUNED_WEIGHTS, 0.0)


def phrase(label, *children):
    return Tree(label, tuple(Tree(*_tagged(child)) if isinstance(child, str) else child for child in children))


def _tagged(text):
    word, tag = text.split("/")
    return tag, (word,)


def model_of(trees, limits=None):
    rooted = [Tree("ROOT", (tree,)) for tree in trees]
    return trained_model("toy", train_model(rooted, effort=0.05), "default", Weights(), Additions(), limits or Limits())


@functools.cache
def toy_model():
    """`fish` is a noun or a verb, and `with` attaches to either."""
    dogs, fish, fins = (phrase("NP", f"{word}/N") for word in ("dogs", "fish", "fins"))
    with_fins = phrase("PP", "with/P", fins)
    sentences = [
        phrase("S", dogs, phrase("VP", "see/V", fish)),
        phrase("S", dogs, phrase("VP", "see/V", phrase("NP", fish, with_fins))),
        phrase("S", fish, phrase("VP", "see/V", dogs)),
        phrase("S", dogs, phrase("VP", "fish/V")),
        phrase("S", dogs, phrase("VP", "fish/V", phrase("PP", "with/P", dogs))),
    ]
    return model_of(sentences * 3 + sentences[:2])


def random_lattice(seed, words=WORDS, most_nodes=5):
    """Every path has a word. Some arcs are empty, and some differ only in score."""
    draw = random.Random(seed)
    end = draw.randint(2, most_nodes - 1)
    spans = [(node, node + 1) for node in range(end)]
    spans += [tuple(sorted(draw.sample(range(end + 1), 2))) for _ in range(draw.randint(1, 4))]
    rows = [(a, b, None if a and draw.random() < 0.15 else draw.choice(words), -draw.uniform(0, 4)) for a, b in spans]
    rows = [(a, b, word, score - 5 * (a == 0)) for a, b, word, score in rows]  # too low to be taken for means
    return Lattice(f"random-{seed}", Arcs.from_rows(rows), end=end)


def every_path(lattice, node=None):
    """The words, acoustic score and rows of each path."""
    arcs, node = lattice.arcs, lattice.start if node is None else node
    if node == lattice.end:
        yield (), 0.0, ()
    for row in (arcs.source == node).nonzero()[0]:
        word = (arcs.vocabulary[arcs.word[row]],) if arcs.word[row] >= 0 else ()
        for words, score, rows in every_path(lattice, arcs.target[row]):
            yield word + words, arcs.acoustic[row] + score, (row, *rows)


def sausage(*slots, id="sausage"):
    """A slot is a word, or a map from rival words to their acoustic scores."""
    rivals = (slot.items() if isinstance(slot, dict) else [(slot, 0.0)] for slot in slots)
    rows = [(index, index + 1, word, score) for index, slot in enumerate(rivals) for word, score in slot]
    return Lattice(id, Arcs.from_rows(rows), end=len(slots))


def said(text):
    return sausage(*text.split())
