"""The recognizer's string with changes made in it, which no one path may hold."""

import math
from collections.abc import Sequence

from pearl_lattice.engine.trained.proposals import Proposal
from pearl_lattice.lattice.differences import replaced_span
from pearl_lattice.search.rescoring.lattice_search import Candidate, SearchResult, Splice, Trace

_Place = tuple[int, int, float, float, float]  # a word's entry in each list of a `Splice`


def spliced(found: SearchResult, proposals: Sequence[Proposal]) -> tuple[list[int], list[str], Trace]:
    """Its ids, its words and its way through the lattice. The proposals are in order."""
    own = found.recognizer
    ids, words, places = list(own.ids), list(own.words), _places(own.path, 0, len(own.ids))
    for each in reversed(proposals):
        at = slice(each.start, each.end)
        new = _places(each.path, each.first, len(each.ids)) if each.path else _shared(places, each)
        ids[at], words[at], places[at] = each.ids, each.words, new
    if path := found.clean.acceptor.align(ids):
        return ids, words, path
    spellings, rows, starts, ends, sounds = map(list, zip(*places, strict=True))
    return ids, words, Splice(spellings, rows, starts, ends, sounds, _evidence(found, proposals, sounds, spellings))


def _places(path: Trace | None, first: int, count: int) -> list[_Place]:
    if path is None:
        return [(0, -1, math.nan, math.nan, 0.0)] * count
    columns = path.spellings, path.rows, path.start_seconds, path.end_seconds, path.sounds
    return list(zip(*columns, strict=True))[first : first + count]


def _shared(places: Sequence[_Place], proposal: Proposal) -> list[_Place]:
    """The words of a habit or a term share the time of those that they replace, or of the gap in which they stand."""
    count = len(proposal.ids)
    begins, ends = replaced_span(places, lambda place: place[2:4], proposal.start, proposal.end)
    step = max(ends - begins, 0.0) / max(count, 1)
    return [(-1, -1, begins + step * index, begins + step * (index + 1), 0.0) for index in range(count)]


def _evidence(
    found: SearchResult, proposals: Sequence[Proposal], sounds: Sequence[float], spellings: Sequence[int]
) -> tuple[float, float, float, float, float]:
    """A path has the recognizer's scores only as sums, so those of the worst path that lent words stand for all."""
    own: Candidate = found.recognizer
    lenders = [
        path.evidence for path in (own.path or found.clean.best_path, *(each.path for each in proposals)) if path
    ]
    acoustic, language, _, _, dropped = min(lenders, key=lambda evidence: evidence[0] + evidence[1])
    return acoustic, language, sum(sounds), sum(spelling < 0 for spelling in spellings), dropped
