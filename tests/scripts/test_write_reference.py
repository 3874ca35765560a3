"""The reference pages are current and complete, and their examples print what they show."""

import doctest
import inspect
import re
import runpy
import shutil
import subprocess
import sys

import pytest
from checkout import CHECKOUT
from serving import serve_command

import pearl_lattice
from pearl_lattice.cli.main import COMMANDS, _parser
from pearl_lattice.v1 import pearl_pb2

SCRIPT = runpy.run_path(CHECKOUT / "scripts" / "write_reference.py")
FOLDER = CHECKOUT / "docs" / "reference"


def sections(page):
    parts = re.split(r"(?m)^##+ (.*)\n", (FOLDER / page).read_text(encoding="utf-8"))
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def test_the_pages_are_current():
    stale = [path.name for path, text in SCRIPT["pages"]().items() if path.read_text(encoding="utf-8") != text]
    assert not stale, "run `make reference`"


@pytest.mark.parametrize("name", pearl_lattice.__all__)
def test_a_public_name_has_an_example_and_its_arguments_are_told(name):
    assert "```pycon" in sections("python.md")[name]
    value = getattr(pearl_lattice, name)
    own = [each for member, each in vars(value).items() if member[0] != "_"] if name in ("Model", "Utterance") else []
    for function in filter(inspect.isfunction, (value, *own)):
        arguments = set(inspect.signature(function).parameters) - {"self"}
        assert arguments <= set(re.findall(r"`(\w+)`", function.__doc__)), function.__name__


def test_the_examples_print_what_they_show(tmp_path):
    """In a process of their own, since gRPC's asyncio API takes one loop a process."""
    shutil.copytree(CHECKOUT / "examples", tmp_path / "examples", ignore=shutil.ignore_patterns("node_modules"))
    examples = re.findall(r"(?s)```pycon\n(.*?)```", (FOLDER / "python.md").read_text(encoding="utf-8"))
    with serve_command("--model", "air-travel") as server:
        text = "\n".join([">>> from pearl_lattice import *\n", *examples]).replace("127.0.0.1:50051", server.address)
        (tmp_path / "examples.txt").write_text(text, encoding="utf-8")
        command = [sys.executable, "-m", doctest.__name__, "examples.txt"]
        ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stdout + ran.stderr


@pytest.mark.parametrize("name", COMMANDS)
def test_every_flag_is_listed(name):
    text, parser = sections("commands.md"), dict(SCRIPT["_subcommands"](_parser(name)))[name]
    groups = [text[title.capitalize()] for title in re.findall(r"\[([^]]*)\]\(#", text[name])]
    listed = set(re.findall(r"-[\w-]+", "".join([text[name], *groups])))
    assert {flag for action in parser._actions for flag in action.option_strings} - listed == {"-h", "--help"}


def test_every_call_and_field_is_listed():
    text, file = sections("rpcs.md"), pearl_pb2.DESCRIPTOR
    assert all(f"Call {call.name}" in text for call in file.services_by_name["Pearl"].methods)
    members = {name: each.fields for name, each in file.message_types_by_name.items()}
    members |= {name: each.values for name, each in file.enum_types_by_name.items()}
    assert [
        (name, each.name) for name in members for each in members[name] if f"| `{each.name}` |" not in text[name]
    ] == []
