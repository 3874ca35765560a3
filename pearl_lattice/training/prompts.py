"""The model of answers given their prompts, with its numbers fitted on held-out pairs."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pearl_lattice.errors import log
from pearl_lattice.model.prompts import Counts, PromptNumbers, Prompts, prompt_words
from pearl_lattice.model.vocabulary import END, START, UNKNOWN, Vocabulary
from pearl_lattice.text.words import fold

Pair = tuple[tuple[str, ...], list[int]]  # a prompt's words, if any, and the ids of its answer
_FOLDS = 5
_MOST_HELD_OUT = 1000  # pairs; more would take longer and choose the same numbers
_CHOICES = {
    "smoothing": (0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 32.0, 128.0),
    "sharpness": (1.0, 2.0, 3.0, 5.0),
    "echo": (0.0, 0.002, 0.01, 0.05, 0.2),
}
_CLEAR_GAIN_NATS = 2.0  # over all the held-out answers; less may be chance


def train_prompts(sentences: Iterable[tuple[str, Sequence[str]]], vocabulary: Vocabulary) -> Prompts | None:
    """From every training sentence, as its prompt, which may be empty, and its tokens. None if none has a prompt."""
    pairs = [(prompt_words(prompt), [vocabulary.id(fold(token)) for token in tokens]) for prompt, tokens in sentences]
    if not any(prompt for prompt, _ in pairs):
        return None
    held_out = _HeldOut(pairs, vocabulary)
    numbers = PromptNumbers()
    best = held_out.gain(numbers)
    for name, choices in _CHOICES.items():
        trials = [replace(numbers, **{name: choice}) for choice in choices if choice != getattr(numbers, name)]
        gain, trial = max(((held_out.gain(trial), trial) for trial in trials), key=lambda tried: tried[0])
        if gain > best + _CLEAR_GAIN_NATS:
            best, numbers = gain, trial
    if best < _CLEAR_GAIN_NATS:
        log.warning(
            "the prompts did not help to predict held-out answers, so expect little from them. "
            "Give more pairs, each with what the system said just before the text."
        )
    return _counted(pairs, vocabulary, numbers)


class _HeldOut:
    """Models that each lack a share of the pairs, and those pairs."""

    def __init__(self, pairs: Sequence[Pair], vocabulary: Vocabulary) -> None:
        prompted = [index for index, (prompt, _) in enumerate(pairs) if prompt]
        step = max(_FOLDS, len(prompted) // _MOST_HELD_OUT)
        self._folds: list[tuple[Prompts, dict[tuple[str, ...], list[list[int]]]]] = []
        for first in range(min(_FOLDS, len(prompted) - 1, max(_MOST_HELD_OUT * step // len(prompted), 1))):
            held, answers = dict.fromkeys(prompted[first::step]), defaultdict(list)
            rest = [pair for index, pair in enumerate(pairs) if index not in held]
            known = {token for _, answer in rest for token in answer}
            for prompt, answer in map(pairs.__getitem__, held):
                answers[prompt].append([*(token if token in known else UNKNOWN for token in answer), END])
            self._folds.append((_counted(rest, vocabulary, PromptNumbers()), answers))

    def gain(self, numbers: PromptNumbers) -> float:
        """In nats, over all the answers. Rounded, so that a processor's last bits choose nothing."""
        total = 0.0
        for model, answers in self._folds:
            for prompt, said in answers.items():
                machine = model.ratios_under(prompt, numbers).machine
                total += sum(sum(machine.log_probs(machine.start, answer)) for answer in said)
        return round(total, 2)


def _counted(pairs: Sequence[Pair], vocabulary: Vocabulary, numbers: PromptNumbers) -> Prompts:
    """As in the n-gram, tokens seen once also show how the unknown token behaves: some prompts draw new words."""
    frequency = Counter(token for _, answer in pairs for token in answer)
    answers: defaultdict[tuple[str, ...], Counter[tuple[int, int]]] = defaultdict(Counter)
    for prompt, answer in pairs:
        blurred = [UNKNOWN if frequency[token] == 1 else token for token in answer]
        for both in zip(pairwise([START, *answer, END]), pairwise([START, *blurred, END]), strict=True):
            answers[prompt].update(set(both))
    prompts = sorted(answers)
    rows: list[tuple[int, ...]] = []
    for index, prompt in enumerate(prompts):
        said = {token for word in prompt for token in vocabulary.ids(word)} - {UNKNOWN}
        rows += [(index, *bigram, times, bigram[1] in said) for bigram, times in sorted(answers[prompt].items())]
    return Prompts(vocabulary, list(map(" ".join, prompts)), Counts(*np.array(rows, np.int32).T.copy()), numbers)
