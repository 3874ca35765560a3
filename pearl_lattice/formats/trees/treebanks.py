"""Treebanks in any of the known formats, chosen by content."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice

from pearl_lattice.errors import InputError
from pearl_lattice.formats.decoding import PathLike, display_name, input_files, read_lines, read_text
from pearl_lattice.formats.trees.conllu import read_conllu
from pearl_lattice.formats.trees.penn import read_penn
from pearl_lattice.formats.trees.speech import as_speech
from pearl_lattice.formats.trees.top import read_top
from pearl_lattice.limits import DEFAULT_LIMITS, Limits
from pearl_lattice.tree import Tree

Reader = Callable[[str, str, Limits], Iterator[Tree | InputError]]

_SIGNS: tuple[tuple[re.Pattern[str], Reader], ...] = (
    (re.compile(r"^[ \t]*1(?:\t[^\t\n]*){5}\t\d+(?:\t|$)|^1(?: +\S+){5} +\d+(?: +\S+){3} *$", re.M), read_conllu),
    (re.compile(r'(?:^|\t)"?\[[A-Za-z]+:[^\s\]]+ [^\t\n]* \]"? *(?:\t|$)', re.M), read_top),
    (re.compile(r"^[ \t]*\(\s*+(?:[^\s()]++\s*+)?\(\s*+[^\s()]++\s", re.M), read_penn),
)
_SIGN_LINES = 200
_SIGN_CHARACTERS = 20_000
_ABOUT = re.compile(r"(readme|licen[cs]e|notice|copying|changelog|contributing)\b|.*\.md$|stats\.xml$", re.I)


def read_treebank(
    paths: PathLike | Iterable[PathLike],
    *,
    spoken: bool = True,
    limits: Limits = DEFAULT_LIMITS,
    on_error: Callable[[InputError], object] | None = None,
) -> Iterator[Tree]:
    """The trees in files and folders: ROOT on top, every word under a tag, no traces and no function tags.

    `spoken` gives the words as a recognizer would. A bad tree or file goes to `on_error`, or is raised without it.
    """
    trees = []
    for found in _read_all([paths] if isinstance(paths, str | os.PathLike) else paths, limits):
        if isinstance(found, Tree):
            trees.append(found)
        elif on_error is None:
            raise found
        else:
            on_error(found)
    yield from as_speech(trees) if spoken else trees


def is_treebank(path: PathLike) -> bool:
    """Whether a file starts like a treebank, or a folder holds one that does. Standard input is left unread."""
    return os.fspath(path) != "-" and any(map(_starts_like_treebank, input_files(path)))


def reader_for(text: str) -> Reader | None:
    """The reader whose format shows first in the text."""
    start = text[:_SIGN_CHARACTERS]
    found = [(match.start(), index) for index, (sign, _) in enumerate(_SIGNS) if (match := sign.search(start))]
    return _SIGNS[min(found)[1]][1] if found else None


def _starts_like_treebank(path: str) -> bool:
    try:
        return reader_for("\n".join(islice(read_lines(path), _SIGN_LINES))) is not None
    except InputError:
        return False


def _read_all(paths: Iterable[PathLike], limits: Limits) -> Iterator[Tree | InputError]:
    for given in paths:
        for path in input_files(given):
            if path != os.fspath(given) and _ABOUT.match(os.path.basename(path)):
                continue
            try:
                yield from _read_file(path, limits)
            except InputError as error:
                yield error


def _read_file(path: str, limits: Limits) -> Iterator[Tree | InputError]:
    text, name = read_text(path, limits), display_name(path)
    if not text.strip():
        raise InputError("the file is empty", "Give a file of trees.", name)
    reader = reader_for(text) or (read_penn if text.lstrip().startswith("(") else None)
    if reader is None:
        raise InputError("this is no treebank", "Give CoNLL-U, Penn brackets or [IN:... ] trees.", name, 1)
    return reader(text, name, limits)
