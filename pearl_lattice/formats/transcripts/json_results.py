"""Utterances from JSON: the project's own N-best lines, and recognizers' results and streams."""

import json
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from pearl_lattice.errors import InputError
from pearl_lattice.formats.original.copies import SURPRISES
from pearl_lattice.formats.original.json_text import patched
from pearl_lattice.formats.source import NoLatticeError, Pending, Source, Unnamed, refusal
from pearl_lattice.formats.transcripts.cutting import in_pieces
from pearl_lattice.formats.transcripts.json_messages import is_python, loads, messages
from pearl_lattice.formats.transcripts.nbest import NBEST_SHAPE, nbest_utterance
from pearl_lattice.formats.transcripts.recognizers import RECOGNIZERS, holds_text, recognizer_of, segments_of
from pearl_lattice.formats.transcripts.segments import Segment
from pearl_lattice.formats.transcripts.streams import Stream
from pearl_lattice.formats.transcripts.utterances import utterance_of
from pearl_lattice.formats.transcripts.vendors import watson
from pearl_lattice.formats.transcripts.vendors.failures import failure_in

_NAMED_KEYS = 6


class _Message(NamedTuple):
    line: int
    value: Any
    before: str = ""  # from here on, the file's own text, where it is written back
    text: str = ""
    after: str = ""


def read_json(source: Source) -> Iterator[Pending]:
    return source.numbered(_Reader(source).utterances())


class _Reader:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._forced = source.settings.format if source.settings.format in (*RECOGNIZERS, "nbest") else None
        self._known, self._has_answered = "nbest" if self._forced == "nbest" else None, False
        self._stream = Stream(keeps_interims=source.document is not None and not source.live)
        # Held, with whether each holds words, until it is known whether the file is a transcript at all.
        self._strangers: list[tuple[InputError, bool]] = []

    def utterances(self) -> Iterator[Unnamed]:
        source, document = self._source, self._source.document
        try:
            for message, following in _in_pairs(source):
                values = message.value if isinstance(message.value, list) else [message.value]
                for value, after in zip(values, [*values[1:], following], strict=False):
                    yield from self._read(value, after, message.line)
                if document:
                    document.add(partial(_written, message))
                    if self._known and not self._stream.is_open:
                        document.release()
        except InputError:
            yield from self._whole(self._stream.end())
            raise
        yield from self._whole(self._stream.end())
        if self._known not in (None, "nbest") and not self._has_answered:  # a stream that heard nothing
            yield from self._whole(iter([Segment(line=1)]))
        if self._known is None and self._strangers:
            first = self._strangers[0][0]
            raise (InputError if self._has_answered else NoLatticeError)(first.cause, first.fix, first.path, first.line)

    def _read(self, value: Any, following: Any, line: int) -> Iterator[Unnamed]:
        if isinstance(value, InputError):
            yield self._refused(value, line)
            return
        name = "nbest" if isinstance(value, dict) and "hypotheses" in value else recognizer_of(value)
        if self._forced and (name or holds_text(value) or self._forced == "nbest"):
            name = self._forced
        failure = None if name == "nbest" else failure_in(value)
        if failure:
            yield self._refused(failure, line)
        if name and self._known is None:
            yield from (self._refused(error) for error, has_words in self._strangers if has_words or name == "nbest")
        self._known = name or self._known
        if self._known == "nbest" and not failure:
            yield nbest_utterance(value, self._source, line)
        elif name:
            whole = watson.with_later_labels(value, following) if name == "watson" else value
            for segment in self._segments(name, whole, line):
                if not (failure and segment.is_empty):
                    yield from self._whole(self._stream.add(segment))
        elif not failure:
            yield from self._stranger(value, line)

    def _stranger(self, value: Any, line: int) -> Iterator[Unnamed]:
        """Streams also carry status messages. One that seems to hold words is never passed over."""
        keys = ", ".join(json.dumps(key)[:40] for key in list(value)[:_NAMED_KEYS]) if isinstance(value, dict) else ""
        what = f"this JSON, with the keys {keys}," if keys else "this JSON"
        cause = f"{what} is neither an N-best list nor a known recognizer's result"
        if self._known is None:
            self._strangers.append((InputError(cause, NBEST_SHAPE, self._source.name, line), holds_text(value)))
            self._source.limits.check("max_words", len(self._strangers), "messages of no known kind")
        elif holds_text(value):
            yield self._refused(InputError(cause, "Save the recognizer's response unchanged."), line)

    def _segments(self, name: str, value: Any, line: int) -> Iterator[Segment]:
        try:
            for segment in segments_of(name, value, self._source.limits):
                yield replace(segment, line=line, fault=segment.fault and _explained(segment.fault, name))
        except SURPRISES as error:
            yield Segment(line=line, fault=_explained(error, name))

    def _whole(self, segments: Iterator[Segment]) -> Iterator[Unnamed]:
        for segment in segments:
            self._has_answered = True
            if isinstance(segment.fault, InputError):
                yield self._refused(segment.fault, segment.line)
            else:
                yield from (utterance_of(piece, self._source) for piece in in_pieces(segment))

    def _refused(self, error: InputError, line: int | None = None) -> Unnamed:
        self._has_answered = True
        return Unnamed(refusal(error.at(self._source.name, line)))


def _explained(error: Exception, name: str) -> InputError:
    if isinstance(error, InputError):
        return error
    wrong = "a field that it needs is null" if "NoneType" in str(error) else "a field has the wrong type"
    fault = f"it lacks the field {error}" if isinstance(error, KeyError) else wrong
    return InputError(f"this is not the JSON that {name} writes: {fault}", "Save its response unchanged.")


def _in_pairs(source: Source) -> Iterator[tuple[_Message, Any]]:
    """Each message with the next one's value, where Watson may name its speakers there and no pipe would wait."""
    held: _Message | None = None
    try:
        for message in _messages(source):
            if held:
                first, held = held, None
                yield first, message.value
            if not source.live and isinstance(message.value, dict) and watson.wrote(message.value):
                held = message
            else:
                yield message, None
    except InputError:
        yield from [(held, None)] if held else ()
        raise
    yield from [(held, None)] if held else ()


def _messages(source: Source) -> Iterator[_Message]:
    for line, value in messages(source):
        if source.document is None:
            yield _Message(line, value)
        else:
            before, text = source.document.claim(1), source.document.claim()
            source.take_space()  # on a pipe, the line's end must not wait for the next message
            yield _Message(line, value, before, text, source.document.claim())


def _written(message: _Message) -> Iterator[str]:
    _, value, before, text, after = message
    body = text.rstrip()
    yield before
    if isinstance(value, InputError):
        yield body
    elif is_python(body):
        yield body if loads(body) == value else repr(value)
    else:
        yield from patched(body, value)
    yield text[len(body) :] + after
