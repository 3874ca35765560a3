"""Each recognizer's JSON, as segments of audio with a ranked list of hypotheses for each."""

import math
from collections.abc import Callable, Iterator

from pearl_lattice.errors import InputError
from pearl_lattice.formats.lattices import scales
from pearl_lattice.formats.lattices.building import Hypothesis, Rival, TimedWord
from pearl_lattice.formats.transcripts.segments import (
    Entry,
    Json,
    Segment,
    as_written,
    bare,
    ranked,
    spoken,
    timed_word,
    untimed_words,
    with_confidences,
)
from pearl_lattice.formats.transcripts.whisper import whisper_segments
from pearl_lattice.limits import Limits

_VOSK_KEYS = {"text", "result", "spk", "spk_frames", "confidence"}
_TICKS_A_SECOND = 1e7
_RIVAL_NATS = -0.01  # a rival never overtakes the word that the recognizer chose
_AZURE_SILENCE = ("Success", "NoMatch", "InitialSilenceTimeout", "BabbleTimeout", "EndOfDictation", 0, 1, 2, 3, 5)


def recognizer_of(message: Json) -> str | None:
    if not isinstance(message, dict):
        return None
    keys, results = message.keys(), message.get("results")
    if keys & {"NBest", "RecognitionStatus", "recognizedPhrases", "phrases", "DisplayText"}:
        return "azure"
    if isinstance(message.get("channel"), dict) or (isinstance(results, dict) and "channels" in results):
        return "deepgram"
    if keys & {"Transcript", "TranscriptEvent", "jobName"} or (isinstance(results, dict) and "transcripts" in results):
        return "aws"
    if isinstance(results, list) and keys & {"result_index", "resultIndex"}:
        return "watson"
    if isinstance(results, list) and all(isinstance(result, dict) for result in results):
        if any("final" in result or "result_index" in result for result in results):
            return "watson"
        return "google" if not results or any("alternatives" in result for result in results) else None
    if isinstance(message.get("response"), dict) or keys & {"totalBilledTime", "totalBilledDuration"}:
        return "google"
    if any(isinstance(message.get(key), list) for key in ("segments", "transcription", "chunks")):
        return "whisper"
    if "text" in keys and keys & {"avg_logprob", "language"}:
        return "whisper"
    if "partial" in keys or ("id" not in keys and (keys & {"alternatives"} or ("text" in keys and keys <= _VOSK_KEYS))):
        return "vosk"
    return None


def _vosk(message: Json, limits: Limits) -> Iterator[Segment]:
    if "partial" in message:
        yield Segment([Hypothesis(untimed_words(message["partial"], limits))], final=False)
        return
    hypotheses = []
    for entry in message.get("alternatives", [message]):
        timed = [_plain_word(word, "conf") for word in entry.get("result") or ()]
        words = timed or untimed_words(entry["text"], limits)
        hypotheses.append(Hypothesis(words, float(entry.get("confidence", 0.0))))  # already a log score
    yield Segment(hypotheses)


def _plain_word(word: Json, confidence_key: str) -> TimedWord:
    return timed_word(word["word"], word.get("start"), word.get("end"), word.get(confidence_key))


def _aws(message: Json, limits: Limits) -> Iterator[Segment]:
    def read(entry: Json) -> Entry:
        items, text = _get(entry, "items") or (), _get(entry, "transcript") or ""
        words = [(_aws_word(item), _get(item, "type") == "punctuation") for item in items]
        written = text or "".join(" " * (not is_mark) + word.text for word, is_mark in words)
        return Entry([word for word, is_mark in words if not is_mark] or untimed_words(text, limits), None, written)

    if "results" not in message:  # a streaming event
        for result in message.get("TranscriptEvent", message)["Transcript"]["Results"]:
            yield ranked(list(map(read, result["Alternatives"])), not result.get("IsPartial"))
        return
    results = message["results"]
    segments = [segment for segment in results.get("segments") or () if "alternatives" in segment]
    for segment in segments:
        yield ranked(list(map(read, segment["alternatives"])))
    if segments:
        return
    if results.get("audio_segments") and results.get("items"):
        items = {item.get("id", index): item for index, item in enumerate(results["items"])}
        for segment in results["audio_segments"]:
            yield ranked([read({**segment, "items": [items[id] for id in segment["items"]]})])
    else:
        [whole, *_] = results.get("transcripts") or [{}] if results.get("items") else results["transcripts"]
        yield ranked([read({**whole, "items": results.get("items")})])


def _aws_word(item: Json) -> TimedWord:
    best = (item.get("alternatives") or [item])[0]
    return timed_word(_get(best, "content"), _get(item, "start_time"), _get(item, "end_time"), _get(best, "confidence"))


