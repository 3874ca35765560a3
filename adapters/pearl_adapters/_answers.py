"""From a search's lattice to a result, and the test for speech that a grammar does not cover."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from pearl_lattice import Lattice, Options, Result

if TYPE_CHECKING:
    from pearl_lattice import Client, Model

_DEFAULT_REJECTION = 0.5


def answer(model: Model | Client, lattice: Lattice, options: Options, final: bool) -> Result:
    if final:
        return model.rescore(lattice, options)
    utterance = model.stream(
        lattice.id,
        options,
        start=lattice.start,
        acoustic_scale=lattice.acoustic_scale,
        word_penalty=lattice.word_penalty,
        prompt=lattice.prompt,
    )
    utterance.add(lattice.arcs)
    return utterance.interim()


def fits(misfit: float, usual_limit: float, options: Options) -> bool:
    """Whether to accept a string that the grammar forced. `misfit` is what it cost the recognizer, in nats a letter."""
    rejection = _DEFAULT_REJECTION if options.rejection is None else options.rejection
    limit = usual_limit * (1 - rejection) / rejection if rejection else math.inf
    return misfit <= limit + 1e-6


def verbatim(options: Options) -> Options:
    """Options under which a grammar takes the words as they are, or rejects them."""
    return replace(options, rejection=1.0, sound_alikes=False)
