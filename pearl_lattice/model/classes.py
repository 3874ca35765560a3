"""Word classes learned from a treebank, and an n-gram over them."""

from dataclasses import dataclass

import numpy as np

from pearl_lattice.columns import Floats, Ints, check_range
from pearl_lattice.model.file import Section
from pearl_lattice.model.ngram import Ngram


@dataclass(frozen=True, slots=True, eq=False)
class WordClasses:
    """P(token | history) is P(class | classes of the history) times P(token | class). Marks are their own classes."""

    class_of: Ints  # by token id
    member_log_prob: Floats  # of the token, given its class
    ngram: Ngram

    def to_section(self) -> Section:
        ngram = self.ngram.to_section()
        own = {"class_of": self.class_of, "member_log_prob": self.member_log_prob.astype(np.float32)}
        return Section(ngram.meta, {**ngram.arrays, **own}, in_place=True)

    @classmethod
    def from_section(cls, section: Section, token_count: int) -> "WordClasses":
        ngram, class_of = Ngram.from_section(section), section.arrays["class_of"].astype(np.int32)
        member_log_prob = section.arrays["member_log_prob"].astype(np.float64)
        if not class_of.shape == member_log_prob.shape == (token_count,) or not np.isfinite(member_log_prob).all():
            raise ValueError("the classes do not fit the vocabulary")
        check_range("a class", class_of, 0, ngram.token_count)
        return cls(class_of, member_log_prob, ngram)
