"""The sets that a recognizer is run on here. `most` cuts each short, for a trial."""

import itertools
import json
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pearl_adapters import whisper
from pearl_adapters.audio import RATE_HZ, Samples, read_audio
from tqdm import tqdm

import pearl_lattice
from benchmarks.corpora.baselines import Trigram, oracle_text
from benchmarks.corpora.downloads import Downloads, selection
from benchmarks.corpora.files import copy, lines_of, write, write_lines, write_records, write_texts
from benchmarks.corpora.outputs import librispeech_texts
from benchmarks.corpora.sphinx import Sphinx
from benchmarks.corpora.treebanks import atis_texts
from benchmarks.corpora.voices import Voices

_ATIS_RECORDINGS, _ORDERS = 200, 150
_HISS = 0.0006  # pocketsphinx stumbles on perfect silence
_BABBLERS, _BABBLE_DB = 6, (8, 20)
_AMOUNTS = ("", "some ", "lots of ", "a lot of ", "a bit of ", "a little bit of ")
_MILKS = ("milk", "skim milk", "whole milk", "soy milk", "almond milk", "cream")
# Picovoice's slots and their values.
_MENU = {
    "size": ["small", "medium", "large", *(f"{size} ounce" for size in ("eight", "twelve", "sixteen", "twenty"))],
    "roast": [f"{roast} roast" for roast in ("light", "medium", "dark")],
    "numberOfShots": [f"{count} shot" for count in ("single", "double", "triple")],
    "coffeeDrink": [
        *("americano", "cappuccino", "espresso", "latte", "mocha", "iced mocha"),
        *(f"{kind}coffee" for kind in ("", "drip ", "house ", "iced ")),
    ],
    "milkAmount": [amount + milk for amount in _AMOUNTS for milk in _MILKS],
    "sugarAmount": [amount + sugar for amount in _AMOUNTS for sugar in ("sugar", "brown sugar", "sweetener")],
}
_OPENINGS = ("brew", "can i have", "may i have", "can i get", "i want", "i'd like", "get me", "give me", "make me")
_ORDER = (
    f"({' | '.join(_OPENINGS)}) (a | an) (<size> | <roast> | <numberOfShots>)* <coffeeDrink>"
    " [with (<milkAmount> [and <sugarAmount>] | <sugarAmount> [and <milkAmount>])]"
)


def air_travel(downloads: Downloads, data: Path, most: int | None) -> None:
    """The sentences of ATIS dev that are not in train, and whose words pocketsphinx knows."""
    general, voices, trained = Sphinx(), Voices(), set(atis_texts(data, "train"))
    dev = ((f"atis-dev-{number:04}", text) for number, text in enumerate(atis_texts(data, "dev"), 1))
    new = ((id, text) for id, text in dev if text not in trained and all(map(general.knows, text.split())))
    said, noise = dict(itertools.islice(new, most)), np.random.default_rng(0)
    read = {id: voices.read(f"{text}.", turn) / 2 for turn, (id, text) in enumerate(tqdm(said.items(), "reading"))}
    audio = {id: (each + noise.normal(0, _HISS, len(each))).astype(np.float32) for id, each in read.items()}
    _save(data / "audio" / "atis", itertools.islice(audio.items(), _ATIS_RECORDINGS))
    with tempfile.TemporaryDirectory() as scratch:
        copy(data / "treebanks" / "atis" / "trigram.arpa.gz", arpa := Path(scratch, "trigram.arpa"))
        trigram, tuned = Trigram(arpa), Sphinx(lm=arpa)
    for name, sphinx in (("atis", general), ("atis-tuned", tuned)):
        _decode(sphinx, audio, folder := data / "lattices" / name)
        lattices = list(pearl_lattice.read(folder / "lat"))
        write_texts(folder / "text", said)
        write_texts(folder / "trigram", {each.id: trigram.best_text(each) for each in lattices})
        write_texts(folder / "oracle", {each.id: oracle_text(each, said[each.id]) for each in lattices})


