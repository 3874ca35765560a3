"""A lattice as a picture: time runs to the right, the two paths are on top, and their rivals lie below."""

import math
from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from pearl_lattice.report.boxes import FIRST_RIVAL_ROW, PEARL_ROW, RECOGNIZER_ROW, Box, Picture
from pearl_lattice.report.markup import FONT_PIXELS, escaped, text_pixels

_LEFT, _ROW, _HEIGHT, _GAP, _AXIS = 84, 28, 22, 5, 24
_STRIP = 950
_PIXELS_A_SECOND = 150
_LONGEST_STEP = 120  # so that a long silence takes little room
_ROW_NAMES = {PEARL_ROW: "Pearl", RECOGNIZER_ROW: "Recognizer", FIRST_RIVAL_ROW: "Rivals"}
_PATHS = {PEARL_ROW: "pearl", RECOGNIZER_ROW: "recognizer"}


def lattice_svg(picture: Picture) -> str:
    """For a page with the report's style sheet. A long lattice wraps into strips, as text does into lines."""
    if not picture.boxes:
        return ""
    x = _positions(picture)
    cuts = _cuts(picture.boxes, x)
    strip_of = {box: bisect(cuts, (x[box.start] + x[box.end]) / 2) for box in picture.boxes}
    strips = [Picture([], [], picture.timed) for _ in range(len(cuts) + 1)]
    for box in picture.boxes:
        strips[strip_of[box]].boxes.append(box)
    for first, second in picture.joins:
        if strip_of[first] == strip_of[second]:
            strips[strip_of[first]].joins.append((first, second))
    return "".join(_strip(strip, x) for strip in strips if strip.boxes)


def _cuts(boxes: list[Box], x: dict[float, float]) -> list[float]:
    """Between the recognizer's words, so that strips come out about equally wide."""
    whole = max(x.values())
    width = whole / max(1, math.ceil(whole / _STRIP))
    cuts = [0.0]
    for box in boxes:
        if box.row == RECOGNIZER_ROW and x[box.start] > cuts[-1] and x[box.end] - cuts[-1] > width + _LEFT:
            cuts.append(x[box.start])
    return cuts[1:]


def _strip(picture: Picture, positions: dict[float, float]) -> str:
    times = sorted({time for box in picture.boxes for time in (box.start, box.end)})
    x = {time: _LEFT + positions[time] - positions[times[0]] for time in times}
    rows = max(RECOGNIZER_ROW, *(box.row for box in picture.boxes)) + 1
    width, height = round(max(x.values())) + 16, _top(rows - 1) + _ROW + _AXIS * picture.timed
    parts = list(_axis(x, height)) if picture.timed else []
    parts += (
        f'<text class="name" x="0" y="{_top(row) + 16}">{name}</text>' for row, name in _ROW_NAMES.items() if row < rows
    )
    parts.append(f'<path class="joins" d="{"".join(_join(first, second, x) for first, second in picture.joins)}"/>')
    for row, name in _PATHS.items():
        steps = pairwise(box for box in picture.boxes if box.row == row)
        parts.append(f'<path class="track {name}" d="{"".join(_join(first, second, x) for first, second in steps)}"/>')
    parts += (_box(box, x, picture.timed) for box in picture.boxes)
    return (
        f'<svg class="lattice" width="{width}" height="{height}" viewBox="0 0 {width} {height}" role="img" '
        f'font-size="{FONT_PIXELS}" aria-label="The lattice">{"".join(parts)}</svg>'
    )


def _positions(picture: Picture) -> dict[float, float]:
    """Time is stretched wherever a word would not fit its box."""
    ending = defaultdict(list)
    for box in picture.boxes:
        ending[box.end].append(box)
    times = sorted({*ending, *(box.start for box in picture.boxes)})
    x = {times[0]: 0.0}
    for before, time in pairwise(times):
        step = min(_LONGEST_STEP, (time - before) * _PIXELS_A_SECOND) if picture.timed else 0
        needs = (x[box.start] + text_pixels(box.text) + 2 * _GAP + 8 for box in ending[time] if box.start in x)
        x[time] = max(x[before] + step, max(needs, default=0))
    return x


def _top(row: int) -> int:
    return 4 + row * _ROW + (10 if row >= FIRST_RIVAL_ROW else 0)


def _axis(x: dict[float, float], height: int) -> Iterator[str]:
    times, last = list(x), -math.inf
    seconds = sorted(second for second in set(map(math.ceil, times)) if second <= times[-1])
    for second, at in zip(seconds, np.interp(np.array(seconds, float), times, list(x.values())).tolist(), strict=True):
        if at - last > 40:
            last = at
            yield f'<path class="tick" d="M{at:.0f} 0V{height - _AXIS + 4}"/>'
            yield f'<text class="time" x="{at:.0f}" y="{height - 6}">{second} s</text>'


def _join(first: Box, second: Box, x: dict[float, float]) -> str:
    left, right = x[first.end] - _GAP, x[second.start] + _GAP
    leaves, arrives = (_top(box.row) + _HEIGHT // 2 for box in (first, second))
    return f"M{left:.0f} {leaves}C{left + 9:.0f} {leaves} {right - 9:.0f} {arrives} {right:.0f} {arrives}"


def _box(box: Box, x: dict[float, float], timed: bool) -> str:
    left, right, top = x[box.start] + _GAP, x[box.end] - _GAP, _top(box.row)
    strength = "likely" if box.posterior > 0.05 else "possible" if box.posterior > 0.001 else "remote"
    classes = _PATHS.get(box.row, f"rival {strength}") + " differs" * box.differs + " added" * box.added
    facts = [box.text, f"{box.start:.2f} to {box.end:.2f} s" if timed else ""]
    facts.append("added by sound" if box.added else f"posterior {min(box.posterior, 1):.2g}" if box.arcs else "")
    return (
        f'<g class="{classes}"><title>{escaped(", ".join(filter(None, facts)))}</title>'
        f'<rect x="{left:.0f}" y="{top}" width="{max(right - left, 1):.0f}" height="{_HEIGHT}" rx="5"/>'
        f'<text x="{(left + right) / 2:.0f}" y="{top + 15}">{escaped(box.text)}</text></g>'
    )
