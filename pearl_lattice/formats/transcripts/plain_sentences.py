"""Training sentences that stand one a line, and the refusal of markup that would be learned as words."""

import re
from collections.abc import Iterator

from pearl_lattice.errors import InputError, log, printable
from pearl_lattice.formats.grammars.foreign import CHOICE, REWRITE
from pearl_lattice.formats.transcripts.sentence_tables import refuse_other_table
from pearl_lattice.formats.transcripts.sentences import Sentence

# Lattices, JSON, tables, XML and broken trees. A sentence may open with an aside in brackets.
_MARKUP = re.compile(r'[={}|]|":|^\s*\((?![^()]*+\)\s*+[^\s()])|\t.*\t|^\s*<[^s]')
_SLOT = re.compile(r"\{[\w:]+\}")
_UTTERANCE_ID = re.compile(r"(?=.*\d)(?=.*[^\W\d]|.*[-_]|0\d)\S+")
_FORMATS = (
    "Give CoNLL-U, Penn brackets, a grammar, JSON Lines, CSV or TSV with a header, subtitles, or a sentence a line."
)


def read_plain(text: str, name: str) -> Iterator[Sentence | InputError]:
    lines = [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    if not lines:
        raise InputError("the file is empty", "Give trees, a grammar, or a sentence a line.", name)
    templates = [number for number, line in lines if CHOICE.search(line) or _SLOT.search(line)]
    if 2 * len(templates) > len(lines):
        raise InputError(
            "these are templates with (a | b) or {slot}, which are not supported", REWRITE, name, templates[0]
        )
    firsts = {line.split()[0] for _, line in lines}
    has_ids = len(firsts) == len(lines) > 1 and all(map(_UTTERANCE_ID.fullmatch, firsts))
    if not has_ids or any(map(_is_row, firsts)) or all(line.count("\t") > 1 for _, line in lines):
        refuse_other_table(text, name)
    marked_up = [number for number, line in lines if _MARKUP.search(line)]
    if 2 * len(marked_up) > len(lines):
        raise InputError("this is no treebank, grammar or plain text", _FORMATS, name, marked_up[0])
    if has_ids:
        log.warning("%s: each line starts with an id, which is left out", printable(name))
    for number, line in lines:
        if choice := CHOICE.search(line):
            yield InputError(
                f"{choice[0][:40]} makes this line a template, which is not supported", REWRITE, name, number
            )
        else:
            yield Sentence(" ".join(line.split()[has_ids:]), name, number)


def _is_row(first: str) -> bool:
    """`1,Open` has a digit and letters as an id does."""
    return any(mark in first for mark in ",;|")
