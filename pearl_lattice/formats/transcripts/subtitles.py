"""SRT and WebVTT: an utterance for each cue, or for each voice in it."""

import html
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise

from pearl_lattice.errors import InputError
from pearl_lattice.formats.decoding import refuse_binary
from pearl_lattice.formats.lattices.building import TimedWord
from pearl_lattice.formats.original.clocks import time_in
from pearl_lattice.formats.original.copies import Text
from pearl_lattice.formats.source import Pending, Source, Unnamed, refusal
from pearl_lattice.formats.transcripts.cutting import in_pieces
from pearl_lattice.formats.transcripts.segments import Entry, Segment, Span, label, ranked
from pearl_lattice.formats.transcripts.spoken_words import spoken, untimed_words
from pearl_lattice.formats.transcripts.utterances import utterance_of

_TIME = r"(?:\d{1,5}:)?\d{1,2}:\d{1,2}(?:[.,]\d{1,9})?"
_TIMING = re.compile(rf"\s*({_TIME})\s*-->\s*({_TIME})(?!\S)")
_NO_CUE = re.compile(r"\s*(?:WEBVTT|NOTE|STYLE|REGION)(?!\S)")
_BLOCK_END = re.compile(rb"\n[ \t]*\n")
_TAG = rf"</?(?:[biuv]|c|font|lang|ruby)(?:[.\s][^<>]*)?>|<{_TIME}>|<rt>[^<]*(?:</rt>)?|\{{\\[^{{}}]*\}}"
_LABEL = r"^[ \t]*(?:\[(?:[^\[\]\n]{1,40})\]:|\(speaker [\w?]+\)|speaker[ _]?\w{1,3}:)[ \t]*"  # WhisperX, whisper.cpp
_MARKUP = re.compile(f"({_TAG}|{_LABEL})", re.IGNORECASE | re.MULTILINE)
_SPEAKER = re.compile(r"<v(?:\.\S*)?\s+(.*)>|\s*\[(.*)\]:|\s*\((speaker .*)\)|\s*(speaker.*):", re.IGNORECASE)
_SHAPE = "Write a cue as its number, `00:00:01,000 --> 00:00:02,500`, its text and a blank line."


@dataclass(slots=True)
class _Voice:
    speaker: str | None
    runs: list[int] = field(default_factory=list)  # places in the cue's `parts`


@dataclass(slots=True)
class _Cue:
    line: int
    head: str  # as far as its text
    span: Span
    parts: list[str]  # text with its entities decoded, and markup, by turns
    tail: str

    def voices(self) -> list[_Voice]:
        voices = [_Voice(None)]
        for at, part in enumerate(self.parts):
            if at % 2 == 0:
                voices[-1].runs.append(at)
            elif named := _SPEAKER.match(part):
                voices.append(_Voice(label(html.unescape(named[named.lastindex or 0]))))
            elif part.lower() == "</v>":
                voices.append(_Voice(None))
        return [voice for voice in voices if self.text_of(voice)]

    def text_of(self, voice: _Voice) -> str:
        return " ".join("".join(self.parts[at] for at in voice.runs).split())


def looks_like_srt(text: str) -> bool:
    return any(map(_TIMING.match, text.lstrip().split("\n", 2)[:2]))


def looks_like_vtt(text: str) -> bool:
    return re.match(r"\s*WEBVTT(?!\S)", text) is not None


def cue_texts(source: Source) -> Iterator[tuple[int, str] | InputError]:
    """What each voice says in each cue, with the cue's line. A bad cue comes as its error."""
    for line, block, _ in _blocks(source):
        try:
            cue = _cue(line, block)
        except InputError as error:
            yield error.at(source.name)
        else:
            yield from ((line, cue.text_of(voice)) for voice in cue.voices()) if cue else ()


def read_subtitles(source: Source) -> Iterator[Pending]:
    return source.numbered(_utterances(source))


def _utterances(source: Source) -> Iterator[Unnamed]:
    is_vtt = False
    for line, block, raw in _blocks(source):
        is_vtt = is_vtt or looks_like_vtt(block)
        try:
            cue = _cue(line, block)
            segments = [piece for each in _segments(cue, source) for piece in in_pieces(each)] if cue else []
        except InputError as error:
            cue, segments = None, []
            yield Unnamed(refusal(error.at(source.name, line)))
        yield from (utterance_of(segment, source) for segment in segments)
        if source.document:
            source.document.add(raw if cue is None else partial(_written, cue, block, raw, is_vtt))
            source.document.release()


