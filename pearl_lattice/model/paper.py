"""The counts behind profile `paper`: a grammar's rules, its lexicon, and what Pearl conditions them on."""

import math
from dataclasses import asdict, astuple, dataclass
from functools import cached_property

import numpy as np

from pearl_lattice.columns import Floats, Ints
from pearl_lattice.errors import InputError
from pearl_lattice.model.file import Section
from pearl_lattice.model.paper_grammar import is_label
from pearl_lattice.tree import ROOT

ADDED = 0.5  # to every count
NO_HEAD = -1
_MOST_WEIGHT = 1e6
_LISTED = 80  # categories, in a message
_IDS = ("lhs", "rhs_offsets", "rhs", "head", "word_offsets", "word_tags", "open_tags", "trigrams", "contexts")
_COUNTS = ("word_counts", "trigram_counts", "context_counts")


@dataclass(frozen=True, slots=True)
class PaperWeights:
    """What the paper leaves open in its score. `train` starts from these."""

    rule: float = 1.0  # this and the next three are powers: of P(rule | trigram, parent),
    tag_trigram: float = 0.1  # of the mutual information, which every theory that starts at a word repeats,
    lexical: float = 0.4  # of P(p1 | word),
    neighbours: float = 0.4  # and of the same for p0 and p2
    unseen_rules: float = 50.0  # that each category is taken to have beyond the grammar's; each gets its 0.5 too


@dataclass(frozen=True, eq=False)
class PaperTables:
    """Symbols are the tags and then the phrase labels. Counts may be fractions, or 0 for what is allowed but unseen."""

    tags: tuple[str, ...]  # in a trigram, one past the last stands for the edge of the sentence
    phrases: tuple[str, ...]
    lhs: Ints
    rhs_offsets: Ints  # rule r rewrites to rhs[rhs_offsets[r]:rhs_offsets[r + 1]]
    rhs: Ints
    head: Ints  # which child of each rule is its head
    words: tuple[str, ...]
    word_offsets: Ints  # cuts `word_tags` and `word_counts` by word
    word_tags: Ints
    word_counts: Floats
    open_tags: Ints
    trigrams: Ints  # three rows: p0, p1, p2
    trigram_counts: Floats
    contexts: Ints  # five rows: parent rule (the number of rules, for none), p0, p1, p2, rule
    context_counts: Floats
    weights: PaperWeights

    @cached_property
    def symbols(self) -> tuple[str, ...]:
        return self.tags + self.phrases

    @cached_property
    def start(self) -> int:
        return len(self.tags) + self.phrases.index(ROOT)

    def symbol(self, category: str) -> int:
        """The id of a phrase label, or else of a tag."""
        if category in self.phrases:
            return len(self.tags) + self.phrases.index(category)
        if category in self.tags:
            return self.tags.index(category)
        known = ", ".join(sorted(filter(is_label, self.symbols))[:_LISTED])
        raise InputError(f"the model has no category {category[:60]!r}", f"Its categories include {known}.")

    def children(self, rule: int) -> list[int]:
        symbols: list[int] = self.rhs[self.rhs_offsets[rule] : self.rhs_offsets[rule + 1]].tolist()
        return symbols

    def knows(self, word: str) -> bool:
        return word in self._word_ids

    def lexical_log_probs(self, word: str) -> list[tuple[int, float]]:
        """Each tag that a folded word may have, with log P(tag | word). An unknown word may have any open class."""
        if not self.knows(word):
            return self._unknown_word
        first, last = self.word_offsets[self._word_ids[word] :][:2]
        counts = self.word_counts[first:last] + ADDED
        return list(zip(self.word_tags[first:last].tolist(), map(math.log, counts / counts.sum()), strict=True))

    @cached_property
    def _word_ids(self) -> dict[str, int]:
        return {word: index for index, word in enumerate(self.words)}

    @cached_property
    def _unknown_word(self) -> list[tuple[int, float]]:
        counts = np.bincount(self.word_tags, self.word_counts, len(self.tags)) + ADDED
        return [(tag, math.log(counts[tag] / counts.sum())) for tag in self.open_tags.tolist()]

    def to_section(self) -> Section:
        arrays = {name: _narrow(getattr(self, name)) for name in _IDS}
        arrays |= {name: getattr(self, name).astype(np.float32) for name in _COUNTS}
        names = {"tags": self.tags, "phrases": self.phrases, "words": self.words}
        return Section({**names, "weights": asdict(self.weights)}, arrays)

    @classmethod
    def from_section(cls, section: Section) -> "PaperTables":
        names = {name: tuple(map(str, section.meta[name])) for name in ("tags", "phrases", "words")}
        columns = {name: section.arrays[name].astype(np.int32, casting="safe") for name in _IDS}
        columns |= {name: section.arrays[name].astype(np.float64) for name in _COUNTS}
        # A section without weights has flat rules, whose rare categories need as many unseen rules as there are rules.
        weights = PaperWeights(**section.meta.get("weights", {"unseen_rules": min(columns["lhs"].size, _MOST_WEIGHT)}))
        tables = cls(**names, **columns, weights=weights)  # type: ignore[arg-type]
        tables._check()
        return tables

    def _check(self) -> None:
        """What the kernel does not check for itself, because it never sees it."""
        offsets, tags = self.word_offsets, np.concatenate([self.word_tags, self.open_tags])
        sound = (
            offsets.shape == (len(self.words) + 1,)
            and offsets[0] == 0
            and (np.diff(offsets) > 0).all()
            and self.word_tags.shape == self.word_counts.shape == (offsets[-1],)
            and ((self.word_counts >= 0) & np.isfinite(self.word_counts)).all()
            and len(self.open_tags) > 0
            and ((tags >= 0) & (tags < len(self.tags))).all()
            and self.head.shape == self.lhs.shape
            and ((self.head >= NO_HEAD) & (self.head < np.diff(self.rhs_offsets))).all()
        )
        if not sound:
            raise ValueError("the lexicon and rules of profile paper do not fit together")
        if not all(isinstance(weight, int | float) and 0 <= weight <= _MOST_WEIGHT for weight in astuple(self.weights)):
            raise ValueError("a weight of profile paper is out of range")


def _narrow(ids: Ints) -> np.ndarray[tuple[int, ...], np.dtype[np.signedinteger]]:
    return ids.astype(np.int16) if ids.max(initial=0) < 2**15 else ids
