"""The readers against other tools' own answers, and their cost beside merely unpacking the files."""

import gzip
from pathlib import Path

import pearl_lattice
from benchmarks.measuring import table, timed
from pearl_lattice.engine.recognizer import recognizer_result
from pearl_lattice.formats.lattices.writing import format_lattice
from pearl_lattice.formats.models.symbols import read_symbols
from pearl_lattice.formats.transcripts.references import read_transcripts
from pearl_lattice.text.words import is_silence


def measure(data: Path, pages: Path) -> str:
    costs = _costs(data / "lattices" / "atis" / "lat")
    return f"""
# Reading lattices

## Against other tools

Each lattice is read and its best path taken under the input's own scores, as the profile `recognizer` does.

{table(["Check", "Agree", "Of"], [_kaldi(data / "formats" / "kaldi-binary"), _ami(data / "formats")])}

## Cost

The pocketsphinx lattices of `lattices/atis`, as gzipped bytes in memory. The Kaldi archive is the same lattices,
converted. Each figure is the least CPU time of three runs.

{table(["Format", "Links a lattice", "Unpacking alone, ms", "Reading, ms", "Ratio"], costs)}
"""


def _answers(path: Path, scale: float, words: Path | None = None) -> dict[str, str]:
    lattices = pearl_lattice.read(path, words=words, acoustic_scale=scale)
    return {lattice.id: recognizer_result(lattice).text for lattice in lattices}


def _kaldi(folder: Path) -> list[object]:
    symbols, agree = read_symbols(folder / "words.txt"), []
    for path in sorted(folder.glob("*/*.tra")):
        ours = _answers(path.parent / "lat.1.gz", 1 / int(path.stem), folder / "words.txt")
        for id, ids in read_transcripts(path).items():
            words = (symbols.word(int(word)) for word in ids.split())
            agree.append(ours.get(id) == " ".join(word for word in words if not is_silence(word)))
    return ["Binary Kaldi archives against Kaldi's best paths", sum(agree), len(agree)]


def _ami(folder: Path) -> list[object]:
    slf, kaldi = _answers(folder / "slf-from-kaldi-ami", 1), _answers(folder / "kaldi-text-ami" / "1.lat", 1)
    return ["The same AMI lattices as SLF and as Kaldi text", sum(slf[id] == kaldi.get(id) for id in slf), len(slf)]


def _costs(folder: Path) -> list[list[object]]:
    files = [path.read_bytes() for path in sorted(folder.iterdir())]
    lattices = [lattice for file in files for lattice in pearl_lattice.read(file)]
    archive = b"".join(gzip.compress(format_lattice(lattice, "kaldi").encode(), 1) for lattice in lattices[:100])
    return [_cost("SLF", files), _cost("Kaldi text, the first 100", [archive])]


def _cost(name: str, files: list[bytes]) -> list[object]:
    def read() -> list[int]:
        return [len(lattice.arcs) for file in files for lattice in pearl_lattice.read(file)]

    sizes, reading = min((timed(read) for _ in range(3)), key=lambda run: run[1])
    unpacking = min(timed(lambda: [len(gzip.decompress(file)) for file in files])[1] for _ in range(3))
    each = 1000 / len(sizes)
    return [name, f"{sum(sizes) // len(sizes):,}", unpacking * each, reading * each, reading / unpacking]
