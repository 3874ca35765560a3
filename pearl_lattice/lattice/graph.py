"""The lattice: one utterance's arcs, where they start and end, and how the recognizer weighed them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field

from pearl_lattice.errors import InputError
from pearl_lattice.lattice import _graph
from pearl_lattice.lattice.arcs import Arcs
from pearl_lattice.options import check_entries, check_lists
from pearl_lattice.stopping import SOME_WORDS, checked, checkpoint

_NODE_BYTES = 800  # while a list becomes a lattice


class CycleError(InputError):
    """A lattice has a cycle. `arc` is a row on it, so that a reader can name the line."""

    arc: int = 0


@dataclass(frozen=True, slots=True, eq=False)
class Lattice:
    """An acyclic word graph. No arcs at all is silence.

    The recognizer's own score for a path is `acoustic_scale * acoustic + language + word_penalty * words`. Scales are
    relative to the language score, so an HTK `lmscale` of 14 is an `acoustic_scale` of 1/14. A score that already
    joins both, as in an N-best list, goes in `acoustic` with a scale of 1.

    Raises InputError for a cycle, or if no path leads from the start to the end.

    >>> arcs = Arcs.from_rows([(0, 1, "list", -1.0), (1, 2, "fairs", -1.0), (1, 2, "fares", -1.4)])
    >>> load("air-travel").rescore(Lattice("u1", arcs)).text
    'list fares'
    """

    id: str
    arcs: Arcs
    _: KW_ONLY
    start: int = 0
    end: int | None = None  # None: the paths end at the nodes that reach furthest
    acoustic_scale: float = 1.0
    word_penalty: float = 0.0  # added for each word
    first_pass: str | None = None  # the recognizer's own answer
    prompt: str | None = None  # what the system had just said
    boost: Sequence[str] = ()  # terms for this utterance, beside those of `Options.boost`
    lists: Mapping[str, Sequence[str]] = field(default_factory=dict)  # in place of those so named in `Options.lists`
    written: str | None = None  # the recognizer's own answer as it wrote it, with case and punctuation
    speaker: str | None = None
    speaker_turns: Sequence[tuple[float, str]] = ()  # from which second on another one speaks
    channel: str | None = None
    recording: str | None = None  # the audio that its times count in, where one input covers several

    def __post_init__(self) -> None:
        if not (0 <= self.acoustic_scale <= 1e6 and abs(self.word_penalty) <= 1e6):
            cause = f"the acoustic scale is {self.acoustic_scale} and the word penalty {self.word_penalty}"
            raise InputError(cause, "Give finite numbers, and a scale that is not negative.")
        if not all(0 <= node < 2**31 for node in (self.start, self.end or 0)):
            raise InputError(f"the lattice runs from node {self.start} to {self.end}", "Number nodes from 0.")
        check_entries("boost", self.boost)
        check_lists(self.lists)
        if not all(math.isfinite(seconds) for seconds, _ in self.speaker_turns):
            raise InputError("a speaker's turn has no finite time", "Give the second at which each turn starts.")
        if not len(self.arcs):
            return
        end = -1 if self.end is None else self.end
        arc, connected = _graph.inspect(self.arcs.source, self.arcs.target, self.start, end)
        if arc >= 0:
            cause = f"the arc from node {self.arcs.source[arc]} to node {self.arcs.target[arc]} closes a cycle"
            error = CycleError(cause, "A lattice must run forward; export it again without loops.")
            error.arc = arc
            raise error
        if not connected:
            goal = "anywhere" if self.end is None else f"to the end node {self.end}"
            cause = f"no path leads from the start node {self.start} {goal}"
            raise InputError(cause, "Check those nodes, or export the lattice again if it was cut short.")

    @classmethod
    def from_nbest(cls, id: str, hypotheses: Iterable[tuple[str, float]], *, prompt: str | None = None) -> "Lattice":
        """A lattice with this `id` and `prompt` that holds just the `hypotheses`: (text, log score), in any order."""
        listed = list(hypotheses)
        for text, score in listed:
            if math.isnan(score) or score == math.inf:
                raise InputError(f"the score of {text[:60]!r} is {score}", "Give a finite natural log.")
        listed.sort(key=lambda hypothesis: (-hypothesis[1], hypothesis[0]))
        if listed and listed[0][1] == -math.inf:
            raise InputError("every hypothesis has a score of minus infinity", "Give finite natural logs.")
        rows = _shared_rows((text.split(), score) for text, score in listed if score > -math.inf)
        leaders = {text for text, score in listed if score == listed[0][1]}
        written = leaders.pop() if len(leaders) == 1 else None
        return cls(id, Arcs.from_rows(rows), start=0, end=1, prompt=prompt, written=written)


def _shared_rows(best_first: Iterable[tuple[list[str], float]]) -> list[tuple[int, int, str | None, float]]:
    """Arcs from node 0 to node 1 that share prefixes and, where that makes no new path, suffixes."""
    # A prefix holds its best completion's score, so a beam sees it early and the rest of each path costs nothing.
    leaving: dict[int, dict[str | None, tuple[int, float]]] = {0: {}}
    held = {0: 0.0}
    for words, score in checked(best_first):
        node, known = 0, len(leaving)
        for word in (*words, None):
            if word not in leaving[node]:
                target = 1 if word is None else len(leaving) + 1
                leaving[node][word] = target, score - held[node]
                if word is not None:
                    leaving[target], held[target] = {}, score
            node = leaving[node][word][0]
        checkpoint(_NODE_BYTES * (len(leaving) - known))
    same: dict[int, int] = {1: 1}
    futures: dict[tuple[tuple[int, str | None, float], ...], int] = {}
    for node in checked(reversed(leaving), SOME_WORDS):
        same[node] = futures.setdefault(
            tuple((same[to], word, gain) for word, (to, gain) in leaving[node].items()), node
        )
    return [(node, *arc) for future, node in reversed(futures.items()) for arc in future]
