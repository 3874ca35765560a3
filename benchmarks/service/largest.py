"""The largest legal request of each kind, and what it does to its own deadline, to memory and to small calls."""

import random
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import grpc
import numpy as np
from google.protobuf.message import Message

from benchmarks.service.processes import Running, megabytes
from pearl_lattice import Arcs, Lattice, Limits
from pearl_lattice.options import MAX_ALTERNATIVES
from pearl_lattice.service.remote.transport import path_of
from pearl_lattice.service.wire.fields import STOP_REASONS
from pearl_lattice.service.wire.lattices import encode_arcs, encode_lattice
from pearl_lattice.v1 import pearl_pb2 as pb

DEADLINE_SECONDS, SMALL_DEADLINE_SECONDS = 3.0, 1.0
_LIMITS = Limits()
_SMALL = pb.RescoreNBestRequest(model="air-travel", hypotheses=[pb.Hypothesis(text="show me flights to temper")])
_ANSWERS: dict[str, Any] = {"Rescore": pb.Result, "RescoreNBest": pb.Result, "Parse": pb.ParseResponse}


class Request(NamedTuple):
    kind: str
    method: str
    messages: Sequence[bytes]


class Outcome(NamedTuple):
    seconds: float
    ending: str  # a stop reason, or a status
    added_megabytes: float


