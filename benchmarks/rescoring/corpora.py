"""The lattice corpora, and cross-validated results on them."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pearl_lattice
from pearl_lattice import Lattice, Options, Result
from pearl_lattice.engine.loading import model_path, trained_model
from pearl_lattice.engine.trained.model import TrainedModel
from pearl_lattice.engine.trained.profiles import Additions
from pearl_lattice.evaluation.words import normalize, word_errors
from pearl_lattice.formats.transcripts.references import read_transcripts
from pearl_lattice.limits import DEFAULT_LIMITS
from pearl_lattice.model.file import ModelFile
from pearl_lattice.scoring.weights import Weights
from pearl_lattice.training.folds import Example


@dataclass(frozen=True)
class Corpus:
    folder: Path
    lattices: list[Lattice]
    references: dict[str, str]

    @classmethod
    def of_lattices(cls, data: Path, name: str) -> "Corpus":
        folder = data / "lattices" / name
        return cls(folder, list(pearl_lattice.read(folder / "lat")), read_transcripts(folder / "text"))

    @classmethod
    def of_nbest(cls, data: Path) -> "Corpus":
        lists = data / "nbest" / "librispeech-dev-other.jsonl"
        return cls(lists.parent, list(pearl_lattice.read(lists)), read_transcripts(lists.with_suffix(".text")))

    def texts(self, name: str) -> list[str]:
        """A transcript file of the folder, in the order of the lattices."""
        transcripts = read_transcripts(self.folder / name)
        return [transcripts.get(lattice.id, "") for lattice in self.lattices]

    def with_first_pass(self) -> "Corpus":
        pairs = zip(self.lattices, self.texts("firstpass"), strict=True)
        return dataclasses.replace(self, lattices=[dataclasses.replace(each, first_pass=text) for each, text in pairs])

    def examples(self) -> list[Example]:
        return [Example(lattice, self.references[lattice.id]) for lattice in self.lattices]

    def errors(self, answers: Sequence[str | Result]) -> list[int]:
        texts = (answer if isinstance(answer, str) else answer.text for answer in answers)
        return [word_errors(self.references[each.id], text) for each, text in zip(self.lattices, texts, strict=True)]

    def rate(self, answers: Sequence[str | Result]) -> float:
        return self.rate_of(self.errors(answers))

    def rate_of(self, errors: Sequence[int]) -> float:
        return 100 * sum(errors) / sum(len(normalize(self.references[lattice.id])) for lattice in self.lattices)


def untuned(name: str, start: Weights) -> TrainedModel:
    """A built-in model without its weights, which were tuned on these corpora."""
    return trained_model(name, ModelFile.read(model_path(name)), "default", start, Additions(), DEFAULT_LIMITS)


def held_out_results(
    model: TrainedModel, by_fold: Sequence[Weights], folds: Sequence[int], corpus: Corpus, options: Options
) -> list[Result]:
    """Each lattice under the weights that were fitted without it."""
    models = [model.with_weights(weights) for weights in by_fold]
    return [models[fold].rescore(lattice, options) for lattice, fold in zip(corpus.lattices, folds, strict=True)]
