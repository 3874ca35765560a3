"""JSON as programs leave it: one document, a message a line, messages back to back, or Python's printed dicts."""

import json
import re
from collections.abc import Iterator
from typing import Any

from pearl_lattice.errors import InputError
from pearl_lattice.formats import _scan
from pearl_lattice.formats.readers import LOG_LINES
from pearl_lattice.formats.source import EXPORT_AGAIN, Source

_VALUES_PER_ARC = 4  # a word with its two times and its confidence
_PYTHON_TOKEN = re.compile(r"""'(?:[^'\\\n]|\\.)*+'|"(?:[^"\\\n]|\\.)*+"|\b(?:True|False|None)\b|[()]""")
_PYTHON_NAMES = {"True": "true", "False": "false", "None": "null", "(": "[", ")": "]"}
_PYTHON_ESCAPE = re.compile(r'\\x(..)|\\.|"')


def messages(source: Source) -> Iterator[tuple[int, Any]]:
    """Each value with its line. A damaged one comes as an InputError, and those after it are still read."""
    while source.skip_space():
        line = source.line
        if source.buffer[0] not in b"{[":
            if source.buffer.startswith(b","):
                source.take(1)
            elif not (stray := source.take_line()).startswith(LOG_LINES):
                cause = f"{source.decode(stray[:40], line).strip()!r} is not a JSON object"
                yield line, InputError(cause, EXPORT_AGAIN, source.name, line)
            continue
        extent = _scan.JsonExtent()
        while not (size := extent.advance(source.buffer)) and source.more():
            source.limits.check("max_arcs", extent.values // _VALUES_PER_ARC, "or more words in one JSON value")
        source.limits.check("max_arcs", extent.values // _VALUES_PER_ARC, "or more words in one JSON value")
        text = source.decode(source.take(size or len(source.buffer)), line)
        try:
            value = loads(text.rstrip())
        except json.JSONDecodeError as error:
            cut = error.pos >= len(error.doc) or error.msg.startswith("Unterminated")
            cause = "the JSON is cut short" if cut else f"the JSON is not valid at column {error.colno}: {error.msg}"
            value = InputError(cause, EXPORT_AGAIN, source.name, line + error.lineno - 1)
            if size and text.endswith(("}", "]")) and bytes(source.buffer[:1]) not in (b"", b"\n", b"{"):
                source.take_line()  # what is left of the same message
        except (RecursionError, ValueError):
            value = InputError("the JSON nests too deep or holds too long a number", EXPORT_AGAIN, source.name, line)
        del text  # which may be a whole file
        yield line, value


def loads(text: str) -> Any:
    return json.loads(_PYTHON_TOKEN.sub(_as_json, text) if is_python(text) else text)


def is_python(text: str) -> bool:
    return re.match(r"[\[\s]*+\{\s*'", text) is not None


def _as_json(token: re.Match[str]) -> str:
    """Python's literals are rewritten, never evaluated."""

    def escaped(escape: re.Match[str]) -> str:
        return f"\\u00{escape[1]}" if escape[1] else {"\\'": "'", '"': '\\"'}.get(escape[0], escape[0])

    return _PYTHON_NAMES.get(token[0]) or f'"{_PYTHON_ESCAPE.sub(escaped, token[0][1:-1])}"'
