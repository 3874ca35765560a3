"""The English words whose loss changes what was meant: numbers and negations."""

import functools
import re

from pearl_lattice.text.number_names import CARDINALS, ORDINALS
from pearl_lattice.text.words import spoken_key

_NUMBERS = CARDINALS.keys() | ORDINALS.keys() | {"half", "dozen", "once", "twice", "minus"}
# Some recognizers write no apostrophes.
_CONTRACTED = "ai are ca could did do does had has have is must need should was were wo would"
_NEGATIONS = frozenset(
    {"no", "not", "never", "none", "nope", "nor", "neither", "nobody", "nothing", "nowhere", "without", "cannot"}
    | {f"{host}nt" for host in _CONTRACTED.split()}
    | {"non", "except"}
)


@functools.lru_cache(maxsize=2**16)
def is_number(word: str) -> bool:
    """Whether a word, as any recognizer spells it, is or holds a number: `14`, `forty-two`, `third`, `B12`."""
    return any(map(str.isnumeric, word)) or not _NUMBERS.isdisjoint(_parts(word))


@functools.lru_cache(maxsize=2**16)
def is_negation(word: str) -> bool:
    return any(part in _NEGATIONS or part.endswith("n't") for part in _parts(word))


def _parts(word: str) -> list[str]:
    return re.split(r"[-_ ]", spoken_key(word))
