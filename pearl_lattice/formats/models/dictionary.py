"""Pronouncing dictionaries: CMU and Sphinx files, and Kaldi's lexicon.txt and lexiconp.txt."""

import re

from pearl_lattice.errors import InputError
from pearl_lattice.formats.decoding import PathLike, display_name, read_text
from pearl_lattice.limits import DEFAULT_LIMITS, Limits
from pearl_lattice.model.phones import PHONES
from pearl_lattice.text.words import fold, without_variant

_NUMBER = re.compile(r"\d*\.?\d+(e-?\d+)?")
_STRESS_AND_POSITION = re.compile(r"\d?(_[BEIS])?$")
_MOST_PHONES = 500  # far past any language's; the table of confusions is this many squared


def read_dictionary(path: PathLike, limits: Limits = DEFAULT_LIMITS) -> dict[str, list[tuple[str, ...]]]:
    """Each folded word's pronunciations. ARPAbet phones lose their case, stress and position marks."""
    entries: dict[str, list[tuple[str, ...]]] = {}
    plain: dict[str, str] = {}
    for number, line in enumerate(read_text(path, limits).split("\n"), 1):
        fields = line.split(" # ")[0].split()
        if not fields or fields[0].startswith((";;", "#")):
            continue
        word, *rest = fields
        while len(rest) > 1 and _NUMBER.fullmatch(rest[0]):  # Kaldi's pronunciation and silence probabilities
            del rest[0]
        if not rest:
            fix = "Write the word and then its phones, as in `boston B AA S T AH N`."
            raise InputError(f"{word[:60]!r} has no phones", fix, display_name(path), number)
        phones = tuple(plain.get(phone) or plain.setdefault(phone, _plain(phone)) for phone in rest)
        if len(plain) > 8 * _MOST_PHONES or (len(plain) > _MOST_PHONES and len(set(plain.values())) > _MOST_PHONES):
            cause = f"the dictionary uses more than {_MOST_PHONES} different phones"
            raise InputError(cause, "Separate phones with spaces.", display_name(path), number)
        variants = entries.setdefault(fold(without_variant(word)), [])
        if phones not in variants:
            variants.append(phones)
    return entries


def _plain(phone: str) -> str:
    bare = _STRESS_AND_POSITION.sub("", phone.upper(), count=1)
    return bare if bare in PHONES else re.sub("_[BEIS]$", "", phone)