def _azure(message: Json, limits: Limits) -> Iterator[Segment]:
    for phrase in message.get("recognizedPhrases", message.get("phrases", [message])):
        status = _get(phrase, "recognition_status") or "Success"
        if status not in _AZURE_SILENCE:
            raise InputError(f"the recognizer failed, with the status {status!r}", "Recognize the audio again.")
        if status == "EndOfDictation":
            continue
        entries = []
        for entry in _get(phrase, "n_best") or [phrase]:
            forms = (_get(entry, form) for form in ("lexical", "display", "display_text", "text"))
            text = next((form for form in forms if form), "")
            timed = [_azure_word(word) for word in _get(entry, "words") or ()]
            written = _get(entry, "display") or _get(entry, "display_text") or _get(entry, "text")
            entries.append(Entry(timed or untimed_words(text, limits), _get(entry, "confidence"), written))
        yield ranked(entries)


def _azure_word(word: Json) -> TimedWord:
    text, confidence = _get(word, "word") or word["text"], _get(word, "confidence")
    for unit, per_second in (("_in_ticks", _TICKS_A_SECOND), ("_milliseconds", 1000), ("", _TICKS_A_SECOND)):
        offset, duration = _get(word, "offset" + unit), _get(word, "duration" + unit)
        if isinstance(offset, int | float) and isinstance(duration, int | float):
            return timed_word(text, offset / per_second, (offset + duration) / per_second, confidence)
    return timed_word(text, None, None, confidence)


def _google(message: Json, limits: Limits) -> Iterator[Segment]:
    results = message.get("response", message).get("results") or []
    if isinstance(results, dict):  # version 2's batches, by audio file
        files = (_get(file, "inline_result") or file for file in results.values())
        results = [result for file in files for result in file["transcript"].get("results", [])]
    transcribed = [
        result for result in results if any(entry.get("transcript") for entry in result.get("alternatives", []))
    ]
    for result in transcribed:  # with diarization, a last result without a transcript repeats every word
        entries = []
        for entry in result["alternatives"]:
            timed = [_google_word(word) for word in entry.get("words") or ()]
            text = entry.get("transcript", "")
            entries.append(Entry(as_written(timed, text, limits), entry.get("confidence"), text))
        final = _get(result, "is_final")
        yield ranked(entries, not result.get("stability") and final is not False)


def _google_word(word: Json) -> TimedWord:
    confidence = scales.stated_number(word.get("confidence")) or None  # 0 means that it was not set
    return timed_word(word["word"], _google_time(word, "start"), _google_time(word, "end"), confidence)


def _google_time(word: Json, edge: str) -> Json:
    time = _get(word, f"{edge}_time") or _get(word, f"{edge}_offset")
    if isinstance(time, dict):
        return float(time.get("seconds", 0)) + float(time.get("nanos", 0)) / 1e9
    if time is None and edge == "start" and _google_time(word, "end") is not None:
        return 0.0  # protobuf leaves zeros out
    return time.removesuffix("s") if isinstance(time, str) else time


def _deepgram(message: Json, limits: Limits) -> Iterator[Segment]:
    def read(entry: Json) -> Entry:
        words, text = entry.get("words") or (), entry.get("transcript")
        timed = [_plain_word(word, "confidence") for word in words]
        if not text or text.split() == [word.text for word in timed]:
            text = " ".join(word.get("punctuated_word") or word["word"] for word in words)
        return Entry(timed or untimed_words(entry["transcript"], limits), entry.get("confidence"), text)

    for channel in [message["channel"]] if "channel" in message else message["results"]["channels"]:
        yield ranked(list(map(read, channel["alternatives"])), message.get("is_final", True))


def _watson(message: Json, limits: Limits) -> Iterator[Segment]:
    # An asynchronous job wraps whole responses in its results.
    for result in (inner for outer in message["results"] for inner in outer.get("results", [outer])):
        slots = {(slot["start_time"], slot["end_time"]): slot for slot in result.get("word_alternatives") or ()}
        entries: list[Entry] = []
        for entry in result["alternatives"]:
            timed = [timed_word(*stamp) for stamp in entry.get("timestamps") or ()]
            words = spoken(timed or untimed_words(entry["transcript"], limits))
            words = with_confidences(words, _watson_rated(entry.get("word_confidence")))
            if not entries:
                words = _with_rivals(words, slots)
            entries.append(Entry(words, entry.get("confidence"), entry.get("transcript")))
        yield ranked(entries, result.get("final", True))


def _watson_rated(pairs: Json) -> Iterator[TimedWord]:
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


RECOGNIZERS: dict[str, Callable[[Json, Limits], Iterator[Segment]]] = {
    "aws": _aws,
    "azure": _azure,
    "deepgram": _deepgram,
    "google": _google,
    "vosk": _vosk,
    "watson": _watson,
    "whisper": whisper_segments,
}


def _get(entry: Json, name: str) -> Json:
    """A field as `snake_case`, `camelCase` or `PascalCase`: each service's SDKs differ."""
    pascal = name.title().replace("_", "")
    return next((entry[key] for key in (name, pascal[0].lower() + pascal[1:], pascal) if key in entry), None)
