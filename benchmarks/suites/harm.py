"""What `rescore` fixes and breaks out of the box, under a judge that has not met the set."""

import functools
from collections.abc import Sequence
from pathlib import Path

from benchmarks.judge.conditions import CONDITIONS, Condition
from benchmarks.judge.fit import courses, judge_without
from benchmarks.judge.sets import FEW_SENTENCES
from benchmarks.judge.trials import COUNTS, Trial, counts, share, spoiled
from benchmarks.measuring import CALIBRATION_BINS, calibration_error, table
from pearl_lattice.options import DEFAULT_CAUTION
from pearl_lattice.scoring.judge import built_in_judge

# The model of each set's own domain.
OWN = {
    "calls": "calls", "navigation": "navigation", "earnings": "earnings", "atis": "air-travel",
    "atis-tuned": "air-travel", "nbest": "english", "books": "english", "librispeech": "english",
}  # fmt: skip
_SETS = {
    "calls": ("Telephone calls to a restaurant finder (DSTC 2)", "A domain recognizer of 2013; ten best, no scores"),
    "navigation": ("TOP, read by synthetic voices over babble", "Whisper base; five best, cased and punctuated"),
    "earnings": ("Company earnings calls (Earnings-21)", "Google, Amazon and ESPnet; one string"),
    "atis": ("ATIS, read by synthetic voices", "pocketsphinx; lattices"),
    "atis-tuned": ("The same", "pocketsphinx under a domain trigram; lattices"),
    "nbest": ("People reading books (LibriSpeech)", "ESPnet; ten best"),
    "books": ("LibriSpeech", "An RNN-T; one string"),
    "librispeech": ("LibriSpeech", "pocketsphinx; lattices"),
}
_CAUTIONS = (0.0, 0.5, DEFAULT_CAUTION, 2.0, 4.0)
_TRADED = ("calls", "navigation", "earnings", "atis")
_BOTH = ["Errors", "Right utterances broken", "Errors, built-in judge", "Broken, built-in judge"]


def _outcome(trial: Trial) -> list[str]:
    harm = trial.harm()
    return [share(harm) if harm.recognizer_errors else "", spoiled(harm)]


class Study:
    def __init__(self, data: Path) -> None:
        self._courses, self._data = courses(data), data
        self.left_out, self.built_in = functools.cache(self._left_out), functools.cache(self._built_in)
        self.plain = [each for each in CONDITIONS if not each.habits and self._courses[each].teaches_changes]
        self.own = {name: next(c for c in self.plain if (c.set, c.model) == (name, OWN[name])) for name in OWN}

    def _left_out(self, condition: Condition) -> Trial:
        return Trial(self._courses[condition], judge_without(self._data, condition.family))

    def _built_in(self, condition: Condition) -> Trial:
        return Trial(self._courses[condition], built_in_judge())

    def both(self, condition: Condition) -> list[str]:
        return [*_outcome(self.left_out(condition)), *_outcome(self.built_in(condition))]

    def name(self, condition: Condition) -> list[str]:
        return [f"`{condition.set}`", f"`{condition.model}`", f"{len(self._courses[condition].lessons):,}"]

    def out_of_the_box(self) -> str:
        conditions = [*self.own.values(), *(each for each in self.plain if each.model.endswith("-prompts"))]
        rows = ([*self.name(c), *counts(self.left_out(c).harm()), *_outcome(self.built_in(c))] for c in conditions)
        return table(["Set", "Model", "Utterances", *COUNTS, *_BOTH[2:]], rows)

    def other_models(self) -> str:
        others = (c for c in self.plain if c.model not in (OWN[c.set], "calls-prompts"))
        given = (c for c in others if c.form in ("as given", "first pass") or c.set == "atis-tuned")
        return table(
            ["Set", "Model", "Utterances", "Form", *_BOTH], ([*self.name(c), c.form, *self.both(c)] for c in given)
        )

    def forms(self) -> str:
        rows = (
            [f"`{c.set}`", c.form, *_outcome(self.left_out(c)), *(f"{each:.3f}" for each in self._confidence_errors(c))]
            for c in self.plain
            if c.model == OWN[c.set]
        )
        header = ["Set", "Form", *_BOTH[:2], "Calibration: texts", "Words", "Texts, built-in judge", "Words"]
        return table(header, rows)

    def _confidence_errors(self, condition: Condition) -> Sequence[float]:
        return *self.left_out(condition).confidence_errors(), *self.built_in(condition).confidence_errors()

    def cautions(self) -> str:
        trials = [self.left_out(self.own[name]) for name in _TRADED]
        harms = {caution: [trial.harm(caution) for trial in trials] for caution in _CAUTIONS}
        rows = ([f"{caution:g}", *(f"{share(h)}, {spoiled(h)}" for h in row)] for caution, row in harms.items())
        return table(["`--caution`", *(f"`{name}`" for name in _TRADED)], rows)

    def chances(self) -> str:
        def cells(pairs: Sequence[tuple[float, bool]]) -> list[str]:
            return [f"{len(pairs):,}", f"{calibration_error(pairs):.3f}" if pairs else ""]

        rows = (
            [f"`{name}`", *cells(self.left_out(c).changes(False)), *cells(self.left_out(c).changes(True))]
            for name, c in self.own.items()
        )
        return table(["Set", "Changes judged", "Calibration error", "Changes kept", "Calibration error"], rows)


def measure(data: Path, pages: Path) -> str:
    study = Study(data)
    return f"""
# Fixes and breaks, out of the box

Each set is rescored with no `tune`, under a [judge](../scoring.md#which-changes-are-made) that was fitted without it.
Sets that share their kind of speech are left out together: the two of ATIS, and the three of LibriSpeech.
The columns for the built-in judge, which has met every set, show what you get on these files and not what to expect on
others. The judge's features and the costs of a break were chosen while looking at these sets, and the built-in models'
weights were tuned on ATIS, `nbest` and `librispeech`. [After `tune`](#after-tune) has the cross-validated figures.

Errors are a share of the recognizer's own, so under 1 is a gain. Written references are compared through Whisper's
normalizer. A domain's model is trained from its `train.txt`, and `-prompts` from its prompts and answers.

{table(["Set", "Speech", "Recognizer and output"], ([f"`{name}`", *cells] for name, cells in _SETS.items()))}

{study.out_of_the_box()}

## Weak and wrong models

`-{FEW_SENTENCES}` is trained on so many random sentences. `-gaps` is trained on a text without a third of its less
common words, so that it looks complete and is not. Large sets are sampled. A pocketsphinx lattice without its first
pass is compared with its own best path.

{study.other_models()}

## Each form of input

The same output, with less of it given: a scored `list` of ten, its `ranks` alone, `one string`, or one string with word
`confidences` or their mean. `right` is the reference as a bare string, and `rated` adds made-up confidences to it.
Since nothing in those two is wrong, their calibration error is the doubt that remains. A calibration error is the mean
gap between a chance and the share that came true, in {CALIBRATION_BINS} equal bins.

{study.forms()}

## Caution

Errors, and right utterances broken. Each utterance is searched once, at the default caution. So on `earnings` this is
the work of [a glance](../scoring.md#one-sure-string), where a caution under 1 would in truth search in full.

{study.cautions()}

## The chances of changes

Whether a change gives just the words that were said.

{study.chances()}
"""
