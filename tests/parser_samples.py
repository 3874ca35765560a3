"""Treebanks and models for the tests of profile `default`."""

import random
from functools import cache

from paper_samples import trees_of

from pearl_lattice.engine.loading import trained_model
from pearl_lattice.engine.trained.profiles import Additions
from pearl_lattice.limits import DEFAULT_LIMITS
from pearl_lattice.model.knowledge import Knowledge
from pearl_lattice.scoring.weights import Weights
from pearl_lattice.training.supervised import train_model

ATTACHMENTS = """
(S (NP (PRO i)) (VP (V saw) (NP (DET the) (N man)) (PP (P with) (NP (DET a) (N telescope)))))
(S (NP (PRO i)) (VP (V saw) (NP (NP (DET the) (N dog)) (PP (P with) (NP (DET a) (N bone))))))
(S (NP (PRO we)) (VP (V fed) (NP (DET the) (N dog)) (PP (P in) (NP (DET the) (N park)))))
(S (NP (DET the) (N man)) (VP (V walked)))
(S (NP (PRO we)) (VP (V saw) (NP (DET a) (N dog) (N house))))
"""


@cache
def knowledge_from(text):
    return Knowledge(train_model(trees_of(text)))


def parser_from(text, idioms=(), limits=DEFAULT_LIMITS):
    return trained_model("toy", knowledge_from(text).file, "default", Weights(), Additions(idioms=idioms), limits)


def agreeing_trees(count, seed=0):
    """The labels hide that pronouns have case and that only `of` attaches to a noun."""
    choose = random.Random(seed).choice

    def noun(plural):
        return f"(NP (D the) (N {choose(['dog', 'cat', 'bird', 'fox'])}{'s' * plural}))"

    def sentence():
        plural = choose([False, True])
        subject = choose([noun(plural), f"(NP (PRO {'they' if plural else 'she'}))"])
        verb = f"(V {choose(['see', 'like', 'feed'])}{'s' * (not plural)})"
        thing, other = noun(choose([False, True])), noun(choose([False, True]))
        rest = [
            f"(NP (PRO {choose(['her', 'them'])}))",
            f"(NP {thing} (PP (P of) {other}))",
            f"{thing} (PP (P near) {other})",
        ]
        return f"(S {subject} (VP {verb} {choose(rest)}))"

    return trees_of("\n".join(sentence() for _ in range(count)))
