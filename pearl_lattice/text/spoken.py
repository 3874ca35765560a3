"""How an English speaker says a written token: `730` is `seven thirty`, `3rd` is `third`, `a.m.` is `am`."""

import re

from pearl_lattice.text.words import fold

_SMALL = (
    *("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten", "eleven", "twelve"),
    *("thirteen", "fourteen", "fifteen", "sixteen", "seventeen", "eighteen", "nineteen"),
)
_TENS = ("", "", "twenty", "thirty", "forty", "fifty", "sixty", "seventy", "eighty", "ninety")
_SCALES = ((10**12, "trillion"), (10**9, "billion"), (10**6, "million"), (1000, "thousand"), (100, "hundred"))
_ORDINALS = {"one": "first", "two": "second", "three": "third", "five": "fifth", "eight": "eighth"}
_ORDINALS |= {"nine": "ninth", "twelve": "twelfth"}
_SYMBOLS = {"%": "percent", "&": "and"}
_SAID_WHOLE = frozenset({"am", "pm"})
_MOST_PIECES = 4  # more runs of digits and letters than this make a code or an address, which nobody says
_CARDINALS = (*_SMALL, *_TENS[2:], *(name for _, name in _SCALES))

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


def number_words() -> frozenset[str]:
    """Every word of a cardinal or an ordinal."""
    return frozenset((*_CARDINALS, *map(_ordinal, _CARDINALS)))


def _ordinal(cardinal: str) -> str:
    return _ORDINALS.get(cardinal) or re.sub("y$", "ie", cardinal) + "th"


def _piece(piece: re.Match[str]) -> list[str]:
    if piece["ordinal"]:
        *first, last = _cardinal(int(piece["ordinal"]))
        return [*first, _ordinal(last)]
    if piece["decade"]:
        *first, last = _number(piece["decade"])
        return [*first, re.sub("y$", "ie", last) + "s"]
    if piece["hour"]:
        return _cardinal(int(piece["hour"])) + _last_pair(int(piece["minute"]))
    if piece["grouped"]:
        return _cardinal(int(piece["grouped"].replace(",", "")))
    if piece["digits"]:
        return _number(piece["digits"])
    if piece["fraction"]:
        return ["point", *(_SMALL[int(digit)] for digit in piece["fraction"])]
    letters = piece["letters"]
    return [_SYMBOLS.get(letters, letters)] if len(letters) != 2 or letters in _SAID_WHOLE else list(letters)


def _number(digits: str) -> list[str]:
    """Three or four digits are mostly times, years and flights, which are said in pairs."""
    if len(digits) == 4 and digits[0] == "0" != digits[1]:  # a time on the 24-hour clock
        return _number(digits[1:])
    if (len(digits) > 4 and not digits.endswith("00")) or len(digits) > 9 or (len(digits) > 1 and digits[0] == "0"):
        return ["oh" if digit == "0" else _SMALL[int(digit)] for digit in digits]
    number = int(digits)
    if not 100 < number < 10_000 or number % 1000 == 0 or 2000 < number < 2010:
        return _cardinal(number)
    return _cardinal(number // 100) + (_last_pair(number % 100) or ["hundred"])


def _last_pair(number: int) -> list[str]:
    return [] if number == 0 else ["oh", _SMALL[number]] if number < 10 else _cardinal(number)


def _cardinal(number: int) -> list[str]:
    if number < len(_SMALL):
        return [_SMALL[number]]
    for size, name in _SCALES:
        if number >= size:
            return [*_cardinal(number // size), name, *(_cardinal(number % size) if number % size else [])]
    return [_TENS[number // 10], *([_SMALL[number % 10]] if number % 10 else [])]
