"""References and first passes: lines of `ID words`, or sclite's `words (ID)`."""

import re

from pearl_lattice.errors import InputError
from pearl_lattice.formats.decoding import PathLike, display_name, read_text
from pearl_lattice.limits import DEFAULT_LIMITS, Limits

# pocketsphinx_batch puts the path's score after the id. `word(2)` is a pronunciation, not an id.
TRN_LINE = re.compile(r"(?:(.*)\s)?\(([^\s()]+)(?: -?\d+)?\)")
_CHOICES = re.compile(r"\{([^{}/]*)/[^{}]*\}")


def read_transcripts(path: PathLike, limits: Limits = DEFAULT_LIMITS) -> dict[str, str]:
    """Each utterance's words, in the file's order. Of a trn reference's `{ a / b }` the first is kept."""
    lines = [(number, line.strip()) for number, line in enumerate(read_text(path, limits).split("\n"), 1)]
    lines = [(number, line) for number, line in lines if line and not line.startswith(";;")]
    matches = [match for _, line in lines if (match := TRN_LINE.fullmatch(line))]
    # `ID words (laughs)` on every line is no trn: its would-be ids repeat.
    is_trn = len({match[2] for match in matches}) > len(lines) // 2 and len(matches) == len(lines)
    transcripts: dict[str, str] = {}
    for index, (number, line) in enumerate(lines):
        id, *words = [matches[index][2], *_first_choices(matches[index][1] or "")] if is_trn else line.split()
        text = " ".join(words)
        if transcripts.setdefault(id, text) != text:
            fix = "Give one line of `ID words` for each utterance."
            raise InputError(f"the id {id!r} comes twice, with different words", fix, display_name(path), number)
    return transcripts


def _first_choices(text: str) -> list[str]:
    replaced = 1
    while replaced:
        text, replaced = _CHOICES.subn(r" \1 ", text)
    return [word for word in text.split() if word != "@"]
