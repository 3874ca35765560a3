"""The ways to say something, as a small graph. Ten digits have thousands, so they are walked and never listed."""

from collections.abc import Callable, Hashable, Sequence
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple, TypeVar

Place = TypeVar("Place", bound=Hashable)
_RARE_NATS = -5.0  # for a way that is not common: enough that it is taken only where no common one fits


class Graph(NamedTuple):
    """From node 0 to the last edge's target. Edges run forward, sorted by source, with the usual one first."""

    edges: tuple[tuple[int, int, "Ways"], ...]
    common: int = 1  # of the edges that leave a node, how many are heard every day


Ways = str | Graph  # a string holds any number of words


class Reading(NamedTuple):
    score: float = 0.0
    words: tuple[str, ...] = ()


def either(*options: Ways | None, common: int = 1) -> Ways:
    """An option of None is left out."""
    kept = [option for option in options if option is not None]
    common -= options[:common].count(None)
    return kept[0] if len(kept) == 1 else Graph(tuple((0, 1, option) for option in kept), max(common, 1))


def chain(*parts: Ways) -> Ways:
    return Graph(tuple((at, at + 1, part) for at, part in enumerate(parts))) if parts else ""


def one_way(ways: Ways, turn: int = 0) -> list[str]:
    """The usual words. Later turns go round the other common ways."""
    if isinstance(ways, str):
        return ways.split()
    leaving: dict[int, list[tuple[int, Ways]]] = {}
    for source, target, part in ways.edges:
        leaving.setdefault(source, []).append((target, part))
    node, words = 0, []
    while node in leaving:
        node, part = leaving[node][turn % min(ways.common, len(leaving[node]))]
        words += one_way(part, turn)
    return words


def walk(
    ways: Ways, begun: dict[Place, Reading], step: Callable[[Place, str], tuple[Place, float] | None], width: int
) -> dict[Place, Reading]:
    """The best `width` places that `step` reaches at the end of a whole way, each with its best reading."""
    if isinstance(ways, str):
        for word in ways.split():
            reached: dict[Place, Reading] = {}
            for place, (score, words) in begun.items():
                if (after := step(place, word)) is not None:
                    _keep(reached, after[0], Reading(score + after[1], (*words, word)))
            if not (begun := reached):
                break
        return begun
    nodes = {0: begun}
    for source, leaving in groupby(ways.edges, key=itemgetter(0)):
        if not (here := _best(nodes.get(source, {}), width)):
            continue
        for rank, (_, target, part) in enumerate(leaving):
            ahead, cost = nodes.setdefault(target, {}), _RARE_NATS * (rank >= ways.common)
            for place, (score, words) in walk(part, here, step, width).items():
                _keep(ahead, place, Reading(score + cost, words))
    return _best(nodes.get(ways.edges[-1][1], {}), width)


def ends_of(ways: Ways, words: Sequence[str], start: int) -> list[int]:
    """Where each way ends that the words hold from `start` on."""

    def step(at: int, word: str) -> tuple[int, float] | None:
        return (at + 1, 0.0) if at < len(words) and words[at] == word else None

    return sorted(walk(ways, {start: Reading()}, step, len(words) + 1))


def _keep(readings: dict[Place, Reading], place: Place, reading: Reading) -> None:
    if place not in readings or reading.score > readings[place].score + 1e-9:
        readings[place] = reading


def _best(readings: dict[Place, Reading], width: int) -> dict[Place, Reading]:
    if len(readings) <= width:
        return readings
    return dict(sorted(readings.items(), key=lambda item: -item[1].score)[:width])
