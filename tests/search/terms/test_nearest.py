"""The kernel's alignments against a plain one, and its index against a search of every form."""

import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pearl_lattice.evaluation.words import edit_distance
from pearl_lattice.model.pronunciations import Pronouncer, built_in_dictionary
from pearl_lattice.scoring.term_judge import built_in_term_judge
from pearl_lattice.search.terms.likeness import FormIndex, Likeness
from pearl_lattice.search.terms.phrases import Phrases

TEXTS = st.lists(st.text("abcdefghijklmnopqrstuvwxyz", min_size=1, max_size=8), min_size=1, max_size=3).map(" ".join)


@pytest.fixture(scope="module")
def likeness():
    judge = built_in_term_judge()
    return Likeness(Pronouncer(), judge.phones, judge.letters)


@pytest.fixture(scope="module")
def words():
    listed = (line.split()[0].decode() for line in built_in_dictionary().lines.splitlines() if line)
    return [word for word in listed if word.isalpha()]


def best_alignment(table, heard, said):
    row = np.cumsum([0, *table[-1, said]])
    for symbol in heard:
        above, row = row, [row[0] + table[symbol, -1]]
        for at, other in enumerate(said):
            row.append(
                max(above[at] + table[symbol, other], above[at + 1] + table[symbol, -1], row[-1] + table[-1, other])
            )
    return row[-1]


@given(TEXTS, TEXTS)
def test_the_odds_are_those_of_the_best_alignment(likeness, heard, said):
    judge, compared = built_in_term_judge(), likeness.compare([heard], [said])
    pairs = zip(likeness.reader.symbols(heard), likeness.reader.symbols(said), strict=True)
    for table, aligned, (one, other) in zip((judge.phones, judge.letters), compared, pairs, strict=True):
        assert aligned.odds[0] == pytest.approx(best_alignment(table, one, other), abs=1e-3)
        assert aligned.edits[0] == edit_distance(one, other)


def test_a_listed_word_has_the_dictionarys_sound(likeness, words):
    pronouncer = Pronouncer()
    for word in words[::500]:
        assert likeness.reader.symbols(word)[0] == list(pronouncer.first(word))


@pytest.mark.parametrize("size", [500, 40_000], ids=["pairs", "triples"])
def test_the_index_finds_what_a_search_of_every_form_does(likeness, words, size):
    draw = random.Random(0)
    forms = draw.sample(words, size)
    heard = [f"{word[:3]}{draw.choice('aeiou')}{word[4:]}" for word in forms if len(word) > 6][:20]
    rows, found, _ = FormIndex(likeness, forms).nearest(heard, 1)
    best = [likeness.compare([text] * size, forms).odds.argmax() for text in heard]
    assert sum(best[row] == form for row, form in zip(rows, found, strict=True)) >= 18


@given(st.lists(st.text(max_size=300), max_size=5), st.lists(st.text(max_size=300), max_size=5))
def test_any_text_is_safe(likeness, forms, texts):
    rows, found, _ = FormIndex(likeness, forms).nearest(texts, 2)
    assert all(0 <= row < len(texts) and 0 <= form < len(forms) for row, form in zip(rows, found, strict=True))


@given(st.sets(st.lists(st.sampled_from(["a", "ab", "a'", "b"]), min_size=1, max_size=3).map(" ".join)))
def test_phrases_share_their_weight_among_the_next_words(listed):
    phrases = Phrases(listed, len)
    for begun in ("", "a", "a ab"):
        longer = [each for each in listed if each.startswith(f"{begun} ".lstrip())]
        following = {each.removeprefix(begun).split()[0] for each in longer}
        assert phrases.beyond(begun) == sum(map(len, longer)) == sum(weight for _, weight in phrases.following(begun))
        assert sorted(word for word, _ in phrases.following(begun)) == sorted(following)
