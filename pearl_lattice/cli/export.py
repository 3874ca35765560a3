"""`pearl-lattice export`: a model as an ARPA n-gram."""

import argparse
import gzip
import sys

from pearl_lattice.cli.model_arguments import DEFAULT_MODEL, add_limit_arguments, limits_from
from pearl_lattice.engine.grammar.model import load_compiled
from pearl_lattice.engine.loading import load
from pearl_lattice.engine.trained.model import TrainedModel
from pearl_lattice.formats.models.arpa import arpa_lines
from pearl_lattice.model.file import write_atomically
from pearl_lattice.training.exporting import export_grammar, export_trained

EXAMPLE = "pearl-lattice export --model air-travel -o air-travel.arpa.gz"
_MOST_SAMPLES = 10_000_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--model", default=DEFAULT_MODEL, help="english (the default), air-travel, a trained file or a grammar file"
    )
    parser.add_argument("-o", dest="path", metavar="FILE", help="gzipped if it ends in .gz (default: standard output)")
    parser.add_argument("--order", type=int, choices=range(2, 6), default=3, help="the longest n-gram (default: 3)")
    parser.add_argument(
        "--samples", type=int, default=20_000, metavar="N", help="sentences to draw from the grammar (default: 20,000)"
    )
    add_limit_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if not 0 <= args.samples <= _MOST_SAMPLES:
        args.usage_error(f"--samples must be from 0 to {_MOST_SAMPLES:,}")
    model = load(args.model, limits=limits_from(args))
    if isinstance(model, TrainedModel):
        with model.knowledge.file.refusing():
            words, ngram = export_trained(model.knowledge, args.order, args.samples)
    else:
        words, ngram = export_grammar(load_compiled(args.model, model.limits).cfg, args.order, args.samples)
    if args.path in (None, "-"):
        sys.stdout.writelines(arpa_lines(words, ngram))
    else:
        content = "".join(arpa_lines(words, ngram)).encode()
        write_atomically(args.path, gzip.compress(content, 6, mtime=0) if args.path.endswith(".gz") else content)
    return 0
