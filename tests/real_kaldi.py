"""Kaldi's own tools, and a tiny recognizer built with them."""

import os
import random
import shutil
import subprocess
from pathlib import Path

import pytest
from checkout import CHECKOUT

WORDS = ["<eps>", "show", "me", "flights", "fights", "to", "two", "boston", "<unk>"]
SPOKEN = {"trip": "show me flights to boston", "17": "flights to boston"}
_ALIKE = {"flights": "fights", "to": "two"}
_SILENCE = 1


class Kaldi:
    def __init__(self, folder):
        """Where PEARL_LATTICE_KALDI names the tools' folder, their absence is a failure and no reason to skip."""
        named = os.environ.get("PEARL_LATTICE_KALDI")
        self._path = named or os.pathsep.join([str(CHECKOUT / ".venv-kaldi" / "bin"), os.environ.get("PATH", "")])
        self.folder = folder
        if not named and not all(shutil.which(tool, path=self._path) for tool in ("lattice-copy", "fstcompile")):
            pytest.skip("Kaldi is not installed")

    def __call__(self, command, given=b""):
        """The output of a pipeline that runs in the folder."""
        given = given.encode() if isinstance(given, str) else given
        for stage in command.split("|"):
            tool, *arguments = stage.split()
            found = shutil.which(tool, path=self._path)
            assert found, f"{tool} is not in {self._path}"
            arguments = [Path(found).absolute(), *arguments]
            done = subprocess.run(arguments, input=given, cwd=self.folder, capture_output=True, timeout=120)
            assert done.returncode == 0 and b"WARNING" not in done.stderr, done.stderr.decode()
            given = done.stdout
        return given

    def write(self, name, lines):
        (self.folder / name).write_text("".join(f"{line}\n" for line in lines))


def decode(kaldi):
    """Writes `lat.ark` as Kaldi's decoder makes it, and returns each utterance's words with their true frames."""
    _build_model(kaldi)
    ids = range(1, len(WORDS))
    loop = "".join(f"0 0 {id} {id} {1 + id / 8}\n" for id in ids) + "0 0.5\n"
    kaldi.write("disambig.int", [2 * len(WORDS)])  # none is needed, but Kaldi warns without one
    graphs = "compile-train-graphs-fsts --read-disambig-syms=disambig.int tree final.mdl L.fst ark:- ark:HCLG"
    kaldi(graphs, "".join(f"{key} \n{loop}\n" for key in SPOKEN))
    truth = {key: _speak(kaldi, key, text) for key, text in SPOKEN.items()}
    frames = b"".join((kaldi.folder / key).read_bytes() for key in SPOKEN)
    kaldi("latgen-faster-mapped --lattice-beam=5 final.mdl ark:HCLG ark:- ark:lat.ark", frames)
    return truth


def _phones(word):
    """Each word has a first and a last phone of its own."""
    return 2 * WORDS.index(word), 2 * WORDS.index(word) + 1


def _build_model(kaldi):
    phones = " ".join(map(str, range(1, 2 * len(WORDS))))
    states = "<State> 0 <PdfClass> 0 <Transition> 0 0.5 <Transition> 1 0.5 </State> <State> 1 </State>"
    topology = f"<Topology> <TopologyEntry> <ForPhones> {phones} </ForPhones> {states} </TopologyEntry> </Topology>\n"
    kaldi("gmm-init-mono - 1 final.mdl tree", topology)
    entries = [(id, *_phones(word)) for id, word in enumerate(WORDS) if id]
    lexicon = "".join(f"0 {id} {first} {id}\n{id} 0 {last} 0\n" for id, first, last in entries)
    kaldi("fstcompile | fstarcsort --sort_type=olabel - L.fst", f"{lexicon}0 0 {_SILENCE} 0 1\n0\n")
    kaldi.write("words.txt", (f"{word} {id}" for id, word in enumerate(WORDS)))
    kaldi.write("word_boundary.int", [f"{_SILENCE} nonword", *(f"{a} begin\n{b} end" for _, a, b in entries)])
    kaldi.write("align_lexicon.int", [f"0 0 {_SILENCE}", *(f"{id} {id} {a} {b}" for id, a, b in entries)])


def _speak(kaldi, key, text):
    """Log-likelihoods in which a word's rival fits almost as well as it does, with a pause around each word."""
    chance, rows, spans = random.Random(key), [], []

    def hold(phone, rival):
        for _ in range(chance.randint(3, 6)):
            fits = {rival: -2 - chance.random(), phone: -chance.random()}
            rows.append(" ".join(f"{fits.get(each, -200):.3f}" for each in range(1, 2 * len(WORDS))))

    hold(_SILENCE, None)
    for word in text.split():
        start = len(rows)
        for phone, rival in zip(_phones(word), _phones(_ALIKE.get(word, word)), strict=True):
            hold(phone, rival)
        spans.append((word, start, len(rows)))
        hold(_SILENCE, None)
    kaldi.write(key, [f"{key} [", *rows, "]"])
    return spans
