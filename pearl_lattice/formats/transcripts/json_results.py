"""Lattices from JSON: the project's own N-best lines, and recognizers' results."""

import dataclasses
import json
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from pearl_lattice.errors import InputError
from pearl_lattice.formats.lattices import scales
from pearl_lattice.formats.lattices.building import Hypothesis, from_hypotheses
from pearl_lattice.formats.source import NoLatticeError, Pending, Source, located, refusal
from pearl_lattice.formats.transcripts.json_messages import messages
from pearl_lattice.formats.transcripts.recognizers import RECOGNIZERS, recognizer_of
from pearl_lattice.formats.transcripts.segments import clean_text, in_pieces
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.limits import Limits

Builder = Callable[[str], Lattice]
_NBEST_SHAPE = 'Write {"id": ..., "hypotheses": [{"text": ..., "score": ...}]}.'
_TIE_NATS_A_WORD = 1e-7  # just above the most that the graph kernel's own tie-break gives a word


def read_json(source: Source) -> Iterator[Pending]:
    return source.numbered(_builders(source))


def _builders(source: Source) -> Iterator[Builder]:
    forced = source.settings.format if source.settings.format in (*RECOGNIZERS, "nbest") else None
    known, answered = forced, False
    interim: list[Builder] = []  # what a stream last said, in case it stops before saying it for good
    strangers: list[InputError] = []
    for line, message in _flattened(source):
        if isinstance(message, InputError):
            answered = True
            yield refusal(message)
            continue
        name = forced or ("nbest" if isinstance(message, dict) and "hypotheses" in message else recognizer_of(message))
        if name is None and known is None:
            cause = "this JSON is neither an N-best list nor a known recognizer's result"
            strangers.append(NoLatticeError(cause, _NBEST_SHAPE, source.name, line))
            source.limits.check("max_words", len(strangers), "messages of no known kind")
            continue
        if known is None and name == "nbest":
            yield from (refusal(InputError(error.cause, error.fix, error.path, error.line)) for error in strangers)
        known = name or known
        if known == "nbest":
            yield partial(_nbest, message, source, line)
        elif name is not None:  # streams also carry status messages, which hold no words
            final, unfinished = _segments(name, message, source, line)
            interim = unfinished if final or unfinished else interim
            answered = answered or bool(final)
            yield from final
    yield from interim
    if known not in (None, "nbest") and not answered and not interim:  # a stream that heard nothing
        yield partial(_lattice, [], source, 1)
    if known is None and strangers:
        raise strangers[0]


def _flattened(source: Source) -> Iterator[tuple[int, Any]]:
    for line, value in messages(source):
        for message in value if isinstance(value, list) else [value]:
            yield line, message


def _segments(name: str, message: Any, source: Source, line: int) -> tuple[list[Builder], list[Builder]]:
    """The final segments of a message, and the interim ones."""
    try:
        segments = [piece for segment in RECOGNIZERS[name](message, source.limits) for piece in in_pieces(segment)]
    except InputError as error:
        return [refusal(error.at(source.name, line))], []
    except (KeyError, TypeError, AttributeError, IndexError, ValueError, OverflowError) as error:
        # The recognizers' readers index freely, and any surprise in a stranger's JSON ends here.
        fault = f"it lacks the field {error}" if isinstance(error, KeyError) else "a field has the wrong type"
        cause = f"this is not the JSON that {name} writes: {fault}"
        return [refusal(InputError(cause, "Save its response unchanged.", source.name, line))], []
    segments = [segment for segment in segments if segment.final or any(entry.words for entry in segment.hypotheses)]
    builders = [(segment.final, partial(_lattice, segment.hypotheses, source, line)) for segment in segments]
    return [build for final, build in builders if final], [build for final, build in builders if not final]


def _lattice(hypotheses: list[Hypothesis], source: Source, line: int, id: str) -> Lattice:
    with located(source.name, line):
        return from_hypotheses(id, hypotheses, source.limits)


