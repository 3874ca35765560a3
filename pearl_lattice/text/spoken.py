"""One rough reading of a treebank's token, or of a word's digits: `730` is `seven thirty`, `a.m.` is `am`.

The built-in models and judges were fitted on these. Where a value matters, `written.py` has every true reading.
"""

import re

from pearl_lattice.text.number_names import SMALL, cardinal_words, ordinal_word, plural_word
from pearl_lattice.text.words import fold

_SYMBOLS = {"%": "percent", "&": "and"}
_SAID_WHOLE = frozenset({"am", "pm"})
_MOST_PIECES = 4  # more runs of digits and letters than this make a code or an address, which nobody says

_DIGIT = re.compile(r"[0-9]")
_ABBREVIATION = re.compile(r"(?:[^\W\d_]+\.)+|(?:[^\W\d_]\.)+[^\W\d_]")
_PIECE = re.compile(
    r"(?P<ordinal>[0-9]{1,6})(?:st|nd|rd|th)\b"
    r"|(?P<decade>(?:[0-9]{2})?[1-9]0)'?s\b"
    r"|(?P<hour>[0-9]{1,2}):(?P<minute>[0-5][0-9])(?![0-9])"
    r"|(?P<grouped>[0-9]{1,3}(?:,[0-9]{3}){1,4})(?![0-9])"
    r"|(?P<digits>[0-9]+)"
    r"|\.(?P<fraction>[0-9]+)"
    r"|(?P<letters>[^\W\d_]+|[%&])"
)


def spoken_words(token: str) -> list[str]:
    """The token as a recognizer would write it, in lower case. Never empty: what has no reading stays as it is."""
    word = fold(token)
    if word.isalpha():
        return [word]
    if not _DIGIT.search(word):
        return [word.replace(".", "") if _ABBREVIATION.fullmatch(word) else _SYMBOLS.get(word, word)]
    pieces = list(_PIECE.finditer(re.sub(r"([ap])\.m\.?$", r"\1m", word)))
    if len(pieces) > _MOST_PIECES:
        return [word]
    words = [spoken for piece in pieces for spoken in _piece(piece)]
    if word.startswith("$"):
        words.append("dollar" if words == ["one"] else "dollars")
    return words


def _piece(piece: re.Match[str]) -> list[str]:
    if piece["ordinal"]:
        *first, last = cardinal_words(int(piece["ordinal"]))
        return [*first, ordinal_word(last)]
    if piece["decade"]:
        *first, last = _number(piece["decade"])
        return [*first, plural_word(last)]
    if piece["hour"]:
        return cardinal_words(int(piece["hour"])) + _last_pair(int(piece["minute"]))
    if piece["grouped"]:
        return cardinal_words(int(piece["grouped"].replace(",", "")))
    if piece["digits"]:
        return _number(piece["digits"])
    if piece["fraction"]:
        return ["point", *(SMALL[int(digit)] for digit in piece["fraction"])]
    letters = piece["letters"]
    return [_SYMBOLS.get(letters, letters)] if len(letters) != 2 or letters in _SAID_WHOLE else list(letters)


def _number(digits: str) -> list[str]:
    """Three or four digits are mostly times, years and flights, which are said in pairs."""
    if len(digits) == 4 and digits[0] == "0" != digits[1]:  # a time on the 24-hour clock
        return _number(digits[1:])
    if (len(digits) > 4 and not digits.endswith("00")) or len(digits) > 9 or (len(digits) > 1 and digits[0] == "0"):
        return ["oh" if digit == "0" else SMALL[int(digit)] for digit in digits]
    number = int(digits)
    if not 100 < number < 10_000 or number % 1000 == 0 or 2000 < number < 2010:
        return cardinal_words(number)
    return cardinal_words(number // 100) + (_last_pair(number % 100) or ["hundred"])


def _last_pair(number: int) -> list[str]:
    return [] if number == 0 else ["oh", SMALL[number]] if number < 10 else cardinal_words(number)
