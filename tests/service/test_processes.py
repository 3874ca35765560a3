"""`rescore --jobs` on forked processes. Each run is a new Python, since this one has threads and would not fork."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from checkout import EXAMPLES
from serving import until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere --jobs uses threads")
RESCORE = [sys.executable, "-m", "pearl_lattice", "rescore", "--model", "air-travel"]


def line(id, text):
    return json.dumps({"id": id, "hypotheses": [{"text": text, "score": 0}]}) + "\n"


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@pytest.fixture
def forked():
    """A run that waits on its input, and its workers."""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = ["env", "--default-signal=INT", *RESCORE, "--jobs", "2", "-"]  # a run in the background ignores it
    with subprocess.Popen(command, **pipes, text=True, bufsize=1) as process:
        for id in "ab":
            process.stdin.write(line(id, "show flights"))
            assert process.stdout.readline() == f"{id} show flights\n"
        parents = {int(each.parent.name): each for each in Path("/proc").glob("[0-9]*/stat")}
        workers = [pid for pid, stat in parents.items() if parent_of(stat) == process.pid]
        assert len(workers) == 2
        yield process, workers
        process.kill()


def parent_of(stat):
    try:
        return int(stat.read_text().rpartition(")")[2].split()[1])
    except OSError:
        return None


def test_output_refusals_and_warnings_are_those_of_one_job(tmp_path):
    lines = [line("first", "show me fights"), *(line("u", "quiero volar hacia sevilla mañana") for _ in range(12))]
    (tmp_path / "lists.jsonl").write_text("".join([*lines, "{broken\n", line("last", "to temper")]))
    inputs = "--output", "jsonl", tmp_path / "lists.jsonl", EXAMPLES / "lattices"
    one, three = (subprocess.run([*RESCORE, "--jobs", jobs, *inputs], capture_output=True) for jobs in "13")
    assert (three.returncode, three.stdout, three.stderr) == (1, one.stdout, one.stderr)
    assert (one.stdout.count(b"\n"), one.stderr.count(b"\n")) == (19, 2)


def test_a_killed_worker_ends_the_run_with_a_cause(forked):
    process, workers = forked
    os.kill(workers[0], signal.SIGKILL)
    until(lambda: not any(map(is_running, workers)))
    _, errors = process.communicate(line("c", "show flights"), timeout=30)
    assert (process.returncode, errors) == (
        1,
        "a worker process was killed, perhaps for lack of memory. Lower --jobs.\n",
    )


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT])
def test_no_worker_outlives_the_command(forked, ending):
    process, workers = forked
    process.send_signal(ending)
    until(lambda: not any(map(is_running, workers)))
    assert (process.wait(30), process.stderr.read()) == (130 if ending == signal.SIGINT else -ending, "")
