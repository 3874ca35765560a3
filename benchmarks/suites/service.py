"""The server: equal answers, latency under load, the size of a fleet, round trips, threads and memory."""

import math
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

import pearl_lattice
from benchmarks.measuring import table
from benchmarks.service.largest import channel_to
from benchmarks.service.load import PIECE_SECONDS, Script, Tally, load
from benchmarks.service.memory import FACTOR, growth, long_life
from benchmarks.service.processes import server
from benchmarks.service.round_trips import round_trips
from pearl_lattice import Client, Lattice, Options, Result
from pearl_lattice.service.batch.rescoring import rescore_in_pieces
from pearl_lattice.service.batch.threads import map_in_order
from pearl_lattice.service.remote.transport import path_of
from pearl_lattice.service.wire.lattices import encode_lattice
from pearl_lattice.v1 import pearl_pb2 as pb

LOAD_SECONDS = 12
LOADS = (50, 100, 200, 300, 400, 600, 800, 1200, 1600, 2400)
LIGHT_LOAD = 25
FLEET_CALLS = 10_000
BUSY_SHARE = 0.6


def measure(data: Path, pages: Path) -> str:
    folder = data / "lattices" / "atis" / "lat"
    model, lattices = pearl_lattice.load("air-travel"), list(pearl_lattice.read(folder))
    local = list(map(model.rescore, lattices))
    scripts = list(map(Script, lattices, local))
    by_size = sorted(lattices, key=lambda lattice: len(lattice.arcs))
    usual = by_size[len(by_size) // 2 :][:FACTOR]
    agreement, lifetime, larger = (
        _agreement(lattices, local),
        long_life(by_size[:20]),
        growth(usual, model.vocabulary()),
    )
    other_work = os.getloadavg()[0]
    return f"""
# The server, measured

`air-travel` on the {len(lattices)} pocketsphinx lattices of `lattices/atis`, whose speech is synthetic. Callers and
servers share one machine, over loopback. Its load average was {other_work:.1f} before the timed parts, of which
about 1 was this suite. Other work stretches every figure that is in wall time.

## Whole and streamed

{agreement}

## Calls at speaking pace

Each call is one stream that carries utterances back to back for {LOAD_SECONDS} seconds, with a piece every
{PIECE_SECONDS} seconds. Latency runs from the end of speech to the final result. The server has its default settings,
but for a higher `max_streams`, so a refusal is `max_queue_seconds` at work. The load rises until there is one.

{_under_load(scripts)}

## A fleet for {FLEET_CALLS:,} live calls

The server's CPU time for each second of speech, with {LIGHT_LOAD} calls open, so that no feedback is skipped. Cores are
{BUSY_SHARE:.0%} busy, and every caller speaks without a pause.

{_fleet(scripts)}

## Fragment queries

Under `coffee.gram`. The empty servers echo a message of no bytes on a stream, to the plain client.

{round_trips(data / "grammars" / "coffee.gram")}

## Two jobs

Wall time for half of the lattices, the better of two runs. `rescore` forks, and its start-up counts. The server has
threads, and four callers who send whole lattices. Those share its cores, so the last row spares them all encoding.

{_threads(sorted(folder.iterdir())[::2], lattices[::2])}

## Memory over a long life

One server, with the 20 smallest lattices in turn.

{lifetime}

## Larger lattices

{FACTOR} lattices of the median size, then each with nine rivals of other words beside every link, then all joined end
to end. Each is rescored once, in a new process.

{larger}
"""


def _agreement(lattices: Sequence[Lattice], local: Sequence[Result]) -> str:
    rows = []
    with server("--model", "air-travel") as process, Client(process.address) as client:
        for name, rescore in (("Whole", Client.rescore), ("Streamed", rescore_in_pieces)):
            before = process.cpu_seconds()
            results = [rescore(client, lattice, Options()) for lattice in lattices]
            milliseconds = 1000 * (process.cpu_seconds() - before) / len(lattices)
            equal = sum(result == expected for result, expected in zip(results, local, strict=True))
            rows.append((name, equal, sum(not result.text for result in results), milliseconds))
    return table(["Sent", "Equal to the local result in every field", "Empty", "Server CPU ms each"], rows)


def _under_load(scripts: Sequence[Script]) -> str:
    with server("--model", "air-travel", "--max-streams", str(2 * max(LOADS))) as process:
        rows = [_load_row(LOADS[0], "yes", load(process, scripts, LOADS[0], LOAD_SECONDS, feedback=True))]
        for calls in LOADS:
            tally = load(process, scripts, calls, LOAD_SECONDS, feedback=False)
            rows.append(_load_row(calls, "no", tally))
            if tally.refused:
                break
    header = ["Calls", "Feedback", "Utterances", "Equal to local", "Median ms", "99th percentile ms", "Interim each"]
    return table([*header, "Calls refused"], rows)


def _load_row(calls: int, feedback: str, tally: Tally) -> Sequence[object]:
    count = len(tally.latencies)
    median, slowest = (round(1000 * seconds) for seconds in np.percentile(tally.latencies, [50, 99]))
    return calls, feedback, count, tally.equal, median, slowest, tally.interims / count, tally.refused


def _fleet(scripts: Sequence[Script]) -> str:
    rows = []
    with server("--model", "air-travel") as process:
        load(process, scripts, LIGHT_LOAD, LOAD_SECONDS, feedback=False)  # so that no row pays for new words
        costs = []
        for name, feedback in (("Final results only", False), ("Feedback on every piece", True)):
            tally = load(process, scripts, LIGHT_LOAD, LOAD_SECONDS, feedback)
            costs.append(cost := tally.cpu_seconds / tally.speech_seconds)
            cores = math.ceil(FLEET_CALLS * cost / BUSY_SHARE)
            rows.append((name, 1000 * cost, cost / costs[0], int(BUSY_SHARE / cost), cores))
    return table(["Calls want", "CPU ms a second of speech", "Ratio", "Calls a core", "Cores"], rows)


def _threads(files: Sequence[Path], lattices: Sequence[Lattice]) -> str:
    def command(jobs: int) -> float:
        words = [sys.executable, "-m", "pearl_lattice", "rescore", "--model", "air-travel", "--jobs", str(jobs)]
        began = time.perf_counter()
        subprocess.run([*words, *files], stdout=subprocess.DEVNULL, check=True)
        return time.perf_counter() - began

    def served(jobs: int) -> float:
        with server("--model", "air-travel", "--jobs", str(jobs)) as process, Client(process.address) as client:
            began = time.perf_counter()
            list(map_in_order(client.rescore, lattices, 4))
            return time.perf_counter() - began

    def served_bytes(jobs: int) -> float:
        encoded = [pb.RescoreRequest(lattice=encode_lattice(each)).SerializeToString() for each in lattices]
        with server("--model", "air-travel", "--jobs", str(jobs)) as process, channel_to(process) as channel:
            call: Any = channel.unary_unary(path_of("Rescore"))
            began = time.perf_counter()
            list(map_in_order(call, encoded, 4))
            return time.perf_counter() - began

    rows = []
    ways = {"`rescore --jobs`": command, "`serve --jobs`": served, "The same, with requests ready-made": served_bytes}
    for name, run in ways.items():
        one, two = np.min([(run(1), run(2)) for _ in range(2)], axis=0)
        rows.append((name, one, two, one / two))
    return table(["Command", "One job, s", "Two jobs, s", "Speed-up"], rows)
