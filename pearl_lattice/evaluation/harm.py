"""What a rescorer fixed and what it broke."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass

from pearl_lattice.evaluation.comparing import Compared
from pearl_lattice.evaluation.words import edit_distance, wrong_places
from pearl_lattice.text.number_names import CARDINALS

_CRITICAL = re.compile(rf".*\d.*|.*n't|no|not|never|without|dont|cant|{'|'.join(CARDINALS)}")


@dataclass(frozen=True, slots=True)
class Harm:
    """Counts, against the recognizer's own answers. Critical words are numbers and negations."""

    words: int = 0
    recognizer_errors: int = 0
    errors: int = 0
    fixed: int = 0
    broken: int = 0
    right_utterances: int = 0
    right_utterances_broken: int = 0
    critical: int = 0
    critical_broken: int = 0

    def __add__(self, other: "Harm") -> "Harm":
        return Harm(*map(sum, zip(astuple(self), astuple(other), strict=True)))


def harm_of(references: Iterable[str], heard: Iterable[str], given: Iterable[str], compared: Compared) -> Harm:
    rows = zip(references, heard, given, strict=True)
    return sum((harm_in(*map(compared, texts)) for texts in rows), Harm())


def harm_in(said: Sequence[str], heard: Sequence[str], given: Sequence[str]) -> Harm:
    before, after = edit_distance(said, heard), edit_distance(said, given)
    was_wrong, is_wrong = wrong_places(said, heard), wrong_places(said, given)
    critical = {index for index, word in enumerate(said) if _CRITICAL.fullmatch(word)} - was_wrong
    words = len(said), before, after, len(was_wrong - is_wrong), len(is_wrong - was_wrong)
    return Harm(*words, int(not before), int(not before and after > 0), len(critical), len(critical & is_wrong))


def broken_words(said: Sequence[str], heard: Sequence[str], given: Sequence[str]) -> list[str]:
    return [said[at] for at in sorted(wrong_places(said, given) - wrong_places(said, heard))]
