"""Run benchmarks and write the manual's pages of results.

Each module in `benchmarks/suites` has `measure(data, pages) -> str`: it reads the corpora under `data`, may save plots
in the folder `pages`, and returns its page as Markdown.
"""

import argparse
import os
import pkgutil
import platform
import sys
from importlib import import_module
from pathlib import Path

HERE = Path(__file__).resolve().parent


def processor() -> str:
    listing = Path("/proc/cpuinfo")
    lines = listing.read_text().splitlines() if listing.exists() else []
    return next((line.split(":")[1].strip() for line in lines if line.startswith("model name")), platform.machine())


def main() -> None:
    names = sorted(module.name for module in pkgutil.iter_modules([str(HERE / "suites")]))
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description="Measure, and write the results pages.")
    parser.add_argument("data", type=Path, help="the folder of corpora")
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"default: all of {', '.join(names)}")
    parser.add_argument("--pages", type=Path, default=HERE.parent / "docs" / "results", help="where the pages go")
    args = parser.parse_args()
    if unknown := set(args.suites) - set(names):
        parser.error(f"there is no suite {min(unknown)!r}")
    args.pages.mkdir(parents=True, exist_ok=True)
    machine = f"{processor()}, {os.cpu_count()} cores, Python {platform.python_version()}"
    for name in args.suites or names:
        print(f"measuring {name}", file=sys.stderr)
        page = import_module(f"benchmarks.suites.{name}").measure(args.data.resolve(), args.pages).strip()
        page += f"\n\nWritten by `python -m benchmarks DATA {name}` on {machine}.\n"
        (args.pages / f"{name}.md").write_text(page, encoding="utf-8")
        print(page)


if __name__ == "__main__":
    main()
