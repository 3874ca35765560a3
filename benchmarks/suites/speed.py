"""What rescoring costs beside the recognizer, beside Kaldi and beside the first release."""

import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import matplotlib.pyplot as plt

import pearl_lattice
from benchmarks.measuring import table, timed
from benchmarks.rescoring.corpora import Corpus
from benchmarks.rescoring.costs import COMMAND, cost_of, last_piece_share, late_piece_share, typical_seconds
from benchmarks.rescoring.peers import KALDI_SCALE, RELEASE, Kaldi, decoding_seconds, released_python
from benchmarks.service.memory import joined
from pearl_lattice import Options
from pearl_lattice.evaluation.comparing import comparison_for
from pearl_lattice.evaluation.words import edit_distance
from pearl_lattice.formats.transcripts.references import read_transcripts

_EFFORTS = (0.1, 0.25, 0.5, 1.0, 2.0)
_ARCHIVES = {
    f"Pruned to a beam of {beam}": f"lattice-determinize-pruned --acoustic-scale={KALDI_SCALE} --beam={beam}"
    for beam in (10, 14)
} | {"`lattice-determinize` with its defaults": "lattice-determinize"}
_JOINED = 12
Point = tuple[float, float]  # CPU milliseconds a lattice, and the word error rate


def measure(data: Path, pages: Path) -> str:
    corpus, model = Corpus.of_lattices(data, "atis"), pearl_lattice.load("air-travel")
    files = [corpus.folder / "lat" / f"{lattice.id}.slf.gz" for lattice in corpus.lattices]

    def under(options: Options) -> Point:
        texts, seconds = timed(lambda: [model.rescore(lattice, options).text for lattice in corpus.lattices])
        return 1000 * seconds / len(files), corpus.rate(texts)

    under(Options())  # so that no setting pays for unpacking the model
    efforts = {effort: under(Options(effort=effort)) for effort in _EFFORTS}
    _plot(efforts, under(Options(profile="fast")), corpus.rate(corpus.texts("firstpass")), pages / "speed.png")
    rows = [*_beside_the_recognizer(data), *_of_the_command(data, files[0]), *_of_streams(data, corpus)]
    released = (released_python(), "-I", "-m", "pearl_lattice")  # isolated, or it would import this checkout
    with tempfile.TemporaryDirectory() as work:
        by_kaldi, by_release = (
            _beside_kaldi(data, corpus, released, Path(work)),
            _beside_the_release(data, released, Path(work)),
        )
    return f"""
# Speed and memory of rescoring

All with `air-travel` at the default settings, unless a row says otherwise. Times are CPU times. Two jobs, feedback
and larger lattices are measured with [the server](service.md).

{table(["Measure", "Result"], rows)}

## Beside Kaldi

The {len(files)} air-travel lattices of the general first pass, whose speech is synthetic, as one binary archive that
Kaldi has determinized. Kaldi runs `lattice-lmrescore-const-arpa`, with a trigram of the ATIS training text, into
`lattice-best-path` at an acoustic scale of {KALDI_SCALE}. `rescore` reads the same archive. Start-up counts,
and each time is the median of three runs.
Kaldi's time grows with the archive, and ours far less, since we prune first.

{by_kaldi}

A cell has the CPU over Kaldi's, and the word error rate in %. The built-in weights were tuned on these lattices, so the
[cross-validated figures](rescoring.md) are the ones to quote. The plot is for whole results, in Python.

![Word errors against CPU time](speed.png)

## Beside the first release

That is commit {RELEASE}. Each version trains its own model from a domain's sentences, and rescores with it.
`earnings` has one string for each utterance, from a strong recognizer, so most get only
[a glance](../scoring.md#one-sure-string). Start-up counts.

{by_release}
"""


