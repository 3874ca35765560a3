"""`pearl-lattice train`: a model from trees, sentences or a grammar."""

from __future__ import annotations

import argparse
import math
from collections.abc import Sequence
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING

from pearl_lattice.cli.model_arguments import add_limit_arguments, limits_from
from pearl_lattice.cli.reporting import Refusals, Stages

if TYPE_CHECKING:
    from pearl_lattice.model.file import Section
    from pearl_lattice.model.mixture import Domain
    from pearl_lattice.tree import Tree

EXAMPLE = "pearl-lattice train examples/training/requests.txt -o home.pearl"
_SHARD_TREES = 1000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="files or folders: trees, sentences (lines, JSON Lines, CSV, TSV, SRT, WebVTT), or a grammar and text",
    )
    parser.add_argument("-o", "--output", required=True, metavar="MODEL", help="the model file to write")
    parser.add_argument("--base", metavar="MODEL", help="keep its general knowledge (for sentences alone: english)")
    parser.add_argument("--written", action="store_true", help="keep the trees' capitals, punctuation and digits")
    parser.add_argument(
        "--unsupervised", action="store_true", help="learn Pearl's counts in passes, from the grammar or the base"
    )
    parser.add_argument("--weights", metavar="FILE", help="weights from `tune`, to keep in the model")
    parser.add_argument("--ray", metavar="ADDRESS", help="count trees on this Ray cluster; `local` starts one")
    add_limit_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from pearl_lattice.training.training import Training

    if args.ray is not None and args.unsupervised:
        args.usage_error("--ray counts trees, so it does not go with --unsupervised")
    refusals = Refusals()
    count = None if args.ray is None else partial(_count_on_ray, args.ray)
    with closing(Stages()) as stages:
        settings = args.base, not args.written, args.unsupervised, args.weights, limits_from(args)
        domain, syntax = Training(*settings, refusals, stages.show, count).run(args.inputs, args.output)
    if domain:
        print(_described(domain))
    if syntax:
        print(syntax.described())
    return refusals.exit_status


def _described(domain: Domain) -> str:
    ours, general = math.exp(domain.word_nats), math.exp(domain.word_nats + domain.gain_nats)
    outlook = "predictable, so it can correct a recognizer" if domain.is_narrow else "wide, so expect few changes"
    return (
        f"On held-out sentences the perplexity is {ours:,.1f}, against {general:,.1f} from general knowledge alone.\n"
        f"The domain is {outlook}.\n"
        f"{domain.new_words:.1%} of held-out words are new, "
        f"and general knowledge gets a weight of {domain.general_share:.2f}."
    )


def _count_on_ray(address: str, trees: Sequence[Tree]) -> Section:
    from pearl_lattice.service.batch.cluster import map_on_ray
    from pearl_lattice.training.paper import PaperCounts, count_trees

    total = PaperCounts()
    shards = (trees[first : first + _SHARD_TREES] for first in range(0, len(trees), _SHARD_TREES))
    for counts in map_on_ray(address, lambda: count_trees, shards):
        total.merge(counts)
    return total.tables().to_section()
