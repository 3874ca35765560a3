"""`tune` under a grammar file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from pearl_lattice.engine.grammar.model import GrammarModel
from pearl_lattice.options import DEFAULT_OPTIONS, Options
from pearl_lattice.scoring.weights import Weights
from pearl_lattice.training.tuning import Example, Progress


@dataclass(frozen=True, slots=True)
class GrammarTuned:
    weights: Weights  # fitted to every example, or else those that tuning began with
    improved: bool
    fold_count: int
    # A text for each example.
    recognizer: list[str]
    before: list[str]
    after: list[str]  # cross-validated
    lines: list[str]  # for people to read


def tune_grammar(
    model: GrammarModel,
    examples: Sequence[Example],
    options: Options = DEFAULT_OPTIONS,
    progress: Progress = lambda items, _: items,
) -> GrammarTuned:
    results = [model.rescore(examples[index].lattice, options) for index in progress(range(len(examples)), "measuring")]
    own = [model.rescore(each.lattice, replace(options, profile="recognizer")).text for each in examples]
    before = [result.text for result in results]
    return GrammarTuned(Weights(model.weights), False, 1, own, before, before, [])
