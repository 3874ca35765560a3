"""Time and memory of the command and of a stream."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.measuring import timed
from pearl_lattice import Lattice, Model

COMMAND = (sys.executable, "-m", "pearl_lattice")
_PIECE_SECONDS = 0.1


class Cost(NamedTuple):
    cpu_seconds: float
    peak_megabytes: float


def cost_of(*command: str | Path, output: Path = Path(os.devnull)) -> Cost:
    """Under a fresh launcher, because a child's peak memory starts from its parent's."""
    launcher = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[2:], check=True, stdout=open(sys.argv[1], 'wb'));"
        "used = resource.getrusage(resource.RUSAGE_CHILDREN);"
        "print(used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)"
    )
    # The command itself starts no BLAS threads, so its peer must not either. An installed package has bytecode.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONDONTWRITEBYTECODE": ""}
    used = subprocess.check_output([sys.executable, "-c", launcher, output, *map(str, command)], env=environment)
    return Cost(*map(float, used.split()))


def typical_seconds(*commands: Sequence[str | Path], repeats: int = 7) -> list[float]:
    """The median CPU time of each command, run turn and turn about."""
    runs = [[cost_of(*command).cpu_seconds for command in commands] for _ in range(repeats)]
    return [statistics.median(times) for times in zip(*runs, strict=True)]


def last_piece_share(model: Model, lattices: Sequence[Lattice]) -> float:
    """Time from the last arcs to the final result, over the time for the whole lattice.

    Arcs arrive as they end, a tenth of a second at a time, and every piece but the last gets an interim result.
    """
    whole = last = 0.0
    for lattice in lattices:
        model.rescore(lattice)
        before = time.process_time()
        expected = model.rescore(lattice)
        whole += time.process_time() - before
        assert lattice.arcs.end_seconds is not None
        pieces = np.nan_to_num(np.nanmax(lattice.arcs.end_seconds) - lattice.arcs.end_seconds) // _PIECE_SECONDS
        stream = model.stream(
            lattice.id, start=lattice.start, acoustic_scale=lattice.acoustic_scale, word_penalty=lattice.word_penalty
        )
        for piece in np.unique(pieces)[:0:-1]:
            stream.add(lattice.arcs[pieces == piece])
            stream.interim()
        arcs = lattice.arcs[pieces == 0]
        before = time.process_time()
        stream.add(arcs)
        result = stream.finish(end=lattice.end)
        last += time.process_time() - before
        if result != expected:
            raise AssertionError(f"{lattice.id} streamed differs from whole")
    return last / whole


def late_piece_share(model: Model, lattice: Lattice) -> float:
    """The time of an interim result in the last quarter of a long utterance, over that in the second quarter."""
    assert lattice.arcs.end_seconds is not None
    pieces, seconds = np.nan_to_num(lattice.arcs.end_seconds) // _PIECE_SECONDS, []
    stream = model.stream(
        lattice.id, start=lattice.start, acoustic_scale=lattice.acoustic_scale, word_penalty=lattice.word_penalty
    )
    for piece in np.unique(pieces):
        stream.add(lattice.arcs[pieces == piece])
        seconds.append(timed(stream.interim)[1])
    _, second, _, last = np.array_split(seconds, 4)
    return float(last.mean() / second.mean())
