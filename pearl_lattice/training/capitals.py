"""Counts how a text writes its words, wherever a capital is not owed to the start of a sentence."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise

from pearl_lattice.model.capitals import Capitals
from pearl_lattice.text.units import ABBREVIATIONS
from pearl_lattice.text.words import fold

_WORD = re.compile(r"(?P<gap>\W*)(?P<word>\w+(?:['\u2019]\w+)*)")
_HEADING_WORDS = 3  # more than this, all with capitals, are a heading or a shout


def count_capitals(sentences: Iterable[str]) -> Capitals:
    words: defaultdict[str, Counter[str]] = defaultdict(Counter)
    pairs: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for sentence in sentences:
        telling = list(_telling(sentence))
        for word in filter(None, telling):
            words[fold(word)][word] += 1
        for pair in (" ".join(each) for each in pairwise(telling) if all(each)):
            pairs[fold(pair)][pair] += 1
    usual = {key: form for key, form in _commonest(words) if form != key}
    named = ((key, form) for key, form in _commonest(pairs) if all(word[0].isupper() for word in form.split()))
    return Capitals(usual, {key: form for key, form in named if form.split() != [usual.get(w, w) for w in key.split()]})


def _telling(sentence: str) -> Iterator[str]:
    """Each word, or nothing in place of one whose capital says nothing."""
    found, before = list(_WORD.finditer(sentence)), ""
    if sentence.isupper() or (len(found) > _HEADING_WORDS and not any(each["word"][0].islower() for each in found)):
        return
    for each in found:
        word, is_first = each["word"], not before or (re.search("[.?!:]", each["gap"]) and before not in ABBREVIATIONS)
        yield "" if is_first and word[1:] == word[1:].lower() and word[0].isupper() else word
        before = fold(word)


def _commonest(counts: Mapping[str, Counter[str]]) -> Iterator[tuple[str, str]]:
    """Small letters win a tie."""
    return ((key, max(forms, key=lambda form: (forms[form], form))) for key, forms in counts.items())