def _beside_kaldi(data: Path, corpus: Corpus, released: Sequence[str | Path], work: Path) -> str:
    kaldi, rows = Kaldi(corpus.folder / "lat", data / "treebanks" / "atis" / "trigram.arpa.gz", work), []

    def rate(texts: dict[str, str]) -> float:
        return corpus.rate([texts.get(lattice.id, "") for lattice in corpus.lattices])

    for name, tool in _ARCHIVES.items():
        archive = kaldi.determinized(tool)
        rescore = "rescore", "--model", "air-travel", "--words", kaldi.words, archive
        ours = (*COMMAND, *rescore), (*COMMAND, *rescore, "--profile", "fast"), (*released, *rescore)
        peer, *times = typical_seconds(kaldi.rescoring(), *ours, repeats=3)
        cells = []
        for command, seconds in zip(ours, times, strict=True):
            cost_of(*command, output=work / "text")
            cells.append(f"{seconds / peer:.2f}; {rate(read_transcripts(work / 'text')):.2f}")
        rows.append(
            [name, round(archive.stat().st_size / 1e6), f"{peer:.1f} s; {rate(kaldi.best_texts()):.2f}", *cells]
        )
    return table(["Archive", "MB", "Kaldi", "Default", "`--profile fast`", "First release"], rows)


def _beside_the_release(data: Path, released: Sequence[str | Path], work: Path) -> str:
    rows: list[list[object]] = []
    models = {COMMAND: work / "now.pearl", tuple(released): work / "then.pearl"}

    def compare(what: str, *words: str | Path, flag: str) -> None:
        now, then = (
            cost_of(*each, *words, flag, model, output=model.with_suffix(".out")) for each, model in models.items()
        )
        rows.append([what, now.cpu_seconds, then.cpu_seconds, now.cpu_seconds / then.cpu_seconds, ""])

    for domain in ("navigation", "earnings"):
        folder = data / "domains" / domain
        compare(f"`train` on `{domain}`", "train", folder / "train.txt", flag="-o")
        compare(f"`rescore` on `{domain}`", "rescore", folder / "dev.jsonl", flag="--model")
        references = read_transcripts(folder / "dev.text")
        words = comparison_for(list(references.values()))
        answers = (read_transcripts(model.with_suffix(".out")) for model in models.values())
        errors = (
            sum(edit_distance(words(text), words(each.get(id, ""))) for id, text in references.items())
            for each in answers
        )
        rows[-1][-1] = "; ".join(f"{count:,}" for count in errors)
    compare("The same with `--output jsonl`", "rescore", "--output", "jsonl", folder / "dev.jsonl", flag="--model")
    return table(["Work", "CPU s", "First release, CPU s", "Ratio", "Word errors: now; then"], rows)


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
    long = joined(corpus.lattices[::40][:_JOINED])
    late = late_piece_share(pearl_lattice.load("air-travel"), long)
    return [
        ("Streamed in tenths of a second: last arcs to final result, over the whole lattice", f"{shares[0]:.2f}"),
        ("The same with `english`, on longer LibriSpeech lattices", f"{shares[1]:.2f}"),
        (
            f"An interim result in the last quarter of {_JOINED} lattices end to end, over one in the second",
            f"{late:.2f}",
        ),
    ]


def _plot(efforts: dict[float, Point], fast: Point, first_pass: float, path: Path) -> None:
    figure, axes = plt.subplots(figsize=(6.4, 3.8), layout="constrained")
    axes.plot(*zip(*efforts.values(), strict=True), "o-", label="by --effort")
    for effort, point in efforts.items():
        axes.annotate(f"{effort:g}", point, textcoords="offset points", xytext=(4, 6))
    axes.plot(*fast, "D", label="--profile fast")
    axes.axhline(first_pass, color="grey", linestyle=":", label="the recognizer's own answer")
    axes.set(xscale="log", ylim=(0, first_pass + 1), xlabel="CPU milliseconds a lattice", ylabel="Word error rate, %")
    axes.legend(loc="upper left", bbox_to_anchor=(0, 0.9))
    figure.savefig(path, dpi=110)
