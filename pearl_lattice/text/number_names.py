"""The English names of numbers."""

import re

SMALL = (
    *("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten", "eleven", "twelve"),
    *("thirteen", "fourteen", "fifteen", "sixteen", "seventeen", "eighteen", "nineteen"),
)
TENS = ("", "", "twenty", "thirty", "forty", "fifty", "sixty", "seventy", "eighty", "ninety")
_GREAT = ("thousand", "million", "billion", "trillion", "quadrillion", "quintillion", "sextillion", "septillion")
SCALES = dict(reversed([("hundred", 100), *((name, 1000**power) for power, name in enumerate(_GREAT, 1))]))
MOST_DIGITS = 3 * len(_GREAT) + 3  # of a number that has a name
ZEROS = ("zero", "oh", "o")
MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_IRREGULAR = {"one": "first", "two": "second", "three": "third", "five": "fifth", "eight": "eighth"}
_IRREGULAR |= {"nine": "ninth", "twelve": "twelfth"}


def ordinal_word(cardinal: str) -> str:
    return _IRREGULAR.get(cardinal) or re.sub("y$", "ie", cardinal) + "th"


def plural_word(cardinal: str) -> str:
    return re.sub("y$", "ie", cardinal).replace("six", "sixe", cardinal == "six") + "s"


def cardinal_words(number: int) -> list[str]:
    if number < len(SMALL):
        return [SMALL[number]]
    for name, size in SCALES.items():
        if number >= size:
            return [*cardinal_words(number // size), name, *(cardinal_words(number % size) if number % size else [])]
    return [TENS[number // 10], *([SMALL[number % 10]] if number % 10 else [])]


CARDINALS = (
    {name: value for value, name in enumerate(SMALL)} | {TENS[tens]: 10 * tens for tens in range(2, 10)} | SCALES
)
ORDINALS = {ordinal_word(name): value for name, value in CARDINALS.items()}


def fuse(word: str, following: str) -> bool:
    """Whether the two are heard as one number, as `twenty five` and `hundred five` are."""
    first, second = CARDINALS.get(word, 0), CARDINALS.get(following) or ORDINALS.get(following, 0)
    return second > 0 and (first >= 100 or (first >= 20 and second < 10))
