import hashlib
import itertools
import math

import numpy as np
import pytest
from paper_samples import trees_of
from parser_samples import agreeing_trees

from pearl_lattice.errors import InputError, ModelError
from pearl_lattice.model.file import ModelFile, Section
from pearl_lattice.scoring.context import ContextNetwork
from pearl_lattice.search.latent.parser import Goal, LatentParser
from pearl_lattice.training.context import train_context
from pearl_lattice.training.latent import Plan, train_latent
from pearl_lattice.training.latent_nodes import binarize

SENTENCE = Goal(1.0, 0.0)


@pytest.fixture(scope="module")
def section():
    return train_latent(agreeing_trees(400))


@pytest.fixture(scope="module")
def network():
    trees = agreeing_trees(400)
    skeleton = binarize(trees).skeleton
    return skeleton, train_context(trees, skeleton, 5, lambda: None)


def digest(section):
    return hashlib.sha256(b"".join(array.tobytes() for _, array in sorted(section.arrays.items()))).hexdigest()[:16]


def test_training_gives_the_same_bytes_on_every_machine(section, network):
    assert (digest(section), digest(network[1])) == ("67bf5fc67af8c920", "92547a7d52c98566")


@pytest.mark.parametrize(
    ("good", "bad"),
    [
        ("she sees her", "she sees she"),
        ("they like them", "them like they"),
        ("she sees the dog of the cat", "she sees her of the cat"),
    ],
)
def test_states_learn_what_the_labels_hide(section, good, bad):
    better, worse = map(LatentParser(section).log_prob, (good.split(), bad.split()))
    assert better > worse + 2


def test_unseen_sentences_get_their_own_trees(section):
    parser = LatentParser(section)
    for tree in agreeing_trees(40, seed=1):
        found = list(parser.analyse(tree.words(), SENTENCE)[0])
        assert (found[0].pieces[0].tree,) == tree.children


def test_the_network_tags_words_and_finds_phrases(network):
    skeleton, section = network
    context = ContextNetwork(section, len(skeleton.tags), len(skeleton.labels))
    assert skeleton.tags[context.score(["the", "dog", "sees", "her"], 1, 3).tags[1].argmax()] == "V"
    odds = context.score(["the", "dog", "sees", "the", "cat"], 0, 5).spans[:, :, skeleton.labels.index("NP")]
    assert min(odds[0, 1], odds[3, 4]) > max(odds[1, 2], odds[2, 3]) + 2


def test_string_probabilities_sum_to_one():
    """The language is finite, but for the small share that runs of phrases get. `zz` stands for every new word."""
    trees = trees_of("(S (N a) (V b))\n" * 20 + "(S (NP (N a) (N c)) (V b))\n" * 10 + "(S (V d))\n" * 10)
    strings = [words for length in range(1, 6) for words in itertools.product("abcd", repeat=length)]
    parser = LatentParser(train_latent(trees))
    assert 0.99 < sum(math.exp(parser.log_prob(each)) for each in strings) <= 1
    # 3/4 start with a noun phrase, 2/3 of those are bare, then a is 3/4 of nouns and b 3/4 of verbs.
    assert math.exp(parser.log_prob("ab")) == pytest.approx(20 / 40 * 3 / 4 * 3 / 4, rel=0.1)


@pytest.mark.parametrize("tokens", [["wug"], ["sees", "the"], ["the", "wug"] * 50])
def test_a_string_that_is_no_sentence_has_a_probability(section, tokens):
    assert -math.inf < LatentParser(section).log_prob(tokens) < 0


def test_progress_counts_up_to_its_total():
    calls = []
    train_latent(agreeing_trees(40), lambda *call: calls.append(call))
    assert calls == [("parser", done, 4) for done in (1, 2, 3, 4)]


def test_the_plan_follows_the_size_and_the_effort():
    assert Plan.for_words(60, 1) == Plan(grammars=1, cycles=0, epochs=0)
    assert Plan.for_words(400_000, 1) == Plan(grammars=4, cycles=4, epochs=7)
    assert Plan.for_words(50_000, 0.05) == Plan(grammars=1, cycles=3, epochs=0)


def test_trees_of_one_word_or_of_several_roots_can_be_learned():
    parser = LatentParser(train_latent(trees_of("(UH yes)\n( (UH no) (NP (N thanks)))")))
    assert str(next(parser.analyse(["yes"], SENTENCE)[0]).pieces[0].tree) == "(UH yes)"
    assert str(next(parser.analyse(["no", "thanks"], SENTENCE)[0]).pieces[0].tree) == "(ROOT (UH no) (NP (N thanks)))"
    with pytest.raises(InputError, match="no trees"):
        train_latent([])


def test_a_damaged_section_is_refused_or_harmless(section, network):
    whole = Section({**section.meta, **network[1].meta}, {**section.arrays, **network[1].arrays})
    random = np.random.default_rng(0)
    refused = 0
    for name, cut in itertools.product(
        [name for name, array in sorted(whole.arrays.items()) if array.size], (False, True)
    ):
        damaged = whole.arrays[name].copy()
        damaged[random.integers(len(damaged), size=3)] = random.integers(0, 100, size=3)
        file = ModelFile("damaged", {})
        try:
            with file.refusing():
                parser = LatentParser(Section(whole.meta, {**whole.arrays, name: damaged[:-1] if cut else damaged}))
        except ModelError:
            refused += 1
            continue
        list(parser.analyse(["she", "sees", "a", "dog"], Goal(1.0, 1.0, many=True), count=3)[0])
        assert math.isfinite(parser.log_prob(["she", "sees"]))
    assert refused >= len(whole.arrays) - 1
