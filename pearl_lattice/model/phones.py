"""The ARPAbet phones, and what confusing one with another costs before anything is learned."""

import numpy as np
from numpy.typing import NDArray

Costs = NDArray[np.float32]  # [heard, said] in nats; the last row is "went unheard", the last column "never said"

# Height and backness at the start and the end of the vowel, each from 0 to 1.
_VOWELS = {
    "IY": (1.0, 0.0, 1.0, 0.0), "IH": (0.75, 0.25, 0.75, 0.25), "EY": (0.55, 0.1, 0.9, 0.05),
    "EH": (0.45, 0.2, 0.45, 0.2), "AE": (0.15, 0.15, 0.15, 0.2), "AH": (0.45, 0.5, 0.45, 0.5),
    "ER": (0.55, 0.6, 0.6, 0.7), "AA": (0.0, 0.7, 0.0, 0.7), "AO": (0.25, 0.9, 0.25, 0.9),
    "OW": (0.45, 0.8, 0.7, 0.95), "UH": (0.7, 0.75, 0.7, 0.75), "UW": (1.0, 0.75, 1.0, 0.9),
    "AY": (0.05, 0.55, 0.7, 0.2), "AW": (0.1, 0.4, 0.5, 0.85), "OY": (0.35, 0.95, 0.75, 0.2),
}  # fmt: skip
# Manner, place from the lips (0) back, and voicing.
_CONSONANTS = {
    "P": ("stop", 0, 0), "B": ("stop", 0, 1), "T": ("stop", 2, 0), "D": ("stop", 2, 1), "K": ("stop", 4, 0),
    "G": ("stop", 4, 1), "F": ("soft", 0, 0), "V": ("soft", 0, 1), "TH": ("soft", 1, 0), "DH": ("soft", 1, 1),
    "HH": ("soft", 5, 0), "S": ("hiss", 2, 0), "Z": ("hiss", 2, 1), "SH": ("hiss", 3, 0), "ZH": ("hiss", 3, 1),
    "CH": ("hiss", 3.5, 0), "JH": ("hiss", 3.5, 1), "M": ("nasal", 0, 1), "N": ("nasal", 2, 1), "NG": ("nasal", 3, 1),
    "W": ("glide", 0, 1), "L": ("glide", 1, 1), "R": ("glide", 2, 1), "Y": ("glide", 4, 1),
}  # fmt: skip
_NEAR_PAIRS = ({"R", "ER"}, {"Y", "IY"}, {"W", "UW"}, {"L", "OW"}, {"W", "OW"})
PHONES = tuple(sorted([*_VOWELS, *_CONSONANTS]))
UNRELATED_NATS = 6.0  # for a phone that is not ARPAbet
_GAP_NATS = 4.5


def prior_costs() -> Costs:
    """From how each phone is articulated."""
    costs = np.full((len(PHONES) + 1,) * 2, _GAP_NATS, np.float32)
    costs[:-1, :-1] = [[_cost(heard, said) for said in PHONES] for heard in PHONES]
    return costs


def widened(costs: Costs, phone_count: int) -> Costs:
    """Add rows and columns for phones past the ARPAbet ones."""
    wide = np.full((phone_count + 1,) * 2, UNRELATED_NATS, np.float32)
    wide[-1, :] = wide[:, -1] = _GAP_NATS
    np.fill_diagonal(wide, 0)
    known = [*range(len(PHONES)), phone_count]
    wide[np.ix_(known, known)] = costs
    return wide


def _cost(heard: str, said: str) -> float:
    if heard == said:
        return 0.0
    if heard in _VOWELS and said in _VOWELS:
        return 2.8 + 1.5 * sum(abs(a - b) for a, b in zip(_VOWELS[heard], _VOWELS[said], strict=True))
    if heard in _CONSONANTS and said in _CONSONANTS:
        (manner, place, voiced), (other_manner, other_place, other_voiced) = _CONSONANTS[heard], _CONSONANTS[said]
        distance = min(2.0, abs(place - other_place))
        return 2.8 + 1.5 * (manner != other_manner) + 0.6 * distance + 0.9 * (voiced != other_voiced)
    return 4.0 if {heard, said} in _NEAR_PAIRS else 8.0
