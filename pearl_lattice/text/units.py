"""The ways to say the symbols of measures and of money, and common abbreviations."""

import functools
import re
from typing import NamedTuple

from pearl_lattice.text.ways import Ways, chain, either


class Currency(NamedTuple):
    code: str  # ISO 4217
    names: str  # between bars; one that has a plural ends in `(s)`
    cents: str = ""  # the same for its hundredth


CURRENCIES = {
    "$": Currency("USD", "dollar(s)|buck(s)|u s dollar(s)|us dollar(s)|united states dollar(s)", "cent(s)"),
    "\u20ac": Currency("EUR", "euro(s)|euro", "cent(s)|euro cent(s)"),
    "\u00a3": Currency("GBP", "pound(s)|quid|pound(s) sterling", "pence|penny|p"),
    "\u00a5": Currency("JPY", "yen|yuan"),
    "\u20b9": Currency("INR", "rupee(s)", "paise|paisa"),
    "\u20a9": Currency("KRW", "won"),
}
_PREFIXES = {"k": "kilo", "K": "kilo", "M": "mega", "G": "giga", "T": "tera", "P": "peta", "h": "hecto", "d": "deci"}
_PREFIXES |= {"c": "centi", "m": "milli", "\u03bc": "micro", "\u00b5": "micro", "u": "micro", "n": "nano"}
_MICRO = "\u03bc\u00b5u"
# By symbol: the names, and the prefixes that are in use with it.
_METRIC = {
    "m": ("meter(s)|metre(s)", "kdcmn" + _MICRO),
    "g": ("gram(s)", "kmn" + _MICRO),
    "l": ("liter(s)|litre(s)", "dcm" + _MICRO),
    "L": ("liter(s)|litre(s)", "dcm" + _MICRO),
    "s": ("second(s)", "mn" + _MICRO),
    "Hz": ("hertz", "MkGT"),
    "W": ("watt(s)", "kMmGT"),
    "Wh": ("watt hour(s)", "kMGT"),
    "V": ("volt(s)", "km"),
    "A": ("amp(s)|ampere(s)", "m"),
    "Ah": ("amp hour(s)", "m"),
    "B": ("byte(s)", "kKMGTP"),
    "b": ("bit(s)", "kKMGT"),
    "bps": ("bit(s) per second", "kKMG"),
    "Pa": ("pascal(s)", "hkMG"),
    "J": ("joule(s)", "kM"),
    "cal": ("calorie(s)", "k"),
    "mol": ("mole(s)", "m" + _MICRO),
    "Sv": ("sievert(s)", "m" + _MICRO),
}
_OTHERS = {
    "%": "percent|per cent",
    "\u00b0": "degree(s)",
    "\u00b0C \u2103": "degree(s) celsius|degree(s) centigrade|celsius|degree(s) c",
    "\u00b0F \u2109": "degree(s) fahrenheit|fahrenheit|degree(s) f",
    "\u00a2": "cent(s)",
    "h hr hrs": "hour(s)",
    "min mins": "minute(s)",
    "sec secs": "second(s)",
    "wk wks": "week(s)",
    "mo mos": "month(s)",
    "yr yrs": "year(s)",
    "in": "inches|inch",
    "ft": "feet|foot",
    "yd yds": "yard(s)",
    "mi": "mile(s)",
    "ac": "acre(s)",
    "au": "astronomical unit(s)",
    "kgf": "kilogram(s) force",
    "ha": "hectare(s)",
    "oz": "ounce(s)",
    "floz": "fluid ounce(s)",
    "lb lbs": "pound(s)",
    "gal": "gallon(s)",
    "qt": "quart(s)",
    "tsp": "teaspoon(s)",
    "tbsp": "tablespoon(s)",
    "cc": "c c|cubic centimeter(s)",
    "mcg": "microgram(s)",
    "IU": "international unit(s)|unit(s)",
    "mEq": "milliequivalent(s)",
    "mmHg": "millimeter(s) of mercury",
    "mph": "mile(s) per hour|mile(s) an hour",
    "kph kmh": "kilometer(s) per hour|kilometer(s) an hour",
    "mpg": "mile(s) per gallon",
    "rpm": "r p m|revolution(s) per minute",
    "bpm": "beat(s) per minute",
    "psi": "p s i|pound(s) per square inch",
    "hp": "horsepower",
    "lm": "lumen(s)",
    "dB": "decibel(s)",
    "kg": "kilo(s)",
    "GB": "gig(s)",
    "bps": "basis point(s)",
    **{currency.code: currency.names for currency in CURRENCIES.values()},
}
_IRREGULAR = {"inches": "inch", "feet": "foot", "pence": "penny", "paise": "paisa"}
_PER = {"day": "day(s)", "d": "day(s)", "week": "week(s)", "month": "month(s)", "year": "year(s)", "hour": "hour(s)"}
_POWER = re.compile(r"(?:(sq|cu)\.? ?)?(.+?)\^?([23\u00b2\u00b3])?")
# The first is said before a name, and the last elsewhere.
ABBREVIATIONS = {
    **{"mr": "mister", "mrs": "missus|misses|missus", "dr": "doctor|drive", "prof": "professor", "st": "saint|street"},
    **{"mt": "mount", "ave": "avenue", "blvd": "boulevard", "rd": "road", "hwy": "highway", "pkwy": "parkway"},
    **{"apt": "apartment", "jr": "junior", "sr": "senior", "vs": "versus", "approx": "approximately"},
}


