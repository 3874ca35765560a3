"""The flags that send a command's work to a server, shared by every command that can."""

from __future__ import annotations

import argparse
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from pearl_lattice.cli.model_arguments import model_from

if TYPE_CHECKING:
    from pearl_lattice.engine.model import Model
    from pearl_lattice.service.client import Client

TOKEN_VARIABLE = "PEARL_LATTICE_TOKEN"  # a flag would show the token to everyone who can list processes
_FOR_THE_SERVER = ("weights", "dictionary", "idioms", "arpa", "neural", "run_tags")
_NEED_A_SERVER = ("token_file", "tls", "tls_ca", "tls_cert", "tls_key", "fallback", "stream")


def add_server_arguments(parser: argparse.ArgumentParser, *, fallback: bool = False) -> argparse._ArgumentGroup:
    """`fallback` is for commands that have a recognizer's answer to fall back on."""
    group = parser.add_argument_group("server")
    group.add_argument("--server", metavar="HOST:PORT", help="ask this server; --model then names one that it loaded")
    group.add_argument("--token-file", metavar="FILE", help=f"holds the bearer token (default: ${TOKEN_VARIABLE})")
    group.add_argument("--tls", action="store_true", help="use TLS, and trust the system's authorities")
    group.add_argument("--tls-ca", metavar="FILE", help="use TLS, and trust the authorities in this PEM file")
    group.add_argument("--tls-cert", metavar="FILE", help="this client's certificate, for mutual TLS")
    group.add_argument("--tls-key", metavar="FILE", help="its key")
    group.add_argument("--timeout", type=float, default=60.0, metavar="SECONDS", help="for each call (default: 60)")
    if fallback:
        group.add_argument("--fallback", action="store_true", help="with no server, give the recognizer's own answer")
    return group


@contextmanager
def model_or_client(args: argparse.Namespace) -> Iterator[Model | Client]:
    """The client that the flags describe, or without --server the local model."""
    check_server_arguments(args)
    if args.server is None:
        yield model_from(args)
    else:
        with _client_from(args) as client:
            yield client


def check_server_arguments(args: argparse.Namespace) -> None:
    misplaced = _NEED_A_SERVER if args.server is None else _FOR_THE_SERVER
    for name in misplaced:
        if getattr(args, name, None):
            reason = "needs --server" if args.server is None else "has no effect with --server: give it to `serve`"
            args.usage_error(f"--{name.replace('_', '-')} {reason}")
    if bool(args.tls_cert) != bool(args.tls_key):
        args.usage_error("--tls-cert and --tls-key go together")
    if not args.timeout > 0:
        args.usage_error("--timeout must be positive")


def _client_from(args: argparse.Namespace) -> Client:
    from pearl_lattice.service.client import Client
    from pearl_lattice.service.secrets import read_tokens

    return Client(
        args.server,
        model=args.model,
        token=read_tokens(args.token_file)[0] if args.token_file else os.environ.get(TOKEN_VARIABLE, "").strip(),
        tls=args.tls,
        ca_file=args.tls_ca,
        cert_file=args.tls_cert,
        key_file=args.tls_key,
        timeout_seconds=args.timeout,
        fallback=getattr(args, "fallback", False),
    )
