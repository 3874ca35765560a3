"""The answer that stands when a search is broken off: the recognizer's, at a cost that any lattice can bear."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from pearl_lattice.engine.display import with_display
from pearl_lattice.engine.recognizer import recognizer_result
from pearl_lattice.engine.utterance import Search
from pearl_lattice.errors import log
from pearl_lattice.lattice.cleaning import best_path_alone
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.limits import Limits
from pearl_lattice.options import Options
from pearl_lattice.results import Alternative, Result, StopReason
from pearl_lattice.stopping import Stopped, stoppable, unstoppable
from pearl_lattice.text.words import is_silence

Value = TypeVar("Value")


def or_stop_reason(work: Callable[[], Value], seconds: float | None = None) -> Value | StopReason:
    """The value of `work`, or why it was broken off. Its memory is free again by then."""
    try:
        with stoppable(seconds):
            return work()
    except Stopped as stopped:
        return StopReason(str(stopped))
    except MemoryError:
        log.warning("memory ran out, so a search was broken off. Lower the effort, or send shorter utterances.")
        return StopReason.MAX_THEORIES


def within_budget(search: Search, options: Options, limits: Limits, lattice: Lattice, final: bool) -> Result:
    found = or_stop_reason(lambda: search(lattice, final), options.time_limit_seconds)
    return stopped_result(lattice, options, limits, final, found) if isinstance(found, StopReason) else found


@unstoppable()
def stopped_result(lattice: Lattice, options: Options, limits: Limits, final: bool, reason: StopReason) -> Result:
    """No rival was weighed, so it claims no confidence. No grammar was asked, so it is only `viable`."""
    path = best_path_alone(lattice, final)
    if len(path.arcs) > limits.max_words:
        is_word = np.array([*(not is_silence(word) for word in path.arcs.vocabulary), False])
        limits.check("max_words", int(is_word[path.arcs.word].sum()), "words on a path")
    result = recognizer_result(path, Options(alternatives=1), final)
    words = tuple(replace(word, confidence=0.0, stable=final) for word in result.words)
    own = Alternative(text=result.text, words=words)
    listed = (own,) if words and options.alternatives else ()
    result = replace(result, words=words, confidence=0.0, alternatives=listed, recognizer=own, stop_reason=reason)
    return with_display(result, path)
