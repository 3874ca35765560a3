"""What the commands that measure share: how texts are compared, and the table of what was fixed and broken."""

from __future__ import annotations

import argparse
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from pearl_lattice.evaluation.comparing import COMPARISONS, Compared

if TYPE_CHECKING:
    from pearl_lattice.evaluation.harm import Harm
    from pearl_lattice.training.folds import Example

# Each with the field that it is a part of.
_ROWS = {
    "words fixed": ("fixed", ""),
    "words broken": ("broken", ""),
    "right utterances broken": ("right_utterances_broken", "right_utterances"),
    "numbers and negations broken": ("critical_broken", "critical"),
}


def add_compare_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--compare",
        choices=tuple(COMPARISONS),
        help="`exact` counts case and punctuation, and `plain` only the spelling of numbers "
        "(default: written where there are capitals or digits, else plain)",
    )


def comparison_from(args: argparse.Namespace, examples: Sequence[Example]) -> Compared:
    from pearl_lattice.training.folds import comparison_of

    return COMPARISONS[args.compare] if args.compare else comparison_of(examples)


def print_harms(columns: Mapping[str, Harm]) -> None:
    print(f"\n{'':<30}" + "".join(f"{name:>8}" for name in columns))
    for name, (field, whole) in _ROWS.items():
        among = getattr(list(columns.values())[-1], whole, 0)
        counts = "".join(f"{getattr(harm, field):>8}" for harm in columns.values())
        print(f"{name:<30}{counts}" + (f"  of {among}" if among else ""))
