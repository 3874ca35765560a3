"""The process that holds the JavaScript engine: a job a line in, and an answer a line out. `scripts.py` starts it.

The engine has no binding to files or the network. Each job gets a new one, so nothing passes from caller to caller.
"""

import importlib
import json
import signal
import sys
from pathlib import Path
from typing import Any

_STACK_BYTES = 4 * 2**20
_WAITING_SECONDS = 30  # on the clock, beyond the limit on processor time, for a machine that is busy
_MOST_SECONDS, _MOST_BYTES = 1e6, 2**40  # that the timers and the engine can be told


def answer(engine: Any, interpreter: str, seconds: float, memory: int, job: str) -> str:
    """Past its time the process ends by a signal, which no loop in the engine's own code can put off."""
    signal.setitimer(signal.ITIMER_PROF, min(seconds, _MOST_SECONDS))
    signal.setitimer(signal.ITIMER_REAL, min(seconds, _MOST_SECONDS) + _WAITING_SECONDS)
    context = engine.Context()
    context.set_max_stack_size(_STACK_BYTES)
    interpret = context.eval(interpreter)
    context.set_memory_limit(min(memory, _MOST_BYTES))
    try:
        text = interpret(job)
    except (engine.JSException, MemoryError):  # the interpreter catches all else
        text = None
    for timer in (signal.ITIMER_PROF, signal.ITIMER_REAL):
        signal.setitimer(timer, 0)
    return text if isinstance(text, str) else json.dumps({"limit": "max_tag_bytes"})


def main() -> None:
    for number in (signal.SIGPROF, signal.SIGALRM, signal.SIGPIPE):
        signal.signal(number, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_SETMASK, ())
    sys.path.append(sys.argv[1])
    engine, interpreter = importlib.import_module("_quickjs"), Path(__file__).with_name("sisr.js").read_text("utf-8")
    for line in sys.stdin.buffer:
        sys.stdout.buffer.write(answer(engine, interpreter, *json.loads(line)).encode() + b"\n")
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    main()
