"""An utterance on a stream, kept until its final result so that it can be sent again."""

import dataclasses
import sys
import time
from collections import deque
from collections.abc import Iterable
from functools import partial

from pearl_lattice.engine.utterance import Utterance
from pearl_lattice.errors import InputError
from pearl_lattice.lattice.arcs import Arcs
from pearl_lattice.limits import Limits
from pearl_lattice.options import Options
from pearl_lattice.results import Result
from pearl_lattice.service.errors import ServerError
from pearl_lattice.service.fallback import own_answer
from pearl_lattice.service.remote.connection import Connection, encoding
from pearl_lattice.service.remote.transport import Duplex
from pearl_lattice.service.wire.lattices import Voices, encode_arcs, encode_options, encode_voices
from pearl_lattice.service.wire.results import decode_result
from pearl_lattice.v1 import pearl_pb2 as pb

Stream = Duplex[pb.UtteranceResponse]
_SPARE_STREAMS = 8  # each counts towards the server's max_streams while it waits
_REOPEN_SECONDS = 0.5
_WORK_SHARE = 0.8  # of the timeout; the rest is for the queue and the way back
_SERVER_DECIDES = Limits(max_arcs=sys.maxsize)
_ASK = pb.UtteranceRequest(ask=pb.Ask()).SerializeToString()


class StreamPool:
    """Streams between utterances. Utterances in turn share one, and those that overlap each get their own."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self._spare: deque[Stream] = deque()

    def take(self) -> Stream:
        while True:
            try:
                stream = self._spare.pop()
            except IndexError:
                return self.connection.transport.open("StreamUtterances", pb.UtteranceResponse)
            if stream.failure is None:
                return stream

    def give_back(self, stream: Stream) -> None:
        if len(self._spare) < _SPARE_STREAMS:
            self._spare.append(stream)
        else:
            stream.cancel()

    def __del__(self) -> None:
        for stream in self._spare:
            stream.cancel()


class ReplayedUtterance:
    def __init__(
        self,
        pool: StreamPool,
        id: str,
        options: Options,
        start: int,
        acoustic_scale: float,
        word_penalty: float,
        prompt: str | None,
        live: bool,
    ) -> None:
        self._stream: Stream | None = None
        self._pool, self._connection, self._start = pool, pool.connection, start
        # This copy refuses a bad piece at the call that gave it, and answers when no server does.
        search = partial(own_answer, options)
        self._local = Utterance(search, _SERVER_DECIDES, id, start, acoustic_scale, word_penalty, prompt)
        self._next_open = 0.0
        with encoding():
            begin = pb.Begin(
                model=self._connection.model,
                id=id,
                options=encode_options(_within(options, _WORK_SHARE * self._connection.timeout_seconds)),
                start=start,
                acoustic_scale=acoustic_scale,
                word_penalty=word_penalty,
                prompt=prompt,
                interim_only_when_asked=not live,
            )
        self._sent: list[bytes] = []
        self._send(pb.UtteranceRequest(begin=begin))

    def add(self, arcs: Arcs) -> None:
        with encoding():
            request = pb.UtteranceRequest(arcs=encode_arcs(arcs))
        self._local.add(arcs)
        self._send(request)

    def withdraw(self, arc_numbers: Iterable[int]) -> None:
        numbers = list(arc_numbers)
        self._local.withdraw(numbers)
        self._send(pb.UtteranceRequest(withdraw=pb.Withdraw(arc_numbers=numbers)))

    def replace(self, arcs: Arcs, start: int | None) -> None:
        start = self._start if start is None else start
        with encoding():
            request = pb.UtteranceRequest(snapshot=pb.Snapshot(arcs=encode_arcs(arcs), start=start))
        self._local.replace(arcs, start=start)
        self._start = start
        del self._sent[1:]
        self._send(request)

    def newest(self) -> Result | None:
        feedback = None if self._stream is None else self._stream.newest_feedback
        return None if feedback is None else decode_result(feedback)

    async def interim(self) -> Result:
        try:
            return await self._connection.retrying(partial(self._exchange, _ASK))
        except ServerError as error:
            return self._connection.fall_back(error, self._local.interim)

    async def finish(self, end: int | None, first_pass: str | None, written: str | None, voices: Voices) -> Result:
        with encoding():
            finish = pb.Finish(end=end, first_pass=first_pass, written=written, **encode_voices(**voices))
            request = pb.UtteranceRequest(finish=finish).SerializeToString()
        try:
            result = await self._connection.retrying(partial(self._exchange, request))
        except ServerError as error:
            own = partial(self._local.finish, end=end, first_pass=first_pass, written=written, **voices)
            return self._connection.fall_back(error, own)
        stream, self._stream = self._stream, None
        if stream is not None:
            self._pool.give_back(stream)
        return result

    def cancel(self) -> None:
        stream, self._stream = self._stream, None
        if stream is not None:
            stream.cancel()

    __del__ = cancel

    def _send(self, request: pb.UtteranceRequest) -> None:
        self._sent.append(request.SerializeToString())
        if self._stream is not None and self._stream.failure is None:
            self._stream.send(self._sent[-1])
        elif time.monotonic() >= self._next_open:
            self._open_stream()

    def _open_stream(self) -> Stream:
        """The stream that holds this utterance: if the last one was lost, a new one, with everything sent again."""
        stream = self._stream
        if stream is None or stream.failure is not None:
            self._stream = None
            if stream is not None and isinstance(stream.failure, InputError):
                raise stream.failure
            self._next_open = time.monotonic() + _REOPEN_SECONDS
            stream = self._stream = self._pool.take()
            for request in self._sent:
                stream.send(request)
        return stream

    async def _exchange(self, request: bytes, timeout_seconds: float) -> Result:
        stream = self._open_stream()
        stream.send(request)
        try:
            return decode_result((await stream.receive(timeout_seconds)).result)
        except BaseException:
            self.cancel()  # a late answer must not be taken for the next one
            raise


def _within(options: Options, seconds: float) -> Options:
    chosen = options.time_limit_seconds
    return dataclasses.replace(options, time_limit_seconds=seconds if chosen is None else min(chosen, seconds))
