"""The flags that choose a model and how it scores, shared by every command that scores."""

from __future__ import annotations

import argparse
import dataclasses
from typing import TYPE_CHECKING

from pearl_lattice.cli.list_arguments import add_list_arguments, lists_from
from pearl_lattice.errors import InputError, OnError
from pearl_lattice.limits import DEFAULT_LIMITS, SERVER_LIMITS, Limits
from pearl_lattice.options import DEFAULT_CAUTION, DEFAULT_OPTIONS, PROFILES, Options, SealedTerms

if TYPE_CHECKING:
    from pearl_lattice.engine.model import Model

DEFAULT_MODEL = "english"


def add_model_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("model")
    group.add_argument("--model", help="english (the default), air-travel, a trained file or a grammar file")
    group.add_argument("--profile", choices=PROFILES, help="which sources score, and how (default: default)")
    group.add_argument("--weights", metavar="FILE", help="weights from `tune`")
    group.add_argument("--dictionary", metavar="FILE", help="your pronunciations: lines of `word PHONE...`")
    group.add_argument("--idioms", metavar="FILE", help="phrases that act as one word: lines of `CATEGORY word...`")
    group.add_argument("--arpa", metavar="FILE", help="add an ARPA n-gram as the source `arpa`")
    group.add_argument("--neural", metavar="NAME", help="add a causal Hugging Face model as the source `neural`")
    group.add_argument(
        "--run-tags", action="store_true", help="evaluate a grammar's script tags; needs the extra `tags`"
    )
    add_limit_arguments(parser)


def add_limit_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("limits")
    for limit in dataclasses.fields(Limits):
        if limit.name in SERVER_LIMITS:
            continue
        default = getattr(DEFAULT_LIMITS, limit.name)
        flag = "--" + limit.name.replace("_", "-")
        group.add_argument(flag, type=type(default), default=default, metavar="N", help=f"default: {default:,}")


def add_option_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("search")
    group.add_argument("--alternatives", type=int, default=DEFAULT_OPTIONS.alternatives, metavar="N", help="default: 5")
    group.add_argument("--no-sound-alikes", action="store_true", help="use only the words that the lattice holds")
    group.add_argument("--rejection", type=float, metavar="X", help="0 to 1: higher rejects more (default: 0.5)")
    group.add_argument(
        "--caution",
        type=float,
        metavar="X",
        help=f"higher changes less, and breaks less (default: {DEFAULT_CAUTION:g})",
    )
    group.add_argument("--effort", type=float, default=1.0, metavar="X", help="scales every beam (default: 1)")
    add_list_arguments(parser)


def limits_from(args: argparse.Namespace) -> Limits:
    return Limits(
        **{limit.name: getattr(args, limit.name) for limit in dataclasses.fields(Limits) if limit.name in args}
    )


def options_from(args: argparse.Namespace, on_error: OnError) -> Options:
    """A line of a list that is refused goes to `on_error`."""
    boost, lists = lists_from(args, limits_from(args), on_error)
    try:
        return Options(
            profile=args.profile,
            alternatives=args.alternatives,
            sound_alikes=not args.no_sound_alikes,
            boost=SealedTerms(boost),
            lists=lists,
            rejection=args.rejection,
            caution=args.caution,
            effort=args.effort,
        )
    except InputError as error:
        args.usage_error(str(error))
        raise


def model_from(args: argparse.Namespace) -> Model:
    from pearl_lattice.engine.loading import load

    return load(
        args.model or DEFAULT_MODEL,
        profile=args.profile or "default",
        weights=args.weights,
        dictionary=args.dictionary,
        idioms=args.idioms,
        arpa=args.arpa,
        neural=args.neural,
        limits=limits_from(args),
        run_tags=args.run_tags,
    )
