"""What `assess` found, in words for the terminal and as a page."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pearl_lattice.errors import printable
from pearl_lattice.evaluation.comparing import Compared
from pearl_lattice.evaluation.harm import Harm
from pearl_lattice.report.changes import in_context
from pearl_lattice.report.markup import escaped
from pearl_lattice.report.page import PAGE_END, counted, entry_of, grouped, page_start, refused
from pearl_lattice.training.assessing import Assessment, Changed, Kept

_SURE = 0.95  # of resamples
_LISTED = 10  # changes of each kind, in the terminal
_DRAWN = 100  # utterances on the page, at about 30 kB each
# In two lines, to fit a terminal.
_ABOVE = ("", "", "", "words", "words", "right utterances", "numbers and")
_BELOW = ("", "WER, %", "errors", "fixed", "broken", "broken", "negations broken")
_EFFECTS = ("harmed", "helped", "made no difference")


@dataclass(frozen=True, slots=True)
class Report:
    assessment: Assessment
    command: str  # that runs the best setup
    notes: Sequence[str]
    compared: Compared

    def lines(self) -> Iterator[str]:
        yield from (self._verdict(), "", printable(self._method()), "")
        yield from _aligned([[f"{name}{' *' * is_best}", *cells] for name, cells, is_best in self._rows()])
        for effect in _EFFECTS:
            counts = Counter(_described(each) for _, each in self._kept(effect))
            if counts:
                yield f"\nChanges that {effect}: {counts.total():,}"
                yield from (printable(f"{count:>6}  {text}") for text, count in counts.most_common(_LISTED))
            if (more := len(counts) - _LISTED) > 0:
                yield f"        and {counted(more, 'other')}, on the page"
        yield from (f"\n{printable(note)}" for note in self.notes)
        if self._helps:
            yield f"\nThe settings to use, marked * above:\n  {printable(self.command)}"

    def page(self, refusals: Sequence[str]) -> Iterator[str]:
        yield page_start("pearl-lattice assess")
        yield f"<h1>{escaped(self._verdict())}</h1><p>{escaped(self._method())}</p>\n"
        yield '<div class="scroll"><table class="setups"><tr>'
        yield from (f'<th class="number">{above}<br>{below}' for above, below in zip(_ABOVE, _BELOW, strict=True))
        for name, cells, is_best in self._rows():
            yield f'<tr class="{"best" * is_best}"><td>{escaped(name)}'
            yield from (f'<td class="number">{cell}' for cell in cells)
        yield "</table></div>\n"
        yield from (f"<p>{escaped(note)}</p>\n" for note in self.notes)
        if self._helps:
            yield f"<h2>The settings to use</h2><pre>{escaped(self.command)}</pre>\n"
        yield from refused(refusals)
        yield from self._tables_of_changes()
        yield PAGE_END

    @property
    def _helps(self) -> bool:
        return self.assessment.best is not self.assessment.setups[0]

    def _verdict(self) -> str:
        harm = self.assessment.best.harm
        if not self._helps:
            return "It does not help here: no setup makes fewer errors than the recognizer."
        fall = f"errors fall from {harm.recognizer_errors:,} to {harm.errors:,}"
        words = f"{counted(harm.fixed, 'word')} fixed and {harm.broken:,} broken"
        if self.assessment.sureness >= _SURE:
            return f"It helps: {fall}, with {words}."
        return f"It may help: {fall}, with {words}, which could be chance. Give more utterances."

    def _method(self) -> str:
        assessment, folds = self.assessment, self.assessment.tuned.fold_count
        size = f"{counted(len(assessment.best.texts), 'utterance')}, {counted(assessment.best.harm.words, 'word')}."
        tuning = f"Tuning is cross-validated in {folds} folds." if folds > 1 else "That is too little to tune on."
        if self._helps:
            return f"{size} {tuning} The gain holds in {assessment.sureness:.1%} of resamples."
        return f"{size} {tuning} The changes are those of the row `{assessment.shown.name}`."

    def _rows(self) -> list[tuple[str, list[str], bool]]:
        return [(each.name, _cells(each.harm), each is self.assessment.best) for each in self.assessment.setups]

    def _kept(self, effect: str) -> list[tuple[Changed, Kept]]:
        return [(one, each) for one in self.assessment.changed for each in one.kept if _effect(each) == effect]

    def _tables_of_changes(self) -> Iterator[str]:
        worst_first = sorted(self.assessment.changed, key=lambda one: min((k.saved for k in one.kept), default=0) >= 0)
        for effect in _EFFECTS:
            if not (kept := self._kept(effect)):
                continue
            yield f'<h2>Changes that {effect} ({len(kept):,})</h2><div class="scroll"><table class="changes"><tr>'
            yield '<th>utterance<th>heard \u2192 given<th class="number">chance<th class="number">errors saved'
            yield "<th>right words broken"
            for one, each in kept:
                yield (
                    f'<tr><td class="note">{escaped(one.result.id)}<td dir="auto">{in_context(each.change, one.result)}'
                    f'<td class="number">{each.change.chance:.2f}<td class="number">{each.saved}'
                    f'<td class="broken" dir="auto">{escaped(" ".join(each.broken))}\n'
                )
            yield "</table></div>\n"
        if len(worst_first) > _DRAWN:
            yield f'<p class="note">{_DRAWN} of the changed utterances are drawn below. `explain` draws any other.</p>'
        drawn = worst_first[:_DRAWN]
        entries = [entry_of(one.example.lattice, one.result, one.example.reference, self.compared) for one in drawn]
        yield from grouped(entries)


def _cells(harm: Harm) -> list[str]:
    counts = (f"{count:,}" for count in (harm.errors, harm.fixed, harm.broken))
    parts = (harm.right_utterances_broken, harm.right_utterances), (harm.critical_broken, harm.critical)
    return [f"{100 * harm.errors / harm.words:.2f}", *counts, *(f"{part:,} of {whole:,}" for part, whole in parts)]


def _aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    table = [_ABOVE, _BELOW, *([printable(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for name, *cells in table:
        yield "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip()


def _effect(kept: Kept) -> str:
    return _EFFECTS[0 if kept.saved < 0 else 1 if kept.saved else 2]


def _described(kept: Kept) -> str:
    swap = f"{kept.change.heard or '(nothing)'} -> {kept.change.given or '(nothing)'}"
    return f"{swap}  [breaks: {' '.join(kept.broken)}]" if kept.broken else swap
