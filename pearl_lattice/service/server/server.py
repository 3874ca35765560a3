"""The server's life: listening, reloading and stopping."""

import asyncio
import logging
import signal
from collections.abc import Callable
from typing import Any

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection
from prometheus_client import start_http_server

from pearl_lattice.errors import PearlError
from pearl_lattice.service.server.calls import Call, Handler, Shared
from pearl_lattice.service.server.fragment_stream import stream_fragments
from pearl_lattice.service.server.logs import log_bug, log_event
from pearl_lattice.service.server.metrics import Metrics
from pearl_lattice.service.server.models import Loader, Models
from pearl_lattice.service.server.refusals import Refusal
from pearl_lattice.service.server.security import Gate, Secrets, warn_if_open
from pearl_lattice.service.server.settings import Address, Settings
from pearl_lattice.service.server.unary import UNARY_HANDLERS
from pearl_lattice.service.server.utterance_stream import stream_utterances
from pearl_lattice.service.server.workers import Workers
from pearl_lattice.service.wire.fields import SERVICE

_STREAM_HANDLERS: dict[str, Handler] = {"StreamUtterances": stream_utterances, "StreamFragments": stream_fragments}
_EXCLUSIVE_PORT = ("grpc.so_reuseport", 0)  # or a second server shares a taken port in silence
# A client may ping once a second, with or without a call. Half of that leaves room for pings that the network bunches.
_KEEPALIVE = (("grpc.http2.min_ping_interval_without_data_ms", 500), ("grpc.keepalive_permit_without_calls", 1))


class Server:
    def __init__(self, settings: Settings, load: Loader) -> None:
        """Read the secrets and the models. Whatever is wrong with them is raised here."""
        for address in (settings.listen, settings.health_listen, settings.metrics_listen):
            if address is not None:
                address.check_free()
        self._settings, self._load = settings, load
        self._gate = Gate(Secrets.read(settings), self._method("unauthenticated", _refuse, streams=True))
        workers, metrics = Workers(settings.jobs, settings.limits), Metrics()
        self._shared = shared = Shared(settings.limits, workers, metrics, Models(load))
        metrics.open_calls.set_function(lambda: len(shared.calls))
        metrics.queue_seconds.set_function(workers.queue_seconds)
        self._reloading = asyncio.Lock()
        self._listeners: list[grpc.aio.Server] = []
        self._metrics_server: Any = None
        self.addresses: dict[str, Address] = {}  # those bound, as `listening`, `health` and `metrics`

    async def start(self) -> None:
        settings = self._settings
        self._health: Any = health.aio.HealthServicer()
        await self._health.set(SERVICE, health_pb2.HealthCheckResponse.SERVING)
        await self._listen("listening", self._main_server(), settings.listen, self._gate.credentials(settings))
        if settings.health_listen:
            await self._listen(
                "health", grpc.aio.server(options=[_EXCLUSIVE_PORT, *_KEEPALIVE]), settings.health_listen, None
            )
        if address := settings.metrics_listen:
            try:
                self._metrics_server, _ = start_http_server(address.port, address.host, self._shared.metrics.registry)
            except OSError as error:
                raise address.unusable(error.strerror) from None
            self.addresses["metrics"] = Address(address.host, self._metrics_server.server_port)
        warn_if_open(settings)
        log_event("started", address=str(self.addresses["listening"]), models=self._shared.models.names)

    async def reload(self) -> None:
        """Read models, tokens and certificates again. If any of them fails, all stay as they were."""
        async with self._reloading:
            try:
                fresh = await asyncio.to_thread(lambda: (Secrets.read(self._settings), Models(self._load)))
            except Exception as error:
                if not isinstance(error, PearlError):
                    log_bug(error)
                self._shared.metrics.reloads.labels("failed").inc()
                log_event("reload failed", logging.ERROR, error=str(error))
            else:
                self._gate.secrets, self._shared.models = fresh
                self._shared.metrics.reloads.labels("done").inc()
                log_event("reloaded", models=self._shared.models.names)

    async def stop(self) -> None:
        """Take nothing new, and give the utterances in flight `grace_seconds` to finish."""
        log_event("stopping", open_calls=len(self._shared.calls))
        await self._health.enter_graceful_shutdown()
        self._shared.drain()
        for listener in self._listeners:
            await self._close(listener)
        if self._metrics_server is not None:
            await asyncio.to_thread(self._metrics_server.shutdown)
            self._metrics_server.server_close()
        self._shared.workers.close()
        log_event("stopped")

    async def _close(self, listener: grpc.aio.Server) -> None:
        closing = asyncio.create_task(listener.stop(self._settings.grace_seconds))
        while not (await asyncio.wait([closing], timeout=0.25))[0]:
            if not self._shared.calls:
                await listener.stop(1.0)  # only health watchers are left, and they never hang up

    def _main_server(self) -> grpc.aio.Server:
        options = [
            _EXCLUSIVE_PORT,
            ("grpc.max_receive_message_length", min(self._settings.limits.max_message_bytes, 2**31 - 1)),
            *_KEEPALIVE,
        ]
        server = grpc.aio.server(interceptors=[self._gate], options=options)
        methods = {name: self._method(name, handler, streams=False) for name, handler in UNARY_HANDLERS.items()}
        methods |= {name: self._method(name, handler, streams=True) for name, handler in _STREAM_HANDLERS.items()}
        server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler(SERVICE, methods)])
        reflection.enable_server_reflection([SERVICE, health.SERVICE_NAME, reflection.SERVICE_NAME], server)
        return server

    def _method(self, name: str, handler: Handler, streams: bool) -> "grpc.RpcMethodHandler[Any, Any]":
        async def serve(_requests: object, context: object) -> bytes | None:
            return await Call(self._shared, name, context).serve(handler)

        # A unary request is read as a stream of one, so that the call is counted and timed before its message comes.
        wrap = grpc.stream_stream_rpc_method_handler if streams else grpc.stream_unary_rpc_method_handler
        return wrap(serve)

    async def _listen(
        self, role: str, server: grpc.aio.Server, address: Address, credentials: grpc.ServerCredentials | None
    ) -> None:
        health_pb2_grpc.add_HealthServicer_to_server(self._health, server)
        try:
            target = str(address)
            port = server.add_secure_port(target, credentials) if credentials else server.add_insecure_port(target)
        except RuntimeError:
            raise address.unusable("it is taken, or is not an address of this machine") from None
        await server.start()
        self._listeners.append(server)
        self.addresses[role] = Address(address.host, port)


async def run_until_signalled(server: Server, on_start: Callable[[], None]) -> None:
    """SIGTERM and SIGINT stop the server gently, and a second one at once. SIGHUP reloads."""
    loop = asyncio.get_running_loop()
    signals: asyncio.Queue[int] = asyncio.Queue()
    stops = (signal.SIGTERM, signal.SIGINT)
    for number in (*stops, signal.SIGHUP):
        loop.add_signal_handler(number, signals.put_nowait, number)
    await server.start()
    on_start()
    async with asyncio.TaskGroup() as reloads:
        while await signals.get() == signal.SIGHUP:
            reloads.create_task(server.reload())
        for number in stops:
            signal.signal(number, signal.SIG_DFL)
        await server.stop()


async def _refuse(call: Call) -> None:
    raise Refusal(grpc.StatusCode.UNAUTHENTICATED, "the token is missing or wrong. Send `authorization: Bearer TOKEN`.")
