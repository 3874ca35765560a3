"""`explain`: a page that shows why words were chosen."""

import argparse

from pearl_lattice.cli.input_arguments import add_input_arguments, lattices_from, transcript_of
from pearl_lattice.cli.model_arguments import add_model_arguments, add_option_arguments, model_from, options_from
from pearl_lattice.cli.reporting import KeptRefusals, with_progress
from pearl_lattice.errors import InputError

EXAMPLE = "pearl-lattice explain --model air-travel examples/lattices --reference examples/reference.txt -o why.html"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--page", default="-", metavar="FILE", help="the page (default: standard output)")
    parser.add_argument("--reference", metavar="TEXT", help="lines of `ID words`: list what was fixed and broken")
    parser.add_argument("--id", action="append", default=[], help="explain only this utterance; may be repeated")
    add_input_arguments(parser)
    add_option_arguments(parser)
    add_model_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from pearl_lattice.formats.transcripts.references import read_transcripts
    from pearl_lattice.report.page import entry_of, page, write_page
    from pearl_lattice.text.words import one_token

    refusals, entries = KeptRefusals(), []
    wanted = set(map(one_token, args.id))
    unseen = set(wanted)
    options, model = options_from(args, refusals), model_from(args)
    references = read_transcripts(args.reference, model.limits) if args.reference else {}
    for lattice in with_progress(lattices_from(args, refusals), "utterances"):
        if wanted and one_token(lattice.id) not in wanted:
            continue
        unseen.discard(one_token(lattice.id))
        try:
            entries.append(entry_of(lattice, model.rescore(lattice, options), transcript_of(lattice.id, references)))
        except InputError as error:
            refusals(error.at(lattice.id))
    for id in sorted(unseen):
        refusals(InputError(f"no utterance has the id {id!r}", "`pearl-lattice convert --output text` lists the ids."))
    if args.reference and entries and not any(entry.errors for entry in entries):
        refusals(InputError("no line has the id of an utterance", "Give lines of `ID words`.", args.reference))
    if entries or not refusals.count:
        write_page(page(entries, model.name, refusals.messages), args.page)
    return refusals.exit_status
