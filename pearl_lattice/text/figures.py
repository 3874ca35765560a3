"""The ways to say a written number. None of them is the name of another number: 205 is never `twenty five`."""

import functools
from collections.abc import Callable

from pearl_lattice.text.number_names import (
    MOST_DIGITS,
    SCALES,
    SMALL,
    ZEROS,
    cardinal_words,
    fuse,
    ordinal_word,
)
from pearl_lattice.text.ways import Graph, Ways, chain, either

Ending = Callable[[str], str]  # changes the last word
_OH = either("oh", "o", "zero")
_AND = either("", "and", common=2)
_DIALLED = ("911", "411")  # never `nine eleven`, as a rule
_PARTS = {2: (("half", "halves"),), 4: (("quarter", "quarters"), ("fourth", "fourths"))}


@functools.lru_cache(maxsize=2**12)
def cardinal(number: int, ending: Ending = str) -> Ways:
    """A grammar may itself have digits for words, so those are a way too."""
    by_hundreds = _scaled(number, "hundred", ending) if 1000 < number < 10_000 and number // 100 % 10 else None
    a_hundred = _scaled(number, scale, ending, "a") if (scale := _lone_scale(number)) else None
    return either(_named(number, ending), by_hundreds, a_hundred, str(number) if ending is str else None, common=2)


def ordinal(number: int) -> Ways:
    bare = ordinal_word(cardinal_words(number)[-1]) if number in SCALES.values() else None
    return either(cardinal(number, ordinal_word), bare, in_pairs(number, ordinal_word))


def _lone_scale(number: int) -> str:
    """The scale of a number that begins `one hundred` or `one million`."""
    return next((name for name, size in SCALES.items() if size <= number < 2 * size), "")


def _named(number: int, ending: Ending) -> Ways:
    if number >= 100:
        return _scaled(number, next(name for name, size in SCALES.items() if number >= size), ending)
    *first, last = cardinal_words(number)
    return either(f"{first[0]} {ending(last)}", f"{first[0]}-{ending(last)}") if first else ending(last)


def _scaled(number: int, scale: str, ending: Ending, count: Ways | None = None) -> Ways:
    many, rest = divmod(number, SCALES[scale])
    count = count or _named(many, str)
    if not rest:
        return chain(count, ending(scale))
    return chain(count, scale, _AND if rest < 100 else "", _named(rest, ending))


def last_pair(number: int, ending: Ending = str) -> Ways:
    """`oh five` or `fifty`, as after an hour or a century."""
    return chain(_OH, ending(SMALL[number])) if number < 10 else _named(number, ending)


def in_pairs(number: int, ending: Ending = str) -> Ways | None:
    """`seven thirty`, `nineteen oh five`."""
    if not 100 < number < 10_000 or number % 1000 == 0:
        return None
    first, last = divmod(number, 100)
    return chain(_named(first, str), last_pair(last, ending) if last else ending("hundred"))


def year(number: int, ending: Ending = str) -> Ways:
    ways = in_pairs(number, ending), cardinal(number, ending)
    return either(*(ways[::-1] if 2000 <= number < 2010 else ways), common=2 if 2010 <= number < 2100 else 1)


def stay_apart(first: int, second: int) -> bool:
    """Whether two numbers, said one after the other, are heard as two. Twenty and five are not."""
    return not fuse(cardinal_words(first)[-1], cardinal_words(second)[0]) if max(first, second) < 100 else False


def one_by_one(digits: str, groups: tuple[int, ...] = ()) -> Ways:
    """Also `double five` and `twelve thirty`. `groups` has the places where a telephone number is cut."""
    edges: list[tuple[int, int, Ways]] = []
    for at, digit in enumerate(digits):
        name = _digit(digit, "oh" if len(digits) > 1 else "zero")
        edges.append((at, at + 1, either(name, digit)))
        repeats = [
            (count, word) for count, word in ((2, "double"), (3, "triple")) if digits.startswith(digit * count, at)
        ]
        edges += [(at, at + count, chain(word, name)) for count, word in repeats]
        pair, after = digits[at : at + 2], digits[at + 2 : at + 4]
        if digit != "0" and len(pair) == 2:
            # After `twenty`, a `five` would be heard as part of it.
            if pair[1] != "0" or digit == "1" or after[:1] in ("", "0"):
                edges.append((at, at + 2, _named(int(pair), str)))
            elif len(after) == 2 and (after[1] != "0" or digits[at + 4 : at + 5] in ("", "0")):
                edges.append((at, at + 4, chain(_named(int(pair), str), _named(int(after), str))))
        for size, scale in ((3, "hundred"), (4, "thousand")):
            if at in groups and at + size in groups and digits[at : at + size].rstrip("0") == digit:
                edges.append((at, at + size, f"{SMALL[int(digit)]} {scale}"))
    return Graph(tuple(edges))


def _digit(digit: str, zero: str) -> Ways:
    if digit != "0":
        return SMALL[int(digit)]
    return either(*dict.fromkeys((zero, *ZEROS)), "nought", common=2 if zero == "oh" else 1)


def figure(digits: str) -> Ways:
    """Digits that may be a count, a year, a time, a flight or a code. Three or four are mostly said in pairs."""
    single = one_by_one(digits)
    if len(digits) == 1:
        return single
    if digits[0] == "0" or len(digits) > MOST_DIGITS:
        military = chain(_OH, _named(int(digits[1]), str), "hundred") if digits[2:] == "00" != digits[:2] else None
        return either(single, military)
    number = int(digits)
    if digits in _DIALLED or (len(digits) > 4 and not digits.endswith("00")) or len(digits) > 9:
        return either(single, cardinal(number), common=1 if len(digits) > 9 else 2)
    if 1900 <= number < 2100:
        return either(year(number), single)
    return either(in_pairs(number), cardinal(number), single, common=2)


def amount(text: str) -> Ways:
    """A number that counts something, as in `1,250`, `0.5` or `.25`."""
    whole, point, places = text.replace(",", "").partition(".")
    if len(whole) > MOST_DIGITS:
        count = one_by_one(whole)
    elif whole.strip("0") or not point:
        count = either(cardinal(int(whole)), None if point else in_pairs(int(whole)))
    else:
        count = either("zero", "", "oh", "o", "nought", "0", common=2) if whole else either("", "zero", "oh", "o")
    if not point:
        return count
    by_digit = chain(*(either(_digit(digit, "oh" if len(places) > 1 else "zero"), digit) for digit in places))
    as_pair = _named(int(places), str) if len(places) == 2 and places[0] != "0" else None
    return chain(count, either("point", "dot"), either(by_digit, as_pair))


def fraction(top: int, bottom: int, is_mixed: bool = False) -> Ways:
    """`is_mixed` is for one that follows `two and`."""
    names = [pair[top != 1] for pair in _PARTS.get(bottom, ())]
    part = either(*names) if names else _named(bottom, ordinal_word if top == 1 else _ordinals)
    if top != 1:
        counted = chain(cardinal(top), part)
    else:
        counts = either(*(("a", "one") if is_mixed else ("one", "a")), "an", common=2)
        alone = names[0] if names and not is_mixed else None  # `quarter`, but never `fourth`
        counted = either(chain(counts, part), alone, "half a" if alone == "half" else None)
    return either(counted, chain(cardinal(top), either("over", "out of", "slash"), cardinal(bottom)))


def _ordinals(cardinal: str) -> str:
    return ordinal_word(cardinal) + "s"
