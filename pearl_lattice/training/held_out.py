"""How predictable a domain is, and what share general English deserves beside it, from held-out sentences."""

from collections.abc import Callable, Sequence

import numpy as np

from pearl_lattice.model.mixture import Domain, Mixture
from pearl_lattice.model.vocabulary import is_clitic

_FOLDS, _BLOCKS = 5, 50  # whole blocks are held out, because neighbours in a corpus share their topic
_ENOUGH_WORDS = 10_000
_PRIOR_WORDS = 10  # that go to general English unseen, so that a handful of sentences earns no trust
_ROUNDS = 50


def measure_domain(texts: Sequence[Sequence[str]], mixture_of: Callable[[Sequence[Sequence[str]]], Mixture]) -> Domain:
    """`texts` are folded tokens, and `mixture_of` trains on a part of them."""
    block, rows = max(1, len(texts) // _BLOCKS), [(-np.inf, -6.0)] * _PRIOR_WORDS
    for fold in range(_FOLDS):
        if len(rows) >= _ENOUGH_WORDS:
            break
        kept = [text for index, text in enumerate(texts) if index // block % _FOLDS != fold]
        held = [_as_words(text) for index, text in enumerate(texts) if index // block % _FOLDS == fold]
        if any(kept) and held:
            for scores in mixture_of(kept).scores(held, [True] * len(held)):
                rows += zip(*scores, strict=True)
    own, general = np.exp(np.array(rows)).T + 1e-300
    share = 0.5
    for _ in range(_ROUNDS):  # expectation and maximization
        share = float(np.mean(share * general / (share * general + (1 - share) * own)))
    share = min(max(share, 0.005), 0.995)
    if len(rows) > _PRIOR_WORDS:  # the figures are of real words alone
        own, general = own[_PRIOR_WORDS:], general[_PRIOR_WORDS:]
    nats = np.log(share * general + (1 - share) * own)
    return Domain(share, float(np.mean(nats - np.log(general))), float(-nats.mean()), float(np.mean(own < 1e-200)))


def _as_words(tokens: Sequence[str]) -> list[str]:
    """As a recognizer would write them: clitics joined, and no punctuation."""
    words: list[str] = []
    for token in tokens:
        if words and is_clitic(token):
            words[-1] += token
        elif any(map(str.isalnum, token)):
            words.append(token)
    return words
