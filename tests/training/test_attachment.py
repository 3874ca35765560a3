"""The head scorer, from training to the arcs of a parse."""

import hashlib
import random

import pytest

from pearl_lattice.evaluation.dependencies import heads_of
from pearl_lattice.formats.trees.conllu import Row, rows_of, tree_of
from pearl_lattice.limits import DEFAULT_LIMITS
from pearl_lattice.model.file import Section
from pearl_lattice.scoring.context import ContextNetwork
from pearl_lattice.search.latent.parser import Goal, LatentParser
from pearl_lattice.service.wire.trees import decode_tree, encode_tree
from pearl_lattice.training.latent import Plan, train_latent

SENTENCE = Goal(1.0, 0.0)
HEADS = {"at": 4, "from": 1}  # of the last noun, by its preposition; the second arc crosses the root's


def trees(count, seed=0):
    """Like `fares to oslo rise from rome`. The tags and relations are always the same, so no pattern tells the head."""
    choose = random.Random(seed).choice
    tags, relations = "NPNVPN", ["subj", "case", "mod", "root", "case", "mod"]

    def tree():
        preposition, cities = choose(["from", "from", "at"]), ["oslo", "rome", "lima"]
        words = [
            choose(["fares", "seats"]),
            "to",
            choose(cities),
            choose(["rise", "fall"]),
            preposition,
            choose(cities),
        ]
        columns = zip(words, tags, [""] * 6, [4, 3, 1, 0, 6, HEADS[preposition]], relations, strict=True)
        return tree_of([Row(*row) for row in columns], DEFAULT_LIMITS)

    return [tree() for _ in range(count)]


@pytest.fixture(scope="module")
def section():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("pearl_lattice.training.context._UNITS", 32)
        patch.setattr(Plan, "for_words", lambda *_: Plan(grammars=1, cycles=1, epochs=250))
        return train_latent(trees(24))


def pieces(parser, text, goal=SENTENCE, **request):
    return [piece.tree for piece in next(parser.analyse(text.split(), goal, **request)[0]).pieces]


def test_the_head_scorer_has_the_same_bytes_on_every_machine(section):
    weights = section.arrays["head_weights"].tobytes() + section.arrays["weights"].tobytes()
    assert hashlib.sha256(weights).hexdigest()[:16] == "641c1edcf2e1ce9f"


def test_words_decide_which_arcs_cross_and_the_wire_keeps_them(section):
    parser = LatentParser(section)
    for tree in trees(30, seed=1):
        [found] = pieces(parser, " ".join(tree.words()))
        assert rows_of(found) == rows_of(decode_tree(encode_tree(found))) == rows_of(tree)


def test_arcs_cross_in_a_span_and_in_a_run_of_sentences(section):
    parser, text = LatentParser(section), "seats to lima fall from oslo fares to oslo rise from rome"
    crossing = [4, 3, 1, 0, 6, 1]
    assert [heads_of(tree) for tree in pieces(parser, text, Goal(0.3, 0.0, many=True))] == [crossing, crossing]
    assert heads_of(*pieces(parser, text, span=(6, 12))) == crossing


@pytest.mark.parametrize(("token", "head"), [(0, 1), (3, 3), (4, 4)])
def test_an_idiom_is_one_head_with_the_best_score_of_its_words(section, monkeypatch, token, head):
    parser, score = LatentParser(section), ContextNetwork.score

    def favouring(*arguments):
        scores = score(*arguments)
        scores.heads[6, token] = 1
        return scores

    monkeypatch.setattr(ContextNetwork, "score", favouring)
    [tree] = pieces(parser, "fares to oslo lima rise from rome", idioms=[(2, 4, parser.symbol("N"))])
    assert (tree.words()[2], heads_of(tree)) == ("oslo lima", [4, 3, 1, 0, 6, head])


def test_a_head_outside_the_scored_words_counts_like_the_root(section):
    skeleton = LatentParser(section).skeleton
    network = ContextNetwork(section, len(skeleton.tags), len(skeleton.labels))
    words = ["fares", "to", "oslo", "rise", "from", "rome"]
    assert (network.score(words, 0, 6).outside == 0).tolist() == [False, False, False, True, False, False]
    assert (network.score(words, 1, 3).outside == 0).tolist() == [False, True]


def test_a_model_without_the_head_scorer_keeps_to_its_patterns(section):
    meta = {name: value for name, value in section.meta.items() if name != "lifts"}
    parser = LatentParser(Section(meta, {n: array for n, array in section.arrays.items() if n != "head_weights"}))
    assert [heads_of(*pieces(parser, f"fares to oslo rise {word} rome"))[-1] for word in HEADS] == [1, 1]


def test_a_damaged_head_scorer_is_refused(section):
    with pytest.raises(ValueError, match="wrong number of weights"):
        LatentParser(Section(section.meta, {**section.arrays, "head_weights": section.arrays["head_weights"][1:]}))
