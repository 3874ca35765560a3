"""The ways to say one written value, by its notation: a number, money, a measure, a range, a telephone or a code."""

import functools
import re
from collections.abc import Callable

from pearl_lattice.text import dates, figures
from pearl_lattice.text.number_names import MOST_DIGITS, SCALES, plural_word
from pearl_lattice.text.units import CURRENCIES, named, unit
from pearl_lattice.text.ways import Ways, chain, either
from pearl_lattice.text.words import fold

_AMOUNT = r"(?P<amount>(?:[1-9][0-9]{0,2}(?:,[0-9]{3})+|[0-9]+)(?:\.[0-9]+)?|\.[0-9]+)"
_SCALE = rf"(?P<scale> (?i:{'|'.join(SCALES)}|lakh|crore))"
_SIGNS = {"-": either("minus", "negative", common=2), "+": either("plus", "positive"), "\u00b1": "plus or minus"}
_SHORT_SCALES = {"k": "thousand", "m": "million", "mm": "million", "mn": "million", "b": "billion", "bn": "billion"}
_MONEY = re.compile(
    rf"(?:US(?=\$))?(?P<symbol>[{''.join(CURRENCIES)}]) ?(?P<minus>-)?{_AMOUNT}"
    rf"(?:{_SCALE}|(?P<short>(?i:{'|'.join(_SHORT_SCALES)})))?(?P<per>/\w+)?"
)
_MONEY_AFTER = re.compile(rf"{_AMOUNT} ?([{''.join(CURRENCIES)}])")
_NUMBER = re.compile(rf"{_AMOUNT}{_SCALE}?")
_COUNTED = r"(?P<count>.*?[0-9](?:\u2044[0-9]+)?)(?P<gap>[ -]?)"
_MEASURE = re.compile(_COUNTED + r"(?P<unit>(?!/[0-9])(?:(?:sq|cu|fl)\.? )?[^0-9 .,:-][^ ,;]{0,12})")
_FRACTION = re.compile(r"(?:([0-9]{1,6})[ -])?([1-9][0-9]?)[/\u2044]([1-9][0-9]?)(?:st|nd|rd|th)?")
_RANGE = re.compile(r"(\D?[0-9][0-9.,:]*)-(\D?[0-9].*)")
_PHONE = re.compile(
    r"(?:[0-9]{1,3}[ .-])?\(?(?:[0-9]{2,4}\)?[ .-]|[0-9]{3}\))?[0-9]{2,4}[.-][0-9]{4}|[0-9]+(?:-[0-9]+){2,}"
)
_CODE_PIECE = re.compile(r"[0-9]+(?:st|nd|rd|th)\b|[0-9]+(?:[.,][0-9]+)*|[^\W\d_]+(?:'s)?|.", re.DOTALL)
MARKS = {
    "-": either("", "dash", "hyphen"),
    "_": either("", "underscore"),
    "/": either("slash", "", "over"),
    ".": either("dot", "point"),
    ":": either("to", "colon"),
    "#": either("number", "", "hash", "pound"),
    **{"&": "and", "@": "at", "+": "plus", "*": "star", "%": "percent", "=": "equals", "\u00d7": either("times", "by")},
}
WORD_UNITS = ("in", "a", "A", "b", "s")  # after a space, far more often words or letters


@functools.lru_cache(maxsize=2**14)
def ways_of(text: str) -> Ways | None:
    """None unless all of the text is one value."""
    if text[0] in _SIGNS:
        rest = _first(text[1:], _phone if text[0] == "+" else _money, _money, _count, _measure, _code)
        return None if rest is None else chain(_SIGNS[text[0]], rest)
    return _first(text, dates.time, dates.date, _figure, _phone, _money, _count, _range, _measure, _code)


def _first(text: str, *readers: Callable[[str], Ways | None]) -> Ways | None:
    return next((ways for reader in readers if (ways := reader(text)) is not None), None)


