"""IBM Watson Speech to Text: responses, jobs and streams."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import partial

from pearl_lattice.formats.lattices import scales
from pearl_lattice.formats.lattices.building import Rival, TimedWord
from pearl_lattice.formats.original.copies import Text
from pearl_lattice.formats.original.word_lists import Words, retime_labels
from pearl_lattice.formats.transcripts.segments import Ending, Entry, Json, Segment, guarded, label, ranked
from pearl_lattice.formats.transcripts.spoken_words import bare, spoken, timed_word, untimed_words, with_confidences
from pearl_lattice.limits import Limits

_RIVAL_NATS = -0.01  # a rival never overtakes the word that the recognizer chose
_Turns = Sequence[tuple[float, str]]


def wrote(message: Json) -> bool:
    results = message.get("results")
    return isinstance(results, list) and (
        bool(message.keys() & {"result_index", "resultIndex"})
        or any(isinstance(result, dict) and result.keys() & {"final", "result_index"} for result in results)
    )


def with_later_labels(message: Json, following: Json) -> Json:
    """A stream names the speakers of a result in the message after it."""
    if isinstance(following, dict) and "speaker_labels" in following and "results" not in following:
        return {"speaker_labels": following["speaker_labels"], **message} if isinstance(message, dict) else message
    return message


def segments(message: Json, limits: Limits) -> Iterator[Segment]:
    is_job = any("results" in result for result in message["results"])  # which wraps whole responses
    for response in message["results"] if is_job else [message]:
        labels = response.get("speaker_labels") or []
        turns = sorted((float(each["from"]), label(each["speaker"]) or "") for each in labels)
        yield from (guarded(_segment, result, labels, turns, limits) for result in response["results"])


def _segment(result: Json, labels: list[Json], turns: _Turns, limits: Limits) -> Segment:
    slots = {(slot["start_time"], slot["end_time"]): slot for slot in result.get("word_alternatives") or ()}
    entries: list[Entry] = []
    for entry in result["alternatives"]:
        words = spoken(timed_word(*stamp[:3]) for stamp in entry.get("timestamps") or ())
        words = with_confidences(words or untimed_words(entry["transcript"], limits), _rated(entry))
        if not entries:
            words = [word._replace(speaker=_speaker(word, turns)) for word in _with_rivals(words, slots)]
        entries.append(Entry(words, entry.get("confidence"), entry.get("transcript")))
    best = (result["alternatives"] or [{}])[0]
    stamps = Words(best.get("timestamps"), key=0, mend=partial(retime_labels, [labels]))
    copies = [Text((best, "transcript")), stamps, Words(best.get("word_confidence"), key=0)]
    return Segment(ranked(entries), Ending.FINAL if result.get("final", True) else Ending.INTERIM, copies=copies)


def _speaker(word: TimedWord, turns: _Turns) -> str | None:
    at = bisect_right(turns, word.start_seconds, key=lambda turn: turn[0]) if word.start_seconds >= 0 else 0
    return turns[at - 1][1] or None if at else None


def _rated(entry: Json) -> Iterator[TimedWord]:
    pairs = entry.get("word_confidence")
    for pair in pairs if isinstance(pairs, list) else ():
        match pair:
            case [str(text), confidence]:
                yield timed_word(text, None, None, confidence)


def _with_rivals(words: list[TimedWord], slots: dict[tuple[float, float], Json]) -> list[TimedWord]:
    """Add Watson's confusion network to its transcript. Slots under a threshold are left out, so it is no path."""
    in_order = len(slots) == len(words) and all(math.isnan(word.start_seconds) for word in words)
    spans = list(slots) if in_order else [(word.start_seconds, word.end_seconds) for word in words]
    rivalled = []
    for word, span in zip(words, spans, strict=True):
        listed = slots.get(span, {}).get("alternatives", ())
        shares = {bare(rival["word"]): float(rival["confidence"]) for rival in listed}
        confidence = scales.to_confidence(shares.get(word.text)) if math.isnan(word.confidence) else word.confidence
        own = max(scales.from_probability(shares.pop(word.text, 1.0)), -20.0)
        rivals = tuple(
            Rival(text, min(scales.from_probability(share) - own, _RIVAL_NATS), scales.to_confidence(share))
            for text, share in shares.items()
            if share > 0
        )
        rivalled.append(TimedWord(word.text, *span, confidence, rivals))
    return rivalled
