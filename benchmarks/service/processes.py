"""Servers as child processes, and what Linux says that they cost."""

import os
import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Running:
    address: str
    pid: int
    first_megabytes: float

    def cpu_seconds(self) -> float:
        fields = Path(f"/proc/{self.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def megabytes(pid: int, measure: str = "VmRSS") -> float:
    return int(re.findall(rf"{measure}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) / 1024


@contextmanager
def running(module: str, *arguments: str) -> Iterator[Running]:
    """The module must print its address at the end of its first line."""
    command = [sys.executable, "-m", module, *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        try:
            assert process.stdout is not None
            yield Running(process.stdout.readline().split()[-1], process.pid, megabytes(process.pid))
        finally:
            process.kill()


@contextmanager
def server(*arguments: str) -> Iterator[Running]:
    with running("pearl_lattice", "serve", "--listen", "127.0.0.1:0", *arguments) as process:
        yield process
