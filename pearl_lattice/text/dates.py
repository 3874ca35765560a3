"""The ways to say a written date or time."""

import re

from pearl_lattice.text import figures
from pearl_lattice.text.number_names import MONTHS
from pearl_lattice.text.ways import Ways, chain, either

_MONTH = rf"(?P<month>{'|'.join(MONTHS)}|(?:{'|'.join(name[:3] for name in MONTHS)}|sept)\.?)"
_DAY, _YEAR = r"(?P<day>[0-3]?[0-9])(?P<ending>st|nd|rd|th)?", r"(?P<year>[12][0-9]{3})"
_DATES = [
    re.compile(pattern, re.IGNORECASE | re.ASCII)
    for pattern in (
        rf"{_MONTH} (?:the )?{_DAY}(?:,? {_YEAR})?",
        rf"{_DAY} (?:of )?{_MONTH}(?:,? {_YEAR})?",
        rf"{_YEAR}([-/])(?P<month>[01]?[0-9])\2(?P<day>[0-3]?[0-9])",
        r"(?P<month>[01]?[0-9])([-/.])(?P<day>[0-3]?[0-9])\2(?P<year>[12][0-9]{3}|(?<!\.)[0-9]{2})",
        r"(?P<day>[1-3][0-9])([-/.])(?P<month>[01]?[0-9])\2(?P<year>[12][0-9]{3}|(?<!\.)[0-9]{2})",
    )
]
_ZONES = "gmt|utc|[ecmp][sd]?t|cet|bst"
_TIME = re.compile(
    r"(?P<hour>[0-2]?[0-9])(?:(?P<mark>[:.]?)(?P<minute>[0-5][0-9])(?::(?P<second>[0-5][0-9]))?)?"
    rf"(?: ?(?P<half>[ap])\.? ?m\.?|(?<=:..)(?P<letter>[ap]))?(?: (?P<zone>{_ZONES}))?",
    re.IGNORECASE,
)
_MONTH_OF = {short: name for name in MONTHS for short in (name, name[:3])} | {"sept": "september"}
_O_CLOCK = either("o'clock", "oclock", "o clock", "o' clock")


def month_of(word: str) -> str | None:
    return _MONTH_OF.get(word.lower().rstrip("."))


def date(text: str) -> Ways | None:
    """Figures alone have the month first, unless they cannot."""
    for found in filter(None, (pattern.fullmatch(text) for pattern in _DATES)):
        name, day, year = found["month"].lower(), int(found["day"]), found["year"]
        month = int(name) if name.isdigit() else MONTHS.index(month_of(name) or "") + 1
        if not (1 <= month <= 12 and 1 <= day <= 31):
            continue
        is_ordinal = bool(found.groupdict().get("ending")) or len(year or "") == 2  # `july twenty twelve` is no 7/20/12
        days = day_of(month, day, found.start("day") < found.start("month"), is_ordinal)
        if name.isdigit() and found.start("month") == 0:
            days = either(days, chain(figures.cardinal(month), either(figures.cardinal(day), figures.last_pair(day))))
        if not year:
            return days
        years = figures.year(int(year)) if len(year) == 4 else figures.last_pair(int(year))
        return chain(days, either("", "of"), years)
    return None


def day_of(month: int, day: int, is_day_first: bool = False, is_ordinal: bool = False) -> Ways:
    days = either(figures.ordinal(day), None if is_ordinal else figures.cardinal(day))
    month_first = chain(MONTHS[month - 1], either("", "the"), days)
    day_first = chain(either("", "the", common=2), days, either("of", ""), MONTHS[month - 1])
    return either(day_first, month_first) if is_day_first else either(month_first, day_first)


def time(text: str) -> Ways | None:
    """With no colon, only `a.m.` or `p.m.` makes it a time."""
    found = _TIME.fullmatch(text)
    if found is None:
        return None
    hour, minute, half = int(found["hour"]), int(found["minute"] or 0), (found["half"] or found["letter"] or "").lower()
    if hour > 24 or not (half or found["mark"] == ":"):
        return None
    of_day = half_of_day(half) if half else ""
    if second := int(found["second"] or 0):
        minutes = figures.last_pair(minute)
        ways = chain(
            figures.cardinal(hour), minutes, either("and", ""), figures.last_pair(second), either("seconds", "")
        )
        ways = chain(ways, of_day)
    elif hour > 12 or hour == 0:
        half = "p" if 12 < hour < 24 else "a"
        ways = either(chain(_on_24_hours(hour, minute), of_day), _on_12_hours(hour % 12 or 12, minute, half))
    else:
        is_padded = not half and len(found["hour"]) == 2  # `09:00` is in the morning, if that is said at all
        morning = _on_12_hours(hour, minute, "a") if is_padded and hour < 10 else None
        ways = either(_on_12_hours(hour, minute, half), _on_24_hours(hour, minute) if is_padded else None, morning)
    zone = (found["zone"] or "").lower()
    return chain(ways, either(zone, " ".join(zone)))


def half_of_day(half: str, hour: int | None = None) -> Ways:
    letters = [f"{half}m", f"{half} m", f"{half}.m.", f"{half}.m", f"{half}. m."]
    if hour is None:
        return either(*letters, common=2)
    phrases = ["in the morning"] if half == "a" else ["in the afternoon"] if hour % 12 < 6 else ["in the evening"]
    return either(*letters, *phrases, *(["at night"] if half == "p" and 6 <= hour < 12 else []), common=2)


def _on_12_hours(hour: int, minute: int, half: str) -> Ways:
    hours, of_day = figures.cardinal(hour), half_of_day(half, hour) if half else ""
    if not minute:
        special = {"p": either("noon", "twelve noon", "midday"), "a": either("midnight", "twelve midnight")}
        on_the_hour = either("", _O_CLOCK) if half else either(_O_CLOCK, "", common=2)
        return either(chain(hours, on_the_hour, of_day), special.get(half) if hour == 12 else None)
    past = chain(_minutes(minute), either("past", "after"), hours) if minute <= 30 else None
    # A quarter to twelve p.m. is in the morning, so that is left out.
    is_before = minute > 30 and not (half and hour == 11)
    before = chain(_minutes(60 - minute), either("to", "till", "before"), figures.cardinal(hour % 12 + 1))
    return chain(either(chain(hours, figures.last_pair(minute)), past, before if is_before else None), of_day)


def _minutes(count: int) -> Ways:
    part = {15: either("quarter", "a quarter"), 30: "half"}.get(count)
    return either(part, chain(figures.cardinal(count), either("", "minutes", "minute", "min")))


def _on_24_hours(hour: int, minute: int) -> Ways:
    hours = figures.cardinal(hour) if hour > 9 else either(figures.last_pair(hour), figures.cardinal(hour))
    return chain(hours, figures.last_pair(minute) if minute else either("hundred", _O_CLOCK), either("", "hours"))
