"""The transport for asyncio."""

import asyncio
from functools import cached_property
from typing import Any

import grpc

from pearl_lattice.errors import PearlError
from pearl_lattice.service.remote.transport import (
    CHANNEL_OPTIONS,
    HEALTH_CHECK,
    NUDGE_SECONDS,
    Duplex,
    Transport,
    path_of,
)
from pearl_lattice.service.wire.fields import AnyMessage


class AsyncTransport(Transport):
    @cached_property
    def _channel(self) -> grpc.aio.Channel:
        """Made at first use, since it belongs to the loop that is running then."""
        if self._credentials is None:
            return grpc.aio.insecure_channel(self.endpoint.address, CHANNEL_OPTIONS)
        return grpc.aio.secure_channel(self.endpoint.address, self._credentials, CHANNEL_OPTIONS)

    async def call(self, method: str, request: bytes, timeout_seconds: float) -> bytes:
        call: Any = self._channel.unary_unary(path_of(method))
        try:
            response: bytes = await call(request, timeout=timeout_seconds, metadata=self._metadata)
        except grpc.RpcError as error:
            raise self.endpoint.failure(error) from None
        return response

    def open(self, method: str, response: type[AnyMessage]) -> Duplex[AnyMessage]:
        begin: Any = self._channel.stream_stream(path_of(method), response_deserializer=response.FromString)
        return _AsyncDuplex(self, begin(metadata=self._metadata))

    def _begin_health_check(self) -> object:
        check: Any = self._channel.unary_unary(HEALTH_CHECK)
        return check(b"", timeout=NUDGE_SECONDS)

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)

    def lock(self) -> asyncio.Lock:
        return asyncio.Lock()

    async def close(self) -> None:
        await self._channel.close(None)


class _AsyncDuplex(Duplex[AnyMessage]):
    def __init__(self, transport: Transport, call: Any) -> None:
        super().__init__(transport)
        self._call = call
        self._requests: asyncio.Queue[bytes] = asyncio.Queue()
        self._responses: asyncio.Queue[AnyMessage | PearlError] = asyncio.Queue()
        self._writer = asyncio.create_task(self._write())
        self._reader = asyncio.create_task(self._read())

    def send(self, request: bytes) -> None:
        self._requests.put_nowait(request)

    async def _next(self, timeout_seconds: float) -> AnyMessage | PearlError | None:
        try:
            async with asyncio.timeout(timeout_seconds):
                return await self._responses.get()
        except TimeoutError:
            return None

    def cancel(self) -> None:
        self._call.cancel()

    async def _write(self) -> None:
        try:
            # If a refusal cut a write short, gRPC would report it as INTERNAL. So wait to be let in.
            await self._call.initial_metadata()
            while True:
                await self._call.write(await self._requests.get())
        except (grpc.RpcError, asyncio.InvalidStateError):
            return  # the reader learns why the call ended

    async def _read(self) -> None:
        failure = None
        try:
            async for response in self._call:
                if not self._set_aside(response):
                    self._responses.put_nowait(response)
        except grpc.RpcError as error:
            failure = error
        finally:
            self._responses.put_nowait(self._ended(failure))
            self._writer.cancel()
