"""Replies that hold no transcript, since the service failed or has not finished. They are never silence."""

from pearl_lattice.errors import InputError
from pearl_lattice.formats.transcripts.segments import Json, failure, field

_REASONS = (
    "message",
    "err_msg",
    "description",
    "reason",
    "failure_reason",
    "failure_detail",
    "detail",
    "title",
    "code",
)
_FAILED = ("error", "failed", "rejected")
_RUNNING = ("queued", "processing", "in_progress", "running", "notstarted", "waiting")
_JOBS = ("TranscriptionJob", "MedicalTranscriptionJob")


def failure_in(message: Json) -> InputError | None:
    if not isinstance(message, dict):
        return None
    job = next((message[key] for key in _JOBS if isinstance(message.get(key), dict)), None)
    inner = [field(message, "error"), *(message[key] for key in message if key.endswith("Exception"))]
    for error in (each for each in inner if isinstance(each, str | dict | bool)):
        if reason := _reason(error) if isinstance(error, dict) else error:  # protobuf may print an unset error
            return failure(reason)
    status = str(field(message, "status") if job is None else job.get("TranscriptionJobStatus")).lower()
    if status in _FAILED or _is_error(message, status):
        return failure(_reason(job or message) or "it gives no reason")
    if status in _RUNNING or _is_running_operation(message):
        return InputError("the recognizer's job has not finished", "Fetch its result again when it has.")
    if job:
        return InputError("this describes a job, and holds no transcript", "Download its TranscriptFileUri.")
    return None


def _is_error(message: Json, status: str) -> bool:
    kinds = (message.get(key) for key in ("type", "message", "message_type"))
    return (
        any(kind in ("Error", "error") for kind in kinds)
        or bool(message.keys() & {"err_code", "__type"})
        or (len(status) == 3 and status.isdigit() and status >= "400")
        or {"code", "message"} <= message.keys() <= {"code", "message", "details", "innerError", "status"}
    )


def _is_running_operation(message: Json) -> bool:
    return "name" in message and "response" not in message and "google.cloud.speech" in str(message.get("metadata"))


def _reason(error: Json) -> Json:
    reasons = (field(error, key) for key in _REASONS)
    return next((reason for reason in reasons if reason and reason != "Error"), None)
