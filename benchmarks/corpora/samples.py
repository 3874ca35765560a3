"""The small sets: minimal pairs, written values, other people's grammars and other tools' files."""

import json
import shutil
from pathlib import Path

from benchmarks.corpora.downloads import Downloads
from benchmarks.corpora.files import copy, lines_of, write_lines, write_records

_PAIRS = 100  # of each paradigm
_PAIR_FIELDS = ("UID", "linguistics_term", "sentence_good", "sentence_bad")
_VALUE_KINDS = ("cardinal", "ordinal", "decimal", "money", "measure", "time", "date", "telephone")


def blimp(downloads: Downloads, data: Path) -> None:
    pairs = (json.loads(line) for path in downloads.all("blimp/data/*.jsonl") for line in lines_of(path)[:_PAIRS])
    write_records(data / "blimp" / "pairs.jsonl", ({name: pair[name] for name in _PAIR_FIELDS} for pair in pairs))


def numbers(downloads: Downloads, data: Path) -> None:
    folder = "NeMo-text-processing/tests/nemo_text_processing/en/data_inverse_text_normalization"
    cases = (
        (kind, line) for kind in _VALUE_KINDS for line in lines_of(downloads.one(f"{folder}/test_cases_{kind}.txt"))
    )
    rows = ([kind, *line.split("~")[:2]] for kind, line in cases if "~" in line)
    write_lines(data / "domains" / "numbers.tsv", map("\t".join, rows))


def srgs(downloads: Downloads, data: Path) -> None:
    cases = downloads.one("srgs2xml/src/test/resources/official/test")
    shutil.copytree(cases, data / "grammars" / "srgs", dirs_exist_ok=True)


def commandtalk(downloads: Downloads, data: Path) -> None:
    for name in ("commandtalk.cfg", "commandtalk_sentences.txt"):
        copy(downloads.one(f"large_grammars/{name}"), data / "grammars" / "commandtalk" / name)


def formats(downloads: Downloads, data: Path) -> None:
    folder = data / "formats"
    copy(downloads.one("Speech_Phone_Detection/exp/tri/graph/words.txt"), folder / "kaldi-binary" / "words.txt")
    for system in ("mono", "tri"):
        for name in ("lat.1.gz", "scoring/7.tra", "scoring/17.tra"):
            source = downloads.one(f"Speech_Phone_Detection/exp/{system}/decode/{name}")
            copy(source, folder / "kaldi-binary" / system / source.name)
    copy(downloads.one("lattice-rescore/examples/1.lat"), folder / "kaldi-text-ami" / "1.lat")
    for source in downloads.all("lattice-rescore/examples/AMI_*.lat.gz"):
        copy(source, folder / "slf-from-kaldi-ami" / source.name)
    ctm = downloads.one("speech-datasets/earnings21/output/rev/kaldi/ctm/4341191.ctm")
    copy(ctm, folder / "ctm-long" / f"{ctm.name}.gz")
