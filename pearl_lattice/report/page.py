"""The page that `explain` writes, and its parts that `assess` shares: one file, with no script and nothing to fetch."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from pearl_lattice.errors import InputError
from pearl_lattice.evaluation.comparing import Compared, comparison_for
from pearl_lattice.evaluation.words import edit_distance
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.report import panels
from pearl_lattice.report.boxes import FIRST_RIVAL_ROW, picture_of
from pearl_lattice.report.lattice_svg import lattice_svg
from pearl_lattice.report.markup import escaped
from pearl_lattice.report.style import PAGE_STYLE, STYLE
from pearl_lattice.results import Result

PAGE_END = "</body></html>\n"
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"  # a second guard, behind escaping
_GROUPS = ("Broken", "Fixed", "Changed", "Unchanged")


@dataclass(frozen=True, slots=True)
class Entry:
    """One utterance, already drawn, so that a long run need not keep its lattices."""

    summary: str
    body: str
    changed: bool
    confidence: float
    reference_words: int = 0
    errors: tuple[int, int] | None = None  # the recognizer's and Pearl's

    @property
    def gain(self) -> int:
        return self.errors[0] - self.errors[1] if self.errors else 0

    @property
    def group(self) -> str:
        return "Broken" if self.gain < 0 else "Fixed" if self.gain else "Changed" if self.changed else "Unchanged"


def entry_of(lattice: Lattice, result: Result, reference: str | None = None, compared: Compared | None = None) -> Entry:
    recognized = panels.recognizer_text(result)
    summary = f"<b>{escaped(result.id)}</b>"
    compared, errors = compared or comparison_for([reference or ""], [recognized, result.text]), None
    said = compared(reference or "")
    if reference is not None:
        errors = before, after = edit_distance(said, compared(recognized)), edit_distance(said, compared(result.text))
        outcome = "broken" if after > before else "fixed" if after < before else ""
        summary += panels.badge(f"errors {before} \u2192 {after}", outcome)
    summary += panels.badges(result) + panels.strings(result, reference, lattice.prompt, compared)
    body = panels.changes(result) + _lattice_panel(lattice, result) + panels.details(result)
    return Entry(summary, body, recognized != result.text, result.confidence, len(said), errors)


def page(entries: Sequence[Entry], model_name: str, refusals: Sequence[str] = ()) -> Iterator[str]:
    """Pieces of HTML."""
    yield page_start("pearl-lattice explain") + f"<h1>Why these words</h1><p>{_totals(entries, model_name)}</p>\n"
    yield from refused(refusals)
    yield from grouped(entries)
    yield PAGE_END


def page_start(title: str) -> str:
    return (
        '<!doctype html>\n<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}"><title>{title}</title>'
        f'<style>{STYLE}{PAGE_STYLE}</style><body class="pearl-report">\n'
    )


def refused(refusals: Sequence[str]) -> Iterator[str]:
    if refusals:
        yield f"<h2>Refused ({len(refusals):,})</h2>"
        yield from (f'<p class="rejected">{escaped(refusal)}</p>\n' for refusal in refusals)


def grouped(entries: Sequence[Entry]) -> Iterator[str]:
    """What was broken comes first, worst first; without references, the least confident."""
    opened = " open"
    for group in _GROUPS:
        members = [entry for entry in entries if entry.group == group]
        members.sort(key=lambda entry: (-abs(entry.gain), -(entry.errors or (0, 0))[1], entry.confidence))
        if members and len(entries) > 1:
            yield f"<h2>{group} ({len(members):,})</h2>\n"
        for entry in members:
            yield f"<details{opened}><summary>{entry.summary}</summary>{entry.body}</details>\n"
            opened = ""


def write_page(pieces: Iterable[str], path: str) -> None:
    if path == "-":
        sys.stdout.writelines(pieces)
        return
    try:
        with open(path, "w", encoding="utf-8") as file:
            file.writelines(pieces)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", "Choose another place with -o.", path) from None


def _totals(entries: Sequence[Entry], model_name: str) -> str:
    changed = sum(entry.changed for entry in entries)
    text = f"<b>{escaped(model_name)}</b> changed {changed:,} of {counted(len(entries), 'utterance')}."
    scored = [entry.errors for entry in entries if entry.errors]
    if words := sum(entry.reference_words for entry in entries):
        before, after = (f"{sum(column):,} ({sum(column) / words:.2%})" for column in zip(*scored, strict=True))
        text += f" Errors in {counted(words, 'word')}: the recognizer {before}, Pearl <b>{after}</b>."
    if scored and len(scored) < len(entries):
        text += f" There is no reference for {len(entries) - len(scored):,}."
    return text


def _lattice_panel(lattice: Lattice, result: Result) -> str:
    if not len(lattice.arcs):
        return '<p class="note">The lattice has no arcs.</p>'
    picture = picture_of(lattice, result)
    rivals = sum(box.row >= FIRST_RIVAL_ROW for box in picture.boxes)
    notes = [f"{counted(len(lattice.arcs), 'arc')}, shown as the two paths and {counted(rivals, 'rival')}."]
    if any(box.differs for box in picture.boxes):
        notes.append("Filled words differ.")
    if any(box.added for box in picture.boxes):
        notes.append("Dashed words were added by sound.")
    notes.append(f"Input scores: {escaped(', '.join(result.input_scores)) or 'none'}.")
    return f'<h3>Lattice</h3><div class="scroll">{lattice_svg(picture)}</div><p class="note">{" ".join(notes)}</p>'


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
