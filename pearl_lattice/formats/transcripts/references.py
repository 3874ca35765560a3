"""References and first passes: lines of `ID words`, or sclite's `words (ID)`."""

import re
from collections.abc import Sequence

from pearl_lattice.errors import InputError
from pearl_lattice.formats.decoding import PathLike, display_name, read_text
from pearl_lattice.limits import DEFAULT_LIMITS, Limits

# pocketsphinx_batch puts the path's score after the id. `word(2)` is a pronunciation, not an id.
TRN_LINE = re.compile(r"(?:(.*)\s)?\(([^\s()]+)(?: -?\d+)?\)")
_ID = re.compile(r"\S*\d")
_CHOICES = re.compile(r"\{([^{}/]*)/[^{}]*\}")


def read_transcripts(path: PathLike, limits: Limits = DEFAULT_LIMITS) -> dict[str, str]:
    """Each utterance's words, in the file's order. Of a trn reference's `{ a / b }` the first is kept."""
    return transcripts_in(read_text(path, limits), display_name(path))


def has_ids(text: str) -> bool:
    """Whether it looks like such lines, and not like running text, whose lines seldom begin with a digit in a word."""
    lines = [line for _, line in _lines(text)]
    return bool(_trn_matches(lines)) or sum(bool(_ID.match(line)) for line in lines) > len(lines) / 2


def transcripts_in(content: str, name: str) -> dict[str, str]:
    lines = _lines(content)
    matches = _trn_matches([line for _, line in lines])
    transcripts: dict[str, str] = {}
    for index, (number, line) in enumerate(lines):
        id, *words = [matches[index][2], *_first_choices(matches[index][1] or "")] if matches else line.split()
        text = " ".join(words)
        if transcripts.setdefault(id, text) != text:
            fix = "Give one line of `ID words` for each utterance."
            raise InputError(f"the id {id!r} comes twice, with different words", fix, name, number)
    return transcripts


def _lines(text: str) -> list[tuple[int, str]]:
    lines = enumerate(map(str.strip, text.split("\n")), 1)
    return [(number, line) for number, line in lines if line and not line.startswith(";;")]


def _trn_matches(lines: Sequence[str]) -> list[re.Match[str]]:
    """None unless every line is trn. `ID words (laughs)` on every line is not: its would-be ids repeat."""
    matches = [match for line in lines if (match := TRN_LINE.fullmatch(line))]
    return matches if len({match[2] for match in matches}) > len(lines) // 2 and len(matches) == len(lines) else []


def _first_choices(text: str) -> list[str]:
    replaced = 1
    while replaced:
        text, replaced = _CHOICES.subn(r" \1 ", text)
    return [word for word in text.split() if word != "@"]
