"""Log-linear detectors of words that do not suit their place in a tree.

A feature joins a trait of a word to a fact about its place. Features are stored by their hashes, so a change to one
needs a new name for the section.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pearl_lattice.columns import Floats
from pearl_lattice.model.agreement import RATIOS, WEIGHT_STEP, Agreement, Keys, key_of
from pearl_lattice.scoring.relations import Links, Places, RelationFinder, Relations
from pearl_lattice.tree import Tree

FEATURE_BITS = 24
Profiles = NDArray[np.int8]  # by word, then by kind of dependent
_Facts = Iterator[tuple[Places, Keys]]
_MOST_RISES = 5  # from a word through the heads before it, in search of a filler
_USUAL_PROFILE = int(np.searchsorted(RATIOS, 1.0))


class Features(NamedTuple):
    """One detector's view. It learns to tell a word's traits from those of another word of its stratum."""

    strata: Keys
    traits: Keys  # by trait, then by word
    facts: Keys
    offsets: Places  # by word, into `facts`

    def keys(self, words: Places, bearers: Places) -> tuple[Keys, Places]:
        """The features of these words' places, by trait and row of `bearers`, and how many each word has."""
        counts = self.offsets[words + 1] - self.offsets[words]
        facts = self.facts[np.repeat(self.offsets[words] - counts.cumsum() + counts, counts) + np.arange(counts.sum())]
        return (np.repeat(self.traits[:, bearers], counts, axis=-1) ^ facts) >> (32 - FEATURE_BITS), counts


def totals(weights: NDArray[np.integer], counts: Places) -> NDArray[np.int64]:
    """Of each word's features."""
    return np.add.reduceat(weights.sum(axis=0, dtype=np.int64), counts.cumsum() - counts, axis=-1)


class AgreementScorer:
    """Safe to share between threads."""

    def __init__(self, agreement: Agreement) -> None:
        self._agreement, self._relations = agreement, RelationFinder(agreement.inflections, agreement.classes)

    def risks(self, tree: Tree) -> Floats:
        """By detector and tag of a parser's tree: the log odds that the word was put there from elsewhere."""
        relations = self._relations([tree], lambda phrase: phrase.head or 0)
        profiles = self._agreement.profiles.look_up(relations.lemma, _USUAL_PROFILE)
        words, rows = np.arange(len(relations.word)), []
        for features, weights in zip(detectors(relations, profiles), self._agreement.weights, strict=True):
            keys, counts = features.keys(words, words)
            rows.append(totals(weights.look_up(keys)[..., 0], counts))
        return np.array(rows, np.float64) * WEIGHT_STEP


def detectors(words: Relations, profiles: Profiles) -> Iterator[Features]:
    """In the order of `DETECTORS`."""
    valencies = [_joined(f"valency {kind}", steps, words.family) for kind, steps in enumerate(profiles.T)]
    voice = _joined("voice", profiles[:, 0], words.form)
    arguments, commanders = list(_arguments(words)), list(_commanders(words))
    inflection = _features(words.family, [words.form, words.word], *arguments, *commanders, *_surroundings(words))
    # Among the forms that take one role, as the finite ones do, little is left to learn but agreement.
    yield inflection._replace(strata=_joined("place", words.family, words.role), traits=inflection.traits[:1])
    yield inflection
    yield _features(words.form, [words.lemma, words.word, voice, *valencies], *arguments, *commanders)
    yield _features(_joined("place", words.form, words.role), [words.word], *commanders, *_scopes(words))
    frames = [_joined("frame", frame, words.family) for frame in (words.complement, words.right)]
    yield _features(words.form, frames, *_valency(words, valencies, voice))


def _features(strata: Keys, traits: list[Keys], *facts: tuple[Places, Keys]) -> Features:
    every = np.arange(len(strata))
    places, keys = map(np.concatenate, zip((every, np.zeros_like(strata)), *facts, strict=True))
    order = np.argsort(places, kind="stable")
    named = np.array([_joined(f"trait {index}", trait) for index, trait in enumerate(traits)])
    return Features(strata, named, keys[order], np.searchsorted(places[order], np.arange(len(strata) + 1)))


