"""StreamUtterances: pieces in, feedback and final results out."""

import asyncio
import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from pearl_lattice.engine.utterance import Utterance
from pearl_lattice.errors import InputError
from pearl_lattice.results import Result, StopReason
from pearl_lattice.service.server.calls import Call
from pearl_lattice.service.server.refusals import Refusal, stopping
from pearl_lattice.service.server.requests import (
    bounded_arcs,
    bounded_options,
    bounded_prompt,
    check_voices,
    check_words,
    check_written,
)
from pearl_lattice.service.wire.fields import optional, parsed
from pearl_lattice.service.wire.lattices import decode_voices
from pearl_lattice.service.wire.results import encode_result
from pearl_lattice.v1 import pearl_pb2 as pb

_INBOX_MESSAGES = 256  # past either bound, gRPC's flow control holds the client back
_INBOX_BYTES = 2**20
_INLINE_BYTES = 2**18  # a larger piece would hold up the loop while it is decoded
_INLINE_BEGIN_BYTES = 2**12  # a longer one holds a list, which takes time to compile
_FEEDBACK_SHARE = 0.25  # of the time to the deadline, for a result that nobody asked for
_BUSY_SECONDS = 0.1  # until feedback that found no free worker is tried again
_DRAIN_SECONDS = 0.2  # for a `begin` that is already on its way
_LINGER_TURNS, _LINGER_TURN_SECONDS = 20, 0.05


async def stream_utterances(call: Call) -> None:
    await call.accept()
    await _Stream(call).run()


@dataclass(slots=True)
class _Open:
    utterance: Utterance
    model_name: str
    pushes_feedback: bool
    size: int = 0  # the bytes of its requests
    changed: bool = False  # since the last interim result


