"""Optional fields, enumerations and damaged messages."""

from typing import Any, TypeVar

from google.protobuf.message import DecodeError, Message

from pearl_lattice.errors import InputError
from pearl_lattice.results import Reading, StopReason, Verdict
from pearl_lattice.v1 import pearl_pb2 as pb

AnyMessage = TypeVar("AnyMessage", bound=Message)

SERVICE = pb.DESCRIPTOR.services_by_name["Pearl"].full_name
ERROR_KIND = "pearl-error"  # a key of the trailing metadata
REQUEST_ID = "x-request-id"
ALL_WORDS = -1  # as a count of next words

VERDICT_NUMBERS = {verdict: pb.Verdict.Value(f"VERDICT_{verdict.name}") for verdict in Verdict}
VERDICTS = {number: verdict for verdict, number in VERDICT_NUMBERS.items()}
STOP_NUMBERS = {reason: pb.StopReason.Value(f"STOP_REASON_{reason.name}") for reason in StopReason}
STOP_REASONS = {number: reason for reason, number in STOP_NUMBERS.items()}
_READINGS: dict[int, Reading] = {
    pb.READING_SENTENCE: "sentence",
    pb.READING_PREFIX: "prefix",
    pb.READING_FRAGMENT: "fragment",
}


def optional(message: Message, field: str, default: Any = None) -> Any:
    return getattr(message, field) if message.HasField(field) else default


def parsed(kind: type[AnyMessage], content: bytes) -> AnyMessage:
    try:
        return kind.FromString(content)
    except (DecodeError, UnicodeDecodeError):
        cause = f"the message is no {kind.DESCRIPTOR.name}, or holds text that is not UTF-8"
        raise InputError(cause, "Generate the client from pearl.proto.") from None


def encode_reading(reading: str) -> pb.Reading.ValueType:
    if reading not in _READINGS.values():
        raise InputError(f"words cannot be read as {reading!r}", "Choose sentence, prefix or fragment.")
    return pb.Reading.Value(f"READING_{reading.upper()}")


def decode_reading(number: int, default: Reading = "sentence") -> Reading:
    if number and number not in _READINGS:
        raise InputError(f"there is no Reading {number}", "Choose a sentence, a prefix or a fragment.")
    return _READINGS.get(number, default)


def encode_word_count(count: int | None) -> int:
    if count is not None and count < 0:
        raise InputError(f"the count of next words is {count}", "Give 0 or more, or None for all.")
    return ALL_WORDS if count is None else min(count, 2**31 - 1)


def decode_word_count(count: int) -> int | None:
    if count < ALL_WORDS:
        raise InputError(f"next_word_count is {count}", "Give 0 or more, or -1 for all.")
    return None if count == ALL_WORDS else count
