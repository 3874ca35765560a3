"""Speech that a grammar just misses: by a word that the grammar lacks, a negation or a number."""

import functools
import random
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from benchmarks.grammars.trials import Trial, grammar_of
from pearl_lattice import Lattice
from pearl_lattice.engine.grammar.model import GrammarModel
from pearl_lattice.text.protected import is_negation

# By slot, the words that tell its values apart. Each can go and leave the slot with others.
_TELLING = {
    "coffeeDrink": ("americano", "cappuccino", "espresso", "latte", "mocha", "coffee"),
    "size": ("small", "medium", "large", "eight", "twelve", "sixteen", "twenty"),
    "milkAmount": ("skim", "whole", "soy", "almond", "cream"),
}
# What people also order, by the words of the grammar in whose place it stands.
_OUTSIDERS = {
    "americano|cappuccino|espresso|latte|mocha|coffee": (
        "tea chai macchiato cortado frappuccino lemonade cocoa smoothie matcha ristretto cider water"
    ),
    "small|large": "tall grande venti huge regular tiny short jumbo",
    "eight|twelve|sixteen|twenty": "six ten eighteen sixty thirty twenty-four",
    "skim|whole|soy|almond": "oat coconut rice goat cashew hemp warm condensed",
    "light|dark": "blonde french italian city mild",
    "sugar|sweetener": "honey syrup cinnamon caramel stevia vanilla",
}
# Each number's neighbour in sound.
_PAIRS = "one nine, two three, four five, six seven, eight eighteen, ten twenty, fifteen fifty, thirty thirteen"
_OTHER_NUMBER = {a: b for pair in _PAIRS.split(", ") for a, b in (pair.split(), pair.split()[::-1])}


def with_lost_words(orders: Sequence[Trial], grammar: Path) -> list[Trial]:
    """Each real order under the grammar less one word of one of its slots, for every such word."""
    text = grammar.read_text(encoding="utf-8")

    @functools.cache
    def lacking(slot: str, word: str) -> GrammarModel:
        return grammar_of(re.sub(rf"(?m)^<{slot}> =.*$", lambda rule: re.sub(rf"\b{word}\b", "<VOID>", rule[0]), text))

    return [
        Trial(lacking(slot, word), order.lattice, None)
        for order in orders
        for slot, words in _TELLING.items()
        for word in (order.slots or {}).get(slot, "").split()
        if word in words
    ]


def with_outsiders(orders: Sequence[Trial]) -> list[Trial]:
    """Each order as a faultless recognizer would write it, but for one word of a slot that the grammar never had."""
    draw, trials = random.Random(0), []
    for order in orders:
        if order.words is None or order.model.judge(order.words).verdict != "complete":
            continue
        for insiders, outsiders in _OUTSIDERS.items():
            text, count = re.subn(rf"\b(?:{insiders})\b", draw.choice(outsiders.split()), order.words, count=1)
            if count:
                trials.append(Trial(order.model, Lattice.from_nbest(order.lattice.id, [(text, 0)]), text))
    return trials


def without_negation(trials: Sequence[Trial]) -> Iterator[tuple[Trial, Trial]]:
    return _edited(trials, lambda word: "" if is_negation(word) else None)


def with_another_number(trials: Sequence[Trial]) -> Iterator[tuple[Trial, Trial]]:
    return _edited(trials, _OTHER_NUMBER.get)


def _edited(trials: Sequence[Trial], edit: Callable[[str], str | None]) -> Iterator[tuple[Trial, Trial]]:
    """Each lattice under a grammar of just what was said, and under one of that with its first such word edited."""
    for trial in trials:
        words = (trial.words or "").lower().split()
        index = next((index for index, word in enumerate(words) if edit(word) is not None), None)
        if index is not None and len(words) > 1:
            texts = " ".join(words), " ".join([*words[:index], edit(words[index]) or "", *words[index + 1 :]])
            said, edited = (grammar_of(f"#JSGF V1.0; grammar one; public <s> = {text};") for text in texts)
            yield Trial(said, trial.lattice, texts[0]), Trial(edited, trial.lattice, texts[0])
