"""How a written name or term is said: `IllegalStateException`, `C++`, `GPT-4`, `Zoë`, `Nguyen ~ win`."""

import functools
import re
import unicodedata

from pearl_lattice.text.spoken import spoken_words
from pearl_lattice.text.words import fold

_SOUND_MARK = re.compile(r"\s+~\s+")
_SYMBOLS = {"+": "plus", "#": "sharp", "&": "and", "@": "at", "%": "percent"}
_BASE_LETTERS = str.maketrans(
    {"ß": "ss", "æ": "ae", "Æ": "Ae", "œ": "oe", "Œ": "Oe", "þ": "th", "Þ": "Th", "\u2019": "'"}
    | dict(zip("øØłŁđĐð\u0131", "oOlLdDdi", strict=True))
)
_PIECE = re.compile(
    r"(?P<word>(?:Ma?c(?=[A-Z][a-z])|[A-Z]'(?=[A-Z][a-z]))?[A-Z]?[a-z]+(?:'[a-z]+)*)"
    r"|(?P<capitals>[A-Z]{2,}(?=s\b)|[A-Z]+(?![a-z]))(?P<ending>'?s\b)?"
    r"|(?P<number>[0-9]+(?:\.[0-9]+)?(?:(?:st|nd|rd|th)\b)?)"
    r"|\.(?=[A-Za-z]{2})"
    r"|(?P<symbol>[+#&@%])"
)
_SPELLED, _SOMETIMES_SPELLED = 3, 5  # capitals in a row


def spelling_and_sounds(entry: str) -> tuple[str, list[str]]:
    """An entry of a list may give the term's sounds in plain spelling, each after ` ~ `."""
    spelling, *sounds = _SOUND_MARK.split(entry) if "~" in entry else [entry]
    return " ".join(spelling.split()), sounds


def is_ordinary(text: str) -> bool:
    """Whether it is plain words that are said as they are spelled."""
    return text.isascii() and text.replace(" ", "").isalpha() and (text.islower() or text.istitle())


def ways_to_say(text: str) -> list[str]:
    """The usual way first. Each is lower-case words, where `c.` is the name of a letter. None, for punctuation."""
    if is_ordinary(text):
        return [text.lower()]
    ways = (" ".join(filter(None, (_said(word, is_usual) for word in text.split()))) for is_usual in (True, False))
    return list(filter(None, dict.fromkeys(ways)))


@functools.lru_cache(maxsize=2**16)
def said(word: str) -> str:
    return _said(word, True)


def _said(word: str, is_usual: bool) -> str:
    if is_ordinary(word):
        return word.lower()
    plain, words = _without_accents(word), []
    if any(letter.isalpha() and not letter.isascii() for letter in plain):
        return fold(word)
    for piece in _PIECE.finditer(plain):
        if capitals := piece["capitals"]:
            is_spelled = len(capitals) <= _SPELLED if is_usual else _SPELLED < len(capitals) <= _SOMETIMES_SPELLED
            words += [f"{letter}." for letter in fold(capitals)] if is_spelled or not capitals[1:] else [fold(capitals)]
            words[-1] += "'s" if piece["ending"] else ""
        elif number := piece["number"]:
            words += [
                each
                for part in ([number] if is_usual or not number.isdigit() else number)
                for each in spoken_words(part)
            ]
        elif piece["word"]:
            words.append(fold(piece["word"]) + "." * (len(piece["word"]) == 1))
        elif piece["symbol"] or piece.start() == 0 or not is_usual:
            words.append(_SYMBOLS.get(piece[0], "dot"))
    return " ".join(words)


def _without_accents(word: str) -> str:
    """Only Latin letters lose their marks: in other scripts they tell words apart."""
    bases = (unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode() or letter for letter in word)
    return word if word.isascii() else "".join(bases).translate(_BASE_LETTERS)
