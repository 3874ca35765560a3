"""Whether a full stop ends a sentence, or only `Dr.` or `p.m.`."""

import re

from pearl_lattice.text.units import ABBREVIATIONS

END = re.compile(r"""[.?!\u2026\u3002\uff01\uff1f\u061f\u0964]["'\u201d\u2019\u00bb)]*$""")
TITLES = frozenset({"mr", "mrs", "ms", "dr", "prof", "st", "mt"})  # their full stops end no sentence
_INITIALS = re.compile(r"(?:[^\W\d_]\.)+")
_BEFORE_NAMES = TITLES | {"vs"}
_ELLIPSES = ("...", "\u2026")


def ends_sentence(word: str, following: str) -> bool:
    if not END.search(word) or following.startswith(_ELLIPSES):
        return False
    bare = word.lstrip("\"'\u201c\u2018")
    short = bare.lower().removesuffix(".")
    if short in _BEFORE_NAMES or (len(bare) == 2 and bare.isupper() and bare != "I." and bare.endswith(".")):
        return False
    may_go_on = (
        short in ABBREVIATIONS or _INITIALS.fullmatch(bare) or word.endswith(_ELLIPSES) or word[-1] in "\"'\u201d"
    )
    return not (may_go_on and (following[:1].islower() or following[:1].isdigit()))
