"""One call's life: admission, waiting on the client, work, the status that ends it, its log line and its metrics."""

import asyncio
import logging
import math
import os
import re
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

import grpc
from google.protobuf.message import Message

from pearl_lattice.allocator import give_back
from pearl_lattice.engine.stopped import or_stop_reason
from pearl_lattice.limits import Limits
from pearl_lattice.results import Result, StopReason
from pearl_lattice.service.server.logs import REQUEST, log_event
from pearl_lattice.service.server.metrics import Metrics
from pearl_lattice.service.server.models import Models
from pearl_lattice.service.server.refusals import Refusal, out_of_memory, out_of_time, overloaded, stopping
from pearl_lattice.service.server.workers import Workers
from pearl_lattice.service.wire.fields import ERROR_KIND, REQUEST_ID

Value = TypeVar("Value")
Handler = Callable[["Call"], Awaitable[Message | None]]  # a unary call's handler returns the response
_LONG_SECONDS = 0.2  # of work that may have taken much memory
_DRAIN_CHECK_SECONDS = 0.1
_LOGGED_ID_LETTERS = 200


@dataclass(slots=True)
class Shared:
    """What all calls on a server have in common."""

    limits: Limits
    workers: Workers
    metrics: Metrics
    models: Models
    calls: set["Call"] = field(default_factory=set)
    draining: bool = False

    def drain(self) -> None:
        self.draining = True
        for call in self.calls:
            call.check_silence()


class Call:
    def __init__(self, shared: Shared, method: str, context: Any) -> None:
        self.shared, self.limits = shared, shared.limits
        self._method, self._context = method, context
        self._waiting: tuple[float, float] | None = None  # since when, and for how long once the server is stopping
        self._watch: asyncio.TimerHandle | None = None

    async def serve(self, handler: Handler) -> bytes | None:
        began, request_id = time.monotonic(), self._request_id()
        REQUEST.set(request_id)
        trailers = [(REQUEST_ID, request_id)]
        code, details = grpc.StatusCode.CANCELLED, ""
        try:
            if len(self.shared.calls) >= self.limits.max_streams:
                raise overloaded(f"open calls are at the limit max_streams = {self.limits.max_streams:,}")
            response = await self._watched(handler)
            self._context.set_trailing_metadata(trailers)
            code = grpc.StatusCode.OK
            return None if response is None else response.SerializeToString()
        except Exception as error:
            refusal = Refusal.from_error(error)
            code, details = refusal.code, refusal.details
            trailers += [(ERROR_KIND, refusal.kind)] if refusal.kind else []
            del refusal  # its traceback holds this frame, and with it the whole utterance
        finally:
            self._record_call(code, details, time.monotonic() - began)
        self._context.set_trailing_metadata(trailers)
        self._context.set_code(code)
        self._context.set_details(details)
        return None

    async def read(self) -> bytes | None:
        """The next request, or None once the client has closed its side."""
        request = await self._context.read()
        return None if request is grpc.aio.EOF else request

    async def accept(self) -> None:
        """Tell a stream's client that it has been let in."""
        await _unless_gone(self._context.send_initial_metadata(()))

    async def write(self, response: Message) -> None:
        await _unless_gone(self._context.write(response.SerializeToString()))

    async def wait(self, for_client: Awaitable[Value], drain_seconds: float = math.inf) -> Value:
        """Wait for max_idle_seconds at most, and only for `drain_seconds` once the server is stopping."""
        self._waiting = time.monotonic(), drain_seconds
        try:
            return await for_client
        finally:
            self._waiting = None

    def check_silence(self) -> None:
        """One timer for the call, since one for each wait would cost as much as a fragment query."""
        if self._watch is not None:
            self._watch.cancel()
        now, idle_seconds, draining = time.monotonic(), self.limits.max_idle_seconds, self.shared.draining
        since, drain_seconds = self._waiting or (now, math.inf)
        left = since + min(idle_seconds, drain_seconds if draining else math.inf) - now
        loop = asyncio.get_running_loop()
        if left > 0:
            self._watch = loop.call_later(_DRAIN_CHECK_SECONDS if draining else left, self.check_silence)
        elif not self._silence.expired():
            self._silence.reschedule(loop.time())

    async def work(self, work: Callable[[], Value], size: float, may_refuse: bool = False, share: float = 1.0) -> Value:
        """With this `share` of the time to the caller's deadline. See `Workers.run`."""
        seconds = self._context.time_remaining()
        bounded = partial(_or_refusal, work, self.limits)
        return await self.shared.workers.run(
            bounded, math.inf if seconds is None else share * seconds, size, may_refuse
        )

    def record_result(self, model: str, result: Result, began: float) -> None:
        seconds = time.monotonic() - began
        self.shared.metrics.utterances.labels(model, result.verdict, result.stop_reason).inc()
        self.shared.metrics.final_seconds.labels(model).observe(seconds)
        log_event(
            "utterance",
            private={"text": result.text},
            id=result.id[:_LOGGED_ID_LETTERS],
            model=model,
            words=len(result.words),
            verdict=result.verdict,
            stop_reason=result.stop_reason,
            seconds=round(seconds, 4),
        )

    async def _watched(self, handler: Handler) -> Message | None:
        try:
            async with asyncio.timeout(None) as self._silence:
                self.shared.calls.add(self)
                self.check_silence()
                return await handler(self)
        except TimeoutError:
            if self.shared.draining:
                raise stopping() from None
            cause = f"the client was silent past the limit max_idle_seconds = {self.limits.max_idle_seconds}"
            raise Refusal(grpc.StatusCode.DEADLINE_EXCEEDED, f"{cause}. Open a new call.") from None
        finally:
            self.shared.calls.discard(self)
            if self._watch is not None:
                self._watch.cancel()

    def _record_call(self, code: grpc.StatusCode, details: str, seconds: float) -> None:
        self.shared.metrics.calls.labels(self._method, code.name).inc()
        level = logging.INFO if code in (grpc.StatusCode.OK, grpc.StatusCode.CANCELLED) else logging.WARNING
        fields: dict[str, Any] = {"method": self._method, "code": code.name, "seconds": round(seconds, 4)}
        if code is grpc.StatusCode.INVALID_ARGUMENT:
            fields["private"] = {"error": details}
        elif details:
            fields["error"] = details
        log_event("call", level, **fields)

    def _request_id(self) -> str:
        for key, value in self._context.invocation_metadata() or ():
            if key == REQUEST_ID and re.fullmatch(r"[\w.:-]{1,64}", value, re.ASCII):
                return str(value)
        return os.urandom(8).hex()


def _or_refusal(work: Callable[[], Value], limits: Limits) -> Value:
    """Work that has a best answer so far gives that itself."""
    began = time.monotonic()
    value = or_stop_reason(work)
    if time.monotonic() - began > _LONG_SECONDS:
        give_back()
    if isinstance(value, StopReason):
        raise out_of_time(limits) if value is StopReason.DEADLINE else out_of_memory(limits)
    return value


async def _unless_gone(sending: Awaitable[None]) -> None:
    try:
        await sending
    except grpc.aio.InternalError:
        raise Refusal(grpc.StatusCode.CANCELLED, "the client has gone") from None
