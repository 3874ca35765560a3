"""Many calls at speaking pace. Requests are encoded beforehand, so that the callers take little of the machine."""

import asyncio
import random
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import grpc
import numpy as np

from benchmarks.service.processes import Running
from pearl_lattice import Lattice, Result
from pearl_lattice.service.wire.lattices import encode_arcs
from pearl_lattice.service.wire.results import encode_result
from pearl_lattice.v1 import pearl_pb2 as pb

PIECE_SECONDS = 0.25
STREAM = "/pearl_lattice.v1.Pearl/StreamUtterances"


class Script:
    """One utterance: each piece holds the arcs that end in its stretch of speech."""

    def __init__(self, lattice: Lattice, local: Result) -> None:
        assert lattice.arcs.end_seconds is not None
        stretch = np.nan_to_num(lattice.arcs.end_seconds) // PIECE_SECONDS
        pieces = (encode_arcs(lattice.arcs[stretch == number]) for number in range(int(stretch.max()) + 1))
        self.pieces = [pb.UtteranceRequest(arcs=arcs).SerializeToString() for arcs in pieces]
        self.finish = pb.UtteranceRequest(finish=pb.Finish(end=lattice.end)).SerializeToString()
        self.expected, self._lattice = encode_result(local), lattice

    def begin(self, feedback: bool) -> bytes:
        lattice = self._lattice
        begin = pb.Begin(
            id=lattice.id,
            start=lattice.start,
            acoustic_scale=lattice.acoustic_scale,
            word_penalty=lattice.word_penalty,
            interim_only_when_asked=not feedback,
        )
        return pb.UtteranceRequest(begin=begin).SerializeToString()


@dataclass
class Tally:
    latencies: list[float] = field(default_factory=list)  # from the end of speech to the final result
    equal: int = 0
    refused: int = 0
    interims: int = 0
    speech_seconds: float = 0.0
    cpu_seconds: float = 0.0


def load(server: Running, scripts: Sequence[Script], calls: int, seconds: float, feedback: bool) -> Tally:
    """Each call begins utterances one after another for `seconds`. Calls join over the first few seconds."""
    tally, before = Tally(), server.cpu_seconds()

    async def caller(method: Any, chance: random.Random, give_up: float) -> None:
        await asyncio.sleep(chance.uniform(0, 4))
        call = method(timeout=seconds + 120)
        while time.monotonic() < give_up:
            try:
                await _speak(call, chance.choice(scripts), feedback, tally)
            except (grpc.RpcError, asyncio.InvalidStateError):
                if await call.code() is grpc.StatusCode.DEADLINE_EXCEEDED:
                    raise
                tally.refused += 1
                return
        call.cancel()

    async def crowd() -> None:
        async with grpc.aio.insecure_channel(server.address) as channel:
            method: Any = channel.stream_stream(STREAM, response_deserializer=pb.UtteranceResponse.FromString)
            give_up = time.monotonic() + seconds
            await asyncio.gather(*(caller(method, random.Random(seed), give_up) for seed in range(calls)))

    asyncio.run(crowd())
    tally.cpu_seconds = server.cpu_seconds() - before
    return tally


async def _speak(call: Any, script: Script, feedback: bool, tally: Tally) -> None:
    moment = time.monotonic()
    await call.write(script.begin(feedback))
    for piece in script.pieces:
        moment += PIECE_SECONDS
        await asyncio.sleep(moment - time.monotonic())
        await call.write(piece)
    await call.write(script.finish)
    while not (result := (await call.read()).result).final:
        tally.interims += 1
    tally.latencies.append(time.monotonic() - moment)
    tally.equal += result == script.expected
    tally.speech_seconds += PIECE_SECONDS * len(script.pieces)
