"""One grammar file: its encoding, its syntax, and the reader for that."""

import codecs
import os
import re
from collections.abc import Callable

from pearl_lattice.errors import InputError
from pearl_lattice.formats.decoding import PathLike, decode, read_bytes
from pearl_lattice.formats.grammars.abnf import read_abnf
from pearl_lattice.formats.grammars.draft import Document, Draft
from pearl_lattice.formats.grammars.foreign import foreign_syntax
from pearl_lattice.formats.grammars.jsgf import read_jsgf
from pearl_lattice.formats.grammars.nltk_text import RULE_START, read_nltk_text
from pearl_lattice.formats.grammars.srgs_xml import read_srgs_xml
from pearl_lattice.formats.unpacking import file_chunks, narrowed, unpacked

_Reader = Callable[[str, str, Draft], Document]
_SUFFIXES = (".gram", ".jsgf", ".jsg", ".abnf", ".grxml", ".srgs", ".cfg", ".pcfg")
_HEAD_BYTES = 2**16
_DECLARED_ENCODING = re.compile(
    rb"""\s*(?:#(?:JSGF|ABNF)[ \t]+\S+[ \t]+|<\?xml[^>]{0,100}?encoding\s*=\s*["'])([\w.:-]{1,40})""", re.IGNORECASE
)
_COMMENTS = r"(?:\s|//[^\n]*|/\*.*?\*/)*+"
_HASH_COMMENTS = r"(?:\s|#[^\n]*)*+"
_SIGNS: tuple[tuple[str, _Reader], ...] = (
    (r"\s*+#\s*JSGF[ \t]*(?:V?\d|;)", read_jsgf),
    (r"\s*+#ABNF\b", read_abnf),
    (r"\s*+<(?:[?!]|(?:\w+:)?grammar(?!>\s*=)\b)", read_srgs_xml),
    (rf"{_HASH_COMMENTS}(?:%\s*start\b|{RULE_START.pattern})", read_nltk_text),
    (rf"{_COMMENTS}(?:grammar\s+[^\s;]+\s*;|import\s*<|(?:public\s*)?<[^<>\n]+>\s*=)", read_jsgf),
    (rf"{_HASH_COMMENTS}{_COMMENTS}(?:language\s+[\w-]+\s*;|(?:root|public)\s+\$|\$\w+\s*=)", read_abnf),
)


def split_rules(path: PathLike) -> tuple[str, list[str]]:
    """The file and the start rules in `file#rule,rule`."""
    name = os.fspath(path)
    file, mark, rules = name.rpartition("#")
    return (file, rules.split(",")) if mark and not os.path.exists(name) and os.path.isfile(file) else (name, [])


def is_grammar(path: PathLike, *, foreign: bool = True) -> bool:
    """Whether a file starts as a grammar does, or failing that is named as one.

    `foreign` is the answer for a syntax that is known and not read, which reading refuses by its name.
    """
    file, _ = split_rules(path)
    if not os.path.isfile(file):
        return False
    head = b""
    try:
        for chunk in narrowed(unpacked(file_chunks(file))):
            if len(head := head + chunk) >= _HEAD_BYTES:
                break
    except InputError:
        head = b""
    text = head[:_HEAD_BYTES].decode("utf-8-sig", "replace").replace("\r", "\n").replace("\ufffd", "_")
    if _reader_for(text) is not None:
        return True
    return foreign if foreign_syntax(text, file) else file.lower().endswith(_SUFFIXES) and "\0" not in text


def read_document(path: str, draft: Draft) -> Document:
    text = decode(_recoded(read_bytes(path, draft.limits), path), path)
    reader = _reader_for(text)
    if reader is None:
        if refusal := foreign_syntax(text, path):
            raise refusal
        fix = "Start it with #JSGF V1.0; or #ABNF 1.0; or <grammar>, or write NLTK's rules, as in S -> 'word'."
        raise InputError("this is no grammar in a known syntax" if text.strip() else "the file is empty", fix, path, 1)
    return reader(text, path, draft)


def _reader_for(text: str) -> _Reader | None:
    return next((reader for sign, reader in _SIGNS if re.match(sign, text, re.DOTALL | re.IGNORECASE)), None)


def _recoded(data: bytes, path: str) -> bytes:
    """In UTF-8, if the header names another encoding. Valid UTF-8 wins: editors convert files and leave headers."""
    declared = _DECLARED_ENCODING.match(data)
    if declared is None or _is_utf8(data):
        return data
    encoding = declared[1].decode()
    try:
        if codecs.lookup(encoding).name.startswith(("utf", "ascii")):
            return data
        return data.decode(encoding).encode()
    except (LookupError, UnicodeError):
        raise InputError(f"the file cannot be read as {encoding}", "Save it as UTF-8.", path, 1) from None


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True
