"""What a caller may choose for one utterance."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, cast

from pearl_lattice.errors import InputError

Boost = Mapping[str, float | None] | Collection[str]
Lists = Mapping[str, Sequence[str]]
NO_LISTS: Lists = MappingProxyType({})
PROFILES = ("default", "fast", "paper", "recognizer")
MAX_ALTERNATIVES = 1000
DEFAULT_REJECTION = 0.5
DEFAULT_CAUTION = 1.0
MOST_NATS = 1e6


class SealedTerms(dict[str, float | None]):
    """Terms that no caller holds and that cannot change, so that a cache need read them only once."""

    cache_key: Hashable = None

    def _refuse(self, *_: object, **__: object) -> Any:
        raise TypeError("These terms cannot be changed. Make new Options, or give boost as a dict of your own.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return SealedTerms, (dict(self),)


@dataclass(frozen=True, slots=True, kw_only=True)
class Options:
    """Settings for one call. Whatever is left out comes from the model.

    Raises InputError for a value out of its range.

    >>> heard = Lattice.from_nbest("u1", [("Ask Kieber about it.", 0.0)])
    >>> load("english").rescore(heard, Options(boost=["Caoimhe ~ keeva"])).display
    'Ask Caoimhe about it.'
    """

    profile: str | None = None
    weights: Mapping[str, float] = field(default_factory=dict)  # source name to weight, over the model's own
    alternatives: int = 5  # word strings to return, the chosen one included
    sound_alikes: bool = True  # whether words that the lattice lacks may be added
    boost: Boost = field(default_factory=dict)  # terms; or each with a bonus in nats, or None to leave it to the judge
    rejection: float | None = None  # 0 accepts whatever can be made to fit, 1 only what the recognizer heard
    effort: float = 1.0  # scales every beam; infinity searches exhaustively
    time_limit_seconds: float | None = None  # after this, the best answer so far
    caution: float | None = None  # how many fixes one broken word outweighs; higher changes less
    lists: Lists = field(default_factory=dict)  # the entries that fill each of these rules of a grammar

    def __post_init__(self) -> None:
        object.__setattr__(self, "boost", bonuses_of(self.boost))
        check_lists(self.lists)
        if self.profile is not None and self.profile not in PROFILES:
            raise InputError(f"there is no profile {self.profile!r}", f"Choose one of {', '.join(PROFILES)}.")
        if not 0 <= self.alternatives <= MAX_ALTERNATIVES:
            raise InputError(f"alternatives is {self.alternatives}", f"Ask for 0 to {MAX_ALTERNATIVES}.")
        if self.rejection is not None and not 0 <= self.rejection <= 1:
            raise InputError(f"rejection is {self.rejection}", "Give a number from 0 to 1.")
        if self.caution is not None and not self.caution >= 0:
            raise InputError(f"caution is {self.caution}", "Give 0 or more: the fixes that one break outweighs.")
        if not self.effort > 0:
            raise InputError(f"effort is {self.effort}", "Give a positive number; 1 is the default.")
        if self.time_limit_seconds is not None and not self.time_limit_seconds >= 0:
            raise InputError(f"time_limit_seconds is {self.time_limit_seconds}", "Give 0 or more.")
        for name, value in self.weights.items():
            _check_number(name, value)


def terms_of(options: Options) -> Mapping[str, float | None]:
    """`boost`, which is a mapping once the options are made."""
    return cast("Mapping[str, float | None]", options.boost)


def bonuses_of(boost: Boost) -> Mapping[str, float | None]:
    """Each term with its bonus. The checks are quick enough for the longest list."""
    if not isinstance(boost, Mapping):
        terms = boost if isinstance(boost, str | Collection) else list(boost)
        check_entries("boost", terms)
        return SealedTerms(dict.fromkeys(terms))
    check_entries("boost", boost)
    if not all(value is None or abs(value) <= MOST_NATS for value in set(boost.values())):
        for term, value in boost.items():
            _check_number(term, value or 0.0)
    return boost


def check_entries(name: str, entries: Collection[str]) -> None:
    """One string would be read as a list of its letters."""
    try:
        "".join([None] if isinstance(entries, str) or not isinstance(entries, Collection) else entries)  # type: ignore[list-item]
    except TypeError:
        raise InputError(f"{name} is not a list of strings", 'Give one, as in ["Ann Lee", "Bo"].') from None


def check_lists(lists: Lists) -> None:
    if not isinstance(lists, Mapping):
        raise InputError("lists is no mapping", 'Give each rule\'s name with its entries: {"contact": ["Ann Lee"]}.')
    for name, entries in lists.items():
        check_entries(f"the list {name!r}", entries)


def _check_number(name: str, value: float) -> None:
    if not abs(value) <= MOST_NATS:
        raise InputError(f"the value for {name!r} is {value}", "Give a number between -1e6 and 1e6.")


DEFAULT_OPTIONS = Options()
