"""`assess`: each way to run on a user's own data, measured, and what the best one changes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from pearl_lattice.engine.model import Model, rescore_words
from pearl_lattice.engine.trained.model import TrainedModel
from pearl_lattice.errors import InputError, OnError
from pearl_lattice.evaluation.comparing import Compared
from pearl_lattice.evaluation.harm import Harm, broken_words, harm_in
from pearl_lattice.evaluation.words import edit_distance, share_better
from pearl_lattice.options import DEFAULT_CAUTION, Options
from pearl_lattice.results import Change, Result
from pearl_lattice.training.either_tuning import TunedModel, tune_model
from pearl_lattice.training.folds import Example
from pearl_lattice.training.tuning import Progress

MORE_CAUTION = 2 * DEFAULT_CAUTION


@dataclass(frozen=True)
class Setup:
    """One way to run. Its lists have an item for each example."""

    name: str
    models: Sequence[Model]
    texts: Sequence[str]
    harms: Sequence[Harm]
    is_trained: bool = False  # on the user's sentences
    is_tuned: bool = False

    @cached_property
    def harm(self) -> Harm:
        return sum(self.harms, Harm())


class Kept(NamedTuple):
    change: Change
    saved: int  # the errors that it alone saves; below 0 if it adds some
    broken: Sequence[str]  # the right words that it alone breaks


class Changed(NamedTuple):
    example: Example
    result: Result
    kept: Sequence[Kept]


@dataclass(frozen=True)
class Assessment:
    setups: Sequence[Setup]  # the recognizer alone comes first
    shown: Setup  # of the others, the simplest with the fewest errors
    changed: Sequence[Changed]  # by that one
    tuned: TunedModel

    @property
    def best(self) -> Setup:
        return min(self.setups[0], self.shown, key=_errors)

    @cached_property
    def sureness(self) -> float:
        """The share of the paired bootstrap's resamples in which the best has fewer errors than the recognizer."""
        harms = self.best.harms
        return share_better([each.errors for each in harms], [each.recognizer_errors for each in harms])


class Assessor:
    def __init__(
        self, examples: Sequence[Example], options: Options, compared: Compared, progress: Progress, on_error: OnError
    ) -> None:
        self._examples, self._options, self._compared = examples, options, compared
        self._progress, self._on_error = progress, on_error

    def run(self, given: Model, trained: Model | None) -> Assessment:
        """`trained` is what the user's sentences made of the `given` model."""
        texts, model = self._screened(given), trained or given
        tuned = tune_model(model, self._examples, self._options, self._progress, self._compared)
        count, self._heard = len(self._examples), tuned.recognizer
        setups = [self._setup("recognizer alone", [], self._heard), self._setup(given.name, [given] * count, texts)]
        if trained:
            setups.append(self._setup("with your sentences", [trained] * count, tuned.before, is_trained=True))
        if tuned.fold_count > 1:
            setups.append(self._setup("after tuning", tuned.held_out, tuned.after, bool(trained), is_tuned=True))
        ours = min((each for each in setups[1:] if tuned.improved or not each.is_tuned), key=_errors)
        if ours.harm.broken and self._options.caution is None and isinstance(model, TrainedModel):
            setups.append(self._more_cautious(ours))
        return Assessment(setups, ours, self._changed(ours), tuned)

    def _screened(self, model: Model) -> list[str]:
        """The model's texts. An utterance that it refuses is left out from here on."""
        answered, texts = [], []
        for at in self._progress(range(len(self._examples)), "rescoring"):
            example = self._examples[at]
            try:
                texts.append(rescore_words(model, example.lattice, self._options).text)
                answered.append(example)
            except InputError as error:
                self._on_error(error.at(example.lattice.id))
        if not any(self._compared(each.reference) for each in answered):
            raise InputError("there is nothing to measure", "Give utterances whose references hold words.")
        self._examples = answered
        return texts

    def _setup(
        self, name: str, models: Sequence[Model], texts: Sequence[str], is_trained: bool = False, is_tuned: bool = False
    ) -> Setup:
        rows = zip((each.reference for each in self._examples), self._heard, texts, strict=True)
        return Setup(name, models, texts, [harm_in(*map(self._compared, row)) for row in rows], is_trained, is_tuned)

    def _more_cautious(self, setup: Setup) -> Setup:
        options, texts = replace(self._options, caution=MORE_CAUTION), []
        for at in self._progress(range(len(self._examples)), "with more caution"):
            texts.append(rescore_words(setup.models[at], self._examples[at].lattice, options).text)
        return self._setup(f"the best at --caution {MORE_CAUTION:g}", setup.models, texts)

    def _changed(self, setup: Setup) -> list[Changed]:
        changed = []
        for at in self._progress([at for at, text in enumerate(setup.texts) if text != self._heard[at]], "explaining"):
            example = self._examples[at]
            result = setup.models[at].rescore(example.lattice, self._options)
            changed.append(Changed(example, result, [self._kept(example, result, each) for each in result.changes]))
        return changed

    def _kept(self, example: Example, result: Result, change: Change) -> Kept:
        words = [word.text for word in (result.recognizer or result).words]
        changed = [*words[: change.start], change.given, *words[change.end :]]
        said, heard, given = map(self._compared, (example.reference, " ".join(words), " ".join(changed)))
        return Kept(change, edit_distance(said, heard) - edit_distance(said, given), broken_words(said, heard, given))


def _errors(setup: Setup) -> int:
    return setup.harm.errors
