"""Fits `NameMargin`: real recognizers' mishearings of names, against strangers beside the nearest of many names.

python -m benchmarks.terms.strangers DATA
"""

import math
import random
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.judge.sets import examples_of
from benchmarks.terms.lists import dictionary_words, known_names
from pearl_lattice import Options
from pearl_lattice.engine.grammar.names import name_features
from pearl_lattice.engine.recognizer import recognizer_result
from pearl_lattice.evaluation.comparing import plain_words
from pearl_lattice.model.general_english import general_english
from pearl_lattice.model.pronunciations import Pronouncer
from pearl_lattice.scoring.term_judge import built_in_term_judge
from pearl_lattice.search.terms.likeness import FormIndex, Likeness
from pearl_lattice.settings.grammar import NameMargin
from pearl_lattice.settings.terms import LEAST_ODDS
from pearl_lattice.training.likeness import misheard
from pearl_lattice.training.logistic import logistic_regression

_CHOICES, _LISTS, _STRANGERS = 100, 200, 80  # names in a list, lists, and strangers for each
_ACCEPTED = 0.003  # of strangers, who sound like none of the names


def misheard_names(data: Path, sets: Sequence[str]) -> list[tuple[str, str]]:
    """What was heard and what was said, for single words that no dictionary has in small letters."""
    examples = (each for name in sets for each in examples_of(data, name, "as given"))
    texts = ((each.reference, recognizer_result(each.lattice, Options(alternatives=0)).text) for each in examples)
    pairs = {pair for said, heard in texts for pair in misheard(plain_words(said), plain_words(heard))}
    return sorted(pair for pair in pairs if pair[1].isalpha() and not general_english().entry(pair[1]).is_plain)


def surnames() -> list[str]:
    """Most words of the pronouncing dictionary that no other has are surnames."""
    return [word for word in dictionary_words() if len(word) > 3 and not general_english().entry(word).is_plain]


def _by_frequency(words: Sequence[str], draw: random.Random) -> list[str]:
    return draw.choices(words, [math.exp(general_english().entry(word).log_frequency / 2) for word in words], k=20_000)


def _features(likeness: Likeness, pairs: Sequence[tuple[str, str]]) -> list[tuple[float, ...]]:
    """Of those that have something in common, and do not sound just the same."""
    compared = likeness.compare([heard for heard, _ in pairs], [said for _, said in pairs])
    shortfalls = compared.phones.perfect + compared.letters.perfect - compared.odds
    rows = zip(pairs, compared.odds, shortfalls, compared.phones.edits, strict=True)
    return [
        name_features(odds, shortfall, heard.split())
        for (heard, _), odds, shortfall, edits in rows
        if edits and odds >= LEAST_ODDS
    ]


def main(data: Path) -> None:
    judge, draw, names, pairs = built_in_term_judge(), random.Random(0), surnames(), []
    likeness, real = Likeness(Pronouncer(), judge.phones, judge.letters), misheard_names(data, ("nbest", "earnings"))
    words = [each for each in dictionary_words() if general_english().entry(each).is_plain]
    # Many a name is also a word, and the common ones are met most.
    pools = names, words, _by_frequency(known_names(), draw), _by_frequency(words, draw), [heard for heard, _ in real]
    for _ in range(_LISTS):
        listed = [draw.choice(draw.choice(pools[:3])) for _ in range(_CHOICES)]
        strangers = [each for _ in range(_STRANGERS) if (each := draw.choice(draw.choice(pools))) not in listed]
        rows, forms, _ = FormIndex(likeness, listed).nearest(strangers, 1)
        pairs += [(strangers[row], listed[form]) for row, form in zip(rows, forms, strict=True)]
    right, wrong = _features(likeness, real), _features(likeness, pairs)
    labels = np.array([1.0] * len(right) + [0.0] * len(wrong))
    weights = logistic_regression(np.array([*right, *wrong]), labels, np.zeros(len(NameMargin._fields)), 1.0)
    edge = np.sort(np.array(wrong) @ weights)[-round(_ACCEPTED * _LISTS * _STRANGERS)]
    print(f"found: {np.mean(np.array(right) @ weights > edge):.0%} of {len(right)} names that sound otherwise")
    weights[0] += math.log(_CHOICES) - edge
    print(NameMargin(*weights.round(2).tolist()))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
