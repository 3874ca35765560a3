"""Learns which phones and letters a recognizer writes for which in a rare word, as log odds against chance."""

from collections.abc import Iterator, Sequence

import numpy as np

from pearl_lattice.columns import Floats
from pearl_lattice.lattice.differences import word_differences
from pearl_lattice.model.general_english import general_english
from pearl_lattice.model.phones import prior_costs
from pearl_lattice.model.pronunciations import Pronouncer
from pearl_lattice.search.terms.likeness import Likeness
from pearl_lattice.settings import terms as settings
from pearl_lattice.text.terms import ways_to_say
from pearl_lattice.training.confusions import GAP, align

_Symbols = Sequence[int]
_LETTERS, _ROUNDS = 26, 3
_SAID_WORDS, _HEARD_WORDS = 2, 4  # the most in a pair
_PRIOR_SYMBOLS = 25.0  # the prior counts as this many occurrences of each


def misheard(said: Sequence[str], heard: Sequence[str]) -> Iterator[tuple[str, str]]:
    """What was heard and what was said, wherever a rare word went wrong."""
    for start, end, first, last in word_differences(said, heard):
        is_rare = any(general_english().entry(word).log_frequency < settings.RARE_NATS for word in said[start:end])
        if is_rare and end - start <= _SAID_WORDS and 0 < last - first <= _HEARD_WORDS:
            yield " ".join(heard[first:last]), " ".join(said[start:end])


def fit_likeness(pairs: Sequence[tuple[str, str]]) -> tuple[Floats, Floats]:
    """The tables of phones and of letters for a `TermJudge`."""
    symbols = Likeness(Pronouncer(), np.zeros((2, 2)), np.zeros((2, 2))).reader.symbols
    spoken = [[symbols(way) for text in pair for way in ways_to_say(text)[:1]] for pair in pairs]
    phones, letters = (
        [(heard[side], said[side]) for heard, said in (each for each in spoken if len(each) == 2)] for side in (0, 1)
    )
    of_letters = np.full((GAP + 1, GAP + 1), 5.0)
    of_letters[-1] = of_letters[:, -1] = 3.5
    np.fill_diagonal(of_letters, 0)
    return _log_odds(phones, prior_costs().astype(float), GAP), _log_odds(letters, of_letters, _LETTERS)


def _log_odds(pairs: Sequence[tuple[_Symbols, _Symbols]], costs: Floats, count: int) -> Floats:
    """By Viterbi training. `costs` is a first guess, with the gap at `GAP`."""
    pairs = [pair for pair in pairs if max(*pair[0], *pair[1], 0) < count]
    kept = np.ix_(*[[*range(count), GAP]] * 2)
    prior = np.exp(-costs[kept])
    prior[-1, -1] = 0
    prior *= _PRIOR_SYMBOLS / prior.sum(axis=0)
    for _ in range(_ROUNDS):
        counts, table = np.zeros((GAP + 1, GAP + 1)), costs.tolist()
        for heard, said in pairs:
            aligned = align(heard, said, table)[1]
            if 3 * sum(one == other for one, other in aligned) >= len(aligned):  # or the two have nothing in common
                np.add.at(counts, tuple(np.array(aligned, int).reshape(-1, 2).T), 1)
        seen = counts[kept] + prior
        channel = seen / np.append(seen.sum(axis=0)[:-1], seen.sum())
        costs = costs.copy()
        costs[kept] = -np.log(np.maximum(channel, 1e-9))
    chance = np.append(seen.sum(axis=1)[:-1] / seen[:-1].sum(), 1.0)
    odds = np.log(np.maximum(channel, 1e-9) / chance[:, None])
    odds[-1, -1] = 0
    return np.asarray(odds.round(2))