def _blocks(source: Source) -> Iterator[tuple[int, str, str]]:
    """With each block goes its text as the file has it, if that is kept."""
    while source.skip_space():
        line, data = source.line, source.take_through(_BLOCK_END)
        refuse_binary(data, line)
        lines = raw = source.decode(data, line).split("\n")
        if source.document:
            source.document.add(source.document.claim(1))
            raw = source.document.claim().split("\n")
        # Careless tools leave out the blank line between cues.
        timings = [at for at, text in enumerate(lines) if _TIMING.match(text)]
        later = timings if _NO_CUE.match(lines[0]) else timings[1:]
        starts = [at - lines[at - 1].strip().isdigit() for at in later if at]
        for start, end in pairwise([0, *starts, len(lines)]):
            ending = "\n" * (end < len(lines))
            yield line + start, "\n".join(lines[start:end]) + ending, "\n".join(raw[start:end]) + ending


def _cue(line: int, block: str) -> _Cue | None:
    if _NO_CUE.match(block):
        return None
    lines = block.split("\n")
    at = next((at for at, text in enumerate(lines[:2]) if "-->" in text), None)
    if at is None:
        raise InputError(f"{block.strip()[:40]!r} is in no cue, since no times come before it", _SHAPE, line=line)
    if not (timing := _TIMING.match(lines[at])):
        raise InputError(f"{lines[at].strip()[:60]!r} are not a cue's times", _SHAPE, line=line + at)
    span = time_in(timing[1]), time_in(timing[2])
    if span[1] < span[0]:
        raise InputError("the cue ends before it starts", "Mend its times.", line=line + at)
    head = "\n".join(lines[: at + 1]) + "\n"
    text = block[len(head) :].rstrip()
    parts = [part if index % 2 else _unescaped(part) for index, part in enumerate(_MARKUP.split(text))]
    return _Cue(line, head, span, parts, block[len(head) + len(text) :])


def _unescaped(text: str) -> str:
    """Only whole entities: the `&not` of `this&nothing` is text."""
    return re.sub(r"&#?\w{1,32};", lambda entity: html.unescape(entity[0]), text)


def _segments(cue: _Cue, source: Source) -> Iterator[Segment]:
    """Voices share their cue's time by the lengths of their words."""
    voices = cue.voices()
    texts = list(map(cue.text_of, voices))
    start, seconds, letters = cue.span[0], cue.span[1] - cue.span[0], sum(map(len, texts))
    for voice, text in zip(voices, texts, strict=True):
        span = start, round(start + seconds * len(text) / letters, 6)
        start = span[1]
        words = _stamped(cue, voice, span) or untimed_words(text, source.limits)
        copy = Text(*((cue.parts, at) for at in voice.runs), joiner="")
        yield Segment(
            ranked([Entry(words, None, text)]), span=span, speaker=voice.speaker, copies=[copy], line=cue.line
        )


def _stamped(cue: _Cue, voice: _Voice, span: Span) -> list[TimedWord]:
    """WebVTT may time the words inside a cue, as in `one <00:00:01.500>two`."""
    starts, texts = [span[0]], [""]
    for at in voice.runs:
        if at and re.fullmatch(f"<{_TIME}>", cue.parts[at - 1]):
            starts.append(min(max(time_in(cue.parts[at - 1][1:-1]), starts[-1]), span[1]))
            texts.append("")
        texts[-1] += cue.parts[at]
    if len(texts) == 1 or sum(len(text.split()) for text in texts) != len("".join(texts).split()):
        return []
    return spoken(map(TimedWord, texts, starts, [*starts[1:], span[1]]))


def _written(cue: _Cue, block: str, raw: str, is_vtt: bool) -> list[str]:
    """Text that did not change keeps its own entities."""
    old = _MARKUP.split(block[len(cue.head) :].rstrip())
    parts = [
        was if at % 2 or _unescaped(was) == part else _escaped(part, was, is_vtt)
        for at, (was, part) in enumerate(zip(old, cue.parts, strict=True))
    ]
    lines = [line for line in "".join(parts).split("\n") if line.strip()]  # a blank one would end the cue
    return [raw] if parts == old else [cue.head, "\n".join(lines), cue.tail]


def _escaped(text: str, was: str, is_vtt: bool) -> str:
    if not is_vtt and _unescaped(was) == was:
        return text.replace("-->", "->")
    escaped = html.escape(text, quote=False).replace("\xa0", "&nbsp;" if "&nbsp;" in was else "\xa0")
    return escaped.replace("&gt;", ">").replace("-->", "--&gt;") if ">" in was else escaped