def requests(model: str, words: Sequence[str]) -> Iterator[Request]:
    """For a model that knows these words."""
    words = [word for word in words if word.isalpha()]  # each is one token
    draw, most = random.Random(0), _LIMITS.max_words
    eager = pb.Options(effort=_LIMITS.max_effort, alternatives=MAX_ALTERNATIVES)

    def text(count: int) -> str:
        return " ".join(draw.choices(words, k=count))

    def made_up(letters: int) -> str:
        return "".join(draw.choices("abcdefghijklmnopqrstuvwxyz", k=letters))

    def one(kind: str, method: str, message: Message) -> Request:
        return Request(kind, method, [message.SerializeToString()])

    def listing(kind: str, count: int, length: int, **fields: Any) -> Request:
        listed = [pb.Hypothesis(text=text(length), score=-1 - draw.random()) for _ in range(count)]
        return one(kind, "RescoreNBest", pb.RescoreNBestRequest(model=model, hypotheses=listed, **fields))

    def lattice(kind: str, arcs: Arcs, options: pb.Options | None = None) -> Request:
        whole = encode_lattice(Lattice("large", arcs))
        return one(kind, "Rescore", pb.RescoreRequest(model=model, lattice=whole, options=options))

    yield listing("100 hypotheses of 1,000 words", 100, 1000)
    yield listing("200 hypotheses of 10,000 words", _LIMITS.max_arcs // most, most)
    yield listing("A million hypotheses of two words", _LIMITS.max_arcs // 2, 2)
    yield listing("One string of 10,000 words", 1, most)
    yield listing("The same, with 100,000 new terms", 1, most, boost=[made_up(9) for _ in range(_LIMITS.max_terms)])
    yield listing("100 hypotheses of 100 words, `effort` 10, 1,000 alternatives", 100, 100, options=eager)
    yield lattice("2,000,000 arcs over 10,000 words", mesh(words, most, _LIMITS.max_arcs))
    yield lattice("2,000,000 arcs over 20 words", mesh(words, 20, _LIMITS.max_arcs))
    yield lattice(
        "2,000,000 arcs, each another word", mesh([f"w{n:x}" for n in range(_LIMITS.max_arcs)], most, _LIMITS.max_arcs)
    )
    yield lattice("50,000 words of 1,000 letters", mesh([made_up(1000) for _ in range(50_000)], most, 50_000))
    yield lattice("20,000 arcs, `effort` 10, 1,000 alternatives", mesh(words, 100, 20_000), eager)
    for profile in ("paper", "recognizer"):
        options = pb.Options(profile=profile, alternatives=MAX_ALTERNATIVES)
        yield lattice(f"200,000 arcs, profile `{profile}`, 1,000 alternatives", mesh(words, most, 200_000), options)
    events = pb.UtteranceRequest(begin=pb.Begin(model=model)), *_pieces(mesh(words, most, _LIMITS.max_arcs))
    yield Request("A stream of 2,000,000 arcs", "StreamUtterances", [each.SerializeToString() for each in events])
    for length in (200, most):
        parsing = pb.ParseRequest(model=model, text=text(length), trees=MAX_ALTERNATIVES)
        yield one(f"1,000 trees of {length:,} words", "Parse", parsing)
    yield one("Judging 10,000 words", "Judge", pb.JudgeRequest(model=model, text=text(most)))
    queries = [pb.FragmentQuery(text=text(1), next_word_count=10) for _ in range(most)]
    yield one("10,000 fragment queries", "QueryFragments", pb.QueryFragmentsRequest(model=model, queries=queries))


def mesh(words: Sequence[str], places: int, count: int) -> Arcs:
    """So many arcs, side by side at each place."""
    rows, draw = np.arange(count), np.random.default_rng(0)
    return Arcs(words, rows % places, rows % places + 1, draw.permutation(count) % len(words), -3 * draw.random(count))


def _pieces(arcs: Arcs) -> Iterator[pb.UtteranceRequest]:
    for first in range(0, len(arcs), 100_000):
        yield pb.UtteranceRequest(arcs=encode_arcs(arcs[first : first + 100_000]))
    yield pb.UtteranceRequest(finish=pb.Finish())


def channel_to(server: Running) -> grpc.Channel:
    options = [("grpc.max_receive_message_length", -1), ("grpc.use_local_subchannel_pool", 1)]
    return grpc.insecure_channel(server.address, options)


def outcome_of(server: Running, channel: grpc.Channel, request: Request) -> Outcome:
    """The memory is the server's peak, over what it held when it was new."""
    Path(f"/proc/{server.pid}/clear_refs").write_text("5")  # forgets the peak so far
    began = time.monotonic()
    try:
        call = _future(channel, request, DEADLINE_SECONDS)
        answer = list(call)[-1] if len(request.messages) > 1 else call.result()
        seconds, ending = time.monotonic() - began, _ending(request.method, answer)
    except grpc.RpcError as error:
        metadata: Any = error.trailing_metadata() or ()
        is_own = any(value == "limit" for _, value in metadata)
        seconds, ending = time.monotonic() - began, error.code().name if is_own else f"no answer: {error.code().name}"
    wait_until_idle(server)
    return Outcome(seconds, ending, megabytes(server.pid, "VmHWM") - server.first_megabytes)


def small_call_seconds(server: Running, beside: Sequence[Request]) -> list[float]:
    """Of one call after another, for as long as any of the others runs. Infinite for one that fails."""
    with channel_to(server) as busy, channel_to(server) as own:
        calls = [_future(busy, each, DEADLINE_SECONDS) for each in beside]
        seconds: list[float] = []
        small = Request("small", "RescoreNBest", [_SMALL.SerializeToString()])
        while not all(call.done() for call in calls) or len(seconds) < 10:
            began = time.monotonic()
            try:
                _future(own, small, SMALL_DEADLINE_SECONDS).result()
                seconds.append(time.monotonic() - began)
            except grpc.RpcError:
                seconds.append(float("inf"))
    wait_until_idle(server)
    return seconds


def seconds_to_stop(server: Running, request: Request) -> float:
    """The CPU time that the server still spends on a call that is cancelled after a second."""
    with channel_to(server) as channel:
        call = _future(channel, request, 60)
        time.sleep(1)
        call.cancel()
        before = server.cpu_seconds()
        wait_until_idle(server)
    return server.cpu_seconds() - before


def wait_until_idle(server: Running) -> None:
    for _ in range(600):
        before = server.cpu_seconds()
        time.sleep(0.1)
        if server.cpu_seconds() - before < 0.015:
            return


def _future(channel: Any, request: Request, seconds: float) -> Any:
    if len(request.messages) > 1:
        return channel.stream_stream(path_of(request.method))(iter(request.messages), timeout=seconds)
    return channel.unary_unary(path_of(request.method)).future(request.messages[0], timeout=seconds)


def _ending(method: str, answer: bytes) -> str:
    if method == "StreamUtterances":
        return STOP_REASONS[pb.UtteranceResponse.FromString(answer).result.stop_reason]
    return STOP_REASONS[_ANSWERS[method].FromString(answer).stop_reason] if method in _ANSWERS else "answered"
