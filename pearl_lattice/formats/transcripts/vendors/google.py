"""Google Cloud Speech-to-Text, versions 1 and 2: responses, operations, batches and streams."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from pearl_lattice.errors import InputError
from pearl_lattice.formats.lattices import scales
from pearl_lattice.formats.lattices.building import TimedWord
from pearl_lattice.formats.original.clocks import span_of
from pearl_lattice.formats.original.copies import Copy, Text
from pearl_lattice.formats.original.word_lists import Words
from pearl_lattice.formats.transcripts.segments import (
    Ending,
    Entry,
    Json,
    Segment,
    Span,
    field,
    guarded,
    key_in,
    label,
    ranked,
)
from pearl_lattice.formats.transcripts.spoken_words import as_written, timed_word
from pearl_lattice.formats.transcripts.streams import joined
from pearl_lattice.formats.transcripts.vendors.failures import failure_in
from pearl_lattice.lattice.written import letters_of
from pearl_lattice.limits import Limits

_BILLS = ("total_billed_time", "total_billed_duration")
_STREAM = "stream"  # one turn for all: a stream has one open result on a channel at a time


def wrote(message: Json) -> bool:
    response = message["response"] if isinstance(message.get("response"), dict) else message
    results = response.get("results")
    if isinstance(results, list) and all(isinstance(result, dict) for result in results):
        return not results or any("alternatives" in each or _has_end(each) for each in results)
    if isinstance(results, dict) and results and all(isinstance(file, dict) for file in results.values()):
        return all(key_in(file, "inline_result", "transcript", "error", "uri") in file for file in results.values())
    return not results and (
        key_in(response, *_BILLS) in response or "google.cloud.speech" in str(response.get("@type"))
    )


def segments(message: Json, limits: Limits) -> Iterator[Segment]:
    response = message.get("response", message)
    results = response.get("results") or []
    if isinstance(results, dict):
        for name, file in results.items():
            yield from _file(name, file, limits)
    elif any(result.get("stability") or key_in(result, "is_final") in result for result in results):
        yield from _streamed(results, limits)
    else:
        # protobuf leaves out an `isFinal` that is false, and only a final result has a confidence.
        is_whole = response is not message or key_in(message, *_BILLS) in message or len(results) != 1
        for segment in _transcribed(results, [], limits):
            if is_whole or any(entry.get("confidence") for entry in results[0]["alternatives"]):
                yield segment
            else:
                yield replace(segment, ending=Ending.UNSURE, turn=_STREAM if _has_end(results[0]) else None)


def _has_end(result: Json) -> bool:
    return key_in(result, "result_end_time", "result_end_offset") in result


def _streamed(results: Sequence[Json], limits: Limits) -> Iterator[Segment]:
    """An interim message gives its stable words and the others as two results."""
    interims: dict[str | None, list[Segment]] = {}
    for result in filter(_has_transcript, results):
        segment = replace(guarded(_segment, result, {}, [], limits), turn=_STREAM)
        if field(result, "is_final") or segment.fault:
            yield segment
        else:
            interims.setdefault(segment.channel, []).append(segment)
    yield from (replace(joined(parts), ending=Ending.INTERIM) for parts in interims.values())


def _file(name: str, file: Json, limits: Limits) -> Iterator[Segment]:
    """One of the audio files of a batch."""
    inline = field(file, "inline_result") or {}
    if error := failure_in(file):
        yield Segment(fault=InputError(f"{name[:200]}: {error.cause}", error.fix))
    elif "transcript" not in inline and "transcript" not in file:
        yield Segment(fault=InputError(f"the transcript of {name[:200]} is not in this reply", "Download its `uri`."))
    else:
        own, *twins = [each["transcript"].get("results") or [] for each in (inline, file) if "transcript" in each]
        shared: list[Copy] = [Text((inline, key_in(inline, f"{kind}_captions"))) for kind in ("srt", "vtt")]
        for best in ([_best(result) for result in twin] for twin in twins):
            shared += [
                Text(*((each, "transcript") for each in best)),
                Words(*(e.get("words") for e in best), key="word"),
            ]
        yield from (replace(segment, recording=label(name)) for segment in _transcribed(own, shared, limits))


def _transcribed(results: Sequence[Json], shared: list[Copy], limits: Limits) -> Iterator[Segment]:
    """With diarization, a channel's last result repeats every word, and only there do they have speakers."""
    lasts = {_channel(result): _best(result) for result in results}
    repeats = {channel: best["words"] for channel, best in lasts.items() if _own_words(best) != best.get("words", [])}
    speakers = {channel: {span_of(word): _speaker(word) for word in words} for channel, words in repeats.items()}
    copies = {channel: Words(words, key="word") for channel, words in repeats.items()}
    for result in filter(_has_transcript, results):
        channel = _channel(result)
        segment = guarded(_segment, result, speakers.get(channel, {}), shared, limits)
        if channel in repeats and not segment.fault:
            text, words, *rest = segment.copies
            own = [text] if _best(result) is lasts[channel] else [text, words]
            segment = replace(segment, copies=[*own, *rest, copies[channel]])
        yield segment


def _segment(result: Json, speakers: dict[Span, Json], shared: list[Copy], limits: Limits) -> Segment:
    entries = []
    for entry in result["alternatives"]:
        text, timed = entry.get("transcript", ""), [_word(word, speakers) for word in _own_words(entry)]
        entries.append(Entry(as_written(timed, text, limits), entry.get("confidence"), text))
    best = _best(result)
    own = set(map(id, _own_words(best)))
    copies = [Text((best, "transcript")), Words(best.get("words"), key="word", keep=lambda word: id(word) in own)]
    return Segment(ranked(entries), channel=_channel(result), copies=[*copies, *shared])


def _own_words(entry: Json) -> list[Json]:
    """Less those of earlier results, which stand before them."""
    words, letters = entry.get("words") or [], letters_of(entry.get("transcript") or "")
    first, count = len(words), 0
    while first and count < len(letters):
        count += len(letters_of(words[first := first - 1]["word"]))
    is_tail = "".join(letters_of(word["word"]) for word in words[first:]) == letters
    return words[first:] if first and is_tail else words


def _has_transcript(result: Json) -> bool:
    return any(entry.get("transcript") for entry in result.get("alternatives") or ())


def _best(result: Json) -> Json:
    return (result.get("alternatives") or [{}])[0]


def _channel(result: Json) -> str | None:
    return label(field(result, "channel_tag") or None)  # here and below, 0 means that it was not set


def _speaker(word: Json) -> Json:
    return field(word, "speaker_label") or field(word, "speaker_tag") or None


def _word(word: Json, speakers: dict[Span, Json]) -> TimedWord:
    start, end = (field(word, f"{edge}_time") or field(word, f"{edge}_offset") for edge in ("start", "end"))
    confidence = scales.stated_number(word.get("confidence")) or None
    speaker = _speaker(word) or (speakers.get(span_of(word)) if speakers else None)
    return timed_word(word["word"], start or 0.0, end, confidence, speaker)  # protobuf leaves zeros out