def _figure(text: str) -> Ways | None:
    """A whole number, an ordinal, a decade or a quarter of a year."""
    if re.fullmatch("[0-9]+", text):
        return figures.figure(text)
    if found := re.fullmatch(r"([0-9]{1,3}(?:,[0-9]{3})+|[0-9]+)(?i:st|nd|rd|th)", text):
        digits = found[1].replace(",", "")
        return figures.ordinal(int(digits)) if len(digits) <= MOST_DIGITS else None
    if found := re.fullmatch(r"'?([1-9]0|[12][0-9]{2}0)'?s", text):
        return either(figures.year(int(found[1]), plural_word), _measure(text) if len(text) == 3 else None)
    if found := re.fullmatch(r"Q([1-4])(?: ([12][0-9]{3}))?", text):
        short = chain("q", figures.cardinal(int(found[1])))
        quarter = either(short, chain(either("", "the"), figures.ordinal(int(found[1])), "quarter"), f"q{found[1]}")
        return chain(quarter, either("", "of"), figures.year(int(found[2]))) if found[2] else quarter
    return None


def _count(text: str) -> Ways | None:
    """An amount or a fraction."""
    if found := _NUMBER.fullmatch(text):
        ways, scale = figures.amount(found["amount"]), fold(found["scale"] or "")
        whole, _, places = found["amount"].partition(".")
        half = chain(figures.amount(whole), "and a half") if places == "5" and whole.strip("0") else None
        return chain(either(ways, half, "a" if scale and found["amount"] == "1" else None), scale)
    if not (found := _FRACTION.fullmatch(text)):
        return None
    top, bottom = int(found[2]), int(found[3])
    if found[1]:
        return (
            chain(figures.cardinal(int(found[1])), "and", figures.fraction(top, bottom, True)) if top < bottom else None
        )
    day = dates.day_of(top, bottom) if top <= 12 and bottom <= 31 and "/" in text and text[-1].isdigit() else None
    if top < bottom <= 10 or not text[-1].isdigit():
        return either(figures.fraction(top, bottom), day)
    pair = chain(figures.cardinal(top), figures.cardinal(bottom)) if figures.stay_apart(top, bottom) else None
    return either(day, pair, figures.fraction(top, bottom))  # `24/7`, `9/11`


def _money(text: str) -> Ways | None:
    if after := _MONEY_AFTER.fullmatch(text):
        text = after[2] + after[1]
    found = _MONEY.fullmatch(text)
    if found is None or (per := unit(found["per"]) if found["per"] else "") is None:
        return None
    currency, (whole, _, places) = CURRENCIES[found["symbol"]], found["amount"].partition(".")
    scale = found["scale"] or (f" {_SHORT_SCALES[found['short'].lower()]}" if found["short"] else "")
    count, is_one = _count(found["amount"] + scale) or "", found["amount"] == "1" and not scale
    ways = chain(either(count, "a" if is_one else None), named(currency.names, is_one))
    if len(places) == 2 and not scale:
        dollars = chain(
            either(figures.amount(whole or "0"), "a" if whole == "1" else None), named(currency.names, whole == "1")
        )
        cents = chain(figures.cardinal(int(places)), named(currency.cents, places == "01"))
        if places == "00":
            ways = either(dollars, chain(dollars, either("and", ""), cents), ways)
        elif currency.cents and not whole.strip("0"):
            ways = either(cents, chain(dollars, either("and", ""), cents), ways)
        elif currency.cents:
            short = chain(
                dollars, either("", "and"), either(figures.last_pair(int(places)), figures.cardinal(int(places)))
            )
            ways = either(chain(dollars, either("and", ""), cents), short, ways)
    return chain(_SIGNS["-"] if found["minus"] else "", ways, per)


