"""The sets of recognizer output, the forms in which each can come, and the models that rescore them."""

import dataclasses
import functools
import random
from collections.abc import Callable, Sequence
from pathlib import Path

import pearl_lattice
from benchmarks.rescoring.corpora import Corpus
from pearl_lattice import Arcs, Lattice, Options
from pearl_lattice.engine.recognizer import recognizer_result
from pearl_lattice.engine.trained.model import TrainedModel
from pearl_lattice.evaluation.harm import Compared, comparison_for, plain_words
from pearl_lattice.formats.lattices.scales import from_ranks
from pearl_lattice.formats.transcripts.references import read_transcripts
from pearl_lattice.training.folds import Example

FEW_SENTENCES = 300
# Sets of one family share their sentences or their kind of speech, so they are left out together.
FAMILIES = {
    "calls": "calls", "navigation": "navigation", "earnings": "earnings", "atis": "atis", "atis-tuned": "atis",
    "nbest": "librispeech", "books": "librispeech", "librispeech": "librispeech",
}  # fmt: skip


@functools.cache
def corpus_of(data: Path, name: str) -> Corpus:
    if name == "nbest":
        return Corpus.of_nbest(data)
    folder = data / "domains" / name
    if not folder.exists():
        return Corpus.of_lattices(data, name)
    return Corpus(folder, list(pearl_lattice.read(folder / "dev.jsonl")), read_transcripts(folder / "dev.text"))


def examples_of(data: Path, name: str, form: str) -> list[Example]:
    corpus = corpus_of(data, name)
    if form != "as given" and (corpus.folder / "firstpass").exists():
        corpus = corpus.with_first_pass()
    return [Example(FORMS[form](each), each.reference) for each in corpus.examples()]


def model_of(data: Path, name: str, work: Path) -> TrainedModel:
    """A built-in model, or one trained on a domain: on its text, on `-300` sentences of it, or with its `-prompts`."""
    path = work / f"{name}.pearl"
    domain, _, kind = name.partition("-")
    folder = data / "domains" / domain
    if folder.exists() and not path.exists():
        text = folder / ("train.jsonl" if kind == "prompts" else "train.txt")
        if kind == str(FEW_SENTENCES):
            sentences = sample(text.read_text(encoding="utf-8").splitlines(), FEW_SENTENCES)
            (text := path.with_suffix(".txt")).write_text("\n".join(sentences), encoding="utf-8")
        pearl_lattice.train(text, path, on_error=lambda error: None)
    model = pearl_lattice.load(path if folder.exists() else name)
    assert isinstance(model, TrainedModel)
    return model


def sample(items: Sequence[str], count: int) -> list[str]:
    draw = random.Random(0)
    return sorted(items, key=lambda _: draw.random())[:count]


def scored_words(references: Sequence[str]) -> Compared:
    """The words that count: through Whisper's normalizer where references are written text, and else as they are."""
    return plain_words if comparison_for(references) is plain_words else _normalized


@functools.lru_cache(maxsize=2**16)
def _normalized(text: str) -> list[str]:
    return [word for word in _normalizer()(text).split() if any(map(str.isalnum, word))]


@functools.cache
def _normalizer() -> Callable[[str], str]:
    from whisper_normalizer.english import EnglishTextNormalizer

    return EnglishTextNormalizer()  # type: ignore[no-any-return]


def _listed(example: Example, count: int, scored: bool) -> Lattice:
    lattice = example.lattice
    best = recognizer_result(lattice, Options(alternatives=count)).alternatives
    scores = [min(each.score, best[0].score - 0.01 * bool(rank)) for rank, each in enumerate(best)]
    pairs = zip((each.text for each in best), scores if scored else from_ranks([None] * len(best)), strict=True)
    return Lattice.from_nbest(lattice.id, pairs, prompt=lattice.prompt)


def _with_confidences(example: Example) -> Lattice:
    """As a cloud service gives them: one string, with each word's posterior."""
    words = recognizer_result(dataclasses.replace(example.lattice, first_pass=None)).words
    places = list(range(len(words)))
    columns = [word.text for word in words], places, [place + 1 for place in places], places, [0.0] * len(words)
    return Lattice(example.lattice.id, Arcs(*columns, confidence=[word.confidence for word in words]))


FORMS: dict[str, Callable[[Example], Lattice]] = {
    "as given": lambda example: example.lattice,
    "first pass": lambda example: example.lattice,
    "list": lambda example: _listed(example, 10, scored=True),
    "ranks": lambda example: _listed(example, 10, scored=False),
    "one string": lambda example: _listed(example, 1, scored=False),
    "confidences": _with_confidences,
    # What the best recognizers write is mostly right, and comes with no rival.
    "right": lambda example: Lattice.from_nbest(example.lattice.id, [(example.reference, 0.0)]),
}
