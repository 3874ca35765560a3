"""Deepgram: a response, a stream's results, and the turns of Flux."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from pearl_lattice.formats.lattices.building import TimedWord
from pearl_lattice.formats.original.clocks import span_of
from pearl_lattice.formats.original.copies import Cell, Copy, Excerpts, Mirror, Text
from pearl_lattice.formats.original.word_lists import Mend, Words, made
from pearl_lattice.formats.transcripts.segments import Ending, Entry, Json, Segment, guarded, label, ranked
from pearl_lattice.formats.transcripts.spoken_words import as_written, bare, span_in, spoken, timed_word, untimed_words
from pearl_lattice.limits import Limits

_ANALYSES = ("sentiments", "topics", "intents")


def wrote(message: Json) -> bool:
    results = message.get("results")
    is_streamed = isinstance(message.get("channel"), dict) or message.get("type") in ("TurnInfo", "UtteranceEnd")
    return is_streamed or (isinstance(results, dict) and "channels" in results)


def segments(message: Json, limits: Limits) -> Iterator[Segment]:
    if message.get("type") == "TurnInfo":
        yield _turn(message, limits)
    elif message.get("type") == "UtteranceEnd":
        yield Segment(channel=_channel(message.get("channel")))
    elif "channel" in message:
        yield _streamed(message, limits)
    else:
        yield from _response(message["results"], limits)


def _turn(message: Json, limits: Limits) -> Segment:
    text = message["transcript"]
    words = as_written(list(map(_word, message.get("words") or ())), text, limits)
    span = span_in(message.get("audio_window_start"), message.get("audio_window_end"))
    ending = Ending.FINAL if message["event"] == "EndOfTurn" else Ending.INTERIM
    return Segment(ranked([Entry(words, None, text)]), ending, span, copies=_copies([message]))


def _streamed(message: Json, limits: Limits) -> Segment:
    """`is_final` settles some words, and `speech_final` ends the utterance."""
    entries, channel = message["channel"]["alternatives"], _channel(message.get("channel_index"))
    is_over = message.get("speech_final", True) or message.get("from_finalize")
    ending = Ending.INTERIM if not message.get("is_final", True) else Ending.FINAL if is_over else Ending.PART
    segment = Segment(ranked([_entry(each, limits) for each in entries]), ending, channel=channel)
    if segment.is_empty:  # it sends these all through a silence
        return replace(segment, hypotheses=())
    start, seconds = message.get("start"), message.get("duration")
    span = span_in(start, None if start is None or seconds is None else start + seconds)
    return replace(segment, span=span, copies=_copies(entries[:1]))


def _channel(index: Json) -> str | None:
    """Its number and the count of channels."""
    return label(index[0]) if isinstance(index, list) and len(index) > 1 and index[1] != 1 else None


def _response(results: Json, limits: Limits) -> Iterator[Segment]:
    channels, utterances = results["channels"], results.get("utterances") or []
    names = [str(at) if len(channels) > 1 else None for at in range(len(channels))]
    shared = [_channel_copies(results, at) for at in range(len(channels))]
    if _paragraphs(results):  # those of all channels, by turns
        whole = Mirror((results["paragraphs"], "transcript"), partial(_sentences_text, results))
        shared = [[*copies, whole] for copies in shared]

    def of_utterance(utterance: Json) -> Segment:
        at, hypotheses = utterance.get("channel") or 0, ranked([_entry(utterance, limits)])
        return Segment(hypotheses, speaker=label(utterance.get("speaker")), channel=names[at], copies=shared[at])

    def of_channel(at: int) -> Segment:
        hypotheses = ranked([_entry(entry, limits) for entry in channels[at]["alternatives"]])
        return Segment(hypotheses, Ending.NONE, channel=names[at], copies=shared[at])

    if utterances and all(len(channel["alternatives"]) <= 1 for channel in channels):
        return (guarded(of_utterance, utterance) for utterance in utterances)
    return (guarded(of_channel, at) for at in range(len(channels)))


def _entry(entry: Json, limits: Limits) -> Entry:
    words, text = entry.get("words") or (), entry.get("transcript")
    timed = list(map(_word, words))
    if not text or text.split() == [word.text for word in timed]:
        text = " ".join(word.get("punctuated_word") or word["word"] for word in words)
    return Entry(spoken(timed) or untimed_words(entry["transcript"], limits), entry.get("confidence"), text)


def _word(word: Json) -> TimedWord:
    return timed_word(word["word"], word.get("start"), word.get("end"), word.get("confidence"), word.get("speaker"))


def _copies(entries: Sequence[Json], mend: Mend | None = None) -> list[Copy]:
    def mend_all(before: list[Json], after: list[Json]) -> None:
        for word in made(before, after):
            if word.get("punctuated_word"):
                word["word"] = bare(word["punctuated_word"]).lower()
        if mend:
            mend(before, after)

    words = Words(*(entry.get("words") for entry in entries), key=_cell, mend=mend_all)
    return [Text(*((entry, "transcript") for entry in entries)), words]


def _cell(word: Json) -> Cell:
    return word, "punctuated_word" if word.get("punctuated_word") else "word"


def _channel_copies(results: Json, at: int) -> list[Copy]:
    best = (results["channels"][at]["alternatives"] or [{}])[0]
    utterances = [each for each in results.get("utterances") or () if (each.get("channel") or 0) == at]
    by_turns = [each for each in _paragraphs(results) if (each.get("channel") or 0) == at]
    analyses = (results.get(name) or {} for name in _ANALYSES if at == 0)
    quotes = [*(best.get("entities") or ()), *(each for found in analyses for each in found.get("segments") or ())]
    return [
        *_copies([best], partial(_recount, [*_paragraphs(best), *by_turns], quotes)),
        *_copies(utterances),
        Text((best.get("paragraphs"), "transcript")),
        Text(*_sentences(_paragraphs(best))),
        Text(*_sentences(by_turns)),
        Excerpts(partial(_excerpts, quotes, best.get("words") or ())),
    ]


def _paragraphs(holder: Json) -> list[Json]:
    return list((holder.get("paragraphs") or {}).get("paragraphs") or ())


def _sentences(paragraphs: Sequence[Json]) -> list[Cell]:
    return [(sentence, "text") for paragraph in paragraphs for sentence in paragraph.get("sentences") or ()]


def _sentences_text(results: Json) -> str:
    return " ".join(sentence["text"] for sentence, _ in _sentences(_paragraphs(results)))


def _excerpts(quotes: Sequence[Json], words: Sequence[Json]) -> Iterator[tuple[Cell, float, float]]:
    for quote in quotes if words else ():
        first, last = (words[min(int(quote[edge]), len(words) - 1)] for edge in ("start_word", "end_word"))
        yield from (((quote, key), span_of(first)[0], span_of(last)[1]) for key in ("text", "value"))


def _recount(paragraphs: Sequence[Json], quotes: Sequence[Json], before: list[Json], after: list[Json]) -> None:
    """Paragraphs count their words, and quotes point at theirs by number."""
    old, new = ([span_of(word)[0] for word in words] for words in (before, after))
    kept = set(new)

    def moved(seconds: float) -> int:
        return bisect_left(new, seconds) - bisect_left(old, seconds)

    for paragraph in paragraphs:
        if "num_words" in paragraph:
            paragraph["num_words"] += moved(paragraph["end"]) - moved(paragraph["start"])
    for quote in quotes:
        for edge in ("start_word", "end_word"):
            shift = moved(old[int(quote[edge])]) if quote[edge] < len(old) else len(new) - len(old)
            is_gone = edge == "end_word" and quote[edge] < len(old) and old[int(quote[edge])] not in kept
            quote[edge] += shift - is_gone
