"""A model's tokens, and the bridge from a recognizer's words to them."""

import functools
import re
from collections.abc import Sequence

from pearl_lattice.model.file import Section
from pearl_lattice.text.spoken import spoken_words
from pearl_lattice.text.words import fold, without_variant

UNKNOWN, START, END = 0, 1, 2
MARKS = ("<unk>", "<s>", "</s>")
_EDGE_PUNCTUATION = '.,;:!?"()[]{}\u201c\u201d\u2026\u00bf\u00a1'
_JOINERS = re.compile(r"[-_/\s]+")


def is_clitic(token: str) -> bool:
    """Whether a treebank's token leans on the word before it, as `'d` and `n't` do."""
    return len(token) > 1 and "'" in token[:2] and (token[0] == "'" or token == "n't")


class Vocabulary:
    """Tokens are folded and split as the treebank splits them. `spoken` holds words as a recognizer says them."""

    def __init__(self, tokens: Sequence[str], spoken: Sequence[str]) -> None:
        if tuple(tokens[: len(MARKS)]) != MARKS:
            raise ValueError("the vocabulary does not begin with its marks")
        self.tokens = tuple(tokens)
        self.spoken = tuple(spoken)
        self._ids = {token: index for index, token in enumerate(self.tokens) if index >= len(MARKS)}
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
        bare = folded.strip(_EDGE_PUNCTUATION) or folded
        for form in (bare, bare.replace(".", ""), bare + ".", bare.replace("-", "")):
            if form in self._ids:
                return (form,)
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
        said = [piece] if piece.isalpha() else list(map(fold, spoken_words(piece)))
        return said if all(word in self._ids for word in said) else [piece]

    def to_section(self) -> Section:
        return Section({"tokens": self.tokens, "spoken": self.spoken})

    @classmethod
    def from_section(cls, section: Section) -> "Vocabulary":
        return cls(list(map(str, section.meta["tokens"])), list(map(str, section.meta["spoken"])))
