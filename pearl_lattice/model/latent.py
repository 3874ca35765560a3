"""The `latent` section: a treebank grammar, several ways of splitting its symbols into states, and a lexicon."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from pearl_lattice.columns import Ints
from pearl_lattice.model.file import Section

DOMAIN_SECTION = "domain.latent"  # of the same form: grammars that choose words, where the parser knows too few of them
MAX_SUFFIX = 4
DIGITS, HYPHEN = "<digits>", "<hyphen>"  # spelling classes beside the suffixes


@dataclass(frozen=True, slots=True, eq=False)
class Skeleton:
    """The binarized grammar before any split. Symbols are numbered: phrase labels, then scaffolding, then tags."""

    labels: Sequence[str]
    hidden: int  # how many symbols are scaffolding
    tags: Sequence[str]
    starts: Sequence[str]  # the labels that a whole sentence can have
    words: Sequence[str]  # folded
    spellings: Sequence[str]  # classes of rare words; the first takes all that fit no other
    novelty: float  # the share of rare words that were seen only once
    rules: Ints  # rows of parent, left child, right child or -1, and whether its states are counted jointly
    chain_offsets: Ints  # by rule, into `chain_labels`: the labels that a unary rule puts over its child, from the top
    chain_labels: Ints
    word_offsets: Ints  # by word, into `word_tags`
    word_tags: Ints
    class_offsets: Ints  # by spelling, into `class_tags`
    class_tags: Ints

    @property
    def first_tag(self) -> int:
        return len(self.labels) + self.hidden

    @property
    def symbols(self) -> int:
        return self.first_tag + len(self.tags)

    def to_section(self) -> Section:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        arrays = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
        return Section({name: value for name, value in values.items() if name not in arrays}, arrays)

    @classmethod
    def from_section(cls, section: Section) -> "Skeleton":
        meta = section.meta
        names = ("labels", "tags", "starts", "words", "spellings")
        labels, tags, starts, words, spellings = (list(map(str, meta[name])) for name in names)
        arrays = {field.name: section.arrays[field.name] for field in fields(cls) if field.name not in meta}
        if any(array.dtype != np.int32 or array.ndim != 1 for array in arrays.values()):
            raise ValueError("the latent grammar has a column that is not of integers")
        skeleton = cls(labels, int(meta["hidden"]), tags, starts, words, spellings, float(meta["novelty"]), **arrays)
        if (len(skeleton.word_offsets), len(skeleton.class_offsets)) != (len(words) + 1, len(spellings) + 1):
            raise ValueError("the latent lexicon does not fit its words")
        return skeleton


@dataclass(frozen=True, slots=True, eq=False)
class SplitGrammar:
    """How many states each symbol has, and their expected counts, coded as model/kernel/latent/counts.h says."""

    states: Ints
    codes: NDArray[np.uint8]


def spelling_class(word: str, classes: Mapping[str, int]) -> int:
    """The class of a folded word: by a digit or a hyphen in it, or else by its longest suffix that has one."""
    return next((classes[key] for key in spelling_keys(word) if key in classes), 0)


def spelling_keys(word: str) -> list[str]:
    """The classes that a word could fall in, most telling first."""
    marks = [] if word.isalpha() else [DIGITS] * any(map(str.isdigit, word)) + [HYPHEN] * ("-" in word)
    return marks + [word[-length:] for length in range(min(MAX_SUFFIX, len(word) - 2), 0, -1)]
