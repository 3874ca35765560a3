"""`pearl-lattice check`: faults in grammar files, one a line."""

import argparse
import re
import sys

from pearl_lattice.cli.model_arguments import add_limit_arguments, limits_from
from pearl_lattice.cli.reporting import Refusals
from pearl_lattice.errors import InputError, printable
from pearl_lattice.formats.grammars.faults import find_faults
from pearl_lattice.formats.models.dictionary import read_dictionary
from pearl_lattice.model.pronunciations import Pronouncer

EXAMPLE = "pearl-lattice check examples/grammars/home.gram"
_NUMBER = re.compile("[0-9]+")  # is spelled out


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("grammars", nargs="+", metavar="GRAMMAR", help="JSGF, SRGS in XML or ABNF, or NLTK text")
    parser.add_argument("--dictionary", metavar="FILE", help="your pronunciations: lines of `word PHONE...`")
    add_limit_arguments(parser)


def run(args: argparse.Namespace) -> int:
    limits, refusals, faulty = limits_from(args), Refusals(), False
    pronouncer = Pronouncer(read_dictionary(args.dictionary, limits) if args.dictionary else None)
    for path in args.grammars:
        try:
            faults = find_faults(path, lambda word: bool(pronouncer.listed(word) or _NUMBER.fullmatch(word)), limits)
        except InputError as error:
            refusals(error)
            continue
        for fault in faults:
            print(fault)
        if not faults:
            print(f"{printable(path)}: no faults", file=sys.stderr)
        faulty |= bool(faults)
    return 1 if faulty else refusals.exit_status
