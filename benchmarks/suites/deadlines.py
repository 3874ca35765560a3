"""The largest legal requests: whether they are answered in time, in how much memory, and beside what small calls."""

import statistics
from collections.abc import Sequence
from pathlib import Path

import pearl_lattice
from benchmarks.measuring import table
from benchmarks.service.largest import (
    DEADLINE_SECONDS,
    SMALL_DEADLINE_SECONDS,
    Request,
    channel_to,
    outcome_of,
    requests,
    seconds_to_stop,
    small_call_seconds,
)
from benchmarks.service.processes import server

WORKERS = 2
_SMALL_MODEL = "air-travel"


def measure(data: Path, pages: Path) -> str:
    models = {
        "`air-travel`": _SMALL_MODEL,
        "`english`": "english",
        "`coffee.gram`": str(data / "grammars" / "coffee.gram"),
    }
    sent = {name: _requests_for(model) for name, model in models.items()}
    columns = [_alone(model, sent[name]) for name, model in models.items()]
    rows = [[kind, *(column.get(kind, "") for column in columns)] for kind in columns[0]]
    return f"""
# Deadlines under the largest requests

Each request is at or near one of the default [limits](../operations.md#limits), and is made of a model's own words
in random order. It goes over loopback to a server of {WORKERS} workers,
with a deadline of {DEADLINE_SECONDS:g} seconds.

## One at a time

A cell has the seconds that the caller waited, the stop reason or the server's own refusal, and the server's peak memory
over what it held when new. One server takes a whole column.

{table(["Request", *models], rows)}

## A small call beside them

Under `air-travel`, every worker has the large request, while one caller sends a string of five words again and again
with a deadline of {SMALL_DEADLINE_SECONDS:g} second.
The last column is for one large call that is cancelled after a second.

{_beside(sent["`air-travel`"])}
"""


def _requests_for(path: str) -> list[Request]:
    every = requests(Path(path).stem, pearl_lattice.load(path).vocabulary())
    return [each for each in every if not (path.endswith(".gram") and "`paper`" in each.kind)]


def _alone(model: str, sent: Sequence[Request]) -> dict[str, str]:
    with server("--model", model, "--jobs", str(WORKERS)) as process, channel_to(process) as channel:
        outcomes = {each.kind: outcome_of(process, channel, each) for each in sent}
    return {
        kind: f"{seconds:.1f} s, `{ending}`, {added:,.0f} MB" for kind, (seconds, ending, added) in outcomes.items()
    }


def _beside(sent: Sequence[Request]) -> str:
    def row(kind: str, seconds: Sequence[float]) -> list[object]:
        answered = [1000 * each for each in seconds if each <= SMALL_DEADLINE_SECONDS]
        return [kind, f"{len(answered)} of {len(seconds)}", round(statistics.median(answered)), round(max(answered))]

    with server("--model", _SMALL_MODEL, "--jobs", str(WORKERS)) as process:
        rows = [[*row("None", small_call_seconds(process, [])), ""]]
        for each in sent:
            rows.append(
                [*row(each.kind, small_call_seconds(process, [each] * WORKERS)), seconds_to_stop(process, each)]
            )
    return table(["Large request", "Small calls in time", "Median ms", "Slowest ms", "CPU s after a cancel"], rows)
