"""Servers on loopback for tests: in this process, or as the real command."""

import asyncio
import json
import os
import queue
import socket
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import grpc
from toy_model import ToyModel

from pearl_lattice import Limits
from pearl_lattice.service.server.server import Server
from pearl_lattice.service.server.settings import Address, Settings
from pearl_lattice.service.wire.lattices import encode_arcs
from pearl_lattice.v1 import pearl_pb2 as pb
from pearl_lattice.v1.pearl_pb2_grpc import PearlStub

ANY_PORT = Address("127.0.0.1", 0)
PATIENCE = 60  # seconds; only a failing test waits this long


@cache
def _loop():
    """gRPC's asyncio API takes one loop a process, so servers and asyncio clients share this one."""
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, daemon=True).start()
    return loop


def begin_on_loop(coroutine):
    return asyncio.run_coroutine_threadsafe(coroutine, _loop())


def on_loop(coroutine):
    return begin_on_loop(coroutine).result(5 * PATIENCE)


def until(condition):
    give_up = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < give_up, "it never came about"
        time.sleep(0.02)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class ToyServer:
    """Settings and limits are given as keywords. `load` may stand in for the one toy model."""

    def __init__(self, load=None, **chosen):
        limits = Limits(**{name: chosen.pop(name) for name in list(chosen) if name.startswith("max_")})
        self.model = ToyModel(limits=limits)
        settings = Settings(**{"listen": ANY_PORT, "jobs": 2, "grace_seconds": 0.0, "limits": limits} | chosen)
        self.server = Server(settings, load or (lambda: {"toy": self.model}))
        on_loop(self.server.start())
        self.model.searched.clear()
        self.address = str(self.server.addresses["listening"])
        self.channel = grpc.insecure_channel(self.address, [("grpc.use_local_subchannel_pool", 1)])
        self.stub = PearlStub(self.channel)

    def metric(self, name, **labels):
        return self.server._shared.metrics.registry.get_sample_value(name, labels) or 0

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.model.release.set()
        self.channel.close()
        on_loop(self.server.stop())


class RawStream:
    """A stream driven message by message, as a client in another language would."""

    def __init__(self, method, **call_options):
        self._requests = queue.SimpleQueue()
        self.call = method(iter(self._requests.get, None), **{"timeout": PATIENCE} | call_options)
        self.call.add_done_callback(lambda _, requests=self._requests: requests.put(None))

    def send(self, *requests):
        for request in requests:
            self._requests.put(request)

    def ask(self, request):
        self.send(request)
        return next(self.call)

    def final(self):
        return next(response.result for response in self.call if response.result.final)


def events(lattice, piece=2, **begin):
    """The requests that stream a lattice."""
    pieces = [lattice.arcs[first : first + piece] for first in range(0, len(lattice.arcs), piece)]
    return [
        pb.UtteranceRequest(begin=pb.Begin(id=lattice.id, start=lattice.start, **begin)),
        *(pb.UtteranceRequest(arcs=encode_arcs(arcs)) for arcs in pieces),
        pb.UtteranceRequest(finish=pb.Finish(end=lattice.end)),
    ]


def command(*arguments, **options):
    words = [sys.executable, "-m", "pearl_lattice", *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True, **{"timeout": 5 * PATIENCE} | options)


@contextmanager
def serve_command(*arguments, env=None):
    """The process of `pearl-lattice serve`, with `.address`, and `.log()` for its JSON lines so far."""
    words = [sys.executable, "-m", "pearl_lattice", "serve", *map(str, arguments)]
    environment = os.environ | {"PEARL_LATTICE_LISTEN": str(ANY_PORT)} | (env or {})
    with (
        tempfile.NamedTemporaryFile() as log,
        subprocess.Popen(words, stdout=subprocess.PIPE, stderr=log, text=True, env=environment) as process,
    ):
        try:
            announcement = process.stdout.readline()
            assert announcement.startswith("listening on "), Path(log.name).read_text()
            process.address = announcement.split()[-1]
            process.log = lambda: [json.loads(line) for line in Path(log.name).read_text().split("\n")[:-1]]
            yield process
        finally:
            process.kill()