def _nbest(message: Any, source: Source, line: int, id: str) -> Lattice:
    with located(source.name, line):
        listed = message.get("hypotheses") if isinstance(message, dict) else None
        if not isinstance(listed, list):
            raise InputError("there is no list of hypotheses", _NBEST_SHAPE)
        stated = message.get("id", id)
        if isinstance(stated, bool) or not isinstance(stated, str | int) or stated == "":
            raise InputError(f"the id is {json.dumps(stated)[:40]}", "Give a string.")
        entries = [{"text": entry} if isinstance(entry, str) else entry for entry in listed]
        if not all(isinstance(entry, dict) and isinstance(entry.get("text"), str) for entry in entries):
            raise InputError(f"a hypothesis of {stated} has no text", _NBEST_SHAPE)
        texts = [clean_text(entry["text"]) for entry in entries]
        sizes = [len(text.split(maxsplit=source.limits.max_words)) for text in texts]
        source.limits.check("max_words", max(sizes, default=0), "or more words")
        source.limits.check("max_arcs", sum(sizes) + len(sizes), "arcs")
        scored = any("score" in entry for entry in entries)
        scores = [_score(entry) for entry in entries] if scored else scales.from_ranks([None] * len(entries))
        hypotheses = zip(texts, _first_ahead(texts, scores, max(sizes, default=0)), strict=True)
        lattice = Lattice.from_nbest(clean_text(str(stated)), hypotheses, prompt=_prompt(message, source.limits))
        raw = entries[scores.index(max(scores))]["text"].encode(errors="replace").decode() if entries else None
        return _with_lists(dataclasses.replace(lattice, written=raw), message, source.limits)


def _first_ahead(texts: list[str], scores: list[float], words: int) -> list[float]:
    """Of the strings that share the best score, the first listed is the recognizer's answer. A lattice has no order."""
    top = max(scores, default=0.0)
    tied = [index for index, score in enumerate(scores) if score == top]
    if len({texts[index] for index in tied}) < 2:
        return scores
    return [score + _TIE_NATS_A_WORD * words if index == tied[0] else score for index, score in enumerate(scores)]


def _prompt(message: dict[str, Any], limits: Limits) -> str | None:
    prompt = message.get("prompt")
    if prompt is None:
        return None
    if not isinstance(prompt, str):
        raise InputError(f"the prompt is {json.dumps(prompt)[:40]}", "Give what the system said as a string, or null.")
    limits.check("max_words", len(prompt.split(maxsplit=limits.max_words)), "or more words of prompt")
    return clean_text(prompt)


def _with_lists(lattice: Lattice, message: dict[str, Any], limits: Limits) -> Lattice:
    boost, lists = message.get("boost"), message.get("lists")
    if boost is None and lists is None:
        return lattice
    if not isinstance(lists, dict | None):
        raise InputError(f"lists is {json.dumps(lists)[:40]}", 'Write it as {"contact": ["Ann Lee", "Bo"]}.')
    named = {
        clean_text(name): _entries(f"the list {name[:40]!r}", each, limits) for name, each in (lists or {}).items()
    }
    return dataclasses.replace(lattice, boost=_entries("boost", [] if boost is None else boost, limits), lists=named)


def _entries(name: str, entries: Any, limits: Limits) -> tuple[str, ...]:
    if not (isinstance(entries, list) and set(map(type, entries)) <= {str}):
        raise InputError(f"{name} is {json.dumps(entries)[:40]}", 'Give a list of strings, as in ["Ann Lee", "Bo"].')
    limits.check("max_terms", len(entries), f"entries in {name}")
    return tuple(entries if "".join(entries).isascii() else map(clean_text, entries))


def _score(entry: dict[str, Any]) -> float:
    score = entry.get("score")
    try:
        if isinstance(score, bool) or score is None or math.isnan(number := float(score)):
            raise ValueError
    except (ValueError, TypeError, OverflowError):
        cause = f"the score of {entry['text'][:60]!r} is {json.dumps(score)[:40] if 'score' in entry else 'missing'}"
        raise InputError(cause, "Give a natural log for every hypothesis.") from None
    return number
