"""Azure Speech: real-time results and hypotheses, and batch and fast transcriptions."""

from collections.abc import Iterator

from pearl_lattice.formats.lattices.building import TimedWord
from pearl_lattice.formats.original.clocks import time_in
from pearl_lattice.formats.original.copies import Copy, Text
from pearl_lattice.formats.original.word_lists import Words
from pearl_lattice.formats.transcripts.segments import (
    NO_SPAN,
    Ending,
    Entry,
    Json,
    Segment,
    Span,
    failure,
    field,
    guarded,
    key_in,
    label,
    ranked,
)
from pearl_lattice.formats.transcripts.spoken_words import spoken, timed_like, timed_word, untimed_words
from pearl_lattice.limits import Limits

_TICKS_A_SECOND = 1e7
_SILENCE = ("Success", "NoMatch", "InitialSilenceTimeout", "BabbleTimeout", "EndOfDictation", 0, 1, 2, 3, 5)
_FINAL_KEYS = {"NBest", "RecognitionStatus", "recognizedPhrases", "phrases", "DisplayText"}
_WRITTEN = ("display", "display_text", "text")
_FORMS = (*_WRITTEN, "lexical", "words")


def wrote(message: Json) -> bool:
    return bool(message.keys() & _FINAL_KEYS) or message.keys() >= {"Text", "Offset"}


def segments(message: Json, limits: Limits) -> Iterator[Segment]:
    ending = Ending.FINAL if message.keys() & _FINAL_KEYS else Ending.INTERIM
    combined = message.get("combinedRecognizedPhrases") or message.get("combinedPhrases") or ()
    shared = {label(each.get("channel")): _texts(each) for each in combined}
    for phrase in message.get("recognizedPhrases", message.get("phrases", [message])):
        if field(phrase, "recognition_status") != "EndOfDictation":
            yield guarded(_segment, phrase, ending, shared, limits)


def _segment(phrase: Json, ending: Ending, shared: dict[str | None, list[Copy]], limits: Limits) -> Segment:
    if (status := field(phrase, "recognition_status") or "Success") not in _SILENCE:
        raise failure(f"its status is {status!r}")
    entries, channel = field(phrase, "n_best") or [phrase], label(field(phrase, "channel"))
    best = entries[0]
    if not (field(phrase, "recognition_status") is not None or any(key_in(best, key) in best for key in _FORMS)):
        raise KeyError("text")
    copies = [
        *_texts(best),
        *(_texts(phrase) if best is not phrase else ()),
        *shared.get(channel, shared.get(None, ())),
    ]
    copies.append(Words(field(best, "words"), key=_cell, spoken=bool(field(best, "lexical"))))
    copies.append(Words(field(best, "display_words"), key=_cell))
    hypotheses = ranked([_entry(entry, limits) for entry in entries])
    speaker = label(phrase.get(key_in(phrase, "speaker", "speaker_id")))
    return Segment(hypotheses, ending, _span(phrase), speaker, channel, copies=copies)


def _entry(entry: Json, limits: Limits) -> Entry:
    written = next(filter(None, (field(entry, form) for form in _WRITTEN)), None)
    words = spoken(map(_word, field(entry, "words") or ()))
    if not words:
        shown = spoken(map(_word, field(entry, "display_words") or ()))
        words = timed_like(untimed_words(field(entry, "lexical") or written or "", limits), shown)
    return Entry(words, field(entry, "confidence"), written)


def _texts(entry: Json) -> list[Copy]:
    keys = [*(key_in(entry, form) for form in _WRITTEN), "itn", "ITN", "maskedITN", "MaskedITN", "masked_itn"]
    written: list[Copy] = [Text((entry, key)) for key in keys if key in entry]
    return [Text((entry, key_in(entry, "lexical")), spoken=True), *written]


def _cell(word: Json) -> tuple[Json, str]:
    return word, key_in(word, "word", "text", "display_text")


def _word(word: Json) -> TimedWord:
    return timed_word(word[_cell(word)[1]], *_span(word), field(word, "confidence"))


def _span(entry: Json) -> Span:
    for unit, per_second in (("_in_ticks", _TICKS_A_SECOND), ("_milliseconds", 1000), ("", _TICKS_A_SECOND)):
        offset, duration = field(entry, "offset" + unit), field(entry, "duration" + unit)
        if offset is not None and duration is not None:
            per_second = 1 if str(offset).startswith("PT") else per_second
            return time_in(offset) / per_second, (time_in(offset) + time_in(duration)) / per_second
    return NO_SPAN
