"""What a picture of a lattice shows: the two paths and their likeliest rivals, each word a box over a span."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pearl_lattice.formats.lattices.links import links_of
from pearl_lattice.lattice.arcs import NO_WORD, Arcs
from pearl_lattice.lattice.cleaning import CleanLattice, arc_posteriors
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.report.differences import matches
from pearl_lattice.results import Result, Word
from pearl_lattice.text.words import without_variant, word_key

PEARL_ROW, RECOGNIZER_ROW, FIRST_RIVAL_ROW = 0, 1, 2
_RIVAL_ROWS = 7
_ARCS_A_WORD = 300  # the likeliest arcs that are looked at, for each word of the result
_INSTANT = 0.01  # the least length of a box
_Span = tuple[float, float]


@dataclass(slots=True, eq=False)
class Box:
    text: str
    start: float
    end: float
    row: int = -1  # not drawn
    posterior: float = 0.0  # of its arcs together
    differs: bool = False  # from the other path
    added: bool = False
    arcs: list[int] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class Picture:
    boxes: list[Box]
    joins: list[tuple[Box, Box]]  # a rival with the likeliest word before it, or after it
    timed: bool  # whether the boxes' ends are seconds; otherwise they count words


def picture_of(lattice: Lattice, result: Result) -> Picture:
    times = lattice.arcs.end_seconds
    timed = times is not None and bool((times > 0).any()) and not np.isnan(times[lattice.arcs.word != NO_WORD]).any()
    timed = timed and lattice.arcs.start_seconds is not None
    if not timed:
        lattice = _with_positions(lattice)
    own_words = result.recognizer.words if result.recognizer else result.words
    recognized = _path(own_words, _spans(own_words, lattice, timed, []), RECOGNIZER_ROW)
    chosen = _path(result.words, _spans(result.words, lattice, timed, recognized), PEARL_ROW)
    shared = matches([box.text for box in chosen], [box.text for box in recognized])
    for path, same in ((chosen, set(shared)), (recognized, set(shared.values()))):
        for index, box in enumerate(path):
            box.differs = index not in same
    rivals = _rivals(lattice, recognized, chosen)
    _assign_rows(rivals)
    boxes = [*chosen, *recognized, *(box for box in rivals if box.row >= 0)]
    return Picture(boxes, _joins(lattice, boxes), timed)


def _with_positions(lattice: Lattice) -> Lattice:
    """Stand a node's greatest distance from the start, in words, in for its time."""
    links = links_of(lattice)
    position = [0] * (links[-1].target + 1)
    for link in links:
        position[link.target] = max(position[link.target], position[link.source] + bool(word_key(link.word or "")))
    plain = Arcs.from_rows((link.source, link.target, link.word, link.acoustic) for link in links)
    arcs = Arcs(
        plain.vocabulary,
        plain.source,
        plain.target,
        plain.word,
        plain.acoustic,
        language=[link.language for link in links],
        start_seconds=np.array(position)[plain.source],
        end_seconds=np.array(position)[plain.target],
    )
    return replace(lattice, arcs=arcs, start=0, end=len(position) - 1)


def _spans(words: Sequence[Word], lattice: Lattice, timed: bool, guide: list[Box]) -> list[_Span | None]:
    """Where each word lies: by its own times, by its way through the lattice, or beside the same word of `guide`."""
    own = [(w.start_seconds, w.end_seconds) for w in words]
    if timed and any(start is not None for start, _ in own):
        return [None if start is None or end is None else (start, end) for start, end in own]
    texts = [word.text for word in words]
    if path := CleanLattice(lattice, more_words=texts).align(texts):
        return list(zip(path.start_seconds, path.end_seconds, strict=True))
    shared = matches(texts, [box.text for box in guide])
    return [(guide[shared[at]].start, guide[shared[at]].end) if at in shared else None for at in range(len(words))]


