"""Training sentences from JSON Lines, each with the prompt that it answered."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from pearl_lattice.errors import InputError
from pearl_lattice.formats.source import Settings, Source
from pearl_lattice.formats.transcripts.json_messages import messages
from pearl_lattice.formats.transcripts.recognizers import recognizer_of
from pearl_lattice.formats.transcripts.segments import clean_text
from pearl_lattice.limits import Limits

_OPENING = re.compile(r"""\s*+(?:\[\s*+)?\{\s*+["']""")
_SIGN_LINES = 20
_SHAPE = 'Write {"prompt": "...", "text": "..."} on each line; the prompt may be left out.'


class Sentence(NamedTuple):
    text: str
    path: str
    line: int
    prompt: str = ""


class _RecognizedError(InputError):
    """What a recognizer heard, given in place of what was said."""


def is_json(text: str) -> bool:
    """Whether the text opens with a JSON object or, after a bad start, half of its first lines do."""
    lines = [line for line in text.lstrip().split("\n", _SIGN_LINES)[:_SIGN_LINES] if line.strip()]
    return bool(_OPENING.match(text)) or 2 * sum(bool(_OPENING.match(line)) for line in lines) >= len(lines) > 0


def read_sentences(text: str, name: str, limits: Limits) -> list[Sentence | InputError]:
    """Each sentence, or the fault of its line. A file with no good line is refused once, as a whole."""
    found = list(_lines(Source(iter([text.encode()]), name, name, Settings(limits=limits))))
    errors = [error for error in found if isinstance(error, InputError)]
    if errors and len(errors) == len(found):
        raise next((error for error in errors if isinstance(error, _RecognizedError)), errors[0])
    return found


def _lines(source: Source) -> Iterator[Sentence | InputError]:
    for line, value in messages(source):
        if isinstance(value, InputError):
            yield InputError(value.cause, _SHAPE, value.path, value.line)
            continue
        for message in value if isinstance(value, list) and value else [value]:
            try:
                yield _sentence(message, source.name, line)
            except InputError as error:
                yield error.at(source.name, line)


def _sentence(message: Any, name: str, line: int) -> Sentence:
    if not isinstance(message, dict):
        raise InputError(f"{json.dumps(message)[:40]} is not a JSON object", _SHAPE)
    fields = {key.strip().lower(): value for key, value in message.items()}
    if "hypotheses" in fields:
        raise _RecognizedError("this is an N-best list, and training needs what was really said", _SHAPE)
    # Vosk and Whisper write `text` too, but a plain sentence has no lists of words or segments beside it.
    plain = "text" in fields and ("prompt" in fields or not any(isinstance(value, list) for value in fields.values()))
    if not plain and (recognizer := recognizer_of(message)):
        raise _RecognizedError(
            f"this is the JSON that {recognizer} writes, and training needs what was really said", _SHAPE
        )
    if "text" not in fields:
        raise InputError('there is no "text"', _SHAPE)
    text, prompt = fields["text"], "" if fields.get("prompt") is None else fields["prompt"]
    for key, value in (("text", text), ("prompt", prompt)):
        if not isinstance(value, str):
            raise InputError(f"the {key} is {json.dumps(value)[:40]}", "Give a string.")
    return Sentence(" ".join(clean_text(text).split()), name, line, clean_text(prompt).strip())
