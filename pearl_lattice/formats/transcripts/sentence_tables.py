"""Training sentences from a CSV or TSV file, whose header names the column that holds them."""

import re
from collections.abc import Iterator
from functools import cache
from itertools import islice
from typing import NamedTuple

from pearl_lattice.errors import InputError, log, printable
from pearl_lattice.formats.transcripts.sentences import Sentence

_DELIMITERS = "\t,;|"
_TEXT_NAMES = (  # the first that a table has is used
    *("text", "sentence", "transcript", "transcription", "utterance", "reference"),
    *("normalized text", "raw text", "raw transcription", "utterance text", "wrd", "utt", "phrase", "query"),
    *("sentences", "transcripts", "utterances", "phrases"),
)
_OTHER_NAME = re.compile(
    r"(?:\w+ )?(?:id|intent|label|category|path|file|filename|filepath|audio|wav|speaker|duration|prompt|start)"
)
_VALUE = re.compile(r"\d+(?:\.\d+)?|\S+\.(?:wav|mp3|flac|ogg|opus|m4a)")  # no column is called this
_KEY = re.compile(rf"{_VALUE.pattern}|(?=\D*+\d)[\w./\\:-]++")
_SUFFIX = re.compile(r"\.[ct]sv(?:\.(?:gz|bz2|xz))?$", re.IGNORECASE)
_MOST_TITLES = 10
_SAMPLE_ROWS = 50
_HEAD_CHARACTERS = 2**18
_NAME_IT = "Give it a header in which the column of sentences is called `text`."


class _Row(NamedTuple):
    line: int
    cells: list[str]
    written: str


class _Header(NamedTuple):
    delimiter: str
    row: _Row
    titles: list[_Row]


def is_table(text: str, name: str) -> bool:
    """Whether it has a header with a column of sentences."""
    return _header(text, name) is not None


def read_table(text: str, name: str) -> Iterator[Sentence | InputError]:
    """Each sentence of a text that `is_table`, or the fault of its row."""
    header = _header(text, name)
    assert header is not None
    names = _names(header.row)
    column, *rivals = [index for known in _TEXT_NAMES for index, each in enumerate(names) if each == known]
    if rivals:
        message = "%s: the sentences are taken from column %d, %r. To use %r, make it the only one called `text`."
        log.warning(message, printable(name), column + 1, header.row.cells[column], header.row.cells[rivals[0]])
    if header.titles:
        log.warning("%s:%d: what stands above this header is left out", printable(name), header.row.line)
    is_empty = True
    for row in _rows(text, header.delimiter):
        if row.line <= header.row.line or _names(row) == names:  # files joined with `cat` repeat their header
            continue
        # Nothing can be mistaken for another column where there is only one.
        cells = [row.written] if len(names) == 1 < len(row.cells) else row.cells
        if len(cells) <= column or any(cells[len(names) :]):
            is_empty = False
            cause = f"the header has {len(names)} columns, and this row has {len(cells)}"
            fix = f"Give each column a cell, and put one that holds {header.delimiter!r} in double quotes."
            yield InputError(cause, fix, name, row.line)
        elif cells[column]:
            is_empty = False
            prompt = dict(zip(names, cells, strict=False)).get("prompt", "")
            yield Sentence(" ".join(cells[column].split()), name, row.line, " ".join(prompt.split()))
    if is_empty:
        cause = f"the column {header.row.cells[column]!r} holds no sentence"
        yield InputError(cause, "Put a sentence in each row below the header.", name, header.row.line)


def refuse_other_table(text: str, name: str) -> None:
    """Raises for a table that does not say where its sentences are, since all its cells would be learned as words."""
    for delimiter in _DELIMITERS:
        rows = _sample(text, delimiter)
        if len(rows) < 2 or (width := len(rows[0].cells)) < 2:
            continue
        alike = [row for row in rows if len(row.cells) == width and not _is_prose(row, delimiter)]
        if rows[0] not in alike or len(alike) < 0.9 * len(rows):
            continue
        if not _has_values(rows[0]) and any(map(_OTHER_NAME.fullmatch, _names(rows[0]))):
            cause = f"none of the table's columns is known to hold sentences: {', '.join(rows[0].cells)[:200]}"
            raise InputError(cause, _NAME_IT, name, rows[0].line)
        has_keys = any(all(_KEY.fullmatch(row.cells[at]) for row in alike[1:]) for at in (0, -1))
        if delimiter == "\t" or has_keys or _SUFFIX.search(name):
            raise InputError("this is a table, and no header names its sentences", _NAME_IT, name, rows[0].line)


