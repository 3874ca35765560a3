"""Counts how a text writes its words, wherever a capital is not owed to the start of a sentence."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, pairwise

from pearl_lattice.model.capitals import Capitals
from pearl_lattice.text.units import ABBREVIATIONS
from pearl_lattice.text.words import fold

_WORD = re.compile(r"(\W*)(\w+(?:['\u2019]\w+)*)")
_HEADING_WORDS = 3  # more than this, all with capitals, are a heading or a shout


def count_capitals(sentences: Iterable[str]) -> Capitals:
    telling = [list(_telling(sentence)) for sentence in sentences]
    words = Counter(filter(None, chain.from_iterable(telling)))
    counted = Counter(chain.from_iterable(map(pairwise, telling)))
    pairs = {" ".join(pair): count for pair, count in counted.items() if all(pair)}
    usual = {key: form for key, form in _commonest(words) if form != key}
    named = ((key, form) for key, form in _commonest(pairs) if all(word[0].isupper() for word in form.split()))
    return Capitals(usual, {key: form for key, form in named if form.split() != [usual.get(w, w) for w in key.split()]})


def _telling(sentence: str) -> Iterator[str]:
    """Each word, or nothing in place of one whose capital says nothing."""
    found, before = _WORD.findall(sentence), ""
    if sentence.isupper() or (len(found) > _HEADING_WORDS and not any(word[0].islower() for _, word in found)):
        return
    for gap, word in found:
        is_capitalized = word[0].isupper() and word[1:] == word[1:].lower()
        is_owed = is_capitalized and (not before or (re.search("[.?!:]", gap) and fold(before) not in ABBREVIATIONS))
        yield "" if is_owed else word
        before = word


def _commonest(counts: Mapping[str, int]) -> Iterator[tuple[str, str]]:
    """Of the forms of each word or pair. Small letters win a tie."""
    by_key = defaultdict[str, list[tuple[int, str]]](list)
    for form, count in counts.items():
        by_key[fold(form)].append((count, form))
    return ((key, max(forms)[1]) for key, forms in by_key.items())
