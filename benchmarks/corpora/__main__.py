"""python -m benchmarks.corpora DOWNLOADS DATA [SET ...]"""

import argparse
import hashlib
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from benchmarks.corpora import outputs, samples, speech, treebanks
from benchmarks.corpora.downloads import Downloads, selection
from benchmarks.corpora.files import content_of
from pearl_lattice import InputError

Builder = Callable[[Downloads, Path], None]
COPIED: dict[str, Builder] = {
    "books": outputs.books,
    "earnings": outputs.earnings,
    "calls": outputs.calls,
    "nbest": outputs.nbest,
    "atis-trees": treebanks.atis,
    "masc": treebanks.masc,
    "top": treebanks.top,
    "icelandic": treebanks.icelandic,
    "turkish": treebanks.turkish,
    "blimp": samples.blimp,
    "numbers": samples.numbers,
    "srgs": samples.srgs,
    "commandtalk": samples.commandtalk,
    "formats": samples.formats,
}
DECODED = {
    "coffee": speech.coffee,
    "librispeech": speech.librispeech,
    "atis": speech.air_travel,
    "navigation": speech.navigation,
}
_READS = {"atis": "atis-trees", "navigation": "top"}


def fingerprint(data: Path, pattern: str) -> str:
    content = b"".join(content_of(path) for path in sorted(data.glob(pattern)))
    lines = content.count(b"\n")
    return f"{lines} lines, {hashlib.sha256(content).hexdigest()[:12]}"


def main(argv: Sequence[str] | None = None) -> int:
    names = [*COPIED, *DECODED]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.corpora", description="Make the folder of corpora.")
    parser.add_argument("downloads", type=Path, help="the folder of downloads; docs/results.md lists them")
    parser.add_argument("data", type=Path, help="the folder to write")
    parser.add_argument("sets", nargs="*", metavar="SET", help=f"default: all of {', '.join(names)}")
    parser.add_argument("--most", type=int, metavar="N", help=f"decode only so many of {', '.join(DECODED)}")
    args = parser.parse_args(argv)
    if unknown := set(args.sets) - set(names):
        parser.error(f"there is no set {min(unknown)!r}")
    wanted = set(args.sets or names)
    if args.most is not None and (args.most < 1 or wanted.isdisjoint(DECODED)):
        parser.error(f"--most takes a number from 1, and one of the sets {', '.join(DECODED)}")
    wanted |= {_READS[name] for name in wanted & _READS.keys()}
    builders = COPIED | {name: partial(build, most=args.most) for name, build in DECODED.items()}
    failed = set[str]()
    for name in (each for each in names if each in wanted):
        if _READS.get(name) in failed:
            print(f"{name}: not made, since it needs {_READS[name]}", file=sys.stderr)
            continue
        try:
            builders[name](Downloads(args.downloads), args.data)
        except InputError as error:
            print(f"{name}: {error}", file=sys.stderr)
            failed.add(name)
            continue
        for pattern, measured in selection("measured")[name].items():
            made = fingerprint(args.data, pattern)
            print(f"{pattern}: " + ("as measured" if made == measured else f"{made}; the results had {measured}"))
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
