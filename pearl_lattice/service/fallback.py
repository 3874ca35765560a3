"""The answer that stands when no model's does."""

from dataclasses import replace

from pearl_lattice.engine.display import with_display
from pearl_lattice.engine.recognizer import recognizer_result
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.options import Options
from pearl_lattice.results import Alternative, Result, Verdict, Word
from pearl_lattice.text.words import is_silence


def own_answer(options: Options, lattice: Lattice, final: bool = True) -> Result:
    """The recognizer's first pass if the caller gave it, and otherwise the best path by the recognizer's scores."""
    return with_display(_own_words(options, lattice, final), lattice)


def _own_words(options: Options, lattice: Lattice, final: bool) -> Result:
    result = recognizer_result(lattice, Options(alternatives=options.alternatives), final)
    said = [word for word in (lattice.first_pass or "").split() if not is_silence(word)]
    text = " ".join(said)
    if not said or text == result.text:
        return result
    untimed = Alternative(text=text, words=tuple(Word(text=word, confidence=0.0) for word in said))
    chosen = next((entry for entry in result.alternatives if entry.text == text), untimed)
    others = (entry for entry in result.alternatives if entry is not chosen)
    return replace(
        result,
        text=text,
        verdict=Verdict.VIABLE,
        words=chosen.words,
        confidence=chosen.probability,
        score=chosen.score,
        scores=chosen.scores,
        alternatives=(chosen, *others)[: options.alternatives],
        recognizer=chosen,
    )
