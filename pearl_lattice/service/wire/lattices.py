"""What a client sends: arcs, lattices and options."""

from collections.abc import Sequence
from itertools import chain
from typing import Any, TypedDict

import numpy as np
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

from pearl_lattice.lattice.arcs import UNSTATED_POSTERIOR_SCALE, Arcs
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.options import Boost, Options, terms_of
from pearl_lattice.service.wire.fields import optional
from pearl_lattice.service.wire.lists import decode_boost, decode_lists, encode_lists, with_lists
from pearl_lattice.v1 import pearl_pb2 as pb

_SPELLINGS_AT_ONCE = 10_000  # so that other threads get Python's lock in between
_REQUIRED = {"source": "<i4", "target": "<i4", "word": "<i4", "acoustic": "<f8"}
_OPTIONAL = dict.fromkeys(("language", "posterior", "start_seconds", "end_seconds", "confidence"), "<f8")
_COLUMNS = _REQUIRED | _OPTIONAL
_SCALAR_OPTIONS = ("profile", "alternatives", "sound_alikes", "rejection", "caution", "effort", "time_limit_seconds")


class Voices(TypedDict):
    """Who spoke an utterance, as `Lattice` has it."""

    speaker: str | None
    speaker_turns: Sequence[tuple[float, str]]
    channel: str | None


def _raw_arcs_class() -> Any:
    """A twin of the Arcs message whose columns are bytes.

    A packed column of fixed-width numbers is the same on the wire as a bytes field that holds a little-endian array.
    Going through the twin copies a column at once, where protobuf would make a Python object of each number.
    """
    file = descriptor_pb2.FileDescriptorProto(name="raw_arcs.proto", syntax="proto3")
    twin = file.message_type.add()
    pb.Arcs.DESCRIPTOR.CopyToProto(twin)
    for field in twin.field:
        if field.name in _COLUMNS:
            field.type, field.label = field.TYPE_BYTES, field.LABEL_OPTIONAL
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName(twin.name))


_RawArcs = _raw_arcs_class()


def encode_arcs(arcs: Arcs) -> pb.Arcs:
    columns = ((name, getattr(arcs, name), dtype) for name, dtype in _COLUMNS.items())
    raw = {name: column.astype(dtype, copy=False).tobytes() for name, column, dtype in columns if column is not None}
    message = _RawArcs(vocabulary=arcs.vocabulary, posterior_scale=arcs.posterior_scale, **raw)
    return pb.Arcs.FromString(message.SerializeToString())


def decode_arcs(message: pb.Arcs) -> Arcs:
    # A sender may split a column or leave it unpacked. Writing the message again makes each one a single run.
    message.DiscardUnknownFields()
    raw = _RawArcs.FromString(message.SerializeToString())
    columns = {name: np.frombuffer(getattr(raw, name), dtype) for name, dtype in _COLUMNS.items()}
    given = {name: column for name, column in columns.items() if len(column) or name in _REQUIRED}
    places = range(0, len(raw.vocabulary), _SPELLINGS_AT_ONCE)
    vocabulary = chain.from_iterable(raw.vocabulary[at : at + _SPELLINGS_AT_ONCE] for at in places)
    return Arcs(vocabulary, **given, posterior_scale=optional(message, "posterior_scale", UNSTATED_POSTERIOR_SCALE))


def encode_lattice(lattice: Lattice) -> pb.Lattice:
    return pb.Lattice(
        id=lattice.id,
        arcs=encode_arcs(lattice.arcs),
        start=lattice.start,
        end=lattice.end,
        acoustic_scale=lattice.acoustic_scale,
        word_penalty=lattice.word_penalty,
        first_pass=lattice.first_pass,
        prompt=lattice.prompt,
        boost=lattice.boost,
        lists=encode_lists(lattice.lists),
        written=lattice.written,
        **encode_voices(lattice.speaker, lattice.speaker_turns, lattice.channel),
    )


def decode_lattice(message: pb.Lattice, arcs: Arcs | None = None) -> Lattice:
    """`arcs` are its own, where they are decoded already."""
    return Lattice(
        message.id,
        decode_arcs(message.arcs) if arcs is None else arcs,
        start=message.start,
        end=optional(message, "end"),
        acoustic_scale=optional(message, "acoustic_scale", 1.0),
        word_penalty=message.word_penalty,
        first_pass=optional(message, "first_pass"),
        prompt=optional(message, "prompt"),
        boost=tuple(message.boost[:]),
        lists=decode_lists(message.lists),
        written=optional(message, "written"),
        **decode_voices(message),
    )


def encode_voices(
    speaker: str | None, speaker_turns: Sequence[tuple[float, str]], channel: str | None
) -> dict[str, Any]:
    turns = [pb.SpeakerTurn(start_seconds=seconds, speaker=name) for seconds, name in speaker_turns]
    return {"speaker": speaker, "speaker_turns": turns, "channel": channel}


def decode_voices(message: pb.Lattice | pb.Finish) -> Voices:
    turns = tuple((turn.start_seconds, turn.speaker) for turn in message.speaker_turns)
    return Voices(speaker=optional(message, "speaker"), speaker_turns=turns, channel=optional(message, "channel"))


def encode_options(options: Options) -> pb.Options:
    message = pb.Options(weights=options.weights, **{name: getattr(options, name) for name in _SCALAR_OPTIONS})
    return with_lists(message, terms_of(options), options.lists)


def decode_options(message: pb.Options, boost: Boost | None = None) -> Options:
    """`boost` is the message's own, if that is decoded already."""
    return Options(
        weights=dict(sorted(message.weights.items())),
        boost=decode_boost(message.boost) if boost is None else boost,
        lists=decode_lists(message.lists),
        **{name: value for name in _SCALAR_OPTIONS if (value := optional(message, name)) is not None},
    )
