"""AssemblyAI: a transcript, and both versions of its stream."""

from collections.abc import Iterator, Sequence
from functools import partial

from pearl_lattice.formats.lattices.building import Hypothesis, TimedWord
from pearl_lattice.formats.original.copies import Cell, Copy, Excerpts, Mirror, Text
from pearl_lattice.formats.original.word_lists import Words
from pearl_lattice.formats.transcripts.segments import Ending, Entry, Json, Segment, guarded, label, ranked
from pearl_lattice.formats.transcripts.spoken_words import as_written, span_in, timed_word
from pearl_lattice.limits import Limits

_MILLISECONDS = 1000
_STREAMED = {"PartialTranscript": Ending.INTERIM, "FinalTranscript": Ending.FINAL}
_QUOTES = ("entities", "sentiment_analysis_results")


def wrote(message: Json) -> bool:
    keys = message.keys()
    is_transcript = "text" in keys and (keys >= {"status", "words"} or bool(keys & {"audio_url", "acoustic_model"}))
    return is_transcript or message.get("type") == "Turn" or str(message.get("message_type")) in _STREAMED


def segments(message: Json, limits: Limits) -> Iterator[Segment]:
    if message.get("type") == "Turn":
        yield _turn(message, limits)
    elif "message_type" in message:
        if message["text"]:
            yield Segment(_ranked(message, "text", limits), _STREAMED[message["message_type"]], copies=_own(message))
    else:
        yield from _transcript(message, limits)


def _turn(message: Json, limits: Limits) -> Segment:
    """A turn that has ended may come once more, formatted."""
    is_settled = Ending.FINAL if message.get("turn_is_formatted") else Ending.UNSURE
    return Segment(
        _ranked(message, "transcript", limits) if message["transcript"] else (),
        is_settled if message["end_of_turn"] else Ending.INTERIM,
        speaker=label(message.get("speaker_label")),
        turn=label(message.get("turn_order")),
        copies=[*_own(message, "transcript"), Text((message, "utterance"), partial=True)],
    )


def _transcript(message: Json, limits: Limits) -> Iterator[Segment]:
    words, utterances = message.get("words") or [], message.get("utterances") or []
    channels = list(dict.fromkeys(map(_channel, [*utterances, *words]))) or [None]
    whole: Copy = Text((message, "text"))
    if len(channels) > 1 and words:
        whole = Mirror((message, "text"), partial(_text, words), partial(_text, utterances))
    copies = {channel: [whole, *_channel_copies(message, channel)] for channel in channels}

    def segment(entry: Json, channel: str | None) -> Segment:
        hypotheses = _ranked(entry, "text", limits)
        ending = Ending.FINAL if utterances else Ending.NONE
        return Segment(hypotheses, ending, speaker=label(entry.get("speaker")), channel=channel, copies=copies[channel])

    if utterances:
        yield from (guarded(segment, each, _channel(each)) for each in utterances)
    elif len(channels) == 1:
        yield segment(message, channels[0])
    else:
        for channel in channels:
            own = [word for word in words if _channel(word) == channel]
            yield guarded(segment, {"text": _text(own), "words": own}, channel)


def _channel_copies(message: Json, channel: str | None) -> list[Copy]:
    utterances = [each for each in message.get("utterances") or () if _channel(each) == channel]
    return [
        Words(message.get("words"), key="text", keep=lambda word: _channel(word) == channel),
        Text(*((each, "text") for each in utterances)),
        Words(*(each.get("words") for each in utterances), key="text"),
        Excerpts(partial(_excerpts, message, channel)),
    ]


def _excerpts(message: Json, channel: str | None) -> Iterator[tuple[Cell, float, float]]:
    topics = (message.get(key) or {} for key in ("iab_categories_result", "content_safety_labels"))
    quotes = [each for key in _QUOTES for each in message.get(key) or ()]
    for quote in [*quotes, *(each for found in topics for each in found.get("results") or ())]:
        times = quote.get("timestamp") or quote
        if _channel(quote) in (None, channel):
            yield (quote, "text"), *span_in(times["start"], times["end"], _MILLISECONDS)


def _own(message: Json, key: str = "text") -> list[Copy]:
    return [Text((message, key)), Words(message.get("words"), key="text")]


def _ranked(entry: Json, key: str, limits: Limits) -> list[Hypothesis]:
    text = entry[key] or ""
    words = as_written(list(map(_word, entry.get("words") or ())), text, limits)
    return ranked([Entry(words, entry.get("confidence"), text)])


def _word(word: Json) -> TimedWord:
    span = span_in(word.get("start"), word.get("end"), _MILLISECONDS)
    return timed_word(word["text"], *span, word.get("confidence"), word.get("speaker"))


def _channel(entry: Json) -> str | None:
    return label(entry.get("channel"))


def _text(entries: Sequence[Json]) -> str:
    return " ".join(entry["text"] for entry in entries)