def named(names: str, is_one: bool) -> Ways:
    """Either number is a way, since `a 12 oz cup` has the singular."""
    plurals = [name.replace("(s)", "s") for name in names.split("|")]
    singulars = [_IRREGULAR.get(name) or name.replace("(s)", "") for name in names.split("|")]
    return either(*dict.fromkeys([*singulars, *plurals] if is_one else [*plurals, *singulars]))


def unit(symbol: str, is_one: bool = False) -> Ways | None:
    """As in `mg`, `sq ft`, `km/h` or `mg/kg/day`."""
    first, *under = symbol.split("/")
    parts = [_powered(first, is_one) if first else ""]
    for each in under:
        parts += [either("per", "a", "an"), named(_PER[each], True) if each in _PER else _powered(each, True)]
    return None if None in parts else chain(*filter(None, parts))


def _powered(symbol: str, is_one: bool) -> Ways | None:
    found = _POWER.fullmatch(symbol)
    if found is None or not (names := _names(found[2].replace(" ", "").removesuffix("."))):
        return None
    if power := found[1] or found[3]:
        before, after = ("square", "squared") if power in ("sq", "2", "\u00b2") else ("cubic", "cubed")
        return either(chain(before, named(names, is_one)), chain(named(names, is_one), after))
    return named(names, is_one)


def _names(symbol: str) -> str:
    """Capitals tell `mW` from `MW`, and `5G` from five grams. A symbol in small letters may be either."""
    exact, loose = _symbols()
    if not symbol.islower() and (len(symbol) == 1 or symbol in exact):
        return exact.get(symbol, "")
    return exact.get(symbol, "") if len(symbol) == 1 and symbol in exact else loose.get(symbol.lower(), "")


@functools.cache
def _symbols() -> tuple[dict[str, str], dict[str, str]]:
    rows = [
        (prefix + symbol, f"{_PREFIXES[prefix]}{space}{name}" if prefix else name)
        for symbol, (names, prefixes) in _METRIC.items()
        for prefix in ("", *prefixes)
        for name in names.split("|")
        for space in ("", " ")
    ]
    rows += [(symbol, names) for symbols, names in _OTHERS.items() for symbol in symbols.split()]
    exact, loose = dict[str, str](), dict[str, str]()
    for symbol, names in rows:
        for table, key in ((exact, symbol), (loose, symbol.lower())):
            table[key] = f"{table[key]}|{names}" if key in table else names
    return exact, loose