def _measure(text: str) -> Ways | None:
    found = _MEASURE.fullmatch(text)
    if found is None or (count := _count(found["count"]) or _range(found["count"])) is None:
        return None
    symbol = found["unit"]
    if found["gap"] == " " and symbol in WORD_UNITS:
        return None
    is_one = found["count"] == "1" or found["gap"] == "-" or bool(re.fullmatch(r"[0-9][/\u2044][0-9]", found["count"]))
    if (said := unit(symbol, is_one)) is None:
        return None
    as_written = [fold(symbol), " ".join(fold(symbol))] if symbol.isalpha() else [fold(symbol)]
    if len(symbol) == 1 and symbol.isalpha() and symbol not in "ghlm":  # `99 W` may be a road
        return either(chain(_figure(found["count"]) or count, fold(symbol)), chain(count, said))
    an_hour = chain(either("a", "an"), said) if found["count"] == "1" else None
    return either(chain(count, either(said, *as_written)), an_hour)


def _range(text: str) -> Ways | None:
    """`5-10 mg`, `$5-10`, `9-5 p.m.`, or a score."""
    found = _RANGE.fullmatch(text)
    if found is None:
        return None
    low, high = found[1], found[2]
    if low[0] in CURRENCIES and not high[0].isalpha():
        low, high = low[1:], low[0] + high.removeprefix(low[0])
    ends = [_first(each, dates.time, _figure, _money, _count, _measure) for each in (low, high)]
    if ends[0] is None or ends[1] is None:
        return None
    is_score = (low + high).isdigit() and figures.stay_apart(int(low), int(high))
    return chain(ends[0], either("to", "through", "dash", "" if is_score else None), ends[1])


def _phone(text: str) -> Ways | None:
    """Or any digits in three groups or more, as in `1-2-3-4`."""
    groups = re.findall("[0-9]+", text)
    is_spaced = re.fullmatch(r"(?:[0-9]{1,3} \(?)?[0-9]{3}\)? [0-9]{3} [0-9]{4}|(?:[0-9]{4} ){3}[0-9]{3,4}", text)
    is_years = re.fullmatch(r"(?:19|20)[0-9]{2}-(?:19|20)[0-9]{2}", text)
    digits = "".join(groups)
    is_doubtful = len(groups) == 2 and (is_years or "." in text or len(digits) < 7)
    if is_doubtful or not (_PHONE.fullmatch(text) or is_spaced):
        return None
    cuts = [len("".join(groups[:count])) for count in range(len(groups) + 1)]
    with_dashes = chain(*[part for group in groups for part in ("dash", figures.one_by_one(group))][1:])
    return either(figures.one_by_one(digits, tuple(cuts)), with_dashes)


def _code(text: str) -> Ways | None:
    """Letters and digits, as in `B12`, `I-95`, `12-ounce` or `10.0.0.1`."""
    pieces = [part for piece in _CODE_PIECE.findall(text) for part in _dotted(piece)]
    parts = [_code_piece(piece) for piece in pieces]
    if " " in text or None in parts or any(each.isalpha() and not each.isascii() for each in text):
        return None
    for at in range(1, len(pieces) - 1):  # a mark between numbers keeps them apart
        if pieces[at] in "-_/" and pieces[at - 1][-1].isdigit() and pieces[at + 1][0].isdigit():
            parts[at] = {"-": "dash", "_": "underscore"}.get(pieces[at]) or either("over", "slash")
    return chain(*(part or "" for part in parts))


def _dotted(piece: str) -> list[str]:
    return re.split(r"(\.)", piece) if piece.count(".") > 1 else [piece]


@functools.lru_cache(maxsize=2**14)
def _code_piece(piece: str) -> Ways | None:
    if piece[0].isdigit():
        return _figure(piece) or _count(piece)
    if not piece[0].isalpha():
        return MARKS.get(piece)
    word, letters = fold(piece), fold(piece).removesuffix("'s")
    spelled = chain(
        *(either(letter, f"{letter}.") for letter in letters[:-1]), either(word[len(letters) - 1 :], f"{word[-1]}.")
    )
    is_spelled = len(letters) <= 2 or (len(letters) == 3 and piece.isupper()) or not re.search("[aeiouy]", letters)
    return either(spelled, word) if is_spelled else either(word, spelled)
