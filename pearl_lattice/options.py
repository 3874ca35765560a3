"""What a caller may choose for one utterance."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from pearl_lattice.errors import InputError

PROFILES = ("default", "fast", "paper", "recognizer")
MAX_ALTERNATIVES = 1000
DEFAULT_REJECTION = 0.5
DEFAULT_CAUTION = 1.0


@dataclass(frozen=True, slots=True, kw_only=True)
class Options:
    """Settings for one call. Whatever is left out comes from the model."""

    profile: str | None = None
    weights: Mapping[str, float] = field(default_factory=dict)  # source name to weight, over the model's own
    alternatives: int = 5  # word strings to return, the chosen one included
    sound_alikes: bool = True  # whether words that the lattice lacks may be added
    boost: Mapping[str, float] = field(default_factory=dict)  # phrase to bonus in nats
    rejection: float | None = None  # 0 accepts whatever can be made to fit, 1 only what the recognizer heard
    effort: float = 1.0  # scales every beam; infinity searches exhaustively
    time_limit_seconds: float | None = None  # after this, the best answer so far
    caution: float | None = None  # how many fixes one broken word outweighs; higher changes less

    def __post_init__(self) -> None:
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
        for name, value in (*self.weights.items(), *self.boost.items()):
            if not (math.isfinite(value) and abs(value) <= 1e6):
                raise InputError(f"the value for {name!r} is {value}", "Give a number between -1e6 and 1e6.")


DEFAULT_OPTIONS = Options()
