"""Runs a grammar's script tags. The engine has a process of its own, so no script can hang or crash this one."""

import importlib.util
import json
import os
import signal
import subprocess
import sys
import weakref
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from pearl_lattice.engine.grammar.meaning import Match, Meaning
from pearl_lattice.engine.grammar.slots import built_in_value
from pearl_lattice.engine.grammar.tags import header_of, script_of
from pearl_lattice.errors import InputError, LimitError, MissingExtraError
from pearl_lattice.limits import Limits
from pearl_lattice.model.grammar import BUILT_IN, GARBAGE, Tag

_WORKER = Path(__file__).with_name("script_worker.py")
_CHECKED_AT_ONCE = 1000  # tags, so that a large grammar stays within the limits of one answer
_Worker = subprocess.Popen[bytes]


class Scripts:
    """Safe to share between threads: each takes an idle worker, or starts one."""

    def __init__(self, tags: Iterable[Tag], limits: Limits) -> None:
        """A tag that is no JavaScript is refused now."""
        engine = importlib.util.find_spec("_quickjs")
        if engine is None or engine.origin is None:
            raise MissingExtraError("running tags", "tags")
        if not (limits.max_tag_seconds > 0 and limits.max_tag_bytes > 0):
            raise InputError("a limit on tags is not positive", "Raise max_tag_seconds and max_tag_bytes.")
        self._command = [sys.executable, "-I", "-S", os.fspath(_WORKER), os.path.dirname(engine.origin)]
        self._limits, self._idle, self._owner = limits, list[_Worker](), os.getpid()
        weakref.finalize(self, _stop, self._idle)
        listed = [tag for tag in tags if tag.format != BUILT_IN]
        for first in range(0, len(listed), _CHECKED_AT_ONCE):
            self._ask(listed[first : first + _CHECKED_AT_ONCE], [], [])

    def results(self, meaning: Meaning) -> dict[int, Any]:
        """The value of each match that may fill a slot, by its number. Words reach the engine only as data."""
        tags: dict[Tag, int] = {}
        rules: list[dict[str, Any]] = []
        opened: list[dict[str, Any]] = []
        for event in meaning.events:
            if isinstance(event, Match):
                rule = {"name": event.label, "start": event.start, "end": event.end, "steps": [], "top": not opened}
                rule["wanted"] = all(each["name"] != event.label for each in reversed(opened))
                if event.kind:
                    rule["value"] = built_in_value(meaning, event)
                if opened and event.label != GARBAGE:
                    opened[-1]["steps"].append({"rule": len(rules)})
                rules.append(rule)
                opened.append(rule)
            elif event is None:
                opened.pop()
            elif opened and script_of(event):
                opened[-1]["steps"].append({"tag": tags.setdefault(event, len(tags))})
        return {int(number): value for number, value in self._ask(list(tags), rules, meaning.spelled).items()}

    def _ask(self, tags: Sequence[Tag], rules: Sequence[object], words: Sequence[str]) -> dict[str, Any]:
        headers = {header: at for at, header in enumerate(dict.fromkeys(map(header_of, tags)))}
        scripts = [{"code": script_of(tag), "header": headers[header_of(tag)]} for tag in tags]
        job = json.dumps({"headers": list(headers), "tags": scripts, "rules": rules, "words": words})
        answer = self._exchange(json.dumps([self._limits.max_tag_seconds, self._limits.max_tag_bytes, job]))
        if "values" in answer:
            return dict(answer["values"])
        tag = tags[answer["tag"]] if answer.get("tag") in range(len(tags)) else None
        path, line = (tag.path, None if answer.get("header") else tag.line) if tag else (None, None)
        if answer.get("limit"):
            name = answer["limit"]
            cause = f"the grammar's tags ran past the limit {name} = {getattr(self._limits, name):,}"
            raise LimitError(cause, f"Mend the tag that loops, or raise --{name.replace('_', '-')}.", path, line)
        what = (
            "the header's script" if answer.get("header") else f"the tag {tag.text.strip()[:60]!r}" if tag else "a tag"
        )
        raise InputError(f"{what} failed with {str(answer['error'])[:200]}", "Mend the script.", path, line)

    def _exchange(self, request: str) -> dict[str, Any]:
        worker = self._worker()
        assert worker.stdin and worker.stdout
        try:
            worker.stdin.write(request.encode() + b"\n")
            worker.stdin.flush()
            line = worker.stdout.readline()
        except BrokenPipeError:
            line = b""
        except BaseException:  # interrupted: its answer must not reach the next caller
            _stop([worker])
            raise
        if not line.endswith(b"\n"):
            is_late = -worker.wait() in (signal.SIGPROF, signal.SIGALRM)
            _stop([worker])
            return {"limit": "max_tag_seconds"} if is_late else {"error": "a crash of the JavaScript engine"}
        self._idle.append(worker)
        try:
            return dict(json.loads(line))
        except RecursionError:
            return {"error": "a value that nests too deep"}

    def _worker(self) -> _Worker:
        if self._owner != os.getpid():  # after a fork, those are the parent's
            self._idle[:], self._owner = [], os.getpid()
        while True:
            try:
                worker = self._idle.pop()
            except IndexError:
                pipe = subprocess.PIPE
                return subprocess.Popen(self._command, stdin=pipe, stdout=pipe, start_new_session=True)
            if worker.poll() is None:
                return worker
            _stop([worker])


def _stop(workers: Sequence[_Worker]) -> None:
    for worker in workers:
        worker.kill()
        worker.communicate()
