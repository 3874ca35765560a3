"""The values of the words that the built-in rules accept, in VoiceXML's formats where it has them."""

import re
from collections.abc import Callable, Sequence
from decimal import Context, Decimal
from itertools import groupby

from pearl_lattice.text.number_names import CARDINALS, MONTHS, ORDINALS, SCALES, ZEROS, fuse
from pearl_lattice.text.units import CURRENCIES

Words = Sequence[str]
_NAMES = CARDINALS | ORDINALS | dict.fromkeys(ZEROS, 0)
_PARTS = {"half": "0.5", "quarter": "0.25", "quarters": "0.25"}
_SECONDS = {"week": 604_800, "day": 86_400, "hour": 3600, "minute": 60, "second": 1}
_REPEATS = {"double": 2, "triple": 3}
_NO = frozenset({"no", "nope", "nah", "false", "negative", "incorrect", "wrong", "not"})
_MONEY = {
    name.replace("(s)", ending): currency.code
    for currency in CURRENCIES.values()
    for name in currency.names.split("|")
    for ending in ("", "s")
}
_CENTS = {"cent": "", "cents": "", "pence": "GBP", "penny": "GBP", "p": "GBP"}  # cents may be of dollars or of euros
_EXACT = Context(prec=100_000)  # so that no digit of a long decimal is rounded away


def _whole(words: Words) -> int:
    """Words that name no number are passed over."""
    total = group = 0
    for value in (_NAMES[word] for word in words if word in _NAMES):
        if value < 100:
            group += value
        elif value == 100:
            group = 100 * (group or 1)
        else:
            total, group = total + (group or 1) * value, 0
    return total + group


def _amount(words: Words) -> Decimal:
    parts = [at for at, word in enumerate(words) if word in _PARTS]
    if "point" in words:
        at = words.index("point")
        places = "".join(str(_NAMES[word]) for word in words[at + 1 :] if word not in SCALES)
        amount = Decimal(f"{_whole(words[:at])}.{places}")
    elif parts:
        at = parts[0]
        amount = _whole(words[: max(at - 1, 0)]) + Decimal(_PARTS[words[at]]) * (3 if words[at] == "quarters" else 1)
    else:
        return Decimal(_whole(words) if _NAMES.keys() & words else 1)  # `a`, `an`
    return _EXACT.multiply(amount, SCALES.get(words[-1], 1))


def _plain(amount: Decimal) -> int | float | str:
    """One with more digits than a float holds is given as text."""
    if amount == amount.to_integral_value():
        return int(amount)
    return float(amount) if Decimal(repr(float(amount))) == amount else f"{amount:f}"


def _is_negative(words: Words) -> bool:
    return words[0] in ("minus", "negative")


def number(words: Words) -> int | float | str:
    return _plain(_amount(words).copy_negate() if _is_negative(words) else _amount(words))


def digits(words: Words) -> str:
    text = ""
    for before, word in zip(["", *words], words, strict=False):
        if word.isdigit() or word in ("plus", "extension", "hundred"):
            text += {"plus": "+", "extension": "x", "hundred": "00"}.get(word, word)
        elif word in _NAMES:
            is_fused = before != "hundred" and fuse(before, word)
            text = text[: len(text) - is_fused] + str(_NAMES[word]) * _REPEATS.get(before, 1)
    return text


def date(words: Words) -> str:
    """`yyyymmdd`, with a question mark for each digit that was not said."""
    at = next(at for at, word in enumerate(words) if word in MONTHS)
    day, year = words[:at], [word for word in words[at + 1 :] if word in _NAMES]
    if not day and not _is_year(year):
        size = 2 if len(year) > 1 and fuse(*year[:2]) and year[2:3] != ["thousand"] else 1
        day, year = year[:size], year[size:]
    years = _whole(year) if "thousand" in year or "hundred" in year else digits(year).rjust(4, "?")
    return f"{years}{MONTHS.index(words[at]) + 1:02d}{f'{_whole(day):02d}' if day else '??'}"


def _is_year(words: Words) -> bool:
    if not CARDINALS.keys() | ZEROS >= set(words) or len(words) < 2:
        return False
    if words[1] in ("thousand", "hundred"):
        return True
    return 16 <= _NAMES[words[0]] <= 20 and SCALES.keys().isdisjoint(words) and len(digits(words)) == 4


def time(words: Words) -> str:
    """`hhmmx`, where x is `a`, `p`, `h` for the 24-hour clock, or `?`."""
    if words[-1] in ("noon", "midnight"):
        return "1200p" if words[-1] == "noon" else "1200a"
    text, figures = " ".join(words), [word for word in words if word in _NAMES]
    half = "a" if re.search(r"\b(am|a m|morning)$", text) else "p" if re.search(r"(m|noon|evening)$", text) else "?"
    joint = next((word for word in words if word in ("past", "after", "to", "till")), None)
    if joint:
        before = words[: words.index(joint)]
        hour, minute = _NAMES[figures[-1]], 15 if "quarter" in before else 30 if "half" in before else _whole(before)
    else:
        size = 2 if figures[0] in ZEROS or (len(figures) > 1 and figures[1] != "hundred" and fuse(*figures[:2])) else 1
        hour, minute = _whole(figures[:size]), _whole([word for word in figures[size:] if word != "hundred"])
        half = "h" if hour > 12 or figures[0] in ZEROS or "hundred" in figures else half
    if words[-1] == "night":
        half = "p" if 5 <= hour < 12 else "a"
    if joint in ("to", "till"):
        half = half if hour != 12 else {"a": "p", "p": "a"}.get(half, half)
        hour, minute = hour - 1 or 12, 60 - minute
    return f"{hour:02d}{minute:02d}{half}"


def duration(words: Words) -> int | float | str:
    """In seconds."""
    total, count, size, is_unit = Decimal(0), Decimal(0), 0, True
    for is_unit, run in groupby(words, key=lambda word: word.removesuffix("s") in _SECONDS):
        if is_unit:
            size = _SECONDS[next(run).removesuffix("s")]
            total += size * count
        else:
            count = _amount(list(run))
    return _plain(total if is_unit else total + size * count)  # `an hour and a half`


def currency(words: Words) -> str:
    """`UUUmm.nn`, with no code where the words name no currency."""
    at = next((at for at, word in enumerate(words) if word in _MONEY), None)
    if at is not None:
        code, amount = _MONEY[words[at]], _EXACT.add(_amount(words[:at]), Decimal(_whole(words[at + 1 :])) / 100)
    elif words[-1] in _CENTS:
        code, amount = _CENTS[words[-1]], Decimal(_whole(words)) / 100
    else:
        code, amount = "", _amount(words)
    whole, _, places = f"{amount:f}".partition(".")
    return f"{code}{'-' * _is_negative(words)}{whole}.{places.rstrip('0'):0<2}"


READERS: dict[str, Callable[[Words], bool | int | float | str]] = {
    "boolean": _NO.isdisjoint,
    "currency": currency,
    "date": date,
    "digits": digits,
    "duration": duration,
    "number": number,
    "ordinal": _whole,
    "phone": digits,
    "time": time,
}
