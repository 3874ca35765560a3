"""How a call ends when it gets no answer."""

from typing import Self

import grpc

from pearl_lattice.errors import InputError, LimitError, ModelError
from pearl_lattice.limits import Limits
from pearl_lattice.service.server.logs import log_bug

_DETAILS_BYTES = 2000  # escaping may triple them, and gRPC may drop metadata past 8 KB


class Refusal(Exception):
    def __init__(self, code: grpc.StatusCode, details: str, kind: str | None = None) -> None:
        super().__init__(details)
        self.code, self.kind = code, kind
        self.details = details.encode(errors="replace")[:_DETAILS_BYTES].decode(errors="ignore")

    @classmethod
    def from_error(cls, error: Exception) -> Self:
        if isinstance(error, cls):
            return error
        if isinstance(error, InputError) and not isinstance(error, ModelError):
            return cls(grpc.StatusCode.INVALID_ARGUMENT, str(error), "limit" if isinstance(error, LimitError) else None)
        log_bug(error)
        return cls(grpc.StatusCode.INTERNAL, "the server failed. Its log has the cause, under this request id.", "bug")


def overloaded(cause: str) -> Refusal:
    return Refusal(grpc.StatusCode.RESOURCE_EXHAUSTED, f"{cause}. Try again later, or add a replica.")


def out_of_time(limits: Limits) -> Refusal:
    cause = f"the work ran past its deadline or the limit max_work_seconds = {limits.max_work_seconds}"
    return Refusal(grpc.StatusCode.DEADLINE_EXCEEDED, f"{cause}. Send smaller batches, or less text.", "limit")


def out_of_memory(limits: Limits) -> Refusal:
    cause = f"the work ran past the limit max_work_bytes = {limits.max_work_bytes:,}"
    return Refusal(grpc.StatusCode.RESOURCE_EXHAUSTED, f"{cause}. Send smaller batches, or less text.", "limit")


def stopping() -> Refusal:
    return Refusal(grpc.StatusCode.UNAVAILABLE, "the server is stopping. Try another.")
