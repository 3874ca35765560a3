"""Other people's grammars against the answers stated for them."""

import html
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from pearl_lattice.engine.grammar.model import load_grammar
from pearl_lattice.errors import InputError
from pearl_lattice.formats.decoding import read_text

_META = re.compile(r"""["'](in|out|info)\.(\d+)["']\s+(?:is\s+|content\s*=\s*)(?:"([^"]*)"|'([^']*)')""")
_TAG = re.compile(r"\{!\{(.*?)\}!\}")
_PARALLEL = re.compile(r"the root rule and the rule '(\w+)' must be activated in parallel")


class Case(NamedTuple):
    name: str
    accept: bool  # as stated
    accepted: bool
    same_tags: bool
    refusal: str


def srgs_cases(folder: Path) -> Iterator[Case]:
    """The cases are in each file's meta entries, which are read apart because some files are invalid on purpose."""
    for path in sorted(folder.rglob("*.gr*")):
        text = read_text(path)
        entries = {(kind, number): html.unescape(one or other) for kind, number, one, other in _META.findall(text)}
        for (kind, number), words in entries.items():
            if kind != "in":
                continue
            name, expected = f"{path.relative_to(folder)} {number}", entries["out", number]
            parallel = _PARALLEL.search(entries.get(("info", number), ""))
            try:
                parse = load_grammar(f"{path}#main,{parallel[1]}" if parallel else path).parse(words.split())
            except InputError as error:
                yield Case(name, expected != "REJECT", False, False, error.cause)
            else:
                same_tags = list(parse.tags) == _TAG.findall(expected)
                yield Case(name, expected != "REJECT", parse.verdict == "complete", same_tags, "")


def counted_sentences(path: Path) -> list[tuple[int, str]]:
    lines = (line.split(":", 1) for line in path.read_text(encoding="latin-1").splitlines() if line[:1].isdigit())
    return [(int(count), words) for count, words in lines]