def _path(words: Sequence[Word], spans: list[_Span | None], row: int) -> list[Box]:
    """Words without a span share the gap that their neighbours leave."""
    boxes, clock = [], 0.0
    for index, (word, span) in enumerate(zip(words, spans, strict=False)):
        if span is None:
            gaps = ((later[0] - clock) / ahead for ahead, later in enumerate(spans[index : index + 50]) if later)
            span = clock, clock + next(gaps, 1.0)
        start = round(max(clock, span[0]), 3)
        clock = round(max(start + _INSTANT, span[1]), 3)
        boxes.append(Box(word.text, start, clock, row, added=word.sound_alike))
    return boxes


def _rivals(lattice: Lattice, recognized: list[Box], chosen: list[Box]) -> list[Box]:
    """Gather arcs that say one word at about one time. Those of the two paths go to the paths' own boxes."""
    arcs = lattice.arcs
    assert arcs.start_seconds is not None and arcs.end_seconds is not None
    keys = [*map(word_key, arcs.vocabulary), ""]
    posteriors = arc_posteriors(lattice)
    spoken = np.flatnonzero(np.array(list(map(bool, keys)))[arcs.word] & ~np.isnan(arcs.start_seconds))
    likeliest = spoken[np.argsort(-posteriors[spoken], kind="stable")][: _ARCS_A_WORD * (len(chosen) + 1)]
    by_word: defaultdict[str, list[Box]] = defaultdict(list)
    for box in (*recognized, *chosen):
        by_word[word_key(box.text)].append(box)
    rivals = []
    columns = (arcs.word, arcs.start_seconds.round(3), arcs.end_seconds.round(3), posteriors)
    for arc, word, start, end, posterior in zip(
        likeliest.tolist(), *(column[likeliest].tolist() for column in columns), strict=True
    ):
        end = max(end, round(start + _INSTANT, 3))
        same = by_word[keys[word]]
        homes = [box for box in same if 2 * _overlap(box, start, end) >= min(end - start, box.end - box.start)]
        if not homes:
            homes = [Box(without_variant(arcs.vocabulary[word]), start, end)]
            same += homes
            rivals += homes
        home = max(homes, key=lambda box: _overlap(box, start, end))
        home.posterior += posterior
        home.arcs.append(arc)
    return sorted(rivals, key=lambda box: -box.posterior)


def _overlap(box: Box, start: float, end: float) -> float:
    return min(end, box.end) - max(start, box.start)


def _assign_rows(rivals: list[Box]) -> None:
    """Each goes in the highest row that has room, likeliest first."""
    if not rivals:
        return
    edges = sorted({time for box in rivals for time in (box.start, box.end)})
    column = {time: index for index, time in enumerate(edges)}
    taken = np.zeros((_RIVAL_ROWS, len(edges)), bool)
    for box in rivals:
        cells = taken[:, column[box.start] : column[box.end]]
        if len(free := np.flatnonzero(~cells.any(axis=1))):
            box.row = FIRST_RIVAL_ROW + int(free[0])
            cells[free[0]] = True


def _joins(lattice: Lattice, boxes: list[Box]) -> list[tuple[Box, Box]]:
    source, target = lattice.arcs.source.tolist(), lattice.arcs.target.tolist()
    entering: dict[int, Box] = {}
    leaving: dict[int, Box] = {}
    for box in sorted((box for box in boxes if box.row != PEARL_ROW), key=lambda box: box.posterior):
        for arc in box.arcs:
            entering[target[arc]] = leaving[source[arc]] = box
    joins: dict[tuple[Box, Box], None] = {}
    for box in boxes:
        if box.row >= FIRST_RIVAL_ROW:
            before, after = entering.get(source[box.arcs[0]]), leaving.get(target[box.arcs[0]])
            joins |= {(first, second): None for first, second in ((before, box), (box, after)) if first and second}
    return [(first, second) for first, second in joins if first is not second]
