"""A recognizer's habits: which words it writes for which. `tune` counts them."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

Phrase = tuple[str, ...]
EDGES = ("<s>", "</s>")
MOST_WORDS = 3  # on either side of a habit, beside its one word of context
_LEAST_SHARE = 0.2  # of a phrase's occurrences, for a habit to be proposed where the search did not propose it


@dataclass(frozen=True, eq=False)
class Habits:
    """Phrases are of folded words. One may hold a neighbour that is the same on both sides, or an edge."""

    said: Mapping[Phrase, Mapping[Phrase, int]] = field(default_factory=dict)  # by what was written; itself if right
    written: Mapping[str, tuple[int, int]] = field(default_factory=dict)  # how often each word was, and how often right

    def counts(self, heard: Sequence[str], start: int, end: int, given: Phrase) -> Iterator[tuple[int, int]]:
        """How often this change was needed, and how often none was: in any context, after this word, before that."""
        for written, said in views(heard, start, end, given):
            row = self.said.get(written, {})
            yield (row[said], row.get(written, 0)) if said in row else (0, 0)

    def reliability(self, word: str) -> float:
        """How much likelier than others this word is to be right when the recognizer writes it, in log odds."""
        times, right = self.written.get(word, (0, 0))
        return math.log((right + 4 * self._usual) / (times - right + 4 * (1 - self._usual)) * (1 / self._usual - 1))

    def proposals(self, heard: Sequence[str]) -> Iterator[tuple[int, int, Phrase]]:
        """The start, end and new words of each change that a habit suggests."""
        padded = (EDGES[0], *heard, EDGES[1])
        for first, word in enumerate(padded):
            for written, said in self._likely.get(word, ()):
                if padded[first : first + len(written)] == written:
                    lead = int(said[:1] == written[:1])
                    tail = int(not lead and said[-1:] == written[-1:])
                    yield first + lead - 1, first + len(written) - tail - 1, said[lead : len(said) - tail]

    def words_for(self, words: Iterable[str]) -> set[str]:
        """Every word that may be proposed in a string of these."""
        known = {*words, *EDGES}
        pairs = (pair for word in known for pair in self._likely.get(word, ()))
        return {word for written, said in pairs if known.issuperset(written) for word in said} - known

    @cached_property
    def _usual(self) -> float:
        return (sum(right for _, right in self.written.values()) + 1) / (sum(n for n, _ in self.written.values()) + 2)

    @cached_property
    def _likely(self) -> dict[str, list[tuple[Phrase, Phrase]]]:
        by_first: defaultdict[str, list[tuple[Phrase, Phrase]]] = defaultdict(list)
        for written, row in sorted(self.said.items()):
            for said, times in sorted(row.items()):
                if said != written and times >= _LEAST_SHARE * sum(row.values()):
                    by_first[written[0]].append((written, said))
        return dict(by_first)

    def to_json(self) -> dict[str, Any]:
        rows = sorted(self.said.items())
        said = {" ".join(written): {" ".join(each): n for each, n in sorted(row.items())} for written, row in rows}
        return {"said": said, "written": {word: f"{right}/{n}" for word, (n, right) in sorted(self.written.items())}}

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> "Habits":
        said = {
            tuple(written.split()): {tuple(each.split()): _count(n) for each, n in row.items()}
            for written, row in content["said"].items()
        }
        shares = {word: list(map(_count, share.split("/"))) for word, share in content["written"].items()}
        if () in said or any(right > times for right, times in shares.values()):
            raise ValueError("a habit has no words, or a word is right more often than it is written")
        for written, row in said.items():
            if any(_edges(phrase) != _edges(written) for phrase in row):
                raise ValueError(f"a habit of {' '.join(written)!r} moves the edge of the utterance")
        return cls(said, {word: (times, right) for word, (right, times) in shares.items()})


def views(heard: Sequence[str], start: int, end: int, given: Phrase) -> list[tuple[Phrase, Phrase]]:
    """A change as what was written and what was said: alone, with the word before, and with the word after."""
    written = tuple(heard[start:end])
    before, after = heard[start - 1] if start else EDGES[0], heard[end] if end < len(heard) else EDGES[1]
    return [(written, given), ((before, *written), (before, *given)), ((*written, after), (*given, after))]


def _edges(phrase: Phrase) -> list[tuple[str, bool]]:
    return [(word, word == phrase[-EDGES.index(word)]) for word in phrase if word in EDGES]


def _count(value: Any) -> int:
    if not 0 <= (count := int(value)) <= 1e9:
        raise ValueError(f"a habit has the count {value}")
    return count
