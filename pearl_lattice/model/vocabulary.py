"""A model's tokens, and the bridge from a recognizer's words to them."""

import functools
import itertools
import re
from collections.abc import Callable, Sequence

from pearl_lattice.model.file import Section
from pearl_lattice.model.ngram import NO_CONTEXT
from pearl_lattice.text.number_names import SMALL
from pearl_lattice.text.ways import Reading, Ways, one_way, walk
from pearl_lattice.text.words import fold, spoken_key, without_variant
from pearl_lattice.text.written import ways_alone, written_in

NgramStep = Callable[[int, int], tuple[int, float]]  # from a state and a token to the next state and a log probability
UNKNOWN, START, END = 0, 1, 2
MARKS = ("<unk>", "<s>", "</s>")
_EDGE_PUNCTUATION = '.,;:!?"()[]{}\u201c\u201d\u2026\u00bf\u00a1'
_JOINERS = re.compile(r"[-_/\s]+")
_READINGS = 8  # of one written value, that are kept at each word


def is_clitic(token: str) -> bool:
    """Whether a treebank's token leans on the word before it, as `'d` and `n't` do."""
    return len(token) > 1 and "'" in token[:2] and (token[0] == "'" or token == "n't")


class Vocabulary:
    """Tokens are folded and split as the treebank splits them. `spoken` holds words as a recognizer says them."""

    def __init__(self, tokens: Sequence[str], spoken: Sequence[str], ngram: NgramStep | None = None) -> None:
        """The `ngram` chooses among the ways to say a written value."""
        if tuple(tokens[: len(MARKS)]) != MARKS:
            raise ValueError("the vocabulary does not begin with its marks")
        self.tokens = tuple(tokens)
        self.spoken = tuple(spoken)
        self._ids = dict(zip(self.tokens[len(MARKS) :], itertools.count(len(MARKS))))
        self._ngram: NgramStep = ngram or (lambda state, token: (state, 0.0))
        self.spells_numbers = sum(word in self._ids for word in SMALL[1:10]) > len(SMALL[1:10]) // 2
        self.split = functools.lru_cache(maxsize=2**16)(self._split)

    def __len__(self) -> int:
        return len(self.tokens)

    def id(self, token: str) -> int:
        return self._ids.get(token, UNKNOWN)

    def ids(self, word: str) -> list[int]:
        """The ids of the tokens that a recognizer's word stands for."""
        return [self._ids.get(token, UNKNOWN) for token in self.split(word)]

    def _split(self, word: str) -> tuple[str, ...]:
        """`I'D` is `i 'd`, `7` is `seven` and `p.m.` is `pm`, where the model knows those. Never empty."""
        folded = fold(without_variant(word))
        if folded in self._ids:
            return (folded,)
        bare, written = folded.strip(_EDGE_PUNCTUATION) or folded, written_in([without_variant(word)])
        if written and written[0].is_value:  # cut in pieces, or without its sign or point, it would be another
            return (key,) if (key := spoken_key(folded)) in self._ids else self._said(written[0].ways) or (key,)
        for form in (bare, bare.replace(".", ""), bare + ".", bare.replace("-", "")):
            if form in self._ids:
                return (form,)
        if (ways := ways_alone(without_variant(word))) and (said := self._likeliest(ways)):
            return said
        pieces = [piece for piece in _JOINERS.split(bare) if piece] or [bare]
        tokens = [token for piece in pieces for token in self._split_piece(piece)]
        return tuple(tokens) if any(token in self._ids for token in tokens) else (bare,)

    def _split_piece(self, piece: str) -> list[str]:
        if piece in self._ids:
            return [piece]
        apostrophe = piece.rfind("'")
        for cut in (apostrophe - 1, apostrophe):
            if cut > 0 and piece[cut:] in self._ids and (is_clitic(piece[cut:]) or cut == len(piece) - 1):
                return [piece[:cut], piece[cut:]]
        if apostrophe > 0 and piece[:apostrophe] in self._ids and apostrophe == len(piece) - 1:
            return [piece[:apostrophe]]
        return [piece]

    def _said(self, ways: Ways) -> tuple[str, ...]:
        """Where the model lacks a word of every way, as it may `milligrams`, the rest still tell it much."""
        return self._likeliest(ways) or (self.tokens_of(one_way(ways)) if self.spells_numbers else ())

    def _likeliest(self, ways: Ways) -> tuple[str, ...]:
        """Of the ways whose words the model knows."""

        def step(state: int, word: str) -> tuple[int, float] | None:
            return self._ngram(state, self._ids[word]) if word in self._ids else None

        readings = walk(ways, {NO_CONTEXT: Reading()}, step, _READINGS).values()
        return max(readings, key=lambda reading: reading.score).words if readings else ()

    def tokens_of(self, words: Sequence[str]) -> tuple[str, ...]:
        """Of the words of a reading."""
        return tuple(token for word in words for token in self._split_piece(word))

    def to_section(self) -> Section:
        return Section({"tokens": self.tokens, "spoken": self.spoken})

    @classmethod
    def from_section(cls, section: Section, ngram: NgramStep | None = None) -> "Vocabulary":
        return cls(list(map(str, section.meta["tokens"])), list(map(str, section.meta["spoken"])), ngram)
