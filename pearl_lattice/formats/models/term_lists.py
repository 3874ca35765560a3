"""A user's terms, or the entries of a grammar's list: one a line."""

import re
from collections.abc import Iterator

from pearl_lattice.errors import InputError, OnError, log, printable
from pearl_lattice.formats.decoding import PathLike, display_name, read_text
from pearl_lattice.limits import DEFAULT_LIMITS, Limits
from pearl_lattice.options import MOST_NATS

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_BONUS = re.compile(rf"(?<=\S)\s*[=\t]\s*({_NUMBER})$")
_UNSEEN = re.compile("[\u00ad\u200b\u2060\ufeff]")  # from pasted text
_LINE_WORDS = 20  # a longer line is a paragraph, or many terms


def read_terms(
    path: PathLike, limits: Limits = DEFAULT_LIMITS, on_error: OnError | None = None
) -> dict[str, float | None]:
    """Each term with its bonus, if the line ends in `=NATS`. A refused line goes to `on_error`, if given."""
    terms: dict[str, float | None] = {}
    for number, line in _lines(path, limits, on_error):
        found = _BONUS.search(line) if "=" in line or "\t" in line else None
        if found and abs(float(found[1])) > MOST_NATS:
            _refuse(
                InputError(
                    f"the bonus is {found[1][:20]}", "Give one between -1e6 and 1e6.", display_name(path), number
                ),
                on_error,
            )
        else:
            terms[_entry(line[: found.start()] if found else line)] = float(found[1]) if found else None
    if not terms:
        log.warning("%s holds no terms.", printable(display_name(path)))
    return terms


def read_entries(path: PathLike, limits: Limits = DEFAULT_LIMITS, on_error: OnError | None = None) -> tuple[str, ...]:
    return tuple(_entry(line) for _, line in _lines(path, limits, on_error))


def _lines(path: PathLike, limits: Limits, on_error: OnError | None) -> Iterator[tuple[int, str]]:
    """Less blank lines and comments. `#` starts one only before a space, since `#MeToo` and `C#` are terms."""
    name, text, count = display_name(path), _UNSEEN.sub("", read_text(path, limits)), 0
    if text.lstrip().startswith(('["', "[\n", "{")):
        raise InputError("this is JSON, not a list of lines", "Write one term a line, with no quotes.", name, 1)
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if not line or line == "#" or line.startswith(("# ", "#\t", "##")):
            continue
        try:
            limits.check("max_terms", count := count + 1, "or more terms")
        except InputError as error:
            raise error.at(name, number) from None
        if len(line.split(maxsplit=_LINE_WORDS)) > _LINE_WORDS or line.count(",") > 3:
            _refuse(InputError(f"{line[:40]!r}... is more than one term", "Write one a line.", name, number), on_error)
        elif not any(map(str.isalnum, line)):
            _refuse(InputError(f"{line[:40]!r} has no letter or digit", "Remove the line.", name, number), on_error)
        else:
            yield number, line


def _entry(line: str) -> str:
    """A column after the first, as a spreadsheet writes it, is a sound."""
    return " ~ ".join(filter(None, map(str.strip, line.split("\t")))) if "\t" in line else line


def _refuse(error: InputError, on_error: OnError | None) -> None:
    if on_error is None:
        raise error
    on_error(error)
