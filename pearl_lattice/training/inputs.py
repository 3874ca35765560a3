"""What a user trains from, told apart by content: trees, sentences with or without prompts, and a grammar."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice

from pearl_lattice.errors import InputError, OnError
from pearl_lattice.formats.decoding import COLOUR, PathLike, display_name, input_files, read_lines, read_text
from pearl_lattice.formats.grammars import is_grammar
from pearl_lattice.formats.grammars.foreign import foreign_syntax
from pearl_lattice.formats.transcripts.plain_sentences import read_plain
from pearl_lattice.formats.transcripts.sentence_tables import is_table, read_table
from pearl_lattice.formats.transcripts.sentences import Sentence, is_json, read_sentences
from pearl_lattice.formats.transcripts.subtitle_sentences import is_subtitles, read_subtitle_sentences
from pearl_lattice.formats.trees.speech import as_speech
from pearl_lattice.formats.trees.top import read_top
from pearl_lattice.formats.trees.treebanks import Reader, is_treebank, read_treebank, reader_for
from pearl_lattice.limits import Limits
from pearl_lattice.tree import Tree

_HEAD_LINES = 200  # as many as `is_treebank` has read without a fault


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
        if (os.path.isfile(given) or os.path.isdir(given)) and _holds_trees(given):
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


def _holds_trees(given: PathLike) -> bool:
    return any(is_treebank(path) and _tree_reader(_head(path), path) for path in input_files(given))


def _head(path: str) -> str:
    return "\n".join(islice(read_lines(path), _HEAD_LINES))


def _tree_reader(text: str, name: str) -> Reader | None:
    """A cue may look like Penn brackets, and a table's row like CoNLL-U. Trees in a table's column are still trees."""
    reader = reader_for(text)
    is_other = reader and (is_subtitles(text) or (reader is not read_top and is_table(text, name)))
    return None if is_other else reader


def _read_other(path: str, inputs: Inputs, limits: Limits, on_error: OnError) -> None:
    if is_grammar(path, foreign=False):
        inputs.grammars.append(path)
        return
    for found in _contents(COLOUR.sub("", read_text(path, limits)), display_name(path), limits):
        if isinstance(found, Tree):
            inputs.trees.append(found)
        elif isinstance(found, Sentence):
            inputs.sentences += [found] if found.text else []
        else:
            on_error(found)


def _contents(text: str, name: str, limits: Limits) -> Iterable[Tree | Sentence | InputError]:
    if refusal := foreign_syntax(text, name):
        return [refusal]
    if is_subtitles(text):
        return read_subtitle_sentences(text, name, limits)
    if is_json(text):
        return read_sentences(text, name, limits)
    if reader := _tree_reader(text, name):
        return reader(text, name, limits)
    return read_table(text, name) if is_table(text, name) else read_plain(text, name)
