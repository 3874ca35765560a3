"""The manual's code runs and prints what it shows, its links resolve, and each command's help has an example."""

import contextlib
import doctest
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

PAGES = [CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").glob("*.md"))]
FENCE = re.compile(r"^( *)```(\w*)(.*)\n((?:.*\n)*?)\1```$", re.MULTILINE)
# A page's Python blocks share one namespace. Each shell block has its own shell.
RUNNER = """
import json, subprocess, sys
for language, code, place in json.loads(sys.argv.pop()):
    print("\\frunning", place, flush=True)
    if language == "sh":
        subprocess.run(["bash", "-euo", "pipefail", "-c", code], check=True)
    else:
        exec(compile(code, place, "exec"), vars(sys.modules["__main__"]))
"""


def runnable_blocks(page):
    """Blocks marked `no-run` are left out, and so are those marked `needs=MODULE` where that is missing.

    Each comes with what it must print: a `text` block just below it, if there is one.
    """
    text = page.read_text(encoding="utf-8")
    for block in FENCE.finditer(text):
        indent, language, marks, code = block.groups()
        installed = all(map(importlib.util.find_spec, re.findall(r"needs=(\w+)", marks)))
        if language in ("sh", "python") and "no-run" not in marks and installed:
            line, below = text.count("\n", 0, block.start()) + 1, FENCE.match(text, block.end() + 2)
            shown = below[4] if below and below[2] == "text" else None
            yield (language, re.sub(f"(?m)^{indent}", "", code), f"{page.name}:{line}"), shown


def is_shown(printed, shown):
    """`...` stands for anything."""
    return doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)


@pytest.mark.parametrize("page", [page for page in PAGES if any(runnable_blocks(page))], ids=lambda page: page.name)
def test_the_code_on_a_page_runs(page, tmp_path):
    blocks, shown = zip(*runnable_blocks(page), strict=True)
    shutil.copytree(CHECKOUT / "examples", tmp_path / "examples", ignore=shutil.ignore_patterns("node_modules"))
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors, open(__file__) as lock:
        if any("pearl-lattice serve" in code for _, code, _ in blocks):
            fcntl.flock(lock, fcntl.LOCK_EX)  # pages use the same ports
        streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": errors}
        command = [sys.executable, "-c", RUNNER, json.dumps(blocks)]
        runner = subprocess.Popen(command, cwd=tmp_path, env=environment, start_new_session=True, **streams)
        try:
            status = runner.wait()
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(runner.pid, signal.SIGKILL)  # whatever the page left in the background
        output.seek(0), errors.seek(0)
        printed = output.read()
        assert status == 0, printed[-2000:] + errors.read()[-2000:]
    outputs = [each.partition("\n")[2] for each in printed.split("\frunning")[1:]]
    rows = zip(blocks, outputs, shown, strict=True)
    stale = [f"{place} prints:\n{out}" for (*_, place), out, text in rows if text and not is_shown(out, text)]
    assert not stale, "\n".join(stale)


def test_output_that_has_drifted_is_noticed():
    assert is_shown("a 0.5\nb  1\nc\n", "a 0.5\n...\nc\n") and not is_shown("a 0.6\nb 1\nc\n", "a 0.5\n...\nc\n")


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
    pages = {*PAGES[1:], *(CHECKOUT / "docs" / "reference").iterdir()}
    assert pages - {path for path, _ in links(CHECKOUT / "README.md")} == set()


@pytest.mark.parametrize("name", COMMANDS)
def test_a_commands_help_has_an_example_that_parses(name, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([name, "--help"])
    examples = re.findall(rf"pearl-lattice ({name}\b[^|<>\n]*)", capsys.readouterr().out.partition("\nexample:")[2])
    assert examples
    for example in examples:
        assert _parser(name).parse_args(shlex.split(example, comments=True)).run
