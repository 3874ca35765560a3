"""Learns what each phone confusion costs, from what a recognizer heard and what was said."""

import dataclasses
from collections.abc import Iterable, Sequence
from difflib import SequenceMatcher
from itertools import islice, product

import numpy as np

from pearl_lattice.columns import Floats
from pearl_lattice.lattice.cleaning import CleanLattice
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.model.phones import PHONES, Costs, prior_costs
from pearl_lattice.model.pronunciations import Pronouncer
from pearl_lattice.text.words import phrase_words, spoken_key

GAP = len(PHONES)
_STRINGS = 6  # of each lattice: the runners-up show many more confusions than the best alone
_ACOUSTIC_EMPHASIS = 3.0  # the phone lattice's paths are chosen mostly by sound, so these strings are too
_MOST_VARIANTS = 6
_LONGEST_SPAN = 8  # words; past this, the reference is probably wrong or cut differently
_PRIOR_PHONES = 150.0  # the prior counts as this many occurrences of each phone


def count_confusions(lattice: Lattice, reference: str, pronouncer: Pronouncer, costs: Costs) -> Floats:
    """Counts by [heard, said], from aligning the lattice's best strings with the reference under `costs`."""
    counts = np.zeros((GAP + 1, GAP + 1))
    if not len(lattice.arcs):
        return counts
    clean = CleanLattice(dataclasses.replace(lattice, acoustic_scale=lattice.acoustic_scale * _ACOUSTIC_EMPHASIS))
    paths, said, table = clean.acceptor.best_paths(_STRINGS, 30.0), phrase_words(reference), costs.tolist()
    for path in paths:
        heard = [spoken_key(clean.spelling(index)) for index in path.spellings]
        edits = SequenceMatcher(None, heard, said, autojunk=False).get_opcodes()
        for kind, first, last, said_first, said_last in edits:
            phones = _spellings(heard[first:last], pronouncer)[0]
            if kind == "equal":
                pairs = [(phone, phone) for phone in phones]
            elif max(last - first, said_last - said_first) <= _LONGEST_SPAN:
                ways = _spellings(said[said_first:said_last], pronouncer)
                _, pairs = min(align(phones, way, table) for way in ways)
            else:
                continue
            for pair in pairs:
                counts[pair] += 1 / len(paths)
    return counts


def confusion_costs(counts: Floats, prior: Costs | None = None) -> Costs:
    """How much less likely each mishearing is than hearing the same phone rightly."""
    odds = np.exp(-(prior_costs() if prior is None else prior).astype(np.float64))
    right = np.append(np.diag(counts)[:-1], 0.0) + _PRIOR_PHONES
    # A swap or an unheard phone is set against the phone said; a phone never said, against the phone heard.
    against = np.tile(right, (GAP + 1, 1))
    against[:, GAP] = right
    costs = np.maximum(-np.log((counts + _PRIOR_PHONES * odds) / against), 0.3)
    np.fill_diagonal(costs, 0)
    return np.asarray(np.round(costs, 2), np.float32)


def _spellings(words: Iterable[str], pronouncer: Pronouncer) -> list[list[int]]:
    """The first few ways to say some words, without the phones that are not ARPAbet."""
    ways = islice(product(*(pronouncer(word) or [()] for word in words)), _MOST_VARIANTS)
    return [[phone for variant in way for phone in variant if phone < GAP] for way in ways]


def align(
    heard: Sequence[int], said: Sequence[int], costs: Sequence[Sequence[float]]
) -> tuple[float, list[tuple[int, int]]]:
    """The cheapest pairing of phones, and its cost."""
    best: dict[tuple[int, int], tuple[float, int, int]] = {(0, 0): (0.0, 0, 0)}
    for row, column in islice(product(range(len(heard) + 1), range(len(said) + 1)), 1, None):
        best[row, column] = min(
            (best[row - down, column - across][0] + costs[h][s], down, across)
            for down, across in ((1, 1), (1, 0), (0, 1))
            if down <= row and across <= column
            for h, s in [(heard[row - 1] if down else GAP, said[column - 1] if across else GAP)]
        )
    row, column, pairs = len(heard), len(said), []
    while row or column:
        _, down, across = best[row, column]
        pairs.append((heard[row - 1] if down else GAP, said[column - 1] if across else GAP))
        row, column = row - down, column - across
    return best[len(heard), len(said)][0], pairs
