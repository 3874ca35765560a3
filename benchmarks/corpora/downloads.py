"""The public downloads: the folder that each goes in, and the version that the results were measured on."""

import json
from pathlib import Path
from typing import Any

from pearl_lattice import InputError

# A repository on GitHub, by its owner and name, and its commit. The clone goes in a folder of the same name.
REPOSITORIES = {
    "facebookresearch/fbai-speech": "43cdb3ca",
    "revdotcom/speech-datasets": "2f1a8f00",
    "saagar-parikh/ASR_LLM_Rescoring": "2383f20f",
    "Picovoice/speech-to-intent-benchmark": "47b1ca63",
    "UniversalDependencies/UD_English-Atis": "d1b43fe1",
    "UniversalDependencies/UD_Turkish-Atis": "22eef3a1",
    "oanc/masc": "d0363fe1",
    "mideind/GreynirCorpus": "deb60c4b",
    "alexwarstadt/blimp": "3e56b06f",
    "NVIDIA/NeMo-text-processing": "1f126357",
    "bkiefer/srgs2xml": "9e69089c",
    "g1y5x3/Speech_Phone_Detection": "b26599a1",
    "Ore-an/lattice-rescore": "32bbff9f",
}
# An archive, by the folder that it is unpacked to.
ARCHIVES = {
    "dstc2": "dstc2_traindev.tar.gz, from github.com/matthen/dstc",
    "LibriSpeech": "dev-other.tar.gz from openslr.org/12, and train-clean-5.tar.gz from openslr.org/31",
    "top-dataset-semantic-parsing": "TOP 1.1, semanticparsingdialog.zip",
    "large_grammars": "packages/grammars/large_grammars.zip, from github.com/nltk/nltk_data at 5db857e6",
}


class Downloads:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def one(self, path: str) -> Path:
        """The file or folder at `path`, whose first part names the download."""
        return self.all(path)[0]

    def all(self, pattern: str) -> list[Path]:
        if found := sorted(self._folder.glob(pattern)):
            return found
        raise InputError("is missing", _how_to_get(pattern.split("/")[0], self._folder), str(self._folder / pattern))


def selection(name: str) -> Any:
    """Which parts of a corpus were measured, where no rule says it."""
    return json.loads(Path(__file__).with_name("selection.json").read_text(encoding="utf-8"))[name]


def _how_to_get(name: str, folder: Path) -> str:
    if name in ARCHIVES:
        return f"Unpack {ARCHIVES[name]} as {folder / name}."
    [repository] = (each for each in REPOSITORIES if each.endswith(f"/{name}"))
    return f"Clone github.com/{repository} into {folder}, and check out {REPOSITORIES[repository]}."
