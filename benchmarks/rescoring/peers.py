"""What rescoring is measured against: pocketsphinx decoding, Kaldi's trigram rescoring, and the first release."""

import gzip
import os
import shlex
import subprocess
import time
import venv
from collections.abc import Sequence
from pathlib import Path

import soundfile
from pocketsphinx import Decoder

import pearl_lattice
from benchmarks.rescoring.costs import COMMAND
from pearl_lattice.text.words import is_silence, without_variant

CHECKOUT = Path(__file__).resolve().parents[2]
RELEASE = "4c28dd9"
KALDI_SCALE = 0.1


def decoding_seconds(recordings: Sequence[Path]) -> float:
    """CPU time for pocketsphinx to decode under its general model. Loading it does not count."""
    decoder, seconds = Decoder(samprate=16000, loglevel="FATAL"), 0.0
    for recording in recordings:
        samples = soundfile.read(recording, dtype="int16")[0].tobytes()
        before = time.process_time()
        decoder.start_utt()
        decoder.process_raw(samples, full_utt=True)
        decoder.end_utt()
        decoder.hyp()
        seconds += time.process_time() - before
    return seconds


class Kaldi:
    """Kaldi's own tools, on the lattices of a folder and an ARPA n-gram. Their files go in `work`."""

    def __init__(self, lattices: Path, arpa: Path, work: Path) -> None:
        self._work, self.words = work, work / "words.txt"
        folder = os.environ.get("PEARL_LATTICE_KALDI") or CHECKOUT / ".venv-kaldi" / "bin"
        self._prelude = f"PATH={shlex.quote(str(folder))}:$PATH; cd {shlex.quote(str(work))}; set -o pipefail"
        rows = [line.split("\t") for line in gzip.decompress(arpa.read_bytes()).decode().splitlines()]
        heard = {
            without_variant(w)
            for each in pearl_lattice.read(lattices)
            for w in each.arcs.vocabulary
            if not is_silence(w)
        }
        self._spellings = ["<eps>", *sorted(heard.union(*(row[1].split() for row in rows if len(row) > 1)))]
        ids = {word: str(id) for id, word in enumerate(self._spellings)}
        self.words.write_text("".join(f"{word} {id}\n" for word, id in ids.items()))
        for row in rows:
            row[1:2] = [" ".join(map(ids.__getitem__, gram.split())) for gram in row[1:2]]
        (work / "lm.arpa").write_text("".join("\t".join(row) + "\n" for row in rows))
        marks = f"--bos-symbol={ids['<s>']} --eos-symbol={ids['</s>']} --unk-symbol={ids['<unk>']}"
        self._run(f"arpa-to-const-arpa {marks} lm.arpa lm.carpa")
        converting = shlex.join(map(str, [*COMMAND, "convert", "--output", "kaldi", "--words", self.words, lattices]))
        self._run(f"{converting} >lattices.ark")

    def determinized(self, tool: str) -> Path:
        self._run(f"{tool} ark:lattices.ark ark:determinized.ark")
        return self._work / "determinized.ark"

    def rescoring(self) -> tuple[str, ...]:
        """The command for the last archive that was determinized."""
        best = f"lattice-best-path --acoustic-scale={KALDI_SCALE} ark:- ark,t:best.txt"
        return self._command(f"lattice-lmrescore-const-arpa ark:determinized.ark lm.carpa ark:- | {best}")

    def best_texts(self) -> dict[str, str]:
        """Once that command has run."""
        rows = map(str.split, (self._work / "best.txt").read_text().splitlines())
        return {id: " ".join(self._spellings[int(word)] for word in words) for id, *words in rows}

    def _command(self, line: str) -> tuple[str, ...]:
        return "bash", "-c", f"{self._prelude}; ({line}) 2>log || {{ tail log >&2; exit 1; }}"

    def _run(self, line: str) -> None:
        subprocess.run(self._command(line), check=True)


def released_python() -> Path:
    """A Python that has the first release, which is built from git's history once."""
    folder = CHECKOUT / "build" / f"release-{RELEASE}"
    python, done = folder / "venv" / "bin" / "python", folder / "done"
    if not done.exists():
        venv.create(folder / "venv", clear=True, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", f"git+{CHECKOUT.as_uri()}@{RELEASE}"], check=True)
        done.touch()
    return python