def _arguments(words: Relations) -> _Facts:
    """A word's role and frame, its head, and its dependents."""
    role, form, word, left, right = words.role, words.form, words.word, words.left, words.right
    every = np.arange(len(role))
    for name, column in ("role", role), ("left", left), ("right", right), ("complement", words.complement):
        yield every, _joined(name, column)
    yield every, _joined("frame", role, left, words.complement)
    own, head = _heads(words)
    for index, column in enumerate((form, word, words.lemma, words.word_class, role, _joined("frame", left, right))):
        yield own, _joined(f"head {index}", role[own], column[head])
    yield own, _joined("head and complement", role[own], word[head], words.complement[own])
    yield own, _joined("head and left", role[own], form[head], left[own])
    own, other = words.dependents
    phrases = _joined("phrase", form, left, right), _joined("opening", form, word[words.first])
    yield own, _joined("dependent", role[other])
    for index, column in enumerate((form, word, words.word_class, *phrases)):
        yield own, _joined(f"dependent {index}", role[other], column[other])


def _commanders(words: Relations) -> _Facts:
    """Among them are the subject that binds a reflexive or is raised, and the filler of a gap."""
    own, other = words.commanders
    yield own, _joined("commanding word", words.role[other], words.word[other])
    yield own, _joined("commanding form", words.role[other], words.form[other])
    yield own, _joined("gap", words.role[other], words.complement[own])


def _scopes(words: Relations) -> _Facts:
    """Common words, such as a negation and what it licenses. Each is a fact about the other."""
    is_common = words.word != words.form
    for name, (own, other) in ("under", words.scopes), ("over", words.scopes[::-1]):
        yield own[is_common[other]], _joined(name, words.word[other[is_common[other]]])


def _surroundings(words: Relations) -> _Facts:
    for index, column in enumerate((words.form, words.word)):
        for name, (own, other) in ("before", words.siblings_before), ("after", words.siblings_after):
            yield own, _joined(f"sibling {name} {index}", words.role[own], words.role[other], column[other])
        for name, (own, other) in ("before", words.neighbours), ("after", words.neighbours[::-1]):
            yield own, _joined(f"word {name} {index}", column[other])
    for name, (own, other) in ("ancestor", words.ancestors), ("under", words.scopes):
        yield own, _joined(name, words.word[other])


def _valency(words: Relations, valencies: list[Keys], voice: Keys) -> _Facts:
    """What a word takes as a rule, and what may stand in for that: a passive, or a filler further up."""
    every = np.arange(len(voice))
    for index, column in enumerate((words.lemma, words.word, words.word_class, voice, *valencies)):
        yield every, _joined(f"own {index}", column)
    yield every, _joined("voice and role", voice, words.role)
    own, head = _heads(words)
    yield own, _joined("voice and head", voice[own], words.word[head])
    own = above = every
    for rise in range(_MOST_RISES):
        yield own, _joined(f"fillers {rise}", words.left[above])
        yield own, _joined("fillers", words.left[above])
        yield own, _joined("fillers and valency", words.left[above], valencies[0][own])
        rises = (words.head[above] >= 0) & (words.head[above] < above)
        own, above = own[rises], words.head[above[rises]]


def _heads(words: Relations) -> Links:
    own = np.flatnonzero(words.head >= 0)
    return Links(own, words.head[own])


def _joined(name: str, *columns: Keys | Profiles) -> Keys:
    """A hash of each row."""
    keys = np.full(len(columns[0]), key_of(name), np.uint32)
    for column in columns:
        keys = (keys ^ column.astype(np.uint32)) * np.uint32(0x9E3779B1)
        keys ^= keys >> 15
    return keys
