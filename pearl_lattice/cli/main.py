"""The `pearl-lattice` command. Only the chosen subcommand is imported, which keeps start-up short."""

import argparse
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from pearl_lattice import __version__
from pearl_lattice.errors import PearlError

# Each is a module here, with EXAMPLE, add_arguments(parser) and run(args) -> exit status.
COMMANDS = {
    "assess": "find out whether it helps your recognizer, and with what settings",
    "rescore": "choose the best words in lattices or N-best lists",
    "parse": "parse a sentence a line",
    "judge": "say how grammatical each line is",
    "listen": "recognize audio, with the model's help",
    "serve": "run the gRPC server",
    "train": "make a model from trees, sentences or a grammar",
    "tune": "fit weights to your lattices and references",
    "evaluate": "measure word errors or brackets",
    "explain": "write a page that shows why words were chosen",
    "convert": "write lattices in another format",
    "check": "find faults in a grammar file",
    "export": "write a model as an ARPA n-gram for a recognizer",
}
# Little here makes cycles. At Python's 700, looking for them takes a tenth of a start and much of training.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    # Nothing here multiplies large matrices, and starting BLAS threads costs more than a lattice does.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")
    args = _parser(arguments[0] if arguments else "").parse_args(arguments)
    args.arguments = arguments[1:]
    import_module("pearl_lattice.allocator").steady_thresholds()  # not before `--help` is answered
    try:
        status: int = args.run(args)
        sys.stdout.flush()
    except PearlError as error:
        print(error, file=sys.stderr)
        return 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the flush at exit fails again
        return 141
    except KeyboardInterrupt:
        return 130
    return status


def command() -> int:
    """`main`, for a process that then ends. It is spared Python's last search for cycles."""
    status = main()
    gc.freeze()
    return status


def _parser(chosen: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pearl-lattice",
        description="Grammar for speech recognizers.",
        epilog="example:\n  pearl-lattice rescore --model air-travel examples/lattices",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(
            name, help=summary, description=summary, formatter_class=parser.formatter_class, allow_abbrev=False
        )
        if name == chosen:
            module = import_module(f"pearl_lattice.cli.{name}")
            command.epilog = f"example:\n  {module.EXAMPLE}"
            module.add_arguments(command)
            command.set_defaults(run=module.run, usage_error=command.error)
    return parser
