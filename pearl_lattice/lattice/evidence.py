"""What the recognizer thought of its own words, on one scale whatever the input holds."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

from pearl_lattice import settings
from pearl_lattice.lattice import _graph
from pearl_lattice.lattice.cleaning import CleanLattice
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.text.words import spoken_key, without_variant


@dataclass(slots=True)
class Rival:
    """A string that the recognizer offered, with the mass of all the ways in which it wrote those words."""

    ids: list[int]
    words: list[str]
    path: _graph.Path
    probability: float


def on_common_scale(clean: CleanLattice) -> Lattice:
    """The lattice, with its acoustic scale raised if its scores are means for each token, or linear confidences.

    Such scores give themselves away: read as log probabilities, they add up to more than 1.
    """
    lattice, best = clean.lattice, clean.best_path
    if clean.input_scores != ("acoustic",) or lattice.acoustic_scale != 1 or lattice.word_penalty:
        return lattice
    if not -math.log(settings.RIVALS) < best.evidence[0] <= 1 or best.evidence[0] == 0:
        return lattice
    scores = [path.evidence[0] for path in clean.acceptor.best_paths(settings.RIVALS, settings.OPEN_BEAM_NATS)]
    if min(scores) < 0 < max(scores) or len(scores) < 2 or sum(map(math.exp, scores)) < settings.MOST_MASS:
        return lattice
    return dataclasses.replace(lattice, acoustic_scale=settings.TOKENS_PER_WORD * len(best.words) + 1)


def rivals_of(clean: CleanLattice, finished: bool) -> list[Rival]:
    """Likeliest first. `clean` knows words by their `spoken_key`."""
    spelled = clean.spellings
    if clean.acceptor.has_one_path:
        path = clean.best_path
        return [Rival(path.words, [spelled[at] for at in path.spellings], path, 1.0)]
    spellings = set(filter(spoken_key, spelled))
    has_variants = len(set(map(spoken_key, spellings))) < len(spellings)
    written = CleanLattice(clean.lattice, finished, key=_written_key) if has_variants else clean
    paths = written.acceptor.best_paths(settings.RIVALS if finished else settings.OPEN_RIVALS, settings.RIVAL_BEAM_NATS)
    top = paths[0].evidence[0] + paths[0].evidence[1]
    merged: dict[tuple[int, ...], Rival] = {}
    for path in paths:
        words = [spelled[at] for at in path.spellings]
        ids = clean.ids.of(words) if has_variants else path.words
        rival = merged.setdefault(tuple(ids), Rival(ids, words, path, 0.0))
        rival.probability += math.exp(min(sum(path.evidence[:2]) - top, 0.0))
    total = sum(rival.probability for rival in merged.values())
    ranked = sorted(merged.values(), key=lambda rival: -round(rival.probability, 9))
    for rival in ranked:
        rival.probability /= total
    return ranked


def stated_confidences(clean: CleanLattice, rows: Sequence[int]) -> list[float]:
    """What the recognizer said of the word on each of these arcs, or NaN. A row of -1 is no arc."""
    column = clean.lattice.arcs.confidence
    return [math.nan if column is None or row < 0 else float(column[row]) for row in rows]


def words_during(clean: CleanLattice, start_seconds: float, end_seconds: float) -> set[str]:
    """The keys of the words on arcs that cover the middle of this time. None are known where times are not."""
    arcs, middle = clean.lattice.arcs, (start_seconds + end_seconds) / 2
    if arcs.start_seconds is None or arcs.end_seconds is None or not start_seconds < end_seconds:
        return set()
    covering = (arcs.start_seconds < middle) & (middle < arcs.end_seconds) & (arcs.word >= 0)
    covering &= arcs.acoustic > -math.inf
    return {spoken_key(arcs.vocabulary[word]) for word in set(arcs.word[covering].tolist())} - {""}


def _written_key(spelling: str) -> str:
    return without_variant(spelling) if spoken_key(spelling) else ""
