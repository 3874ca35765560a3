"""The values and abbreviations in written text, each with the ways in which people say it."""

import functools
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from pearl_lattice.stopping import checkpoint
from pearl_lattice.text import dates, figures
from pearl_lattice.text.notations import MARKS, WORD_UNITS, ways_of
from pearl_lattice.text.number_names import CARDINALS, ORDINALS
from pearl_lattice.text.units import ABBREVIATIONS, CURRENCIES, unit
from pearl_lattice.text.ways import Ways, chain, either, ends_of, one_way
from pearl_lattice.text.words import around, fold, is_bracketed, is_silence, spoken_key, without_variant

_MOST_TOKENS = 5  # as in `July the 25th, 2012` or `+1 (555) 010 0142`
_MOST_LETTERS = 64  # of one value; anything longer is an address or a hash, which nobody says
_SHORT = re.compile(r"[0-9&%]|[a-z]-[a-z]|^[ap]\.m$")
_COUNT, _YEAR = re.compile("[1-9][0-9]{2,5}"), re.compile("(?:19|20)[0-9]{2}(?<!000)")
_DIGIT, _HYPHENATED = re.compile("[0-9]"), re.compile(r"[a-z]+(?:-[a-z]+)+")
_NUMBER_WORDS = CARDINALS.keys() | ORDINALS.keys() | {"and", "a", "half", "quarter", "quarters", "thirds"}
_DASHES = str.maketrans(dict.fromkeys("\u2212\u2013\u2010\u2011", "-") | {"\u2019": "'", "\u00a0": " ", "\u202f": " "})


class Written(NamedTuple):
    """The tokens from `start` up to, but not including, `end`."""

    start: int
    end: int
    ways: Ways
    is_value: bool = True  # or else an abbreviation


def written_in(tokens: Sequence[str], for_grammar: bool = False) -> list[Written]:
    """Left to right, the longest at each place. Every digit is in one, though its only way may be as it is written.

    `for_grammar` is for a reader that knows what to expect. The usual way to say 730 is then `seven hundred thirty`,
    which else it is only before a plural, and `3 in` may be inches.
    """
    checkpoint()
    found: list[Written] = []
    for start, token in enumerate(tokens):
        if not (found and start < found[-1].end) and _may_open(token):
            found += filter(None, [_value_at(tokens, start, for_grammar) or _abbreviation_at(tokens, start)])
    return found


def ways_alone(token: str) -> Ways | None:
    """For a reader that meets one word at a time, and so takes `mg` for a unit and `Jan.` for a month unasked."""
    if found := written_in([token]):
        return found[0].ways
    bare = _bare(token)
    return (unit(bare) if len(bare) > 1 else None) or dates.month_of(bare)


def places_of_values(tokens: Sequence[str]) -> set[int]:
    return {at for start, end, _, is_value in written_in(tokens) if is_value for at in range(start, end)}


def usual_words(tokens: Sequence[str]) -> list[str]:
    words = list(tokens)
    for start, end, ways, _ in reversed(written_in(tokens)):
        words[start:end] = one_way(ways)
    return words


def is_way_to_say(tokens: Sequence[str], words: Sequence[str]) -> bool:
    """Whether the words are the tokens, with something that was written short said in full."""
    if not (found := written_in(tokens)):
        return False
    parts, at = list[Ways](), 0
    for start, end, ways, _ in found:
        parts, at = [*parts, *map(spoken_key, tokens[at:start]), ways], end
    keys = list(map(spoken_key, words))
    return len(keys) in ends_of(chain(*parts, *map(spoken_key, tokens[at:])), keys, 0)


@functools.lru_cache(maxsize=2**16)
def _may_open(token: str) -> bool:
    bare = _bare(without_variant(token)).lower()
    if is_silence(token) or is_bracketed(token):
        return False
    return bool(_SHORT.search(bare) or bare in ABBREVIATIONS or bare in CURRENCIES or dates.month_of(bare))


def _bare(text: str) -> str:
    before, after = around(text)
    text = text[len(before) : len(text) - len(after)]
    if text.isascii():
        return text
    # One half in a single character, after a whole number, must not join its digits.
    text = re.sub("(?<=[0-9])(?=[\u00bc-\u00be\u2150-\u215e])", " ", text.translate(_DASHES))
    return "".join(each if each in "\u00b2\u00b3" else unicodedata.normalize("NFKC", each) for each in text)


def _value_at(tokens: Sequence[str], start: int, for_grammar: bool) -> Written | None:
    ends = range(min(start + _MOST_TOKENS, len(tokens)), start, -1)
    for end in ends if _DIGIT.search("".join(tokens[start : start + 3])) else ():
        text = _bare(" ".join(tokens[start:end]))
        if len(text) <= _MOST_LETTERS and _DIGIT.search(text) and (ways := ways_of(text)) is not None:
            return _in_context(Written(start, end, ways), text, tokens, for_grammar)
    word = fold(_bare(tokens[start]))
    if _HYPHENATED.fullmatch(word) and _NUMBER_WORDS.issuperset(word.split("-")):
        return Written(start, start + 1, word.replace("-", " "))
    return Written(start, start + 1, spoken_key(tokens[start])) if _DIGIT.search(word) else None


def _in_context(value: Written, text: str, tokens: Sequence[str], for_grammar: bool) -> Written:
    start, end, ways, _ = value
    after = _bare("".join(tokens[end : end + 1]))
    is_count = text == tokens[start] and _is_plural(after) and not _YEAR.fullmatch(text)
    if _COUNT.fullmatch(text) and (is_count or for_grammar):
        ways = either(figures.amount(text), ways)
    if for_grammar and after in WORD_UNITS and after != "a" and tokens[end - 1][-1].isdigit():
        return Written(start, end + 1, chain(ways, either(fold(after), unit(after))))
    return Written(start, end, ways)


def _is_plural(word: str) -> bool:
    return word in ("percent", "people", "feet") or (word.islower() and len(word) > 3 and word[-1] == "s" != word[-2])


def _abbreviation_at(tokens: Sequence[str], start: int) -> Written | None:
    word = _bare(tokens[start])
    if word in ("&", "%"):
        return Written(start, start + 1, MARKS[word], False)
    if word.lower() in ("a.m", "p.m"):
        return Written(start, start + 1, dates.half_of_day(word[0].lower()), False)
    if word.lower() not in ABBREVIATIONS or (word.lower() == "apt" and tokens[start] == "apt"):
        return None
    names = ABBREVIATIONS[word.lower()].split("|")
    before, after = tokens[start - 1 : start], tokens[start + 1 : start + 2]
    follows_name = start > 1 and (before[0].istitle() or before[0][:1].isdigit()) and before[0][-1].isalnum()
    opens_name = "".join(after)[:1].isupper() and tokens[start].rstrip(".").endswith(word) and not follows_name
    usual = names[0 if opens_name or (word.lower() == "dr" and not follows_name) else -1]
    return Written(start, start + 1, either(*dict.fromkeys([usual, *names, word.lower(), f"{word.lower()}."])), False)
