"""Counts a recognizer's habits, from what it wrote and what was said."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from pearl_lattice.engine.recognizer import recognizer_result
from pearl_lattice.evaluation.comparing import Compared
from pearl_lattice.lattice.differences import word_differences
from pearl_lattice.options import Options
from pearl_lattice.scoring.habits import EDGES, MOST_WORDS, Habits, Phrase, views
from pearl_lattice.text.words import phrase_words
from pearl_lattice.training.folds import Example, Folds

Pair = tuple[Sequence[str], Sequence[str]]  # the recognizer's words and the reference's, without case or punctuation


def habits_by_fold(examples: Sequence[Example], folds: Folds, compared: Compared) -> list[Habits]:
    """Counted without each fold in turn, and last from every example."""
    heard = (recognizer_result(each.lattice, Options(alternatives=0)).text for each in examples)
    pairs = [(phrase_words(text), phrase_words(each.reference)) for text, each in zip(heard, examples, strict=True)]
    return [count_habits(list(folds.without(fold, pairs)), compared) for fold in range(folds.count + 1)]


def count_habits(pairs: Sequence[Pair], compared: Compared) -> Habits:
    """Two spellings that `compared` makes the same are no error. What was seen once is kept only for a new phrase."""
    said: defaultdict[Phrase, Counter[Phrase]] = defaultdict(Counter)
    right: Counter[Phrase] = Counter()
    written: Counter[str] = Counter()
    for heard, reference in pairs:
        wrong, gaps = set[int](), set[int]()
        for start, end, first, last in word_differences(heard, reference):
            given = tuple(reference[first:last])
            if compared(" ".join(heard[start:end])) == compared(" ".join(given)):
                continue
            wrong.update(range(start + 1, end + 1))  # as in `padded`
            gaps.update([start] * (start == end))
            if max(end - start, len(given)) <= MOST_WORDS:
                for phrase, meant in views(heard, start, end, given):
                    said[phrase][meant] += 1
        padded = (EDGES[0], *heard, EDGES[1])
        written.update(heard)
        for first in range(len(padded)):
            for last in range(first, min(first + MOST_WORDS + 1, len(padded))):
                if last in wrong:
                    break
                # An insertion beside one word is told by that word, so the word alone is right with any gap.
                if last > first and last - 1 in gaps:
                    break
                right[padded[first : last + 1]] += 1
    rows = {}
    for phrase, row in said.items():
        kept = {meant: times for meant, times in row.items() if times > 1 or not right[phrase]}
        if phrase and kept:
            rows[phrase] = kept | ({phrase: right[phrase]} if right[phrase] else {})
    return Habits(rows, {word: (times, right[word,]) for word, times in written.items()})
