"""A fragment query over a stream, beside an empty round trip. Run as a module, this is the empty server."""

import asyncio
import queue
import statistics
import sys
import time
from collections.abc import AsyncIterator, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import cycle
from pathlib import Path
from typing import Any

import grpc

from benchmarks.measuring import table
from benchmarks.service.processes import running, server
from pearl_lattice import Client
from pearl_lattice.v1 import pearl_pb2 as pb

ORDER = "can i get a small latte with a bit of soy milk"
ROUNDS, TRIPS = 12, 250


def round_trips(grammar: Path) -> str:
    with ExitStack() as stack:
        pearl = stack.enter_context(server("--model", str(grammar)))
        blocking, nonblocking = (stack.enter_context(running(__name__, kind)) for kind in ("threads", "asyncio"))
        trips = {
            "Empty message, asyncio server": _empty_trip(stack, nonblocking.address),
            "Empty message, threaded server": _empty_trip(stack, blocking.address),
            "One word, plain gRPC client": _plain_step(stack, pearl.address),
            "One word, `Client.extend`": _client_step(stack.enter_context(Client(pearl.address)), 1),
            "16 words, `Client.extend_batch`": _client_step(stack.enter_context(Client(pearl.address)), 16),
        }
        seconds: dict[str, list[float]] = {name: [] for name in trips}
        for _ in range(ROUNDS):  # in turns, so that each meets the same machine
            for name, trip in trips.items():
                for _ in range(TRIPS):
                    began = time.perf_counter()
                    trip()
                    seconds[name].append(time.perf_counter() - began)
    medians = {name: statistics.median(times) for name, times in seconds.items()}
    first, second, *_ = medians.values()
    rows = [(name, round(median * 1e6), median / first, median / second) for name, median in medians.items()]
    return table(["Round trip", "Median µs", "Over empty, asyncio", "Over empty, threaded"], rows)


def _exchange(stack: ExitStack, address: str, path: str) -> Callable[[bytes], bytes]:
    requests: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
    stack.callback(requests.put, None)
    method: Any = stack.enter_context(grpc.insecure_channel(address)).stream_stream(path)
    responses: Iterator[bytes] = method(iter(requests.get, None))

    def exchange(request: bytes) -> bytes:
        requests.put(request)
        return next(responses)

    return exchange


def _empty_trip(stack: ExitStack, address: str) -> Callable[[], object]:
    exchange = _exchange(stack, address, "/Empty/Echo")
    return lambda: exchange(b"")


def _plain_step(stack: ExitStack, address: str) -> Callable[[], object]:
    exchange = _exchange(stack, address, "/pearl_lattice.v1.Pearl/StreamFragments")
    opening = pb.FragmentRequest(open=[pb.Opening()]).SerializeToString()
    states = start = pb.FragmentResponse.FromString(exchange(opening)).opened
    words = cycle(enumerate(ORDER.split()))

    def step() -> None:
        nonlocal states
        position, word = next(words)
        request = pb.FragmentRequest(states=states if position else start, words=[word])
        states = pb.FragmentResponse.FromString(exchange(request.SerializeToString())).states

    return step


def _client_step(client: Client, beam: int) -> Callable[[], object]:
    state = start = client.start()
    words, rivals = cycle(enumerate(ORDER.split())), client.vocabulary()[: beam - 1]

    def step() -> None:
        nonlocal state
        position, word = next(words)
        state = client.extend_batch([state if position else start] * beam, [word, *rivals])[0].state

    return step


def _listen(empty: Any, echo: Any) -> None:
    methods: Any = {"Echo": grpc.stream_stream_rpc_method_handler(echo)}
    empty.add_generic_rpc_handlers([grpc.method_handlers_generic_handler("Empty", methods)])
    print(f"127.0.0.1:{empty.add_insecure_port('127.0.0.1:0')}", flush=True)


async def _serve_asyncio() -> None:
    async def echo(requests: AsyncIterator[bytes], context: Any) -> None:
        async for request in requests:
            await context.write(request)

    empty = grpc.aio.server()
    _listen(empty, echo)
    await empty.start()
    await empty.wait_for_termination()


def _serve_threads() -> None:
    empty = grpc.server(ThreadPoolExecutor(1))
    _listen(empty, lambda requests, _: requests)
    empty.start()
    empty.wait_for_termination()


if __name__ == "__main__":
    asyncio.run(_serve_asyncio()) if sys.argv[1] == "asyncio" else _serve_threads()