def librispeech(downloads: Downloads, data: Path, most: int | None) -> None:
    ids = [f"{chapter}-{number}" for chapter, numbers in selection("librispeech").items() for number in numbers.split()]
    said = librispeech_texts(downloads, "train-clean-5")
    audio = {id: read_audio(downloads.one(f"LibriSpeech/train-clean-5/*/*/{id}.flac")) for id in ids[:most]}
    _save(data / "audio" / "librispeech", list(audio.items())[::4])
    _decode(Sphinx(), audio, data / "lattices" / "librispeech")
    write_texts(data / "lattices" / "librispeech" / "text", {id: said[id].lower() for id in audio})


def coffee(downloads: Downloads, data: Path, most: int | None) -> None:
    """Every second order, from the first."""
    labels = json.loads(downloads.one("speech-to-intent-benchmark/data/label/label.json").read_bytes())
    names = {name.split("-")[0]: name for name in sorted(labels)[::2][:_ORDERS][:most]}
    audio = {
        id: read_audio(downloads.one(f"speech-to-intent-benchmark/data/speech/clean/{n}")) for id, n in names.items()
    }
    grammar, folder = data / "grammars" / "coffee.gram", data / "lattices" / "coffee"
    write_lines(grammar, coffee_grammar())
    slots = {id: {slot: words.strip() for slot, words in labels[name]["slots"].items()} for id, name in names.items()}
    write_records(folder / "slots.jsonl", ({"id": id, "slots": each} for id, each in slots.items()))
    _save(data / "audio" / "coffee", audio.items())
    _decode(Sphinx(), audio, folder)
    forced = Sphinx(jsgf=grammar)
    write_texts(folder / "grammar-decoded", {id: text for id, each in audio.items() if (text := forced.hear(each))})


def coffee_grammar() -> Iterator[str]:
    yield from ("#JSGF V1.0;", "grammar coffee;", f"public <orderDrink> = {_ORDER};")
    yield from (f"<{slot}> = {' | '.join(values)};" for slot, values in _MENU.items())


def navigation(downloads: Downloads, data: Path, most: int | None) -> None:
    """Some of TOP's evaluation requests, read over the babble of others, and Whisper's five best for each."""
    requests = [line.split("\t")[0] for line in lines_of(data / "treebanks" / "top" / "eval.tsv")]
    said = {f"top-{number:04}": requests[number - 1] for number in map(int, selection("navigation").split()[:most])}
    voices, listener, draw = Voices(), _Whisper(), np.random.default_rng(0)
    readings, lists = [voices.read(text, turn) for turn, text in enumerate(tqdm(said.values(), "reading"))], []
    for id, samples in zip(tqdm(said, "listening"), readings, strict=True):
        others = (readings[index] for index in draw.choice(len(readings), _BABBLERS))
        babble = np.sum([np.resize(np.roll(each, draw.integers(len(each))), len(samples)) for each in others], axis=0)
        babble *= samples.std() / babble.std() * 10 ** (-draw.uniform(*_BABBLE_DB) / 20)
        lists.append({"id": id, "hypotheses": listener.best_strings(samples + babble)})
    write_records(data / "domains" / "navigation" / "dev.jsonl", lists)
    write_texts(data / "domains" / "navigation" / "dev.text", said)


class _Whisper(whisper.Recognizer):
    """The adapter's beam search, with no model in it and with digits allowed."""

    _spelled_numbers: Any

    def __init__(self) -> None:
        super().__init__(pearl_lattice.load("english"), steer=False)
        self._spelled_numbers = lambda tokens, scores: scores

    def best_strings(self, samples: Samples) -> list[dict[str, object]]:
        found = self._search(self._encode(samples), len(samples) / RATE_HZ, self._beams, None)
        return [{"text": each.written, "score": round(each.score, 3)} for each in found]


def _decode(sphinx: Sphinx, audio: Mapping[str, Samples], folder: Path) -> None:
    heard = {}
    shutil.rmtree(folder / "lat", ignore_errors=True)  # a longer run may have left more
    for id, samples in tqdm(audio.items(), "decoding"):
        heard[id] = sphinx.hear(samples)
        write(folder / "lat" / f"{id}.slf.gz", sphinx.lattice())
    write_texts(folder / "firstpass", heard)


def _save(folder: Path, audio: Iterable[tuple[str, Samples]]) -> None:
    import soundfile

    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    for id, samples in audio:
        soundfile.write(folder / f"{id}.flac", samples, RATE_HZ)
