"""Run benchmarks and write the manual's pages of results.

Each module in `benchmarks/suites` has `measure(data, pages) -> str`: it reads the corpora under `data`, may save plots
in the folder `pages`, and returns its section of a page as Markdown.
"""

import argparse
import os
import platform
import sys
from importlib import import_module
from pathlib import Path

from benchmarks.pages import SUITES, write_section


def processor() -> str:
    listing = Path("/proc/cpuinfo")
    lines = listing.read_text().splitlines() if listing.exists() else []
    return next((line.split(":")[1].strip() for line in lines if line.startswith("model name")), platform.machine())


def main() -> None:
    manual = Path(__file__).resolve().parents[1] / "docs" / "results"
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description="Measure, and write the results pages.")
    parser.add_argument("data", type=Path, help="the folder of corpora, which `python -m benchmarks.corpora` makes")
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"default: all of {', '.join(SUITES)}")
    parser.add_argument("--pages", type=Path, default=manual, help="where the pages go")
    args = parser.parse_args()
    if unknown := set(args.suites) - set(SUITES):
        parser.error(f"there is no suite {min(unknown)!r}")
    if not args.data.is_dir():
        parser.error(f"there is no folder {args.data}. Make it with `python -m benchmarks.corpora`")
    args.pages.mkdir(parents=True, exist_ok=True)
    machine = f"{processor()}, {os.cpu_count()} cores, Python {platform.python_version()}"
    for name in args.suites or SUITES:
        print(f"measuring {name}", file=sys.stderr)
        section = import_module(f"benchmarks.suites.{name}").measure(args.data.resolve(), args.pages).strip()
        write_section(args.pages, name, section, machine)
        print(section)


if __name__ == "__main__":
    main()
