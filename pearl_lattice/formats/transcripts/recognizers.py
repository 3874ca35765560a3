"""Which recognizer wrote a JSON message. To add one, give it a module in `vendors` and name it here."""

from collections.abc import Iterator

from pearl_lattice.errors import InputError
from pearl_lattice.formats.transcripts.segments import Json, Segment
from pearl_lattice.formats.transcripts.vendors import (
    assemblyai,
    aws,
    azure,
    deepgram,
    espnet,
    google,
    nemo,
    rev,
    sherpa,
    speechmatics,
    vosk,
    watson,
    whisper,
)
from pearl_lattice.limits import Limits

# Each has `wrote` and `segments`. They are asked in this order, so those with the most telling fields come first.
RECOGNIZERS = {
    module.__name__.rpartition(".")[2]: module
    for module in (
        nemo,
        azure,
        deepgram,
        aws,
        speechmatics,
        assemblyai,
        rev,
        espnet,
        sherpa,
        watson,
        google,
        whisper,
        vosk,
    )
}
_TEXT_KEYS = frozenset(
    {"text", "transcript", "transcription", "words", "alternatives", "segments", "results", "tokens"}
)


def recognizer_of(message: Json) -> str | None:
    if not isinstance(message, dict):
        return None
    return next((name for name, module in RECOGNIZERS.items() if module.wrote(message)), None)


def segments_of(name: str, message: Json, limits: Limits) -> Iterator[Segment]:
    """A reader that `--format` forces on a stranger's JSON may find nothing in it, which is no silence."""
    segments = RECOGNIZERS[name].segments(message, limits)
    if not RECOGNIZERS[name].wrote(message):
        segments = list(segments)
        if message.get("text") != "" and all(each.is_empty and not each.fault for each in segments):
            raise InputError(f"this is not the JSON that {name} writes", "Leave --format out, or name another.")
    yield from segments


def holds_text(message: Json) -> bool:
    return isinstance(message, dict) and any(key.lower() in _TEXT_KEYS and message[key] for key in message)
