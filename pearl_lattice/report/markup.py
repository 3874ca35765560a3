"""The only way that text gets into a page, and how wide it will be there."""

import html
import math
import unicodedata

from pearl_lattice.errors import printable

FONT = "system-ui, 'Segoe UI', 'DejaVu Sans', sans-serif"
FONT_PIXELS = 13
NOTHING_NATS = 0.005
_JOINERS = "\u200c\u200d"  # invisible, but part of the spelling in Persian and Indic scripts


def escaped(text: str) -> str:
    """Safe between tags and inside quoted attributes, in HTML and in XML, which allows no control characters."""
    if not text.isprintable():
        text = "".join(letter if letter in _JOINERS else printable(letter) for letter in text)
    return html.escape(text)


def signed(nats: float) -> str:
    if not math.isfinite(nats):
        return "" if math.isnan(nats) else "+\u221e" if nats > 0 else "-\u221e"
    return f"{nats:+.2f}" if abs(nats) >= NOTHING_NATS else "0.00"


def text_pixels(text: str) -> float:
    """A generous guess, since the reader's font is not known."""
    return FONT_PIXELS * sum(map(_ems, text if text.isprintable() else printable(text)))


def _ems(letter: str) -> float:
    if unicodedata.east_asian_width(letter) in "WF" or letter in "mwMW":
        return 1.0
    return 0.38 if letter in "fijlrtI'.,:;- " else 0.76 if letter.isupper() else 0.64
