"""The capitals that a user's own text gives its words."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from pearl_lattice.model.file import Section

SECTION = "capitals"  # of a model file; one made from text without any has none


@dataclass(frozen=True, slots=True)
class Capitals:
    words: Mapping[str, str] = field(default_factory=dict)  # by the word in small letters
    pairs: Mapping[str, str] = field(default_factory=dict)  # for a word that has them only beside another: New York

    def of(self, word: str, before: str = "", after: str = "") -> str:
        """All three are in small letters."""
        if pair := self.pairs.get(f"{word} {after}"):
            return pair.partition(" ")[0]
        return self.pairs.get(f"{before} {word}", "").partition(" ")[2] or self.words.get(word, word)

    def to_section(self) -> Section:
        return Section({"words": sorted(self.words.items()), "pairs": sorted(self.pairs.items())})

    @classmethod
    def from_section(cls, section: Section) -> "Capitals":
        return cls(*({str(key): str(form) for key, form in section.meta[name]} for name in ("words", "pairs")))
