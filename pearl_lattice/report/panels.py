"""The parts of a result as HTML, shared by the `explain` page and notebooks."""

import math

from pearl_lattice.evaluation.comparing import Compared, plain_words
from pearl_lattice.report.changes import changes_table
from pearl_lattice.report.differences import marked
from pearl_lattice.report.markup import NOTHING_NATS, escaped, signed
from pearl_lattice.report.svg import tree_svg
from pearl_lattice.results import Parse, Result, StopReason, Verdict
from pearl_lattice.tree import Tree

_DOUBTFUL = 0.5


def badges(result: Result) -> str:
    facts = [f"confidence {result.confidence:.2f}", f"grammaticality {result.grammaticality:.2f}"]
    return verdict_badge(result.verdict, result.stop_reason) + "".join(map(badge, facts))


def verdict_badge(verdict: Verdict, stop_reason: StopReason) -> str:
    stopped = "" if stop_reason == StopReason.FINISHED else badge(f"stopped at {stop_reason.value}", "rejected")
    return badge(verdict.value, verdict.value) + stopped


def badge(text: str, css_class: str = "") -> str:
    return f' <span class="badge {css_class}">{escaped(text)}</span>'


def recognizer_text(result: Result) -> str:
    return result.recognizer.text if result.recognizer else result.text


def strings(
    result: Result, reference: str | None = None, prompt: str | None = None, compared: Compared = plain_words
) -> str:
    """The answers one above the other. Marks show errors, or without a reference, where the two differ."""
    recognized = recognizer_text(result)
    if reference is None:
        rows = {
            "Recognizer": marked(recognized, result.text, "recognizer"),
            "Pearl": marked(result.text, recognized, "pearl"),
        }
    else:
        rows = {"Reference": escaped(reference), "Recognizer": marked(recognized, reference, "wrong", compared)}
        rows["Pearl"] = marked(result.text, reference, "wrong", compared)
    if recognized == result.text:
        rows = {name: row for name, row in rows.items() if name == "Reference"} | {"Both": rows["Pearl"]}
    if prompt:
        rows = {"Prompt": f"<i>{escaped(prompt)}</i>"} | rows
    cells = (f'<span class="note">{name}</span><span dir="auto">{row}</span>' for name, row in rows.items())
    return f'<span class="strings">{"".join(cells)}</span>'


def changes(result: Result) -> str:
    table = changes_table(result)
    return _panel("Changes", table) if table else ""


def margin(result: Result) -> str:
    """Each source's share of the lead over the recognizer's answer, or over the runner-up if the two agree."""
    changed = result.recognizer is not None and result.recognizer.text != result.text
    rival = result.recognizer if changed else next((a for a in result.alternatives if a.text != result.text), None)
    if rival is None:
        return ""
    names = dict.fromkeys([*result.scores, *rival.scores])
    shares = {name: result.scores.get(name, 0.0) - rival.scores.get(name, 0.0) for name in names}
    longest = max((abs(share) for share in shares.values() if math.isfinite(share)), default=0.0) or 1.0
    even = [name for name, share in shares.items() if abs(share) < NOTHING_NATS]
    ranked = sorted(shares.keys() - even, key=lambda name: (-shares[name], name))
    rows = [_margin_row(name, shares[name], longest) for name in ranked]
    against = "recognizer" if changed else "runner-up"
    header = f'<tr><th>source<th class="number">nats<th class="bar against">for {against}<th class="bar">for Pearl'
    total = f'<tr class="total"><td>margin<td class="number">{signed(sum(shares.values()))}<td><td>'
    table = f"<table>{header}{''.join(rows)}{total}</table>"
    if even:
        table += f'<p class="note beneath">Even: {escaped(", ".join(even))}.</p>'
    if sum(shares.values()) < 0:
        table += '<p class="note">Chosen by more than its score.</p>'
    return _panel(f"Margin over the {against}", table)


def confidences(result: Result) -> str:
    chips = []
    for index, word in enumerate(result.words):
        marks = {
            "added": word.sound_alike,
            "unknown": word.unknown,
            "doubtful": word.confidence < _DOUBTFUL,
            "break": index == result.break_index,
        }
        classes = " ".join(name for name, holds in marks.items() if holds)
        chips.append(
            f'<div class="word {classes}" title="{classes}">{escaped(word.text)}<div class="meter">'
            f'<div style="width:{100 * word.confidence:.0f}%"></div></div><small>{word.confidence:.2f}</small></div>'
        )
    return _panel("Confidence by word", f'<div class="words">{"".join(chips)}</div>') if chips else ""


def alternatives(result: Result) -> str:
    rows = "".join(
        f'<tr><td class="number">{entry.probability:.2f}<td class="number">{signed(entry.score - result.score)}'
        f"<td>{marked(entry.text, result.text, 'recognizer')}"
        for entry in result.alternatives
    )
    table = f'<table><tr><th class="number">chance<th class="number">nats<th>words{rows}</table>'
    return _panel("Alternatives", table) if len(result.alternatives) > 1 else ""


def meaning(answer: Result | Parse) -> str:
    values = {name: f" = {value}" for name, value in answer.values.items() if str(value) != answer.slots.get(name)}
    pairs = [(name, words + values.get(name, "")) for name, words in answer.slots.items()]
    pairs += [("tag", tag) for tag in answer.tags]
    rows = "".join(f"<tr><th>{escaped(name)}<td>{escaped(words)}" for name, words in pairs)
    return _panel("Slots", f"<table>{rows}</table>") if rows else ""


def tree(tree: Tree | None) -> str:
    return "" if tree is None else _panel("Tree", f'<div class="scroll">{tree_svg(tree)}</div>')


def details(result: Result) -> str:
    """The scores, the rivals and the parse."""
    first = margin(result) + f'<div class="rest">{confidences(result)}{alternatives(result)}</div>'
    second = tree(result.tree) + meaning(result)
    return f'<div class="columns">{first}</div><div class="columns">{second}</div>'


def _panel(title: str, body: str) -> str:
    return f"<div><h3>{title}</h3>{body}</div>"


def _margin_row(name: str, share: float, longest: float) -> str:
    bar = f'<div style="width:{min(100.0, 100 * abs(share) / longest):.0f}%"></div>'
    left, right = (bar, "") if share < 0 else ("", bar)
    bars = f'<td class="bar against">{left}<td class="bar">{right}'
    return f'<tr><td>{escaped(name)}<td class="number">{signed(share)}{bars}'
