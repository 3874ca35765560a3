"""Calibrates verdicts and grammaticality on held-out sentences and spoiled copies of them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pearl_lattice.engine.trained.word_model import WordModel
from pearl_lattice.model.calibration import Calibration, Evidence, pooled, weigh
from pearl_lattice.model.file import Section
from pearl_lattice.model.knowledge import Knowledge
from pearl_lattice.model.vocabulary import END
from pearl_lattice.search.rescoring.syntax_prefix import SyntaxPrefix
from pearl_lattice.training.corrupting import Corrupter
from pearl_lattice.training.examples import Example, texts_of
from pearl_lattice.training.logistic import logistic_regression

_FOLDS, _BLOCKS = 5, 50  # whole blocks are held out, because neighbours in a corpus share their topic
_ENOUGH, _MOST = 500, 1500  # held-out sentences
_COPIES = 2
_FALSELY_REJECTED, _FALSELY_UNFINISHED = 0.02, 0.015  # shares of the held-out sentences
_PRIOR_SENTENCES = 50  # what the defaults count for
_RIDGE = 20.0
_DIGITS = 3  # coarse enough to be the same on every processor


@dataclass(frozen=True, slots=True)
class _Example:
    tokens: list[Evidence]
    end: Evidence
    faults: list[int]  # indexes of tokens; their count stands for the end
    spoiled: bool


def train_grammaticality(items: Sequence[Example], knowledge_of: Callable[[Sequence[Example]], Knowledge]) -> Section:
    """The section `grammaticality`, from trees or lists of words. `knowledge_of` trains on a part of them."""
    sentences = texts_of(items)
    folds = [(knowledge_of([items[index] for index in kept]), held) for kept, held in _folds(sentences)]
    if not folds:
        return Calibration().to_section()
    corrupter = Corrupter(sentences)
    examples: dict[str, list[_Example]] = {"sentence": [], "prefix": [], "fragment": []}
    for knowledge, held in folds:
        model = WordModel(knowledge, Calibration())
        for sentence in held:
            first, last = sorted((corrupter.below(len(sentence)), corrupter.below(len(sentence))))
            parts = {"sentence": sentence, "prefix": sentence[: last + 1], "fragment": sentence[first : last + 1]}
            for reading, words in parts.items():
                examples[reading] += _examples(model, corrupter, words, reading)
    class_share, syntax_share = _shares(folds)
    return replace(_fit(examples), class_share=class_share, syntax_share=syntax_share).to_section()


def _folds(sentences: Sequence[list[str]]) -> Iterator[tuple[list[int], list[list[str]]]]:
    """Indexes to train on, and the sentences that they lack, until enough have been held out."""
    block, total = max(1, len(sentences) // _BLOCKS), 0
    for fold_number in range(_FOLDS):
        if total >= _ENOUGH:
            break
        kept = [index for index in range(len(sentences)) if index // block % _FOLDS != fold_number]
        seen = {tuple(sentences[index]) for index in kept}
        held = [list(words) for words in dict.fromkeys(map(tuple, sentences)) if words and words not in seen]
        if any(seen) and held:
            total += len(held)
            yield kept, held[:: math.ceil(len(held) / _MOST)]


def _examples(model: WordModel, corrupter: Corrupter, words: list[str], reading: str) -> Iterator[_Example]:
    spoiled = [corrupter.spoil(words) for _ in range(_COPIES)]
    for text, faults in [(words, range(0)), *((copy.words, copy.faults) for copy in spoiled)]:
        # Only a sentence is the worse for being cut short.
        if faults and reading != "sentence" and " ".join(text) in " ".join(words):
            continue
        context, _, tokens, places = model.read_all(text, reading == "fragment")
        if tokens:
            at_fault = [index for index, place in enumerate([*places, len(text)]) if place in faults]
            yield _Example(tokens, model.end(context)[1], at_fault, bool(faults))


def _fit(examples: dict[str, list[_Example]]) -> Calibration:
    prior, sentences = Calibration(), examples["sentence"]
    good = [example for example in sentences if not example.spoiled]
    bad_tokens = [e.tokens[index] for e in sentences for index in e.faults if index < len(e.tokens)]
    word = _regress(bad_tokens, [token for example in good for token in example.tokens], prior.word)
    cut_short = [e.end for e in examples["prefix"] if not e.spoiled]
    end = _regress(cut_short, [example.end for example in good], prior.end)

    def whole(reading: str) -> tuple[float, ...]:
        rows: tuple[list[Evidence], list[Evidence]] = [], []
        for example in examples[reading]:
            risks = [weigh(word, token) for token in example.tokens]
            rows[example.spoiled].append(pooled([*risks, weigh(end, example.end)] if reading == "sentence" else risks))
        return _regress(*rows, getattr(prior, reading))

    doubts = [_least_limit([weigh(word, token) for token in example.tokens]) for example in good]
    return Calibration(
        word=word,
        end=end,
        sentence=whole("sentence"),
        prefix=whole("prefix"),
        fragment=whole("fragment"),
        most_doubt=max(_threshold(doubts, _FALSELY_REJECTED, prior.most_doubt), 1.0),
        most_end_risk=_threshold(
            [weigh(end, example.end) for example in good], _FALSELY_UNFINISHED, prior.most_end_risk
        ),
    )


def _least_limit(risks: Sequence[float]) -> float:
    """The lowest `most_doubt` that these risks stay under, with its head start of a half."""
    limit = run = total = 0.0
    for risk in risks:
        run, total = max(run + risk, 0.0), total + risk
        limit = max(limit, run, 2 * total)
    return limit


def _threshold(values: Sequence[float], share_above: float, prior: float) -> float:
    seen = sorted(values)[int(len(values) * (1 - share_above))] if values else prior
    return round((len(values) * seen + _PRIOR_SENTENCES * prior) / (len(values) + _PRIOR_SENTENCES), _DIGITS)


def _regress(yes: Sequence[Evidence], no: Sequence[Evidence], prior: tuple[float, ...]) -> tuple[float, ...]:
    """At even odds, however many there are of each."""
    if not yes or not no:
        return prior
    labels = np.repeat([1.0, 0.0], [len(yes), len(no)])
    shares = min(len(yes), len(no)) / np.where(labels, len(yes), len(no))
    weights = logistic_regression(np.array([*yes, *no]), labels, np.array(prior), _RIDGE, shares)
    return tuple(round(weight, _DIGITS) + 0.0 for weight in weights.tolist())


def _shares(folds: Sequence[tuple[Knowledge, list[list[str]]]]) -> tuple[float, float]:
    """The mixture's class share and syntax share, by expectation maximization."""
    rows = np.array([row for knowledge, held in folds for row in _probabilities(knowledge, held)])
    prior = Calibration()
    ngrams = np.array([1 - prior.class_share, prior.class_share]) * (1 - prior.syntax_share)
    shares = first = np.append(ngrams, prior.syntax_share)
    for _ in range(100):
        credits = rows * shares / (rows * shares).sum(axis=1, keepdims=True)
        shares = (credits.sum(axis=0) + _PRIOR_SENTENCES * first) / (len(rows) + _PRIOR_SENTENCES)
    words, classes, syntax = shares.tolist()
    return min(max(round(classes / (words + classes), 2), 0.01), 0.99), min(max(round(syntax, 2), 0.01), 0.99)


def _probabilities(knowledge: Knowledge, sentences: list[list[str]]) -> Iterator[tuple[float, float, float]]:
    """Of each token, by the word n-gram, the class n-gram and the grammar."""
    words, classes, syntax = knowledge.ngram.machine, knowledge.classes, SyntaxPrefix(knowledge.syntax)
    for sentence in sentences:
        ids, state, by_syntax = [*map(knowledge.vocabulary.id, sentence), END], syntax.start(False), []
        for token in ids[:-1]:
            state, probability, _ = syntax.step(state, token)
            by_syntax.append(probability)
        by_class = classes.ngram.machine.log_probs(classes.ngram.machine.start, classes.class_of[ids].tolist())
        by_word, in_class = words.log_probs(words.start, ids), classes.member_log_prob[ids] + by_class
        yield from zip(
            map(math.exp, by_word), map(math.exp, in_class), [*by_syntax, syntax.end_probability(state)], strict=True
        )
