"""The manual's code runs, its links resolve, and each command's help has an example."""

import contextlib
import fcntl
import importlib.util
import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from checkout import CHECKOUT

from pearl_lattice.cli.main import COMMANDS, _parser, main

PAGES = sorted((CHECKOUT / "docs").glob("*.md"))
FENCE = re.compile(r"^( *)```(\w*)(.*)\n((?:.*\n)*?)\1```$", re.MULTILINE)
# A page's Python blocks share one namespace. Each shell block has its own shell.
RUNNER = """
import json, subprocess, sys
for language, code, place in json.loads(sys.argv.pop()):
    print("running", place, flush=True)
    if language == "sh":
        subprocess.run(["bash", "-euo", "pipefail", "-c", code], check=True)
    else:
        exec(compile(code, place, "exec"), vars(sys.modules["__main__"]))
"""


def runnable_blocks(page):
    """Blocks marked `no-run` are left out, and so are those marked `needs=MODULE` where that is missing."""
    text = page.read_text(encoding="utf-8")
    for block in FENCE.finditer(text):
        indent, language, marks, code = block.groups()
        installed = all(map(importlib.util.find_spec, re.findall(r"needs=(\w+)", marks)))
        if language in ("sh", "python") and "no-run" not in marks and installed:
            line = text.count("\n", 0, block.start()) + 1
            yield language, re.sub(f"(?m)^{indent}", "", code), f"{page.name}:{line}"


@pytest.mark.parametrize("page", [page for page in PAGES if any(runnable_blocks(page))], ids=lambda page: page.name)
def test_the_code_on_a_page_runs(page, tmp_path):
    blocks = list(runnable_blocks(page))
    shutil.copytree(CHECKOUT / "examples", tmp_path / "examples", ignore=shutil.ignore_patterns("node_modules"))
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    with tempfile.TemporaryFile("w+") as output, open(__file__) as lock:
        if any("pearl-lattice serve" in code for _, code, _ in blocks):
            fcntl.flock(lock, fcntl.LOCK_EX)  # pages use the same ports
        streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output}
        command = [sys.executable, "-c", RUNNER, json.dumps(blocks)]
        runner = subprocess.Popen(command, cwd=tmp_path, env=environment, start_new_session=True, **streams)
        try:
            status = runner.wait()
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(runner.pid, signal.SIGKILL)  # whatever the page left in the background
        output.seek(0)
        assert status == 0, output.read()[-4000:]


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", FENCE.sub("", page.read_text(encoding="utf-8")))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    prose = re.sub(r"`[^`\n]*`", "code", FENCE.sub("", page.read_text(encoding="utf-8")))
    targets = re.findall(r"\]\(([^)\s]+)\)", prose) + re.findall(r'(?:src|href)="([^"]+)"', prose)
    for target in targets:
        if not re.match(r"\w+:", target):
            path, _, anchor = target.partition("#")
            yield (page.parent / path).resolve() if path else page, anchor


def test_links_resolve():
    broken = [
        f"{page.name}: {path.name}#{anchor}"
        for page in (CHECKOUT / "README.md", *(CHECKOUT / "docs").rglob("*.md"))
        for path, anchor in links(page)
        if not path.exists() or (anchor and path.suffix == ".md" and anchor not in anchors(path))
    ]
    assert broken == []


def test_the_readme_leads_to_every_page():
    assert set(PAGES) - {path for path, _ in links(CHECKOUT / "README.md")} == set()


@pytest.mark.parametrize("name", COMMANDS)
def test_a_commands_help_has_an_example_that_parses(name, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([name, "--help"])
    examples = re.findall(rf"pearl-lattice ({name}\b[^|<>\n]*)", capsys.readouterr().out.partition("\nexample:")[2])
    assert examples
    for example in examples:
        assert _parser(name).parse_args(shlex.split(example, comments=True)).run
