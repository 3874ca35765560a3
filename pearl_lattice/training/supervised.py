"""A whole model from trees."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise

from pearl_lattice.model.file import ModelFile, Section
from pearl_lattice.model.knowledge import Knowledge
from pearl_lattice.model.vocabulary import MARKS, Vocabulary, is_clitic
from pearl_lattice.text.words import fold
from pearl_lattice.training.classes import train_classes
from pearl_lattice.training.heads import HeadFinder
from pearl_lattice.training.ngram import train_ngram
from pearl_lattice.training.syntax import train_syntax
from pearl_lattice.tree import Tree

_WORDS_FOR_TRIGRAM = 150_000  # a corpus past this size is too varied for 4-grams to repay their space


def knowledge_sections(trees: Sequence[Tree]) -> dict[str, Section]:
    """The sections that choose words: vocabulary, n-gram, classes and syntax."""
    texts = [list(map(fold, tree.words())) for tree in trees]
    vocabulary = train_vocabulary(texts)
    sentences = [list(map(vocabulary.id, text)) for text in texts]
    order = 3 if sum(map(len, sentences)) > _WORDS_FOR_TRIGRAM else 4
    heads = HeadFinder(trees)
    return {
        "vocabulary": vocabulary.to_section(),
        "ngram": train_ngram(sentences, len(vocabulary), order).to_section(),
        "classes": train_classes(trees, sentences, len(vocabulary), heads, order).to_section(),
        "syntax": train_syntax(trees, vocabulary, heads).to_section(),
    }


def knowledge_of(trees: Sequence[Tree]) -> Knowledge:
    return Knowledge(ModelFile.from_sections(knowledge_sections(trees)))


def train_vocabulary(texts: Iterable[Sequence[str]]) -> Vocabulary:
    """Tokens come most frequent first. A clitic is spoken only with the words that it was seen on."""
    tokens: Counter[str] = Counter()
    spoken: Counter[str] = Counter()
    for text in texts:
        tokens.update(token for token in text if token not in MARKS)
        for token, following in pairwise([*text, ""]):
            if not is_clitic(token) and token not in MARKS:
                spoken[token + following if is_clitic(following) else token] += 1
    return Vocabulary([*MARKS, *_ranked(tokens)], [word for word in _ranked(spoken) if any(map(str.isalnum, word))])


def _ranked(counts: Counter[str]) -> list[str]:
    return sorted(counts, key=lambda word: (-counts[word], word))
