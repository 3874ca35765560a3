"""Calibrates verdicts and grammaticality on held-out sentences and spoiled copies of them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from pearl_lattice.engine.word_model import WordModel
from pearl_lattice.model.calibration import Calibration, Evidence, pooled, weigh
from pearl_lattice.model.file import Section
from pearl_lattice.model.knowledge import Knowledge
from pearl_lattice.model.vocabulary import END
from pearl_lattice.text.words import fold
from pearl_lattice.training.corrupting import Corrupter
from pearl_lattice.tree import Tree

Item = TypeVar("Item", Tree, Sequence[str])
_FOLDS, _BLOCKS = 5, 50  # whole blocks are held out, because neighbours in a corpus share their topic
_ENOUGH, _MOST = 500, 1500  # held-out sentences
_COPIES = 2
_FALSE_ALARMS = 0.012  # the share of good sentences to reject, and again to call unfinished
_PRIOR_SENTENCES = 50  # what the defaults count for
_RIDGE = 20.0
_DIGITS = 3  # coarse enough to be the same on every processor


@dataclass(frozen=True, slots=True)
class _Example:
    tokens: list[Evidence]
    end: Evidence
    faults: list[int]  # indexes of tokens; their count stands for the end
    spoiled: bool


def train_grammaticality(items: Sequence[Item], knowledge_of: Callable[[Sequence[Item]], Knowledge]) -> Section:
    """The section `grammaticality`, from trees or lists of words. `knowledge_of` trains on a part of them."""
    sentences = [list(map(fold, item.words() if isinstance(item, Tree) else item)) for item in items]
    folds = [(knowledge_of([items[index] for index in kept]), held) for kept, held in _folds(sentences)]
    if not folds:
        return Calibration().to_section()
    corrupter = Corrupter(sentences)
    examples: dict[str, list[_Example]] = {"sentence": [], "prefix": [], "fragment": []}
    for knowledge, held in folds:
        model = WordModel(knowledge, Calibration().class_share)
        for sentence in held:
            first, last = sorted((corrupter.below(len(sentence)), corrupter.below(len(sentence))))
            parts = {"sentence": sentence, "prefix": sentence[: last + 1], "fragment": sentence[first : last + 1]}
            for reading, words in parts.items():
                examples[reading] += _examples(model, corrupter, words, reading)
    return replace(_fit(examples), class_share=_class_share(folds)).to_section()


def _folds(sentences: Sequence[list[str]]) -> Iterator[tuple[list[int], list[list[str]]]]:
    """Indexes to train on, and the sentences that they lack, until enough have been held out."""
    block, total = max(1, len(sentences) // _BLOCKS), 0
    for fold_number in range(_FOLDS):
        kept = [index for index in range(len(sentences)) if index // block % _FOLDS != fold_number]
        seen = {tuple(sentences[index]) for index in kept}
        held = [list(words) for words in dict.fromkeys(map(tuple, sentences)) if words and words not in seen]
        if any(seen) and held and total < _ENOUGH:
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
        most_doubt=max(_threshold(doubts, prior.most_doubt), 1.0),
        most_end_risk=_threshold([weigh(end, example.end) for example in good], prior.most_end_risk),
    )


def _least_limit(risks: Sequence[float]) -> float:
    """The lowest `most_doubt` that these risks stay under, with its head start of a half."""
    limit = run = total = 0.0
    for risk in risks:
        run, total = max(run + risk, 0.0), total + risk
        limit = max(limit, run, 2 * total)
    return limit


def _threshold(values: Sequence[float], prior: float) -> float:
    seen = sorted(values)[int(len(values) * (1 - _FALSE_ALARMS))] if values else prior
    return round((len(values) * seen + _PRIOR_SENTENCES * prior) / (len(values) + _PRIOR_SENTENCES), _DIGITS)


def _regress(yes: Sequence[Evidence], no: Sequence[Evidence], prior: tuple[float, ...]) -> tuple[float, ...]:
    """Logistic regression at even odds, drawn towards `prior`. Newton's method, in steps of a half at most."""
    if not yes or not no:
        return prior
    rows, weights = np.array([*yes, *no]), np.array(prior)
    labels = np.repeat([1.0, 0.0], [len(yes), len(no)])
    shares = min(len(yes), len(no)) / np.where(labels, len(yes), len(no))
    for _ in range(100):
        chances = 0.5 + 0.5 * np.tanh((rows * weights).sum(axis=1) / 2)
        slope = np.einsum("n,nf->f", shares * (chances - labels), rows) + _RIDGE * (weights - prior)
        curvature = np.einsum("nf,ng->fg", rows * (shares * chances * (1 - chances))[:, None], rows)
        step = np.linalg.solve(curvature + _RIDGE * np.eye(len(prior)), slope)
        weights -= step / max(1, 2 * np.abs(step).max())
        if np.abs(step).max() < 1e-10:
            break
    return tuple(round(weight, _DIGITS) + 0.0 for weight in weights.tolist())


def _class_share(folds: Sequence[tuple[Knowledge, list[list[str]]]]) -> float:
    """By expectation maximization."""
    log_ratios: list[float] = []
    for knowledge, held in folds:
        words, classes = knowledge.ngram.machine, knowledge.classes
        for sentence in held:
            ids = [*map(knowledge.vocabulary.id, sentence), END]
            by_class = classes.ngram.machine.log_probs(classes.ngram.machine.start, classes.class_of[ids].tolist())
            log_ratios += (classes.member_log_prob[ids] + by_class - words.log_probs(words.start, ids)).tolist()
    ratios, share = np.exp(log_ratios), Calibration().class_share
    for _ in range(50):
        credit = float((share * ratios / (share * ratios + 1 - share)).sum())
        share = (credit + _PRIOR_SENTENCES * Calibration().class_share) / (len(ratios) + _PRIOR_SENTENCES)
    return min(max(round(share, 2), 0.01), 0.99)
