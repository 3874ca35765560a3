"""What a user trains from, told apart by content: trees, sentences with or without prompts, and a grammar."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from pearl_lattice.errors import InputError, OnError, log, printable
from pearl_lattice.formats.decoding import PathLike, display_name, input_files, read_text
from pearl_lattice.formats.grammars import is_grammar
from pearl_lattice.formats.transcripts.sentences import Sentence, is_json, read_sentences
from pearl_lattice.formats.trees.speech import as_speech
from pearl_lattice.formats.trees.treebanks import is_treebank, read_treebank, reader_for
from pearl_lattice.limits import Limits
from pearl_lattice.tree import Tree

_MARKUP = re.compile(r'[={}|]|":|^\s*\(|\t.*\t|^\s*<[^s]')  # lattices, JSON, tables, XML and broken trees
_UTTERANCE_ID = re.compile(r"(?=.*\d)(?=.*[^\W\d]|.*[-_]|0\d)\S+")


@dataclass(slots=True)
class Inputs:
    trees: list[Tree] = field(default_factory=list)
    sentences: list[Sentence] = field(default_factory=list)
    grammars: list[str] = field(default_factory=list)


def read_inputs(paths: Iterable[PathLike], spoken: bool, limits: Limits, on_error: OnError) -> Inputs:
    """In a folder that holds trees, every file is read as trees."""
    inputs, treebanks = Inputs(), []
    for given in paths:
        # A pipe can be read only once, so it is not sniffed first.
        if (os.path.isfile(given) or os.path.isdir(given)) and is_treebank(given):
            treebanks.append(given)
            continue
        for path in input_files(given):
            try:
                _read_other(path, inputs, limits, on_error)
            except InputError as error:
                on_error(error)
    inputs.trees += read_treebank(treebanks, spoken=False, limits=limits, on_error=on_error)
    inputs.trees = as_speech(inputs.trees) if spoken else inputs.trees
    return inputs


def _read_other(path: str, inputs: Inputs, limits: Limits, on_error: OnError) -> None:
    if is_grammar(path):
        inputs.grammars.append(path)
        return
    text, name = read_text(path, limits), display_name(path)
    reader = read_sentences if is_json(text) else reader_for(text)
    if reader is None:
        inputs.sentences += _sentences(text, name)
        return
    for found in reader(text, name, limits):
        if isinstance(found, Tree):
            inputs.trees.append(found)
        elif isinstance(found, Sentence):
            inputs.sentences += [found] if found.text else []
        else:
            on_error(found)


def _sentences(text: str, name: str) -> Iterator[Sentence]:
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    if not lines:
        raise InputError("the file is empty", "Give trees, a grammar, or a sentence a line.", name)
    marked_up = [number for number, line in lines if _MARKUP.search(line)]
    if 2 * len(marked_up) > len(lines):
        fix = "Give CoNLL-U, Penn brackets, a grammar, JSON Lines, or a sentence a line."
        raise InputError("this is no treebank, grammar or plain text", fix, name, marked_up[0])
    firsts = {line.split()[0] for _, line in lines}
    has_ids = len(firsts) == len(lines) > 1 and all(map(_UTTERANCE_ID.fullmatch, firsts))
    if has_ids:
        log.warning("%s: each line starts with an id, which is left out", printable(name))
    return (Sentence(" ".join(line.split()[has_ids:]), name, number) for number, line in lines)
