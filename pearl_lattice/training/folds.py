"""A recognizer's output with what was said, cut into folds for cross-validation."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

from pearl_lattice.evaluation.comparing import Compared, comparison_for, plain_words
from pearl_lattice.lattice.graph import Lattice

Item = TypeVar("Item")
_FOLDS = 5
_STOCK_PHRASE_WORDS = 5  # up to this, two people may well say the same


@dataclass(frozen=True, slots=True)
class Example:
    lattice: Lattice
    reference: str


def comparison_of(examples: Sequence[Example]) -> Compared:
    recognized = (word for each in examples for word in each.lattice.arcs.vocabulary)
    return comparison_for([each.reference for each in examples], recognized)


def sentences_among(examples: Sequence[Example], sentences: Iterable[str]) -> int:
    """How many of the references, stock phrases aside, are among these sentences."""
    known, references = {tuple(plain_words(each)) for each in sentences}, (plain_words(e.reference) for e in examples)
    return sum(len(words) > _STOCK_PHRASE_WORDS and tuple(words) in known for words in references)


class Folds:
    """Each is one run of the examples, because neighbours share a speaker and a topic that new speech will not.

    Lattices of one sentence stay together, or its words would leak from fold to fold. The fold numbered `count` is
    empty, so a fit without it sees everything.
    """

    def __init__(self, examples: Sequence[Example]) -> None:
        groups: dict[tuple[str, ...], int] = {}
        numbers = []
        for example in examples:
            words = plain_words(example.reference)
            key = (*words, example.lattice.id) if len(words) <= _STOCK_PHRASE_WORDS else tuple(words)
            numbers.append(groups.setdefault(key, len(groups)))
        self.count = min(_FOLDS, len(groups))
        self.of = [number * self.count // len(groups) for number in numbers]

    def without(self, fold: int, items: Sequence[Item]) -> Iterator[Item]:
        """`items` has one for each example."""
        return (item for item, own in zip(items, self.of, strict=True) if own != fold)
