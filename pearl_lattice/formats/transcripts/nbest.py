"""The project's own N-best lines."""

import dataclasses
import json
import math
from functools import partial
from typing import Any

from pearl_lattice.errors import InputError
from pearl_lattice.formats.lattices import scales
from pearl_lattice.formats.original.copies import Text
from pearl_lattice.formats.source import Source, Unnamed, located
from pearl_lattice.formats.transcripts.segments import clean_text, label
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.limits import Limits

NBEST_SHAPE = 'Write {"id": ..., "hypotheses": [{"text": ..., "score": ...}]}.'


def nbest_utterance(message: Any, source: Source, line: int) -> Unnamed:
    build = partial(_lattice, message, source, line)
    if source.document is None:
        return Unnamed(build)
    try:
        entries = _entries(message, "")
        scores = _scores(entries)
        at = scores.index(max(scores))
    except ValueError:  # it is refused, or silence
        return Unnamed(build)
    listed, text = message["hypotheses"], entries[at]["text"]
    cell = (listed, at) if isinstance(listed[at], str) else (listed[at], "text")
    return Unnamed(build, source.document.passage(text, text, [Text(cell)]))


def _lattice(message: Any, source: Source, line: int, id: str) -> Lattice:
    with located(source.name, line):
        stated = message.get("id", id) if isinstance(message, dict) else id
        if isinstance(stated, bool) or not isinstance(stated, str | int) or stated == "":
            raise InputError(f"the id is {json.dumps(stated)[:40]}", "Give a string.")
        entries = _entries(message, str(stated))
        texts = [clean_text(entry["text"]) for entry in entries]
        sizes = [len(text.split(maxsplit=source.limits.max_words)) for text in texts]
        source.limits.check("max_words", max(sizes, default=0), "or more words")
        source.limits.check("max_arcs", sum(sizes) + len(sizes), "arcs")
        scores = _scores(entries)
        hypotheses = zip(texts, scales.first_ahead(texts, scores), strict=True)
        lattice = Lattice.from_nbest(clean_text(str(stated)), hypotheses, prompt=_prompt(message, source.limits))
        raw = entries[scores.index(max(scores))]["text"].encode(errors="replace").decode() if entries else None
        speaker, channel = label(message.get("speaker")), label(message.get("channel"))
        lattice = dataclasses.replace(lattice, written=raw, speaker=speaker, channel=channel)
        return _with_lists(lattice, message, source.limits)


def _entries(message: Any, id: str) -> list[dict[str, Any]]:
    listed = message.get("hypotheses") if isinstance(message, dict) else None
    if not isinstance(listed, list):
        raise InputError("there is no list of hypotheses", NBEST_SHAPE)
    entries = [{"text": entry} if isinstance(entry, str) else entry for entry in listed]
    if not all(isinstance(entry, dict) and isinstance(entry.get("text"), str) for entry in entries):
        raise InputError(f"a hypothesis of {id} has no text", NBEST_SHAPE)
    return entries


def _scores(entries: list[dict[str, Any]]) -> list[float]:
    is_scored = any("score" in entry for entry in entries)
    return list(map(_score, entries)) if is_scored else scales.from_ranks([None] * len(entries))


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
    named = {clean_text(name): _terms(f"the list {name[:40]!r}", each, limits) for name, each in (lists or {}).items()}
    return dataclasses.replace(lattice, boost=_terms("boost", [] if boost is None else boost, limits), lists=named)


def _terms(name: str, entries: Any, limits: Limits) -> tuple[str, ...]:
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
