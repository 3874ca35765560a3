"""One JSON object a line, with no transcript in it unless the operator asks."""

import json
import logging
import traceback
from contextvars import ContextVar
from datetime import UTC, datetime

REQUEST: ContextVar[str | None] = ContextVar("request_id", default=None)
_log = logging.getLogger("pearl_lattice.server")


def log_event(
    event: str, level: int = logging.INFO, *, private: dict[str, str] | None = None, **fields: object
) -> None:
    """`private` is for whatever may quote a caller's words."""
    _log.log(level, event, extra={"fields": fields, "private": private or {}})


def log_bug(error: BaseException) -> None:
    stack = [f"{frame.filename}:{frame.lineno} {frame.name}" for frame in traceback.extract_tb(error.__traceback__)]
    log_event("bug", logging.ERROR, private={"error": str(error)}, type=type(error).__name__, stack=stack)


class JsonFormatter(logging.Formatter):
    def __init__(self, transcripts: bool) -> None:
        super().__init__()
        self._transcripts = transcripts

    def format(self, record: logging.LogRecord) -> str:
        request_id = REQUEST.get()
        # The values in a library's warning about a request may be the caller's words. Its template is not.
        event = record.getMessage() if self._transcripts or request_id is None else str(record.msg)
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "event": event,
            **({"request_id": request_id} if request_id else {}),
            **getattr(record, "fields", {}),
            **(getattr(record, "private", {}) if self._transcripts else {}),
        }
        return json.dumps(entry)
