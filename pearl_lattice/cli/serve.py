"""`pearl-lattice serve`."""

from __future__ import annotations

import argparse
import dataclasses
import logging
import os
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pearl_lattice.cli.model_arguments import limits_from
from pearl_lattice.cli.server_arguments import TOKEN_VARIABLE
from pearl_lattice.errors import InputError, log
from pearl_lattice.limits import DEFAULT_LIMITS, Limits
from pearl_lattice.options import PROFILES
from pearl_lattice.service.batch.threads import usable_cores
from pearl_lattice.service.server.settings import Address, Settings

if TYPE_CHECKING:
    from pearl_lattice.engine.model import Model

EXAMPLE = "pearl-lattice serve --listen 127.0.0.1:50051 --model air-travel --model orders=orders.gram"
_BUILT_INS = ("english", "air-travel")
_MODEL_EXTRAS = {
    "weights": "weights from `tune`",
    "dictionary": "your pronunciations",
    "idioms": "phrases that act as one word",
    "arpa": "an ARPA n-gram",
    "neural": "a causal Hugging Face model",
}
_SWITCH_VALUES = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}
_SWITCH_SECONDS = 0.001  # a small call waits so long for Python's lock after each kernel, while large ones run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = (
        "Run the gRPC server. SIGHUP reloads models, tokens and certificates; SIGTERM stops it gently.\n"
        "Every flag may come from the environment: --max-streams from PEARL_LATTICE_MAX_STREAMS, and so on."
    )
    flag = partial(_add_flag, parser)
    address: dict[str, Any] = {"type": _address, "metavar": "HOST:PORT"}
    flag("--listen", "default: 127.0.0.1:50051; port 0 takes a free one", default="127.0.0.1:50051", **address)
    flag("--health-listen", "also serve the health service here, alone and without TLS", **address)
    flag("--metrics-listen", "serve Prometheus metrics here", **address)
    flag("--jobs", "threads that search (default: one a core)", type=int, default=usable_cores(), metavar="N")
    flag("--grace-seconds", "for utterances in flight at SIGTERM (default: 30)", type=float, default=30.0, metavar="N")
    flag("--log-transcripts", "write callers' words to the log", action="store_true")

    flag = partial(_add_flag, parser.add_argument_group("models; all but --profile and --run-tags may be repeated"))
    flag("--model", "the first is the default (default: english, air-travel)", action="append", metavar="[NAME=]MODEL")
    flag("--profile", "for requests that name none", choices=PROFILES, default="default")
    flag("--run-tags", "evaluate the script tags of these grammars", action="store_true")
    for name, meaning in _MODEL_EXTRAS.items():
        flag(f"--{name}", f"{meaning}, for the model NAME or else for all", action="append", metavar="[NAME=]FILE")

    flag = partial(_add_flag, parser.add_argument_group("security"), metavar="FILE")
    flag("--token-file", f"bearer tokens, one a line; ${TOKEN_VARIABLE} may hold one")
    flag("--tls-cert", "this server's PEM certificate chain")
    flag("--tls-key", "its key")
    flag("--tls-client-ca", "demand client certificates that these authorities signed")

    flag = partial(_add_flag, parser.add_argument_group("limits"), metavar="N")
    for limit in dataclasses.fields(Limits):
        default = getattr(DEFAULT_LIMITS, limit.name)
        flag("--" + limit.name.replace("_", "-"), f"default: {default:,}", type=type(default), default=default)


def run(args: argparse.Namespace) -> int:
    import asyncio

    from pearl_lattice.service.server.logs import JsonFormatter
    from pearl_lattice.service.server.server import Server, run_until_signalled

    settings, choices = _settings(args), _model_choices(args)
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(JsonFormatter(settings.log_transcripts))
    logging.basicConfig(handlers=[handler], force=True)
    logging.captureWarnings(True)
    log.handlers.clear()
    log.setLevel(logging.INFO)
    sys.setswitchinterval(_SWITCH_SECONDS)
    server = Server(settings, partial(_load, choices, args.profile, _switch(args, "run_tags"), settings.limits))

    def announce() -> None:
        print("\n".join(f"{role} on {address}" for role, address in server.addresses.items()), flush=True)

    asyncio.run(run_until_signalled(server, announce))
    return 0


def _add_flag(group: argparse._ActionsContainer, flag: str, help: str, **settings: Any) -> None:
    given = _from_environment(flag.removeprefix("--"))
    if given and settings.get("action") is None:
        settings["default"] = given  # argparse checks a default that is text as it would the flag
    group.add_argument(flag, help=help, **settings)


def _from_environment(name: str) -> str:
    return os.environ.get("PEARL_LATTICE_" + name.upper().replace("-", "_"), "").strip()


def _repeated(args: argparse.Namespace, name: str) -> list[str]:
    return getattr(args, name) or [part.strip() for part in _from_environment(name).split(",") if part.strip()]


def _switch(args: argparse.Namespace, name: str) -> bool:
    given = _SWITCH_VALUES.get(_from_environment(name).lower() or "no")
    if given is None:
        args.usage_error(f"PEARL_LATTICE_{name.upper()} must be true or false")
    return bool(getattr(args, name) or given)


def _address(text: str) -> Address:
    try:
        return Address.parse(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _settings(args: argparse.Namespace) -> Settings:
    if bool(args.tls_cert) != bool(args.tls_key) or (args.tls_client_ca and not args.tls_cert):
        args.usage_error("--tls-cert and --tls-key go together, and --tls-client-ca needs both")
    for name in ("jobs", *(limit.name for limit in dataclasses.fields(Limits))):
        if not getattr(args, name) > 0:
            args.usage_error(f"--{name.replace('_', '-')} must be positive")
    made = {
        "limits": limits_from(args),
        "token": _from_environment("token"),
        "log_transcripts": _switch(args, "log_transcripts"),
    }
    chosen: dict[str, Any] = vars(args) | made
    return Settings(**{field.name: chosen[field.name] for field in dataclasses.fields(Settings)})


def _model_choices(args: argparse.Namespace) -> dict[str, dict[str, Any]]:
    """Each model's name, and the arguments that load it."""
    choices: dict[str, dict[str, Any]] = {}
    for argument in _repeated(args, "model") or _BUILT_INS:
        name, source = _named(argument)
        name = name or Path(source).name.split(".")[0]
        if name in choices:
            args.usage_error(f"two models are called {name!r}: name one with --model NAME=FILE")
        choices[name] = {"source": source}
    for extra in _MODEL_EXTRAS:
        for name, file in sorted(map(_named, _repeated(args, extra)), key=lambda pair: bool(pair[0])):
            if name and name not in choices:
                args.usage_error(f"--{extra} names {name!r}, which is none of {', '.join(choices)}")
            for chosen in [name] if name else choices:
                choices[chosen][extra] = file
    return choices


def _named(argument: str) -> tuple[str, str]:
    name, separator, value = argument.partition("=")
    return (name, value) if separator and os.sep not in name else ("", argument)


def _load(choices: dict[str, dict[str, Any]], profile: str, run_tags: bool, limits: Limits) -> dict[str, Model]:
    from pearl_lattice.engine.loading import is_grammar_model, load

    scripted = {each["source"] for each in choices.values() if run_tags and is_grammar_model(each["source"], limits)}
    if run_tags and not scripted:
        raise InputError("--run-tags cannot act: none of the models is a grammar", "Leave it out, or name one.")

    def load_one(source: str, **extras: Any) -> Model:
        return load(source, profile=profile, limits=limits, run_tags=source in scripted, **extras)

    return {name: load_one(**choice) for name, choice in choices.items()}
