"""What a client needs of gRPC, blocking or not."""

import os
import re
import time
from abc import ABC, abstractmethod
from contextlib import AbstractAsyncContextManager, suppress
from dataclasses import dataclass, field
from typing import Any, Generic

import grpc

from pearl_lattice.errors import InputError, LimitError, PearlError
from pearl_lattice.service.errors import ServerError
from pearl_lattice.service.secrets import read_pem
from pearl_lattice.service.wire.fields import ERROR_KIND, SERVICE, AnyMessage
from pearl_lattice.v1 import pearl_pb2 as pb

File = str | os.PathLike[str] | None
CHANNEL_OPTIONS = (
    ("grpc.max_receive_message_length", -1),
    ("grpc.lb_policy_name", "round_robin"),  # for a name with several addresses
    ("grpc.use_local_subchannel_pool", 1),  # or a new client inherits another's back-off
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
    ("grpc.keepalive_time_ms", 60_000),
    ("grpc.enable_retries", 0),  # they would buffer a second copy of what `Connection` repeats itself
)
HEALTH_CHECK = "/grpc.health.v1.Health/Check"
NUDGE_SECONDS = 1.0


class LostCallError(ServerError):
    """A failure that another try may mend."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Endpoint:
    """Where a server is, and how to be let in."""

    address: str
    token: str | None = field(repr=False)
    tls: bool
    ca_file: File
    cert_file: File
    key_file: File

    def credentials(self) -> grpc.ChannelCredentials | None:
        if bool(self.cert_file) != bool(self.key_file):
            raise InputError("a client certificate and its key go together", "Give both files.")
        files = (self.ca_file, self.key_file, self.cert_file)
        if not (self.tls or any(files)):
            return None
        return grpc.ssl_channel_credentials(*(read_pem(file) if file else None for file in files))

    def metadata(self) -> tuple[tuple[str, str], ...]:
        if self.token and not re.fullmatch(r"[!-~]+", self.token):
            raise InputError("the token holds a space or a letter outside ASCII", "Copy it again.")
        return (("authorization", f"Bearer {self.token}"),) if self.token else ()

    def failure(self, error: Any) -> PearlError:
        """What a failed gRPC call means to the caller."""
        code, details = error.code().name, error.details() or ""
        kind = next((value for key, value in error.trailing_metadata() or () if key == ERROR_KIND), None)
        if code == "RESOURCE_EXHAUSTED" and (sizes := re.search(r"larger than max \((\d+) vs. (\d+)", details)):
            cause = f"{int(sizes[1]):,} bytes is past the server's limit max_message_bytes = {int(sizes[2]):,}"
            return LimitError(cause, "Stream the arcs in pieces, or raise it with --max-message-bytes.")
        if code == "INVALID_ARGUMENT":
            return (LimitError if kind == "limit" else InputError)(details)
        lasting = kind is not None or code in ("NOT_FOUND", "UNAUTHENTICATED", "PERMISSION_DENIED", "UNIMPLEMENTED")
        # A proxy reports a lost replica under several codes, and any call may be repeated.
        return (ServerError if lasting else LostCallError)(code, f"{self.address}: {details}")


class Duplex(ABC, Generic[AnyMessage]):
    """An open stream. Responses are read as they come, so unrequested feedback never piles up."""

    def __init__(self, transport: "Transport") -> None:
        self._transport, self._endpoint = transport, transport.endpoint
        self.failure: PearlError | None = None  # set once the call has ended
        self.newest_feedback: pb.Result | None = None

    @abstractmethod
    def send(self, request: bytes) -> None:
        """Never waits, and never fails: `receive` reports a call that has ended."""

    async def receive(self, timeout_seconds: float) -> AnyMessage:
        """The next response that was asked for."""
        deadline = time.monotonic() + timeout_seconds
        while (response := await self._next(min(max(deadline - time.monotonic(), 0), NUDGE_SECONDS))) is None:
            if time.monotonic() >= deadline:
                raise LostCallError("DEADLINE_EXCEEDED", f"{self._endpoint.address} did not answer in time")
            self._transport.nudge()
        if isinstance(response, PearlError):
            raise response
        return response

    @abstractmethod
    async def _next(self, timeout_seconds: float) -> AnyMessage | PearlError | None: ...

    @abstractmethod
    def cancel(self) -> None:
        """End the call, which frees all that the server holds for it."""

    def _set_aside(self, response: AnyMessage) -> bool:
        if isinstance(response, pb.UtteranceResponse):
            self.newest_feedback = None if response.result.final else response.result
            return not response.requested
        return False

    def _ended(self, error: grpc.RpcError | None) -> PearlError:
        closed = LostCallError("UNAVAILABLE", f"{self._endpoint.address}: the stream has ended")
        self.failure = closed if error is None else self._endpoint.failure(error)
        return self.failure


class Transport(ABC):
    def __init__(self, endpoint: Endpoint) -> None:
        self.endpoint = endpoint
        self._credentials = endpoint.credentials()
        self._metadata = endpoint.metadata()
        self._next_nudge = 0.0
        self._nudging: object = None  # gRPC cancels a call that nobody holds

    def nudge(self) -> None:
        """Send something. While other streams are open, nginx holds back the reset of one whose replica has died.

        A keepalive ping would do as well, but many servers and proxies hang up on frequent ones.
        """
        if time.monotonic() >= self._next_nudge:
            self._next_nudge = time.monotonic() + NUDGE_SECONDS
            with suppress(ValueError, grpc.aio.UsageError):  # the channel has just been closed
                self._nudging = self._begin_health_check()

    @abstractmethod
    def _begin_health_check(self) -> object: ...

    @abstractmethod
    async def call(self, method: str, request: bytes, timeout_seconds: float) -> bytes: ...

    @abstractmethod
    def open(self, method: str, response: type[AnyMessage]) -> Duplex[AnyMessage]: ...

    @abstractmethod
    async def sleep(self, seconds: float) -> None: ...

    @abstractmethod
    def lock(self) -> AbstractAsyncContextManager[Any]: ...

    @abstractmethod
    async def close(self) -> None: ...


def path_of(method: str) -> str:
    return f"/{SERVICE}/{method}"
