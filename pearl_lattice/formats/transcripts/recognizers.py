"""Each recognizer's JSON, as segments of audio with a ranked list of hypotheses for each."""

import math
import re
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
    glued,
    joined,
    ranked,
    spoken,
    timed_word,
    untimed_words,
    with_confidences,
)
from pearl_lattice.limits import Limits

_VOSK_KEYS = {"text", "result", "spk", "spk_frames", "confidence"}
_TICKS_A_SECOND = 1e7
_PAUSE_MILLISECONDS = 500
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


def _whisper(message: Json, limits: Limits) -> Iterator[Segment]:
    """Also faster-whisper, whisper-timestamped, WhisperX, whisper.cpp and the Hugging Face pipeline."""
    if message.get("chunks"):  # may be a word each
        timed = [timed_word(chunk["text"], *chunk.get("timestamp") or (None, None)) for chunk in message["chunks"]]
        text = joined([chunk["text"] for chunk in message["chunks"]])
        is_whole = isinstance(whole := message.get("text"), str) and "".join(whole.split()) == "".join(text.split())
        text = whole if is_whole else text
        yield ranked([Entry(glued(timed, text), None, text)])
        return
    for segment in message.get("segments") or _whisper_cpp_segments(message.get("transcription") or []) or [message]:
        timed = [_whisper_word(word) for word in segment.get("words") or ()]
        text = re.sub(r"<\|[^|]*\|>", " ", segment.get("text", "") if segment is message else segment["text"])
        offsets = {edge: milliseconds / 1000 for edge, milliseconds in segment.get("offsets", {}).items()}
        limits.check("max_words", len(text.split(maxsplit=limits.max_words)), "or more words")
        whole = timed_word(text, segment.get("start", offsets.get("from")), segment.get("end", offsets.get("to")))
        words = as_written(timed, text, limits) if timed else [whole]
        if rated := _whisper_cpp_words(segment.get("tokens")):
            words = with_confidences(spoken(words), rated)
        mean = math.exp(min(scales.stated_number(segment.get("avg_logprob")), 1.0))
        yield ranked([Entry(words, scales.to_confidence(segment.get("confidence") or mean), text)])


def _whisper_cpp_segments(entries: list[Json]) -> list[Json]:
    """With `-ml 1`, each entry is a word or a piece of one. They are put together up to a pause or a sentence's end."""
    if len(entries) < 2 or any(len(entry["text"].split()) > 1 or "offsets" not in entry for entry in entries):
        return entries
    runs: list[list[Json]] = []
    for entry in (each for each in entries if each["text"].strip()):
        last = runs[-1][-1] if runs else None
        is_over = last is None or last["text"].endswith((".", "?", "!")) or _pause(last, entry) > _PAUSE_MILLISECONDS
        if last is None or (is_over and entry["text"][0].isspace()):
            runs.append([])
        runs[-1].append(entry)
    return [
        {
            "text": joined([each["text"] for each in run]),
            "words": [
                {"word": each["text"], "start": each["offsets"]["from"] / 1000, "end": each["offsets"]["to"] / 1000}
                for each in run
            ],
            "tokens": [token for each in run for token in each.get("tokens") or ()],
        }
        for run in runs
    ] or entries


def _pause(entry: Json, following: Json) -> float:
    return float(following["offsets"]["from"] - entry["offsets"]["to"])


def _whisper_word(word: Json) -> TimedWord:
    """WhisperX's `score` is left out: it comes from the aligner, and is often low for words that are right."""
    confidence = word.get("probability", word.get("confidence"))
    return timed_word(word.get("word", word.get("text")), word.get("start"), word.get("end"), confidence)


def _whisper_cpp_words(tokens: Json) -> list[TimedWord]:
    """whisper.cpp rates tokens. A word is as sure as the mean of its own, which is how Whisper rates words."""
    words: list[list[Json]] = []
    for token in tokens if isinstance(tokens, list) else ():
        text = token.get("text") if isinstance(token, dict) else None
        if isinstance(text, str) and not text.startswith(("[_", "<|")):
            if text.startswith(" ") or not words:
                words.append([])
            words[-1].append(token)
    rated = []
    for parts in words:
        chances = [scales.to_confidence(part.get("p")) for part in parts if bare(part["text"])] or [math.nan]
        rated.append(timed_word("".join(part["text"] for part in parts), None, None, sum(chances) / len(chances)))
    return rated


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
    "whisper": _whisper,
}


def _get(entry: Json, name: str) -> Json:
    """A field as `snake_case`, `camelCase` or `PascalCase`: each service's SDKs differ."""
    pascal = name.title().replace("_", "")
    return next((entry[key] for key in (name, pascal[0].lower() + pascal[1:], pascal) if key in entry), None)
