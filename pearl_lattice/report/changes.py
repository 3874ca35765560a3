"""The changes that were made and those that were not, each with what spoke for and against it."""

from pearl_lattice.report.markup import escaped, signed
from pearl_lattice.results import Change, Result

_CONTEXT_WORDS = 3  # on each side
_EVIDENCE_SHOWN = 3  # on each side
_LEAST_LOG_ODDS = 0.05


def changes_table(result: Result) -> str:
    """Kept changes left to right, then the dropped ones."""
    rows = [_row(change, result, "kept") for change in result.changes]
    rows += [_row(change, result, "dropped") for change in result.dropped_changes]
    if not rows:
        return ""
    header = '<tr><th><th>heard \u2192 given<th class="number">chance<th>why<th>log odds for<th>against'
    return f'<div class="scroll"><table class="changes">{header}{"".join(rows)}</table></div>'


def _row(change: Change, result: Result, outcome: str) -> str:
    return (
        f'<tr class="{outcome}"><td><span class="badge">{outcome}</span><td dir="auto">{in_context(change, result)}'
        f'<td class="number">{change.chance:.2f}<td class="reason">{escaped(change.reason)}'
        f'<td class="for">{_evidence(change, 1)}<td class="against">{_evidence(change, -1)}'
    )


def in_context(change: Change, result: Result) -> str:
    recognized = result.recognizer or result
    words = [word.text for word in recognized.words] or recognized.text.split()
    first, last = max(change.start - _CONTEXT_WORDS, 0), change.end + _CONTEXT_WORDS
    before = ["\u2026"] * (first > 0) + words[first : change.start]
    after = words[change.end : last] + ["\u2026"] * (last < len(words))
    swap = f"{_side(change.heard, 'recognizer')} \u2192 {_side(change.given, 'pearl')}"
    return f'{escaped(" ".join(before))} <span class="swap">{swap}</span> {escaped(" ".join(after))}'.strip()


def _side(text: str, css_class: str) -> str:
    return f'<mark class="{css_class}">{escaped(text)}</mark>' if text else '<i class="note">nothing</i>'


def _evidence(change: Change, sign: int) -> str:
    """The largest entries of one sign, and the sum of the others, so that none of the weight is hidden."""
    entries = [(name, odds) for name, odds in change.evidence.items() if sign * odds >= _LEAST_LOG_ODDS]
    entries.sort(key=lambda entry: -sign * entry[1])
    if len(rest := entries[_EVIDENCE_SHOWN:]) > 1:
        entries[_EVIDENCE_SHOWN:] = [(f"{len(rest)} others", sum(odds for _, odds in rest))]
    return "".join(f"<div><b>{signed(odds)}</b> {escaped(name)}</div>" for name, odds in entries)
