"""Where parsing broke: the first word after which the unsplit grammar can no longer finish a sentence."""

from collections.abc import Sequence

import numpy as np

from pearl_lattice.model.cfg import Cfg
from pearl_lattice.search.latent.parser import LatentParser
from pearl_lattice.search.prefix import PrefixParser


def viable_words(parser: LatentParser, tokens: Sequence[str]) -> int:
    """How many of the tokens, from the first, some sentence starts with."""
    prefixes = PrefixParser(_grammar_over(parser, tokens))
    state = prefixes.start("prefix")
    for place in range(len(tokens)):
        state, _ = prefixes.extend(state, place)
        if not state.alive:
            return place
    return len(tokens)


def _grammar_over(parser: LatentParser, tokens: Sequence[str]) -> Cfg:
    """The terminals are the places in the input, and one more that stands for any later word."""
    skeleton = parser.skeleton
    first = len(tokens) + 1
    start = first + skeleton.symbols
    rules = [
        (first + parent, [first + left] if right < 0 else [first + left, first + right])
        for parent, left, right, _ in skeleton.rules.reshape(-1, 4).tolist()
    ]
    possible = np.vstack([parser.possible_tags(tokens), np.ones(len(skeleton.tags), bool)])
    rules += [(first + skeleton.first_tag + tag, [place]) for place, tag in np.argwhere(possible).tolist()]
    named = (label for label in skeleton.starts if label in skeleton.labels or label in skeleton.tags)
    rules += [(start, [first + parser.symbol(label)]) for label in named]
    # Only what is possible matters, so any weights will do whose sum stays under 1.
    weight = -float(np.log(len(rules) + 1))
    return Cfg.from_rules([""] * (start + 1), first, start, [(parent, children, weight) for parent, children in rules])
