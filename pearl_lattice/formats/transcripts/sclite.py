"""Transcripts as lattices: NIST's trn, with its choices, and plain lines of `ID words`."""

import re
from collections.abc import Iterable, Iterator
from functools import partial

from pearl_lattice.errors import InputError
from pearl_lattice.formats.lattices.building import ArcList, TimedWord, plain_words
from pearl_lattice.formats.source import EXPORT_AGAIN, Pending, Source, located
from pearl_lattice.formats.transcripts.references import TRN_LINE
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.limits import Limits

_LATER_CHOICE_NATS = -1.0


def read_text_lines(source: Source) -> Iterator[Pending]:
    return (partial(_line, line, number, source, False) for number, line in source.lines())


def read_trn(source: Source) -> Iterator[Pending]:
    return (partial(_line, line, number, source, True) for number, line in uncommented(source))


def uncommented(source: Source) -> Iterator[tuple[int, str]]:
    return ((number, line) for number, line in source.lines() if not line.startswith(";;"))


def _line(line: str, number: int, source: Source, is_trn: bool) -> Lattice:
    with located(source.name, number):
        if not is_trn:
            id, *text = line.split(maxsplit=1)
            return with_choices(id, plain_words("".join(text), source.limits), source.limits)
        if not (found := TRN_LINE.fullmatch(line)):
            raise InputError("the line does not end with its id in brackets", "Write `words (id)`.")
        words = plain_words(re.sub(r"[{}]", r" \g<0> ", found[1] or ""), source.limits)
        return with_choices(found[2], [TimedWord(required(word.text)) for word in words], source.limits)


def required(word: str) -> str:
    """A reference's `(word)` was said, though a recognizer is forgiven for missing it."""
    return word[1:-1] if word.startswith("(") and word.endswith(")") else word


def with_choices(id: str, words: Iterable[TimedWord], limits: Limits) -> Lattice:
    """`{ a / b c / @ }` gives three ways, of which the first is preferred."""
    arcs, node = ArcList(limits), 0
    open_choices: list[tuple[int, int]] = []  # the nodes at which each parts and meets
    for last, word in enumerate(words, 1):
        if word.text == "{":
            open_choices.append((node, last))
        elif word.text in ("/", "}") and open_choices:
            parting, meeting = open_choices[-1]
            arcs.add(node, meeting, None, 0.0)
            if word.text == "/":
                arcs.add(parting, last, None, _LATER_CHOICE_NATS)
            node = last if word.text == "/" else open_choices.pop()[1]
        elif word.text != "@":
            arcs.add(node, node := last, word, 0.0)
    if open_choices:
        raise InputError("a choice is opened and never closed", EXPORT_AGAIN)
    return Lattice(id, arcs.arcs(), end=node)
