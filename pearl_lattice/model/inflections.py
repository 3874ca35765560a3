"""Which form of which lemma a word is, by its counts in a treebank and by its ending."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

LONGEST_ENDING = 3
SHORTEST_STEM = 2
_LEAST_SUPPORT = 0.15  # of a word's uses in a family, for a parser's tag to be believed


class Form(NamedTuple):
    """A tag with its features. The forms of one family inflect the same lemmas."""

    label: str
    features: str
    base: int  # the form that its family's lemmas are spelled in
    rules: Sequence[Sequence[str]]  # its own ending and the lemma's, commonest first
    twins: Sequence[int]  # forms that are often spelled the same, itself among them


@dataclass(frozen=True, slots=True)
class Inflections:
    forms: Sequence[Form]
    words: Mapping[str, Mapping[int, int]]  # how often each had each form
    endings: Mapping[str, Mapping[int, int]]  # how many words with this ending had each form

    def form(self, word: str, label: str) -> int | None:
        """A parser bends tags until a sentence fits, so within the family of its tag the spelling has the last say."""
        tagged = [index for index, form in enumerate(self.forms) if form.label == label]
        if not tagged:
            return None
        bases = {self.forms[index].base for index in tagged}
        support = self._support(word, [index for index, form in enumerate(self.forms) if form.base in bases])
        own = max(tagged, key=support.__getitem__)
        if sum(support[twin] for twin in self.forms[own].twins) >= _LEAST_SUPPORT * support.total():
            return own
        return max(support, key=support.__getitem__)

    def lemma(self, word: str, form: int) -> str:
        """The first known word that a rule leads to. An irregular form is its own lemma."""
        base, rules = self.forms[form].base, self.forms[form].rules
        stems = [word.removesuffix(own) + other for own, other in rules if word[SHORTEST_STEM:].endswith(own)]
        return next((stem for stem in stems if base in self.words.get(stem, ())), word)

    def _support(self, word: str, family: Sequence[int]) -> Counter[int]:
        """The word's own counts, and one more that its longest known ending shares out. In hundredths."""
        own = self.words.get(word, {})
        known = (self.endings.get(ending, {}) for ending in endings_of(word))
        alike = next((counts for counts in known if any(form in counts for form in family)), {})
        total = sum(alike.get(form, 0) for form in family) or 1
        return Counter({form: 100 * own.get(form, 0) + 100 * alike.get(form, 0) // total for form in family})

    def to_json(self) -> dict[str, Any]:
        def flat(table: Mapping[str, Mapping[int, int]]) -> dict[str, list[tuple[int, int]]]:
            return {key: sorted(counts.items()) for key, counts in table.items()}

        return {"forms": self.forms, "words": flat(self.words), "endings": flat(self.endings)}

    @classmethod
    def from_json(cls, meta: Mapping[str, Any]) -> "Inflections":
        forms = [
            Form(str(label), str(features), int(base), [(str(a), str(b)) for a, b in rules], list(map(int, twins)))
            for label, features, base, rules, twins in meta["forms"]
        ]
        if not all(0 <= index < len(forms) for form in forms for index in (form.base, *form.twins)):
            raise ValueError("an inflection names a form that the model lacks")
        words, endings = (
            {key: {int(form): int(count) for form, count in counts} for key, counts in meta[name].items()}
            for name in ("words", "endings")
        )
        return cls(forms, words, endings)


def endings_of(word: str) -> list[str]:
    """Longest first, down to the empty one."""
    return [word[len(word) - length :] for length in range(max(min(LONGEST_ENDING, len(word) - 1), 0), -1, -1)]
