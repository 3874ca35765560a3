"""The sets of recognizer output, the forms in which each can come, and the models that rescore them."""

import dataclasses
import functools
import math
import random
import statistics
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

import pearl_lattice
from benchmarks.rescoring.corpora import Corpus
from pearl_lattice import Arcs, Lattice, Options
from pearl_lattice.engine.recognizer import recognizer_result
from pearl_lattice.engine.trained.model import TrainedModel
from pearl_lattice.formats.lattices.scales import from_ranks
from pearl_lattice.formats.transcripts.references import read_transcripts
from pearl_lattice.model.general_english import general_english
from pearl_lattice.training.folds import Example

DICTATION = Path(__file__).resolve().parents[1] / "terms" / "dictation"
FEW_SENTENCES = 300
_COMMON_WORDS, _GAPPED_SENTENCES = 40, 3000
# Sets of one family share their sentences or their kind of speech, so they are left out together.
FAMILIES = {
    "calls": "calls", "navigation": "navigation", "earnings": "earnings", "atis": "atis", "atis-tuned": "atis",
    "nbest": "librispeech", "books": "librispeech", "librispeech": "librispeech",
}  # fmt: skip


@functools.cache
def corpus_of(data: Path, name: str) -> Corpus:
    if name == "nbest":
        return Corpus.of_nbest(data)
    folder = DICTATION if name == "dictation" else data / "domains" / name
    if not folder.exists():
        return Corpus.of_lattices(data, name)
    return Corpus(folder, list(pearl_lattice.read(folder / "dev.jsonl")), read_transcripts(folder / "dev.text"))


def examples_of(data: Path, name: str, form: str) -> list[Example]:
    """Without the terms that a set gives each utterance."""
    corpus = corpus_of(data, name)
    if form != "as given" and (corpus.folder / "firstpass").exists():
        corpus = corpus.with_first_pass()
    examples = (Example(dataclasses.replace(each.lattice, boost=()), each.reference) for each in corpus.examples())
    return [Example(FORMS[form](each), each.reference) for each in examples]


def model_of(data: Path, name: str, work: Path) -> TrainedModel:
    """A built-in model, or one of a domain: its text, `-300` sentences of it, with `-gaps`, or with its `-prompts`."""
    path = work / f"{name}.pearl"
    domain, _, kind = name.partition("-")
    folder = data / "domains" / domain
    if folder.exists() and not path.exists():
        text = folder / ("train.jsonl" if kind == "prompts" else "train.txt")
        if kind in (str(FEW_SENTENCES), "gaps"):
            sentences = text.read_text(encoding="utf-8").splitlines()
            sentences = _with_gaps(sentences) if kind == "gaps" else sample(sentences, FEW_SENTENCES)
            (text := path.with_suffix(".txt")).write_text("\n".join(sentences), encoding="utf-8")
        pearl_lattice.train(text, path, on_error=lambda error: None)
    model = pearl_lattice.load(path if folder.exists() else name)
    assert isinstance(model, TrainedModel)
    return model


def sample(items: Sequence[str], count: int) -> list[str]:
    draw = random.Random(0)
    return sorted(items, key=lambda _: draw.random())[:count]


def _with_gaps(sentences: Sequence[str]) -> list[str]:
    """Without some of its less common words: a text that looks closed, as one made from templates does, and is not."""
    ranked = [word for word, _ in Counter(word for each in sentences for word in each.split()).most_common()]
    gone = set(ranked[_COMMON_WORDS::3])
    return [each for each in sentences if gone.isdisjoint(each.split())][:_GAPPED_SENTENCES]


def _listed(example: Example, count: int, scored: bool) -> Lattice:
    lattice = example.lattice
    best = recognizer_result(lattice, Options(alternatives=count)).alternatives
    scores = [min(each.score, best[0].score - 0.01 * bool(rank)) for rank, each in enumerate(best)]
    pairs = zip((each.text for each in best), scores if scored else from_ranks([None] * len(best)), strict=True)
    return Lattice.from_nbest(lattice.id, pairs, prompt=lattice.prompt)


def _with_confidences(example: Example, averaged: bool = False) -> Lattice:
    """As a cloud service gives them: one string, with each word's posterior, or with their mean."""
    words = recognizer_result(dataclasses.replace(example.lattice, first_pass=None)).words
    stated = [word.confidence for word in words]
    stated = [statistics.fmean(stated)] * len(words) if averaged and words else stated
    return _rated(example, [word.text for word in words], stated)


def _right_and_rated(example: Example) -> Lattice:
    """With made-up confidences: for half of the utterances a mean, and else one for each word, lower for rare words."""
    words, draw = example.reference.split(), random.Random(example.lattice.id)
    if draw.random() < 0.5:
        return _rated(example, words, [math.exp(-draw.uniform(0.02, 0.45))] * len(words))
    is_rare = [general_english().entry(word).log_frequency < -10 for word in words]
    return _rated(example, words, [1 - 0.9 * draw.random() ** (3 if rare else 8) for rare in is_rare])


def _shuffled(example: Example) -> Lattice:
    words = example.reference.split()
    random.Random(example.lattice.id).shuffle(words)
    return Lattice.from_nbest(example.lattice.id, [(" ".join(words), 0.0)])


def _rated(example: Example, words: Sequence[str], confidences: Sequence[float]) -> Lattice:
    places = list(range(len(words)))
    columns = words, places, [place + 1 for place in places], places, [0.0] * len(words)
    return Lattice(example.lattice.id, Arcs(*columns, confidence=confidences))


FORMS: dict[str, Callable[[Example], Lattice]] = {
    "as given": lambda example: example.lattice,
    "first pass": lambda example: example.lattice,
    "list": lambda example: _listed(example, 10, scored=True),
    "ranks": lambda example: _listed(example, 10, scored=False),
    "one string": lambda example: _listed(example, 1, scored=False),
    "confidences": _with_confidences,
    "mean confidence": lambda example: _with_confidences(example, averaged=True),
    # What the best recognizers write is mostly right, and comes with no rival.
    "right": lambda example: Lattice.from_nbest(example.lattice.id, [(example.reference, 0.0)]),
    "right, rated": _right_and_rated,
    # No real set has word salad, so without this the judge could only guess how sure to be of it.
    "shuffled": _shuffled,
}
