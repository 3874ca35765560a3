"""Term lists for the utterances of a set: those that it comes with, and others made from its references."""

import functools
import json
import random
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks.judge.sets import DICTATION, corpus_of, examples_of
from pearl_lattice.model.general_english import general_english
from pearl_lattice.model.pronunciations import Pronouncer, built_in_dictionary
from pearl_lattice.scoring.term_judge import TermJudge
from pearl_lattice.search.terms.likeness import FormIndex, Likeness
from pearl_lattice.text.words import around, spoken_key
from pearl_lattice.training.folds import Example

FOLDS = 5
_LISTED_NATS = -11.0  # about the 5,000 commonest words are never listed
_RUN_UTTERANCES = 40  # that stand for one speaker, in a set that names none


class Listed(NamedTuple):
    """An utterance with its terms."""

    example: Example
    fold: int
    common: tuple[str, ...]  # the same object for many utterances, as `--boost-file` gives it
    own: tuple[str, ...] = ()


class Lists:
    """Each public method gives one kind of list for every utterance of a set. `others` terms are never said."""

    def __init__(self, data: Path, name: str, form: str, judge: TermJudge) -> None:
        self._data, self._name, self._judge, self._draw = data, name, judge, random.Random(0)
        self._examples = examples_of(data, name, form)
        self._given = {each.id: each.boost for each in corpus_of(data, name).lattices}
        self._groups = [_group(name, at, each.lattice.id) for at, each in enumerate(self._examples)]
        folds = {group: at % FOLDS for at, group in enumerate(sorted(set(self._groups)))}
        self._folds = [folds[group] for group in self._groups]

    def given(self, others: int) -> Iterator[Listed]:
        """The set's own."""
        common = (*self._own_terms(), *never_said(self._data)[:others])
        return self._each(lambda _: common, lambda example: self._given[example.lattice.id])

    def half(self, others: int) -> Iterator[Listed]:
        """Every other term of the set's own, so that some names are said which are like listed ones, and not listed."""
        common = (*self._own_terms()[::2], *never_said(self._data)[:others])
        return self._each(lambda _: common, lambda example: self._given[example.lattice.id][::2])

    def tenth(self, others: int) -> Iterator[Listed]:
        """Most names that are said are not listed."""
        parts = [(*self._own_terms()[first::10], *never_said(self._data)[:others]) for first in range(10)]
        return self._each(lambda _: self._draw.choice(parts), lambda _: ())

    def few(self, others: int) -> Iterator[Listed]:
        """A handful: most of the set's terms or the rare words that the utterance says, and some that it does not."""
        pool = self._own_terms()

        def own(example: Example) -> Sequence[str]:
            said = [term for term in pool if term.lower() in example.reference.lower()] if pool else _rare(example)
            chosen = [term for term in said if self._draw.random() < 0.7]
            return [*chosen, *self._draw.sample(pool or never_said(self._data), others)]

        return self._each(lambda _: (), own)

    def absent(self, others: int) -> Iterator[Listed]:
        common = never_said(self._data)[:others]
        return self._each(lambda _: common, lambda _: ())

    def rare(self, others: int) -> Iterator[Listed]:
        """The utterance's own rare words."""
        common = never_said(self._data)[-others:]
        return self._each(lambda _: common, _rare)

    def glossary(self, others: int) -> Iterator[Listed]:
        """Half of the rare words of the speaker or the call, as stems. Most are not said in any one utterance."""

        @functools.cache
        def common(group: str) -> tuple[str, ...]:
            examples = (each for each, own in zip(self._examples, self._groups, strict=True) if own == group)
            stems = {spoken_key(word): word for each in examples for rare in _rare(each) for word in [_stem(rare)]}
            chosen = [stems[key] for key in sorted(stems) if self._draw.random() < 0.5]
            return (*chosen, *self._draw.sample(never_said(self._data), others))

        return self._each(common, lambda _: ())

    def decoys(self, others: int) -> Iterator[Listed]:
        """A name that is not said, and sounds like a word or two that are."""
        names = known_names()
        index = FormIndex(Likeness(Pronouncer(), self._judge.phones, self._judge.letters), names)

        def own(example: Example) -> Sequence[str]:
            keys = list(map(spoken_key, example.reference.split()))
            at = self._draw.choices(
                range(len(keys)), [general_english().entry(key).log_frequency ** 2 for key in keys]
            )[0]
            near = [
                names[form] for form in index.nearest([" ".join(keys[at : at + self._draw.choice((1, 1, 2))])], 4)[1]
            ]
            decoys = [name.title() for name in near if name not in keys][:1]
            return [*decoys, *self._draw.sample(never_said(self._data), others)]

        return self._each(lambda _: (), own)

    def _own_terms(self) -> list[str]:
        if self._name == "dictation":
            script = json.loads((DICTATION / "script.json").read_text(encoding="utf-8"))
            return [term for topic, parts in script.items() if topic != "plain" for term in parts["terms"].split(",")]
        path = self._data / "domains" / self._name / "terms.txt"
        return path.read_text(encoding="utf-8").splitlines() if path.exists() else []

    def _each(
        self, common: Callable[[str], tuple[str, ...]], own: Callable[[Example], Sequence[str]]
    ) -> Iterator[Listed]:
        for example, group, fold in zip(self._examples, self._groups, self._folds, strict=True):
            yield Listed(example, fold, common(group), tuple(own(example)))


@functools.cache
def never_said(data: Path) -> tuple[str, ...]:
    return tuple((data / "domains" / "books" / "never-said.txt").read_text(encoding="utf-8").split())


@functools.cache
def dictionary_words() -> list[str]:
    words = (line.split()[0].decode() for line in built_in_dictionary().lines.splitlines() if line)
    return list(filter(str.isalpha, words))


@functools.cache
def known_names() -> list[str]:
    return [
        word for word in dictionary_words() if (entry := general_english().entry(word)).is_name and not entry.is_plain
    ]


def _rare(example: Example) -> list[str]:
    """As the reference spells them, but for the capital of a sentence's first word."""
    found = []
    for at, word in enumerate(example.reference.split()):
        before, after = around(word)
        bare, entry = word[len(before) : len(word) - len(after)], general_english().entry(spoken_key(word))
        if entry.log_frequency < _LISTED_NATS and bare.replace("'", "").isalpha():
            found.append(bare.lower() if example.reference.isupper() or (entry.is_plain and not at) else bare)
    return found


def _stem(word: str) -> str:
    is_plural = word.endswith("s") and general_english().entry(word[:-1].lower()).is_plain
    return word[:-1] if is_plural else word.removesuffix("'s")


def _group(name: str, at: int, id: str) -> str:
    """Its speaker, its call or its topic."""
    if name in ("books", "nbest", "librispeech", "dictation", "earnings"):
        return id.split("-")[name == "earnings"]
    return f"{at // _RUN_UTTERANCES:04}"