class _Stream:
    """One task reads ahead into an inbox. This one empties it before each interim result, so each is the newest."""

    def __init__(self, call: Call) -> None:
        self._call, self._shared = call, call.shared
        self._inbox: deque[tuple[bytes, bool]] = deque()  # each request, and whether the server was stopping by then
        self._inbox_bytes = 0
        self._news, self._room = asyncio.Event(), asyncio.Event()
        self._open: _Open | None = None
        self._sending: asyncio.Task[None] | None = None

    async def run(self) -> None:
        reader = asyncio.create_task(self._read_ahead())
        try:
            while self._inbox or not reader.done():
                if self._inbox:
                    await self._carry_out(*self._take())
                elif self._open is not None and self._open.changed and self._open.pushes_feedback:
                    await self._push_feedback(self._open)
                else:
                    await self._call.wait(self._next_news(), _DRAIN_SECONDS if self._open is None else math.inf)
            reader.result()
            if self._open is not None:
                await asyncio.sleep(_DRAIN_SECONDS)  # a cancelled call looks the same until gRPC cancels this task
                raise InputError("the stream ended inside an utterance", "Send `finish` before you close it.")
        except (InputError, Refusal):
            await self._linger(reader)
            raise
        finally:
            self._open = None
            self._inbox.clear()
            for task in (reader, self._sending):
                if task is not None and not task.cancel() and not task.cancelled():
                    task.exception()  # it only repeats that the client has gone

    async def _read_ahead(self) -> None:
        try:
            while (content := await self._call.read()) is not None:
                self._inbox.append((content, self._shared.draining))
                self._inbox_bytes += len(content)
                self._news.set()
                while len(self._inbox) >= _INBOX_MESSAGES or self._inbox_bytes >= _INBOX_BYTES:
                    self._room.clear()
                    await self._room.wait()
        finally:
            self._news.set()

    async def _linger(self, reader: asyncio.Task[None]) -> None:
        """Wait for a gap in the client's writing. gRPC's asyncio client loses a status that cuts a write short."""
        for _ in range(_LINGER_TURNS):
            while self._inbox:
                self._take()
            await asyncio.wait([reader], timeout=_LINGER_TURN_SECONDS)
            if not self._inbox:
                return

    def _take(self) -> tuple[bytes, bool]:
        content, late = self._inbox.popleft()
        self._inbox_bytes -= len(content)
        self._room.set()
        return content, late

    async def _next_news(self) -> None:
        self._news.clear()
        await self._news.wait()

    async def _carry_out(self, content: bytes, late: bool) -> None:
        request = parsed(pb.UtteranceRequest, content)
        event, current = request.WhichOneof("event"), self._open
        if current is not None:
            current.size += len(content)
        if event is None:
            raise InputError("the request holds no event", "Set one of begin, arcs, withdraw, snapshot, ask, finish.")
        if event == "begin":
            if late:
                raise stopping()
            await self._begin(request.begin, len(content))
        elif current is None:
            raise InputError(f"`{event}` came outside an utterance", "Send `begin` first.")
        elif event == "ask":
            await self._send(await self._interim(current, requested=True))
        elif event == "finish":
            await self._finish(current, request.finish)
        elif len(content) < _INLINE_BYTES:
            self._revise(current, request)
        else:
            await self._call.work(partial(self._revise, current, request), math.inf)  # never to be run twice

    async def _begin(self, begin: pb.Begin, size: int) -> None:
        if self._open is not None:
            raise InputError("`begin` came inside an utterance", "Send `finish` first, or open a second stream.")
        self._shared.workers.check_load()
        name, model = self._shared.models.find(begin.model)

        def opened() -> Utterance:
            return model.stream(
                begin.id,
                bounded_options(begin.options, self._call.limits),
                start=begin.start,
                acoustic_scale=optional(begin, "acoustic_scale", 1.0),
                word_penalty=begin.word_penalty,
                **bounded_prompt(begin, self._call.limits),
            )

        utterance = opened() if size < _INLINE_BEGIN_BYTES else await self._call.work(opened, size)
        self._open = _Open(utterance, name, not begin.interim_only_when_asked)

    def _revise(self, current: _Open, request: pb.UtteranceRequest) -> None:
        limits, snapshot = self._call.limits, request.snapshot
        if request.HasField("arcs"):
            current.utterance.add(bounded_arcs(request.arcs, limits))
        elif request.HasField("snapshot"):
            current.utterance.replace(bounded_arcs(snapshot.arcs, limits), start=optional(snapshot, "start"))
        else:
            limits.check("max_arcs", len(request.withdraw.arc_numbers), "withdrawn arcs")
            current.utterance.withdraw(request.withdraw.arc_numbers)
        current.changed = True

    async def _finish(self, current: _Open, finish: pb.Finish) -> None:
        began = time.monotonic()
        check_words([finish.first_pass], self._call.limits)
        check_written(finish.written, self._call.limits)
        given = {name: optional(finish, name) for name in ("end", "first_pass", "written")}
        check_voices(**(voices := decode_voices(finish)), limits=self._call.limits)
        search = partial(current.utterance.finish, **given, **voices)
        result, response = await self._call.work(partial(_respond, search, True), current.size)
        self._open = None
        self._call.record_result(current.model_name, result, began)
        await self._send(response)

    async def _interim(self, current: _Open, requested: bool) -> pb.UtteranceResponse:
        current.changed = False
        search = partial(_respond, current.utterance.interim, requested)
        result, response = await self._call.work(search, current.size, share=1.0 if requested else _FEEDBACK_SHARE)
        if result.stop_reason in (StopReason.DEADLINE, StopReason.MAX_THEORIES):
            current.pushes_feedback = False  # it only grows, and the final result needs the time
        self._shared.metrics.interim_results.inc()
        return response

    async def _push_feedback(self, current: _Open) -> None:
        if self._sending is not None and not self._sending.done():
            await self._call.wait(self._next_news())
        elif not self._shared.workers.any_free:
            timer = asyncio.get_running_loop().call_later(_BUSY_SECONDS, self._news.set)
            await self._next_news()
            timer.cancel()
        else:
            await self._sent()
            try:
                response = await self._interim(current, requested=False)
            except InputError:
                return  # a later revision may mend it, and if none does, `finish` says so
            self._sending = asyncio.create_task(self._call.write(response))
            self._sending.add_done_callback(lambda _: self._news.set())

    async def _send(self, response: pb.UtteranceResponse) -> None:
        await self._sent()
        await self._call.wait(self._call.write(response))

    async def _sent(self) -> None:
        sending, self._sending = self._sending, None
        if sending is not None:
            await self._call.wait(sending)


def _respond(search: Callable[[], Result], requested: bool) -> tuple[Result, pb.UtteranceResponse]:
    result = search()
    return result, pb.UtteranceResponse(result=encode_result(result), requested=requested)
