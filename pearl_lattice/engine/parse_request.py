"""What `Model.parse` is asked and how it lists phrases, whichever pipeline answers."""

from collections.abc import Sequence
from typing import NamedTuple

from pearl_lattice.errors import InputError
from pearl_lattice.options import MAX_ALTERNATIVES
from pearl_lattice.results import Phrase
from pearl_lattice.tree import Tree


class ParseRequest(NamedTuple):
    trees: int = 1
    category: str | None = None
    span: tuple[int, int] | None = None
    sentences: bool = False

    @property
    def is_partial(self) -> bool:
        return self.category is not None or self.span is not None

    def checked_span(self, length: int) -> tuple[int, int]:
        """Which of so many tokens to parse. A request that cannot be met is refused."""
        start, end = self.span or (0, length)
        if not 1 <= self.trees <= MAX_ALTERNATIVES:
            raise InputError(f"trees is {self.trees}", f"Ask for 1 to {MAX_ALTERNATIVES}.")
        if self.span is not None and not 0 <= start < end <= length:
            cause = f"the span {start} to {end} does not lie in {length} tokens"
            raise InputError(cause, "Give the first token, counted from 0, and one past the last.")
        return start, end


ONE_TREE = ParseRequest()


def phrases_among(children: Sequence[Tree | str]) -> tuple[Phrase, ...]:
    phrases, start = [], 0
    for child in children:
        end = start + (len(child.words()) if isinstance(child, Tree) else 1)
        if isinstance(child, Tree):
            phrases.append(Phrase(label=child.label, start=start, end=end, tree=child))
        start = end
    return tuple(phrases)
