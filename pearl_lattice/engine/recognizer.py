"""Profile `recognizer`: the answer under the input's own scores, with no model."""

import math
from collections.abc import Iterable, Iterator, Sequence

from pearl_lattice import settings
from pearl_lattice.lattice import _graph
from pearl_lattice.lattice.cleaning import CleanLattice, first_pass_words
from pearl_lattice.lattice.evidence import stated_confidences
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.options import DEFAULT_OPTIONS, Options
from pearl_lattice.results import Alternative, Result, StopReason, Verdict, Word
from pearl_lattice.stopping import listed
from pearl_lattice.text.words import word_key


def recognizer_result(lattice: Lattice, options: Options = DEFAULT_OPTIONS, final: bool = True) -> Result:
    """The caller's first pass or the best path, then the next best. No grammar is asked, so words are only `viable`."""
    first_pass = first_pass_words(lattice)
    alternatives: list[Alternative] = []
    input_scores: tuple[str, ...] = ()
    is_all = True
    if len(lattice.arcs):
        clean = CleanLattice(lattice, final)
        unlisted = _alternatives(clean, max(1, options.alternatives), final)
        (alternatives, is_all), input_scores = listed(unlisted, lambda each: len(each.words)), clean.input_scores
    top = alternatives[0].text.split() if alternatives else []
    if first_pass and list(map(word_key, top)) != list(map(word_key, first_pass)):
        words = tuple(Word(text=word, confidence=0.0) for word in first_pass)
        alternatives.insert(0, Alternative(text=" ".join(first_pass), words=words))
    best = alternatives[0] if alternatives else Alternative(text="", probability=1.0)
    return Result(
        id=lattice.id,
        text=best.text,
        verdict=Verdict.VIABLE if best.words else Verdict.EMPTY,
        words=best.words,
        confidence=best.probability,
        score=best.score,
        scores=best.scores,
        alternatives=tuple(alternatives[: options.alternatives]),
        recognizer=best,
        input_scores=input_scores,
        stop_reason=StopReason.FINISHED if is_all else StopReason.DEADLINE,
        final=final,
    )


def _alternatives(clean: CleanLattice, count: int, final: bool) -> Iterator[Alternative]:
    paths = clean.acceptor.best_paths(settings.RECOGNIZER_STRINGS, settings.OPEN_BEAM_NATS)
    if count > len(paths) == settings.RECOGNIZER_STRINGS:
        paths = clean.acceptor.best_paths(count, settings.OPEN_BEAM_NATS)
    acoustic, language = paths[0].evidence[:2]
    if clean.first_pass and (own := clean.align(clean.first_pass)):
        paths = [own, *(path for path in paths if path.words != own.words)]
    shares = [{"acoustic": path.evidence[0] - acoustic, "language": path.evidence[1] - language} for path in paths]
    probabilities = softmax([sum(share.values()) for share in shares])
    strings = [path.words for path in paths]
    for path, share, probability in zip(paths[:count], shares, probabilities, strict=False):
        rated = zip(
            stated_confidences(clean, path.rows), _graph.agreement(path.words, strings, probabilities), strict=True
        )
        words = path_words(clean, path, (agreed if math.isnan(stated) else stated for stated, agreed in rated), final)
        text, score = " ".join(word.text for word in words), sum(share.values())
        yield Alternative(text=text, words=words, score=score, scores=share, probability=probability)


def path_words(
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


def known(seconds: float) -> float | None:
    return None if math.isnan(seconds) else seconds


def softmax(scores: Sequence[float]) -> list[float]:
    best = max(scores)
    masses = [math.exp(score - best) for score in scores]
    total = sum(masses)
    return [mass / total for mass in masses]
