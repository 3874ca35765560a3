"""What this release promises, as one fact a line. `make snapshots` runs this file to record additions.

The saved model, its weights and its answers stand for files that users already have, so they are written only if
they are missing.
"""

import argparse
import enum
import inspect
import json
import os
import pkgutil
import sys
from importlib import import_module
from pathlib import Path

import pearl_adapters

import pearl_lattice
from pearl_lattice.cli.main import COMMANDS, _parser, main
from pearl_lattice.model.file import FORMAT_VERSION
from pearl_lattice.v1 import pearl_pb2

HERE = Path(__file__).resolve().parent
EXAMPLES = HERE.parents[1] / "examples"
MADE_FOR_USERS = {f"pearl_lattice.{kind}Utterance" for kind in ("", "Remote", "AsyncRemote")}  # never by them
SENTENCES = ["show me the fares from boston to denver", "list flights to seattle on sunday", "to from the"]
LISTS = [
    [("show me the fairs from dallas to tampa", -1.0), ("show me the fares from dallas to tampa", -1.5)],
    [("i need a flight two denver", -3.0), ("i need a flight to denver", -3.2), ("i knead a flight", -9.0)],
]

MODELS = {1: "model.pearl", 2: "model-2.pearl"}  # by format version


def python_api():
    for name in pearl_lattice.__all__:
        yield from _describe(f"pearl_lattice.{name}", getattr(pearl_lattice, name))
    for listed in pkgutil.iter_modules(pearl_adapters.__path__, "pearl_adapters."):
        if "._" not in listed.name:
            module = import_module(listed.name)
            for name, value in vars(module).items():
                if not name.startswith("_") and getattr(value, "__module__", None) == module.__name__:
                    yield from _describe(f"{module.__name__}.{name}", value)


def _describe(name, value):
    yield name
    if inspect.isfunction(value) or inspect.ismethod(value):
        yield from _parameters(name, value)
    elif isinstance(value, enum.EnumType):
        yield from (f"{name}.{member.name} = {member.value!r}" for member in value)
    elif inspect.isclass(value):
        if issubclass(value, Exception):
            yield from (f"{name} is a {base.__name__}" for base in value.__mro__[1:-3])
        elif name not in MADE_FOR_USERS and not inspect.isabstract(value) and not name.endswith("Source"):
            yield from _parameters(name, value)
        ours = [base for base in value.__mro__ if base.__module__.startswith("pearl_")]
        for member in sorted({member for base in ours for member in vars(base) if not member.startswith("_")}):
            yield from _describe(f"{name}.{member}", getattr(value, member))


def _parameters(name, function):
    parameters = [entry for entry in inspect.signature(function).parameters.values() if entry.name != "self"]
    awaited = " and is awaited" * inspect.iscoroutinefunction(function)
    yield f"{name} requires ({', '.join(entry.name for entry in parameters if entry.default is entry.empty)}){awaited}"
    for position, entry in enumerate(parameters):
        place = "" if entry.kind is entry.KEYWORD_ONLY else f" at {position}"
        default = f" = {entry.default!r}" if isinstance(entry.default, str | int | float | tuple | None) else ""
        yield f"{name} takes {entry.name}{place}{default}"


def command_line():
    for name in COMMANDS:
        (commands,) = (action for action in _parser(name)._actions if isinstance(action, argparse._SubParsersAction))
        yield from _flags(name, commands.choices[name])


def _flags(command, parser):
    yield f"{command} requires ({', '.join(action.dest for action in parser._actions if action.required)})"
    for action in parser._actions:
        for flag in action.option_strings or [action.dest.upper()]:
            yield f"{command} {flag} takes {'1' if action.nargs is None else action.nargs}"
            yield from (f"{command} {flag} may be {choice}" for choice in action.choices or ())
        if isinstance(action, argparse._SubParsersAction):
            for name, below in action.choices.items():
                yield from _flags(f"{command} {name}", below)


def wire_contract():
    from google.protobuf.descriptor_pb2 import FileDescriptorProto

    file = FileDescriptorProto.FromString(pearl_pb2.DESCRIPTOR.serialized_pb)
    for service in file.service:
        for call in service.method:
            request = "stream " * call.client_streaming + call.input_type
            response = "stream " * call.server_streaming + call.output_type
            yield f"{file.package}.{service.name}/{call.name}({request}) returns ({response})"
    for kind in file.enum_type:
        yield from (f"{kind.name}.{value.name} = {value.number}" for value in kind.value)
    for message in file.message_type:
        yield message.name
        for field in (*message.field, *(field for entry in message.nested_type for field in entry.field)):
            shape = "repeated " * (field.label == field.LABEL_REPEATED) + (
                field.type_name or field.Type.Name(field.type)
            )
            oneof = f" in {message.oneof_decl[field.oneof_index].name}" if field.HasField("oneof_index") else ""
            yield f"{message.name}.{field.name} = {field.number}: {shape}{oneof}"
            if field.proto3_optional:  # a plain field may become optional, as its bytes are the same
                yield f"{message.name}.{field.name} = {field.number}: {shape}"


SNAPSHOTS = {"python-api.txt": python_api, "command-line.txt": command_line, "wire-contract.txt": wire_contract}


def saved_answers(name="model.pearl"):
    model = pearl_lattice.load(HERE / name, weights=HERE / "weights.json")
    return {
        "words": [model.rescore(pearl_lattice.Lattice.from_nbest("u", listed)).text for listed in LISTS],
        "trees": [str(model.parse(SENTENCES[0], profile=profile).tree) for profile in ("default", "paper")],
        "log_probs": [round(model.judge(sentence).log_prob, 4) for sentence in SENTENCES],
    }


def record():
    os.chdir(HERE)
    for name, facts in SNAPSHOTS.items():
        Path(name).write_text("".join(f"{fact}\n" for fact in sorted(set(facts()))))
    tuning = [str(EXAMPLES / "lattices"), "--reference", str(EXAMPLES / "reference.txt"), "--model", "model.pearl"]
    for name, command in ((MODELS[FORMAT_VERSION], ["train", "trees.mrg"]), ("weights.json", ["tune", *tuning])):
        if not Path(name).exists() and main([*command, "-o", name]):
            sys.exit(f"{name} could not be made")
    if not Path("answers.json").exists():
        Path("answers.json").write_text(json.dumps(saved_answers(), indent=2) + "\n")


if __name__ == "__main__":
    record()
