"""`tune` for a trained model and a grammar alike."""

from collections.abc import Sequence
from dataclasses import dataclass

from pearl_lattice.engine.grammar.model import GrammarModel
from pearl_lattice.engine.model import Model
from pearl_lattice.engine.trained.model import TrainedModel
from pearl_lattice.evaluation.comparing import Compared
from pearl_lattice.options import Options
from pearl_lattice.scoring.weights import Weights
from pearl_lattice.training.folds import Example
from pearl_lattice.training.grammar_tuning import tune_grammar
from pearl_lattice.training.tuning import Progress, Tuner


@dataclass(frozen=True, slots=True)
class TunedModel:
    weights: Weights
    improved: bool
    fold_count: int
    # A text for each example.
    recognizer: Sequence[str]
    before: Sequence[str]
    after: Sequence[str]  # cross-validated
    held_out: Sequence[Model]  # if `improved`, the model that gave each of those
    lines: Sequence[str] = ()  # for people to read


def tune_model(
    model: Model, examples: Sequence[Example], options: Options, progress: Progress, compared: Compared
) -> TunedModel:
    if isinstance(model, GrammarModel):
        fitted = tune_grammar(model, examples, options, progress, compared)
        texts, models = (fitted.recognizer, fitted.before, fitted.after), list(map(model.with_tuning, fitted.held_out))
        return TunedModel(fitted.weights, fitted.improved, fitted.fold_count, *texts, models, fitted.lines)
    assert isinstance(model, TrainedModel)
    tuner = Tuner(model, examples, options, progress, compared)
    tuned = tuner.run()
    by_fold = [model.with_weights(each) for each in tuned.by_fold]
    texts, held_out = (tuned.after.heard, tuned.before.texts, tuned.after.texts), [by_fold[at] for at in tuner.folds.of]
    return TunedModel(tuned.weights, tuned.improved, tuner.folds.count, *texts, held_out)
