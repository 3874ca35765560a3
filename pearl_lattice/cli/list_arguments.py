"""The flags that give terms, and that fill a grammar's lists."""

import argparse

from pearl_lattice.errors import InputError, OnError
from pearl_lattice.limits import Limits


def add_list_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("your own names and terms")
    for flag, metavar, help in (
        ("--boost", "TERM[=NATS]", "put this term right where it was said; over 5 nats more readily, under 0 never"),
        ("--boost-file", "FILE", "such terms, one a line; `Nguyen ~ win` also gives a term's sound"),
        ("--list", "NAME=FILE", "fill the grammar's rule NAME with these entries, one a line"),
    ):
        group.add_argument(flag, action="append", default=[], metavar=metavar, help=help)


def lists_from(
    args: argparse.Namespace, limits: Limits, on_error: OnError
) -> tuple[dict[str, float | None], dict[str, tuple[str, ...]]]:
    """The `boost` and the `lists` of `Options`."""
    from pearl_lattice.formats.models.term_lists import read_entries, read_terms

    boost: dict[str, float | None] = {}
    for path in args.boost_file:
        boost |= read_terms(path, limits, on_error)
    for argument in args.boost:
        term, separator, bonus = argument.rpartition("=")
        try:
            boost |= {term: float(bonus)} if separator else {argument: None}
        except ValueError:
            fix = "Write it as 'la guardia=5'."
            args.usage_error(str(InputError(f"--boost {argument!r} does not end in a number", fix)))
    lists: dict[str, tuple[str, ...]] = {}
    for argument in args.list:
        name, _, path = argument.partition("=")
        if not (name := name.strip("<>$")) or not path:
            args.usage_error(str(InputError(f"--list {argument!r} is not NAME=FILE", "Write it as contact=names.txt.")))
        lists[name] = lists.get(name, ()) + read_entries(path, limits, on_error)
    for entries in (boost, *lists.values()):
        limits.check("max_terms", len(entries), "terms")
    return boost, lists
