"""What syntax is worth: the same tuning with and without it, on the same folds."""

from collections.abc import Sequence
from dataclasses import dataclass

from pearl_lattice import Options
from pearl_lattice.engine.trained.model import TrainedModel
from pearl_lattice.evaluation.words import edit_distance, share_better
from pearl_lattice.scoring.weights import SYNTAX_SOURCES, Weights
from pearl_lattice.search.rescoring.latent_scorer import without_latent
from pearl_lattice.training.folds import Example, comparison_of
from pearl_lattice.training.tuning import Tuner

FROM_TREES = (*SYNTAX_SOURCES, "latent", "classes")


def without_syntax(model: TrainedModel) -> tuple[TrainedModel, Options]:
    """The n-gram starts with the weights that they had, so that the start of tuning does not count against it."""
    weights, off = without_latent(model.profiles.weights("default", {})), dict.fromkeys(FROM_TREES, 0.0)
    weights["ngram"] += weights["classes"]
    return model.with_weights(Weights(weights | off)), Options(weights=off)


@dataclass(frozen=True)
class Errors:
    """By utterance, each under weights that were fitted without it."""

    untuned: Sequence[int]
    judged: Sequence[int]
    searched: Sequence[int]  # the search's own choices, at caution 0


def tuned_errors(
    model: TrainedModel, options: Options, examples: Sequence[Example], others: Sequence[Example]
) -> Errors:
    """On `examples`. The `others` are tuned on too."""
    tuner, compared = Tuner(model, [*examples, *others], options), comparison_of(examples)
    tuned = tuner.run()
    models = [model.with_weights(each) for each in tuned.by_fold]
    folds = zip(examples, tuner.folds.of, strict=False)
    searched = [models[fold].rescore(each.lattice, Options(caution=0)).text for each, fold in folds]

    def errors(texts: Sequence[str]) -> list[int]:
        pairs = zip(examples, texts, strict=False)
        return [edit_distance(compared(each.reference), compared(text)) for each, text in pairs]

    return Errors(errors(tuned.before.texts), errors(tuned.after.texts), errors(searched))


def rise(having: Sequence[int], lacking: Sequence[int]) -> list[str]:
    """The change in errors, and the share of the paired bootstrap's resamples in which they rise."""
    return [f"{sum(lacking) / sum(having) - 1:+.1%}", f"{share_better(having, lacking):.1%}"]
