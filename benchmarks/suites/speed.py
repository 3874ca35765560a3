"""What rescoring costs beside the recognizer and beside KenLM."""

import sys
from collections.abc import Callable
from pathlib import Path

import matplotlib.pyplot as plt

import pearl_lattice
from benchmarks.measuring import table, timed
from benchmarks.rescoring.corpora import Corpus
from benchmarks.rescoring.costs import COMMAND, cost_of, last_piece_share, typical_seconds
from benchmarks.rescoring.peers import TrigramRescorer, decoding_seconds
from pearl_lattice import Lattice, Options

_EFFORTS = (0.1, 0.25, 0.5, 2.0)
_TRIGRAM_WEIGHTS = (0.7, 0.1, 0.5, -6.0)  # near the proportions that `tune` finds for the same sources
Point = tuple[float, float]  # CPU milliseconds a lattice, and the word error rate


def measure(data: Path, pages: Path) -> str:
    corpus, model = Corpus.of_lattices(data, "atis"), pearl_lattice.load("air-travel")
    files = [corpus.folder / "lat" / f"{lattice.id}.slf.gz" for lattice in corpus.lattices]

    def point(rescore: Callable[[Lattice], str]) -> Point:
        texts, seconds = timed(lambda: [rescore(lattice) for file in files for lattice in pearl_lattice.read(file)])
        return 1000 * seconds / len(files), corpus.rate(texts)

    def under(options: Options) -> Point:
        return point(lambda lattice: model.rescore(lattice, options).text)

    under(Options())  # so that no setting pays for unpacking the model
    trigram = TrigramRescorer(data / "treebanks" / "atis" / "trigram.arpa.gz")
    named = {
        "KenLM trigram, exact": point(lambda lattice: trigram.rescore(lattice, _TRIGRAM_WEIGHTS)),
        "`--profile fast`": under(Options(profile="fast")),
        "default": under(Options()),
    }
    efforts = {effort: under(Options(effort=effort)) for effort in _EFFORTS} | {1.0: named["default"]}
    _plot(dict(sorted(efforts.items())), named, corpus.rate(corpus.texts("firstpass")), pages / "speed.png")
    rows = [*_beside_the_recognizer(data), *_of_the_command(data, files[0]), *_of_streams(data, corpus)]
    return f"""
# Speed and memory of rescoring

All with `air-travel` at the default settings, unless a row says otherwise. Times are CPU times. Threads
and larger lattices are measured with [the server](service.md).

{table(["Measure", "Result"], rows)}

A streamed lattice keeps its sound-alike search, its n-gram stages and its chart from piece to piece. Sorting and
pruning its arcs, the last second or so of the search, and scoring the best strings are done again.

## Beside KenLM

The {len(files)} air-travel lattices of the general first pass, read from gzipped SLF by the same reader. KenLM is
driven from Python, with a trigram of the ATIS training text, and with the recognizer's posteriors in place of its
general model. A search written in C++ would be much faster, and [mixing in that model](rescoring.md) makes fewer
errors. The built-in weights were tuned on these lattices, so the cross-validated figures are the ones to quote.

{table(["", "CPU ms a lattice", "Word error rate, %"], [[name, *values] for name, values in named.items()])}

![Word errors against CPU time](speed.png)
"""


def _beside_the_recognizer(data: Path) -> list[tuple[str, str]]:
    recordings = sorted((data / "audio" / "atis").glob("*.flac"))
    files = [data / "lattices" / "atis" / "lat" / f"{recording.stem}.slf.gz" for recording in recordings]
    decoding, command = decoding_seconds(recordings), cost_of(*COMMAND, "rescore", "--model", "air-travel", *files)
    each = f"{1000 * command.cpu_seconds / len(files):.1f} ms against {1000 * decoding / len(files):,.0f} ms"
    what = (
        f"CPU of pocketsphinx on {len(files)} recordings, over that of `rescore` on their lattices, start-up included"
    )
    return [(what, f"**{decoding / command.cpu_seconds:.0f} times** ({each})")]


def _of_the_command(data: Path, one_lattice: Path) -> list[tuple[str, str]]:
    rescore = (*COMMAND, "rescore", "--model", "air-travel")
    numpy, usage, cold, cold_english = typical_seconds(
        (sys.executable, "-c", "import numpy"),
        (*COMMAND, "--help"),
        (*rescore, one_lattice),
        (*COMMAND, "rescore", one_lattice),
    )
    largest = max((data / "lattices").glob("*/lat/*"), key=lambda path: path.stat().st_size)
    links = len(next(iter(pearl_lattice.read(largest))).arcs)
    peaks = [
        cost_of(*COMMAND, "rescore", "--model", name, largest).peak_megabytes for name in ("air-travel", "english")
    ]
    return [
        (f"`--help`, over `import numpy` ({1000 * numpy:.0f} ms)", f"{usage / numpy:.2f}"),
        (
            "One lattice from a cold start, over `import numpy`",
            f"{cold / numpy:.2f}; with `english`, {cold_english / numpy:.2f}",
        ),
        (
            f"Peak memory on the largest lattice, of {links:,} links",
            f"{peaks[0]:.0f} MB; with `english`, {peaks[1]:.0f} MB",
        ),
    ]


def _of_streams(data: Path, corpus: Corpus) -> list[tuple[str, str]]:
    books = Corpus.of_lattices(data, "librispeech").lattices[::20]
    shares = [
        last_piece_share(pearl_lattice.load(name), lattices)
        for name, lattices in (("air-travel", corpus.lattices[::18]), ("english", books))
    ]
    return [
        ("Streamed in tenths of a second: last arcs to final result, over the whole lattice", f"{shares[0]:.2f}"),
        ("The same with `english`, on longer LibriSpeech lattices", f"{shares[1]:.2f}"),
    ]


def _plot(efforts: dict[float, Point], named: dict[str, Point], first_pass: float, path: Path) -> None:
    figure, axes = plt.subplots(figsize=(6.4, 3.8), layout="constrained")
    axes.plot(*zip(*efforts.values(), strict=True), "o-", label="pearl-lattice, by --effort")
    for effort, point in efforts.items():
        axes.annotate(f"{effort:g}", point, textcoords="offset points", xytext=(4, 6))
    for (name, point), marker in zip(named.items(), "sD", strict=False):
        axes.plot(*point, marker, label=name.strip("`"))
    axes.axhline(first_pass, color="grey", linestyle=":", label="the recognizer's own answer")
    axes.set(xscale="log", ylim=(0, first_pass + 1), xlabel="CPU milliseconds a lattice", ylabel="Word error rate, %")
    axes.legend(loc="upper left", bbox_to_anchor=(0, 0.9))
    figure.savefig(path, dpi=110)