def _header(text: str, name: str) -> _Header | None:
    samples = {delimiter: _sample(text, delimiter) for delimiter in _DELIMITERS}
    is_named = bool(_SUFFIX.search(name))
    for delimiter, rows in samples.items():
        for index, row in enumerate(rows[: _MOST_TITLES + 1]):
            titles = rows[:index]
            # Below a row that is as full, a cell that says `text` is a value.
            is_widest = all(sum(map(bool, title.cells)) < sum(map(bool, row.cells)) for title in titles)
            if len(row.cells) > 1 and is_widest and _heads(row, rows[index + 1 :], delimiter, is_named, not titles):
                return _Header(delimiter, row, titles)
    # A lone `text` may be something that was said, unless the file's name or its quoting says otherwise.
    rows = samples[","]
    is_quoted = any(len(row.cells) == 1 and row.written.startswith('"') for row in rows)
    if rows and len(rows[0].cells) == 1 and _names(rows[0])[0] in _TEXT_NAMES and (is_named or is_quoted):
        return _Header(",", rows[0], [])
    return None


def _heads(row: _Row, below: list[_Row], delimiter: str, is_named: bool, is_first: bool) -> bool:
    """`Call, text, or write` has a column's name between commas too, so more must speak for a table."""
    names = _names(row)
    is_typical = any(map(_OTHER_NAME.fullmatch, names)) or any("_" in cell for cell in row.cells)
    is_short = all(name.count(" ") < 3 for name in names)
    if _has_values(row) or not set(names) & set(_TEXT_NAMES) or not (is_typical or is_short):
        return False
    fitting = sum(len(other.cells) == len(names) for other in below)
    rows_fit = fitting > 0 and 2 * fitting >= len(below)
    if _is_prose(row, delimiter):
        return rows_fit and (is_named or (is_typical and any(_KEY.fullmatch(cell) for cell in below[0].cells)))
    return rows_fit or is_named or (is_first and is_typical)


def _is_prose(row: _Row, delimiter: str) -> bool:
    """Whether each delimiter stands as punctuation does: before a space or a closing quote, or inside a number."""
    return delimiter in ",;" and not re.search(
        rf'{delimiter}(?!\s|$|["\u201d\u2019\'](?:\s|$)|(?<=\d,)\d)', row.written
    )


def _has_values(row: _Row) -> bool:
    return any(map(_VALUE.fullmatch, row.cells))


def _names(row: _Row) -> list[str]:
    return [" ".join(re.findall(r"[^\W_]+", cell.lower())) for cell in row.cells]


def _sample(text: str, delimiter: str) -> list[_Row]:
    return list(islice(_rows(text[:_HEAD_CHARACTERS], delimiter), _SAMPLE_ROWS))


def _rows(text: str, delimiter: str) -> Iterator[_Row]:
    """Those that hold anything. The `csv` module would let one stray quote swallow the rows after it."""
    cells: list[str] = []
    line, start = 1, 0
    for found in _cell(delimiter).finditer(text):
        quoted, bare, end = found.groups()
        cells.append((bare if quoted is None else quoted.replace('""', '"')).strip())
        if end != delimiter:
            written = text[start : found.end()]
            if any(cells) and not (line == 1 and re.fullmatch(r"sep=.\n", written)):  # a hint that Excel reads
                yield _Row(line, cells, written.strip())
            cells, line, start = [], line + written.count("\n"), found.end()


@cache
def _cell(delimiter: str) -> re.Pattern[str]:
    """Many TSV files quote nothing, so there two quotes with a tab and a line end between them are no pair."""
    mark = re.escape(delimiter)
    quoted = r'(?:[^"\t]++|"")*+|(?:[^"\n]++|"")*+' if delimiter == "\t" else r'(?:[^"]++|"")*+'
    return re.compile(rf'(?: *+"({quoted})" *+|([^{mark}\n]*+))({mark}|\n|\Z)')
