"""The transport whose coroutines block and never suspend, so that they need no event loop."""

import queue
import threading
import time
from collections.abc import Coroutine
from typing import Any, TypeVar

import grpc

from pearl_lattice.errors import PearlError
from pearl_lattice.service.remote.transport import (
    CHANNEL_OPTIONS,
    HEALTH_CHECK,
    NUDGE_SECONDS,
    Duplex,
    Endpoint,
    Transport,
    path_of,
)
from pearl_lattice.service.wire.fields import AnyMessage

Value = TypeVar("Value")


def run(coroutine: Coroutine[Any, Any, Value]) -> Value:
    """The value of a coroutine that awaits only a `BlockingTransport`."""
    try:
        coroutine.send(None)
    except StopIteration as stop:
        value: Value = stop.value
        return value
    raise RuntimeError("a blocking call tried to suspend")


class BlockingTransport(Transport):
    def __init__(self, endpoint: Endpoint) -> None:
        super().__init__(endpoint)
        if self._credentials is None:
            self._channel = grpc.insecure_channel(endpoint.address, CHANNEL_OPTIONS)
        else:
            self._channel = grpc.secure_channel(endpoint.address, self._credentials, CHANNEL_OPTIONS)

    async def call(self, method: str, request: bytes, timeout_seconds: float) -> bytes:
        call: grpc.UnaryUnaryMultiCallable[bytes, bytes] = self._channel.unary_unary(path_of(method))
        try:
            return call(request, timeout=timeout_seconds, metadata=self._metadata)
        except grpc.RpcError as error:
            raise self.endpoint.failure(error) from None

    def open(self, method: str, response: type[AnyMessage]) -> Duplex[AnyMessage]:
        requests: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        begin: Any = self._channel.stream_stream(path_of(method), response_deserializer=response.FromString)
        return _BlockingDuplex(self, begin(iter(requests.get, None), metadata=self._metadata), requests)

    def _begin_health_check(self) -> object:
        check: Any = self._channel.unary_unary(HEALTH_CHECK)
        return check.future(b"", timeout=NUDGE_SECONDS)

    async def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    def lock(self) -> "_Lock":
        return _Lock()

    async def close(self) -> None:
        self._channel.close()


class _BlockingDuplex(Duplex[AnyMessage]):
    def __init__(self, transport: Transport, call: Any, requests: queue.SimpleQueue[bytes | None]) -> None:
        super().__init__(transport)
        self._call, self._requests = call, requests
        self._responses: queue.SimpleQueue[AnyMessage | PearlError] = queue.SimpleQueue()
        threading.Thread(target=self._read, name="pearl-lattice stream", daemon=True).start()

    def send(self, request: bytes) -> None:
        self._requests.put(request)

    async def _next(self, timeout_seconds: float) -> AnyMessage | PearlError | None:
        try:
            return self._responses.get(timeout=timeout_seconds)
        except queue.Empty:
            return None

    def cancel(self) -> None:
        self._call.cancel()

    def _read(self) -> None:
        try:
            for response in self._call:
                if not self._set_aside(response):
                    self._responses.put(response)
            self._responses.put(self._ended(None))
        except grpc.RpcError as error:
            self._responses.put(self._ended(error))
        finally:
            self._requests.put(None)  # lets gRPC's sending thread go


class _Lock:
    def __init__(self) -> None:
        self._lock = threading.Lock()

    async def __aenter__(self) -> None:
        self._lock.acquire()

    async def __aexit__(self, *exception: object) -> None:
        self._lock.release()
