"""Finds in a treebank which tags are inflections of one another, and the endings that lead from one to the other."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence

from pearl_lattice.model.inflections import SHORTEST_STEM, Form, Inflections, endings_of
from pearl_lattice.text.words import fold
from pearl_lattice.tree import Tree

_LONGEST_AFFIX = 4
_LEAST_WORDS = 4  # that must share a rule or an ending
_MOST_RULES = 16
_LEAST_DERIVED = 0.45  # the share of a form's words that rules must lead from, for it to be an inflection
_LEAST_SHARED = 0.3  # the share of the rarer form's words that twins have in common
_Name = tuple[str, str]
_Rule = tuple[str, str]
_Tails = dict[str, list[str]]  # for each beginning, the rests of the words that have it


def train_inflections(trees: Iterable[Tree]) -> Inflections:
    counts: Counter[tuple[str, _Name]] = Counter()
    parents = defaultdict[str, Counter[str]](Counter)
    for phrase in (node for tree in trees for node in tree.walk() if isinstance(node, Tree)):
        for tag in (child for child in phrase.children if isinstance(child, Tree) and child.is_tag):
            counts[fold(str(tag.children[0])), (tag.label, tag.features)] += 1
            parents[tag.label][phrase.label] += 1
    names = sorted({name for _, name in counts})
    numbers = {name: number for number, name in enumerate(names)}
    words, endings = defaultdict[str, dict[int, int]](dict), defaultdict[str, Counter[int]](Counter)
    members: list[set[str]] = [set() for _ in names]
    for (word, name), count in sorted(counts.items()):
        words[word][numbers[name]] = count
        members[numbers[name]].add(word)
        for ending in endings_of(word):
            endings[ending][numbers[name]] += 1
    # Where tags have features, a tag is a family. Elsewhere its relatives are among those of the same kind of phrase.
    has_features = any(features for _, features in names)
    homes = [label if has_features else parents[label].most_common(1)[0][0] for label, _ in names]
    tails = list(map(_tails, members))
    bases = _bases(homes, members, tails, has_features)
    forms = []
    for own, (name, base) in enumerate(zip(names, bases, strict=True)):
        rules = [] if own == base else _rules(members[own], tails[base])[0]
        twins = [other for other in range(len(names)) if bases[other] == base and _are_twins(members, own, other)]
        forms.append(Form(*name, base, rules, twins))
    common = {ending: dict(seen) for ending, seen in endings.items() if seen.total() >= _LEAST_WORDS or not ending}
    return Inflections(forms, dict(words), common)


def _bases(homes: Sequence[str], members: Sequence[set[str]], tails: Sequence[_Tails], are_families: bool) -> list[int]:
    """A family gathers round its form with the most words. Its base is the shortest form that has half as many."""
    families: dict[int, list[int]] = {}
    for own in sorted(range(len(homes)), key=lambda form: -len(members[form])):
        near = [first for first in families if homes[first] == homes[own]]
        shares = {first: 1.0 if are_families else _rules(members[own], tails[first])[1] for first in near}
        best = max(shares, key=shares.__getitem__, default=own)
        families.setdefault(best if shares.get(best, 0.0) >= _LEAST_DERIVED else own, []).append(own)
    bases: dict[int, int] = {}
    for first, family in families.items():
        large = [form for form in family if 2 * len(members[form]) >= len(members[first])]
        bases |= dict.fromkeys(family, min(large, key=lambda form: sum(map(len, members[form])) / len(members[form])))
    return [bases[own] for own in range(len(homes))]


def _tails(words: Iterable[str]) -> _Tails:
    tails: _Tails = {}
    for word in words:
        for stem, tail in _cuts(word):
            tails.setdefault(stem, []).append(tail)
    return tails


def _rules(words: Collection[str], tails: _Tails) -> tuple[list[_Rule], float]:
    """The commonest changes of ending that turn words into lemmas, and the share of the words that they serve."""
    served = defaultdict[_Rule, set[str]](set)
    for word in words:
        for stem, own in _cuts(word):
            for tail in tails.get(stem, ()):
                if not own or own[:1] != tail[:1]:
                    served[own, tail].add(word)
    rules, covered = list[_Rule](), set[str]()
    for rule in sorted(served, key=lambda rule: (-len(served[rule]), rule))[:_MOST_RULES]:
        if len(served[rule] - covered) >= _LEAST_WORDS:
            rules.append(rule)
            covered |= served[rule]
    return rules, len(covered) / len(words)


def _cuts(word: str) -> list[tuple[str, str]]:
    return [(word[:at], word[at:]) for at in range(max(SHORTEST_STEM, len(word) - _LONGEST_AFFIX), len(word) + 1)]


def _are_twins(members: Sequence[set[str]], one: int, other: int) -> bool:
    return len(members[one] & members[other]) >= _LEAST_SHARED * min(len(members[one]), len(members[other]))
