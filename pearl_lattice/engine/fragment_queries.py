"""What fragment queries share, whether a grammar file or a trained model answers them."""

import threading
from collections.abc import Callable, Sequence, Sized
from functools import cached_property, wraps
from typing import Literal, Protocol, TypeVar

from pearl_lattice.errors import InputError
from pearl_lattice.results import NextWords, State, Step
from pearl_lattice.text.words import fold, is_silence, without_variant

Owner = TypeVar("Owner")
Value = TypeVar("Value")
READINGS = ("sentence", "prefix", "fragment")
_PUNCTUATION = '.,;:!?"()\u2026\u201c\u201d\u00bf\u00a1'


class Fragments(Protocol):
    def start(self, assume: Literal["prefix", "fragment"], prompt: str | None) -> State: ...
    def extend(self, state: State, word: str) -> Step: ...
    def next_words(self, state: State, count: int | None) -> NextWords: ...


def built_once(build: Callable[[Owner], Value]) -> "cached_property[Value]":
    """A cached property that racing threads agree on. A parser refuses the states of its twin."""
    lock = threading.Lock()

    @wraps(build)
    def locked(owner: Owner) -> Value:
        with lock:
            if build.__name__ not in vars(owner):
                vars(owner)[build.__name__] = build(owner)
            value: Value = vars(owner)[build.__name__]
        return value

    return cached_property(locked)


def bare_word(word: str) -> str:
    """The word in lower case, less the punctuation around it; nothing for silence, noise and sentence marks."""
    word = word.strip()
    folded = "" if is_silence(word) else fold(without_variant(word))
    bare = folded.strip(_PUNCTUATION)
    has_point = bare[:1].isdigit() and folded[: folded.index(bare)].lstrip('"(\u201c') == "."
    return "." + bare if has_point else bare


def check_reading(assume: str, allowed: Sequence[str] = READINGS) -> None:
    if assume not in allowed:
        raise InputError(f"there is no reading {assume!r} here", f"Choose one of {', '.join(allowed)}.")


def check_count(count: int | None) -> None:
    if count is not None and count < 0:
        raise InputError(f"count is {count}", "Ask for 0 words or more, or None for all.")


def check_batch(states: Sized, words: Sized) -> None:
    if len(states) != len(words):
        raise InputError(f"there are {len(states)} states and {len(words)} words", "Give a word for each state.")


def foreign_state() -> InputError:
    return InputError("the state does not come from this model", "Use one from its `start` or `extend`.")
