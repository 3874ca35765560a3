"""Grammar and template syntaxes that are not read. They are known only so that a refusal can name them."""

import re
from typing import NamedTuple

from pearl_lattice.errors import ModelError

REWRITE = "Write it as a JSGF or SRGS grammar, or write out the sentences that it stands for, one a line."
CHOICE = re.compile(r"(?<!\w)[(\[][^()\[\]|\n]*+\|[^()\[\]\n]*+[)\]]")  # (on | off), but not P(a|b)
_HEAD_CHARACTERS = 2**16
_COMMENTS = re.compile(r"(?:\s|#(?!# *intent:)[^\n]*|;[^\n]*|//[^\n]*|---|import [^\n]*\.chatito\S*)*+")
_SECTION = r"\[[^\[\]\n]+\][ \t]*$"
_KEY = r"[\w-]+:(?:[ \t]+\S+)?[ \t]*(?:#.*)?$"


class _Syntax(NamedTuple):
    name: str
    opening: str  # its first line that is no comment
    sign: str = ""  # where prose might open alike, something that it has as well


_SYNTAXES = (
    _Syntax("a GBNF grammar", r"[\w-]+\s*::="),
    _Syntax("a BNF grammar", r"<[^<>\n]+>\s*::="),
    _Syntax("a Lark grammar", r"%(?:import|ignore|llguidance)\b"),
    _Syntax("a Lark grammar", r"\??start[ \t]*:", r'"[ \t]*\|[ \t]*"|^%(?:import|ignore)\b'),
    _Syntax(
        "a sentences.ini of Rhasspy or voice2json",
        _SECTION,
        rf"{CHOICE.pattern}|[\w)\]>]\{{[\w:!]+\}}|\(\d+\.\.\d+|(?<!\S)\$[a-z_/]{{2}}|^[ \t]*\w+ *=.*\|",
    ),
    _Syntax("a Rasa training file", _KEY, r"^nlu:[ \t]*$"),
    _Syntax("a Rasa training file", r"## *intent:"),
    _Syntax("a file of Home Assistant's sentence templates", _KEY, r"^[ \t-]*sentences:[ \t]*(?:$|\[)"),
    _Syntax("a Picovoice Rhino context", _KEY, r"^[ \t]+expressions:[ \t]*$"),
    _Syntax("a Snips dataset", _KEY, r"^utterances:[ \t]*$"),
    _Syntax("a Chatito or Chatette template", r"[%~@]\[[^\]\n]+\]"),
    _Syntax("an Alexa interaction model", r'\{\s*"interactionModel"'),
)


def foreign_syntax(text: str, path: str) -> ModelError | None:
    """The refusal of a text that is in one of these syntaxes."""
    head = text[:_HEAD_CHARACTERS]
    comments = _COMMENTS.match(head)
    start = comments.end() if comments else 0
    for syntax in _SYNTAXES:
        # Templates without a choice or a tag look like a transcript with headings, so the name has to tell.
        is_named = syntax.opening == _SECTION and path.lower().endswith(".ini")
        if re.match(syntax.opening, head[start:], re.M) and (is_named or re.search(syntax.sign, head, re.M)):
            cause = f"this is {syntax.name}, whose syntax is not supported"
            return ModelError(cause, REWRITE, path, 1 + head.count("\n", 0, start))
    return None
