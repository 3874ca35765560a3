"""A server's memory over a long life, and a lattice's cost as it grows."""

import ctypes
import multiprocessing
import os
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np

import pearl_lattice
from benchmarks.measuring import table, timed
from benchmarks.service.processes import megabytes, server
from pearl_lattice import Arcs, Client, Lattice
from pearl_lattice.service.batch.rescoring import rescore_in_pieces

FACTOR = 10


def long_life(lattices: Sequence[Lattice]) -> str:
    rows = []
    with server("--model", "air-travel") as process, Client(process.address) as client:
        for count in range(1, 10_001):
            rescore_in_pieces(client, lattices[count % len(lattices)], pearl_lattice.Options())
            if count in (1000, 5000, 10_000):
                rows.append((f"{count:,} utterances on one stream", round(megabytes(process.pid), 1)))
        for count in range(1, 1001):
            lattice = lattices[count % len(lattices)]
            utterance = client.stream(lattice.id, start=lattice.start)
            utterance.add(lattice.arcs[: len(lattice.arcs) // 2])
            utterance.interim()
            utterance.cancel()
            if count in (100, 1000):
                time.sleep(0.5)
                rows.append((f"and {count:,} streams cancelled half way", round(megabytes(process.pid), 1)))
        assert client.rescore(lattices[0]).text
    return table(["After", "Resident MB"], rows)


def growth(lattices: Sequence[Lattice], vocabulary: Sequence[str]) -> str:
    """`lattices` are `FACTOR` usual ones."""
    shapes = {
        "Usual": list(lattices),
        "Ten times the links": [_widened(lattice, vocabulary) for lattice in lattices],
        "Ten times the length": [joined(lattices)],
    }
    # A new process for each lattice, so that none reuses memory that another has freed.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        costs = {name: np.mean(list(pool.map(_cost, shaped)), axis=0) for name, shaped in shapes.items()}
    rows = [
        (name, f"{links:,.0f}", 1000 * seconds, seconds / costs["Usual"][1], peak, peak / costs["Usual"][2])
        for name, (links, seconds, peak) in costs.items()
    ]
    return table(["Lattice", "Links", "CPU ms", "Ratio", "Added peak MB", "Ratio"], rows)


def _cost(lattice: Lattice) -> tuple[int, float, float]:
    model = pearl_lattice.load("air-travel")
    model.rescore(Lattice.from_nbest("warm-up", [("show me flights to bostin", 0.0)]))
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")  # starts the peak afresh
    before = megabytes(os.getpid())
    _, seconds = timed(lambda: model.rescore(lattice))
    return len(lattice.arcs), seconds, megabytes(os.getpid(), "VmHWM") - before


def _widened(lattice: Lattice, vocabulary: Sequence[str]) -> Lattice:
    """Each link gains rivals that say other words, up to 5 nats behind it."""
    arcs, chance = lattice.arcs, np.random.default_rng(0)
    rivals = [
        replace(
            arcs,
            vocabulary=tuple(vocabulary),
            word=chance.integers(len(vocabulary), size=len(arcs), dtype=np.int32),
            acoustic=arcs.acoustic - chance.uniform(0, 5, len(arcs)) / lattice.acoustic_scale,
        )
        for _ in range(FACTOR - 1)
    ]
    return replace(lattice, arcs=Arcs.concatenate([arcs, *rivals]))


def joined(lattices: Sequence[Lattice]) -> Lattice:
    """One utterance after another."""
    parts, nodes, seconds, end = [], 0, 0.0, None
    for lattice in lattices:
        arcs = lattice.arcs
        assert arcs.start_seconds is not None and arcs.end_seconds is not None and lattice.end is not None
        if end is not None:
            parts.append(Arcs.from_rows([(end, lattice.start + nodes, None, 0.0)]))
        later = replace(arcs, start_seconds=arcs.start_seconds + seconds, end_seconds=arcs.end_seconds + seconds)
        parts.append(replace(later, source=arcs.source + nodes, target=arcs.target + nodes))
        end = lattice.end + nodes
        nodes += int(max(arcs.source.max(), arcs.target.max())) + 1
        seconds += float(np.nanmax(arcs.end_seconds))
    return replace(lattices[0], arcs=Arcs.concatenate(parts), end=end)
