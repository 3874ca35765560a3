"""Profile `recognizer`: the answer under the input's own scores, with no model."""

import math
from collections.abc import Iterable, Sequence

from pearl_lattice.lattice import _graph
from pearl_lattice.lattice.cleaning import CleanLattice, word_id
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.options import DEFAULT_OPTIONS, Options
from pearl_lattice.results import Alternative, Result, Verdict, Word
from pearl_lattice.text.words import is_silence

_STRINGS_FOR_CONFIDENCE = 50
_BEAM_NATS = 1e6  # everything but arcs that are ruled out


def recognizer_result(lattice: Lattice, options: Options = DEFAULT_OPTIONS, final: bool = True) -> Result:
    """The best strings by the recognizer's scores. No grammar is asked, so words are at most `viable`."""
    if not len(lattice.arcs):
        return Result(id=lattice.id, text="", verdict=Verdict.EMPTY, confidence=1.0, final=final)
    clean = CleanLattice(lattice, final)
    paths = clean.heard.best_paths(_STRINGS_FOR_CONFIDENCE, _BEAM_NATS)
    if options.alternatives > len(paths):
        paths = clean.heard.best_paths(options.alternatives, _BEAM_NATS)
    acoustic, language = paths[0].evidence[:2]
    shares = [{"acoustic": path.evidence[0] - acoustic, "language": path.evidence[1] - language} for path in paths]
    probabilities = softmax([sum(share.values()) for share in shares])
    strings = [path.words for path in paths]
    alternatives = []
    for path, share, probability in zip(paths[: options.alternatives or 1], shares, probabilities, strict=False):
        words = heard_words(clean, path, _graph.agreement(path.words, strings, probabilities), final)
        text = " ".join(word.text for word in words)
        score = sum(share.values())
        alternatives.append(Alternative(text=text, words=words, score=score, scores=share, probability=probability))
    best = alternatives[0]
    return Result(
        id=lattice.id,
        text=best.text,
        verdict=Verdict.VIABLE if best.words else Verdict.EMPTY,
        words=best.words,
        confidence=best.probability,
        scores=best.scores,
        alternatives=tuple(alternatives[: options.alternatives]),
        recognizer=best,
        input_scores=clean.input_scores,
        final=final,
    )


def heard_words(
    clean: CleanLattice, path: _graph.Path, confidences: Iterable[float], stable: bool = True
) -> tuple[Word, ...]:
    """The words of a path that holds no added arcs."""
    return tuple(
        Word(
            text=clean.spelling(spelling),
            start_seconds=known(start),
            end_seconds=known(end),
            confidence=min(1.0, confidence),
            stable=stable,
        )
        for spelling, start, end, confidence in zip(
            path.spellings, path.start_seconds, path.end_seconds, confidences, strict=True
        )
    )


def first_pass_path(clean: CleanLattice) -> tuple[list[str], _graph.Path | None]:
    """The words of the caller's first pass, and their way through the lattice if it holds them."""
    words = [word for word in (clean.lattice.first_pass or "").split() if not is_silence(word)]
    return words, clean.heard.align(list(map(word_id, words)))


def known(seconds: float) -> float | None:
    return None if math.isnan(seconds) else seconds


def softmax(scores: Sequence[float]) -> list[float]:
    best = max(scores)
    masses = [math.exp(score - best) for score in scores]
    total = sum(masses)
    return [mass / total for mass in masses]
