"""Tunes the search of each built-in model. `make models` embeds the weights, and `make judge` comes after that.

python -m benchmarks.rescoring.retune DATA
"""

import dataclasses
import sys
from pathlib import Path

from benchmarks.rescoring.corpora import Corpus, untuned
from pearl_lattice.engine.loading import model_path
from pearl_lattice.engine.trained.model import TrainedModel
from pearl_lattice.scoring.weights import Weights
from pearl_lattice.training.tuning import Tuner

# A model of general language knows less than the recognizer does, and fits whatever is in its language.
_SOURCES = {
    "acoustic": 1.0, "language": 1.0, "words": 0.0, "unknown": -0.5, "ngram": 0.05, "classes": 0.03, "latent": 0.0,
    "departure": -0.2, "first_pass": -1.0,
}  # fmt: skip
# A network knows all that such a model does, and counting both makes more errors.
_REPLACES = {"neural": ["ngram", "classes", "words", "unknown", "departure"]}
_FIT = {"fit": {"bias": 6.0, "unknown_share": -12.0}}
STARTS = {"air-travel": Weights(), "english": Weights(_SOURCES, None, _FIT, sound_alikes=False, replaces=_REPLACES)}


def corpora_for(data: Path, name: str) -> list[Corpus]:
    if name == "english":
        return [Corpus.of_nbest(data), Corpus.of_lattices(data, "librispeech").with_first_pass()]
    return [Corpus.of_lattices(data, each) for each in ("atis", "atis-tuned")]


def tuner_of(model: TrainedModel, corpora: list[Corpus]) -> Tuner:
    return Tuner(model, [example for corpus in corpora for example in corpus.examples()])


def retune(data: Path, name: str) -> None:
    """The judge, the habits and the confidence are left out: they would suit one recognizer alone."""
    model = untuned(name, STARTS[name])
    weights = tuner_of(model, corpora_for(data, name)).fit_search()[-1].over(model.profiles.tuned)
    weights = dataclasses.replace(weights, calibration={"fit": weights.calibration["fit"]})
    weights.write(model_path(name).with_suffix(".weights.json"))


if __name__ == "__main__":
    for each in STARTS:
        retune(Path(sys.argv[1]), each)
