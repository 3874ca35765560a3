"""Grammar files as models: other people's grammars, slots from real lattices, rejection and confidence."""

import functools
import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from pearl_adapters.audio import read_audio

from benchmarks.corpora.sphinx import Sphinx
from benchmarks.grammars import confidence, held_out, near_misses
from benchmarks.grammars.conformance import counted_sentences, srgs_cases
from benchmarks.grammars.trials import FOLDS, Trial, Trials, load_trials
from benchmarks.measuring import fixed_and_broken, table, timed
from benchmarks.recognizers.common import recordings
from pearl_lattice import Lattice, Options, Result, Verdict, load
from pearl_lattice.training.grammar_tuning import tune_grammar
from pearl_lattice.training.tuning import Example

_SETTINGS = (0.0, 0.3, 0.4, 0.5, 0.6, 0.7, 1.0)
_NEAR_SETTINGS = (0.3, 0.5, 0.6)


def measure(data: Path, pages: Path) -> str:
    logging.getLogger("pearl_lattice").setLevel(logging.ERROR)  # some of the files are Latin-1
    trials = load_trials(data)
    sections = [_slots(trials, data), _rejection(trials), _near_misses(trials, data), _unfinished(trials)]
    sections += [_confidence(trials), _tuning(trials)]
    return "\n\n".join(["# Grammar files", *sections, _srgs(data), _commandtalk(data)])


def _results(trials: Sequence[Trial], options: Options) -> list[Result]:
    return [trial.model.rescore(trial.lattice, replace(options, alternatives=1)) for trial in trials]


def _share(flags: Sequence[bool]) -> str:
    return f"{100 * sum(flags) / len(flags):.1f}%"


def _outcomes(trials: Sequence[Trial], options: Options) -> list[bool]:
    pairs = zip(trials, _results(trials, options), strict=True)
    return [result.verdict != "rejected" and trial.is_right(result.text) for trial, result in pairs]


def _right(trials: Sequence[Trial], options: Options) -> str:
    return _share(_outcomes(trials, options))


def _rejected(trials: Sequence[Trial], options: Options) -> str:
    return _share([result.verdict == "rejected" for result in _results(trials, options)])


def _slots(trials: Trials, data: Path) -> str:
    orders = trials.orders
    default, seconds = timed(lambda: _outcomes(orders, Options()))
    alone = _outcomes(trials.order_texts, Options(rejection=1))
    ways = {
        "The recognizer's first pass, where the grammar accepts it": alone,
        "The lattice's own paths only (`--no-sound-alikes --rejection 0`)": _outcomes(
            orders, Options(sound_alikes=False, rejection=0)
        ),
        "Sound-alikes on the first pass alone, without a lattice": _outcomes(trials.order_texts, Options()),
        "Sound-alikes on the lattice: the default, tuned on these orders": default,
        "**The same, cross-validated**": held_out.cross_validated_orders(orders),
        "pocketsphinx decoding the audio under the grammar": [trial.words is not None for trial in orders],
    }
    rows = [(name, _share(right), fixed_and_broken(alone, right)) for name, right in ways.items()]
    others = recordings(data, "atis") + recordings(data, "librispeech")
    forced = Sphinx(jsgf=data / "grammars" / "coffee.gram")
    refused = [orders[0].model.parse(forced.hear(read_audio(each))).verdict != "complete" for each in others]
    return f"""## Slots from real lattices

{len(orders)} coffee orders by real speakers, decoded by pocketsphinx with its general model, under `coffee.gram`. An
order is right when its six slots are exactly the labelled ones. A rejected order counts as wrong.

{table(["Words from", "Orders right", "Orders fixed / broken"], rows)}

The matching constants were chosen on these orders. For the cross-validated figure, {held_out.SETTINGS} settings are
drawn with each constant within a factor of {held_out.SPREAD} of the built-in one, and each of {FOLDS} folds uses the
setting that does best on the others. The form of the score and the range were also chosen on these orders. With this
few, one standard error is about 4 points. The phone confusions come from `lattices/librispeech`.

Rescoring an order takes {1000 * seconds / len(orders):.0f} ms of CPU, reading aside. Decoding under the
grammar, pocketsphinx rejects only {_share(refused)} of {len(others)} recordings of other speech."""


def _rejection(trials: Trials) -> str:
    rows = []
    for setting in _SETTINGS:
        options = Options(rejection=setting)
        rows.append(
            (
                f"{setting:g}",
                _right(trials.orders, options),
                *(_rejected(group, options) for group in (trials.orders, trials.atis, trials.librispeech)),
                _right(trials.listed, options),
                _rejected(trials.unlisted, options),
            )
        )
    header = ["`rejection`", "Orders right", "Orders rejected", "`atis` rejected", "`librispeech` rejected"]
    listed = ["Listed requests right", "Unlisted requests rejected"]
    held = [list(map(_share, held_out.cross_validated_rejection(trials)))]
    return f"""## Rejection

Under `coffee.gram`, the {len(trials.atis)} `atis` lattices (synthetic speech) and the {len(trials.librispeech)}
`librispeech` lattices are other speech, and should be rejected. The last two columns are a harder test, under a
grammar that lists the sentences of {len(trials.listed)} `atis` lattices. The {len(trials.unlisted)} unlisted requests
are of the same kind, and many differ from a listed one in a word or two.

{table([*header, *listed], rows)}

The default is 0.5. Its thresholds, and the rules for protected words, were chosen on these same sets. Below, the three
numbers of one word's misfit are cross-validated in {FOLDS} folds. Each fold uses the one of {len(held_out.EDGES)}
settings that gets the most orders right in the other folds, and then the most of the other three columns.

{table(["Orders right", *listed, "Other speech rejected"], held)}"""


def _near_misses(trials: Trials, data: Path) -> str:
    spoken = [*trials.atis, *trials.librispeech]
    negations, numbers = (
        list(edit(spoken)) for edit in (near_misses.without_negation, near_misses.with_another_number)
    )
    lost = near_misses.with_lost_words(trials.orders, data / "grammars" / "coffee.gram")
    outsiders = near_misses.with_outsiders(trials.orders)
    kinds = (
        ("An order as one faultless string, with a slot word that the grammar never had", _rejected, outsiders),
        ("An order's lattice, under the grammar less a word of its slots", _rejected, lost),
        ("A lattice, under its own sentence less a negation", _rejected, [edited for _, edited in negations]),
        ("A lattice, under its own sentence with another number", _rejected, [edited for _, edited in numbers]),
        ("Those two kinds of lattice, under their own sentences", _right, [said for said, _ in negations + numbers]),
        ("An order's first pass as one string", _right, trials.order_texts),
    )
    rows = [
        (
            name,
            len(group),
            "rejected" if share is _rejected else "right",
            *(share(group, Options(rejection=setting)) for setting in _NEAR_SETTINGS),
        )
        for name, share, group in kinds
    ]
    return f"""## Near misses

The first four rows should be rejected, and the last two show what that costs. The words that the grammar never had,
such as `tea` and `oat`, were listed by a model. The sentences with negations and numbers are those of `atis`
(synthetic speech) and `librispeech`, including the ones where the recognizer itself missed that word. All of these
sets were looked at in choosing the defaults.

{table(["Speech", "Count", "Share", *(f"`rejection` {setting:g}" for setting in _NEAR_SETTINGS)], rows)}"""


def _tuning(trials: Trials) -> str:
    model = trials.orders[0].model
    orders = [trial for trial in trials.orders if trial.words and model.judge(trial.words).verdict == "complete"]
    lattices = [Example(trial.lattice, trial.words or "") for trial in (*orders, *trials.atis[::16])]
    strings = [Example(_first_pass(trial), trial.words or "") for trial in (*trials.listed, *trials.unlisted)]
    rows = []
    for name, grammar, examples in (
        ("Orders and other speech, as lattices", model, lattices),
        ("Listed and unlisted requests, as single strings", trials.listed[0].model, strings),
    ):
        tuned, seconds = timed(functools.partial(tune_grammar, grammar, examples))
        rows.append((name, *(line.partition(": ")[2] for line in tuned.lines[:3]), f"{seconds:.0f} s"))
    return f"""## Tuning

`tune` from the defaults, cross-validated. A command is right here when every word is. The references of the orders are
pocketsphinx's words under the grammar, where those are a whole sentence with the right slots. The defaults were chosen
on these lattices, so the first row has little to gain.

{table(["Input", "Commands right", "Commands taken for others", "Outsiders accepted", "CPU"], rows)}"""


def _first_pass(trial: Trial) -> Lattice:
    text = trial.model.rescore(trial.lattice, Options(profile="recognizer")).text
    return Lattice.from_nbest(trial.lattice.id, [(text, 0)])


def _cut(trial: Trial, seconds: float) -> Trial:
    """The arcs that have ended by then, as a lattice that stops there."""
    whole = trial.lattice
    assert whole.arcs.end_seconds is not None
    arcs = whole.arcs[np.flatnonzero(whole.arcs.end_seconds <= seconds + 1e-6)]
    cut = Lattice(
        whole.id, arcs, start=whole.start, acoustic_scale=whole.acoustic_scale, word_penalty=whole.word_penalty
    )
    return replace(trial, lattice=cut)


def _unfinished(trials: Trials) -> str:
    cuts = []
    for trial, result in zip(trials.orders, _results(trials.orders, Options()), strict=True):
        drink = result.slots.get("coffeeDrink", "").split()
        if drink and trial.is_right(result.text):
            before = result.words[result.text.split().index(drink[0]) - 1]
            if not before.sound_alike and before.end_seconds:
                cuts.append(_cut(trial, before.end_seconds))
    verdicts = [result.verdict for result in _results(cuts, Options())]
    shares = [_share([verdict == wanted for verdict in verdicts]) for wanted in Verdict]
    return f"""## Unfinished commands

Of the orders that come out right, {len(cuts)} have a word of the lattice just before the drink. Each is cut off at the
end of that word.

{table([f"`{verdict}`" for verdict in Verdict], [shares])}"""


def _confidence(trials: Trials) -> str:
    rows = []
    for unit, examples in zip(("Answers", "Words"), confidence.examples(trials), strict=True):
        chances, right = confidence.cross_validated(examples), np.array([row.right for row in examples], np.float64)
        orders = np.array([row.group == "orders" and row.accepted for row in examples])
        for name, chosen in (("all", np.ones_like(orders)), ("accepted orders", orders)):
            means = float(right[chosen].mean()), float(chances[chosen].mean())
            rows.append(
                (f"{unit}, {name}", int(chosen.sum()), *means, *confidence.quality(chances[chosen], right[chosen]))
            )
    return f"""## Confidence

Logistic models, cross-validated in {FOLDS} folds. "All" is the orders, their first passes alone, the listed and
unlisted requests, and an eighth of `atis` under `coffee.gram`, each forced into its grammar with `rejection` 0. The
orders have no transcripts: an answer is right when its slots are, and words are compared with pocketsphinx's under the
grammar, where those have the right slots.

{table(["", "Count", "Right", "Mean confidence", "Calibration error, ten bins", "Area under ROC"], rows)}"""


def _srgs(data: Path) -> str:
    cases = list(srgs_cases(data / "grammars" / "srgs"))
    missed = [case for case in cases if case.accept != case.accepted]
    tags = [case.same_tags for case in cases if case.accept and case.accepted]
    rows = [(f"`{case.name}`", case.refusal or ("accepted" if case.accepted else "rejected")) for case in missed]
    return f"""## The W3C's SRGS cases

{len(cases) - len(missed)} of {len(cases)} cases ({_share([case not in missed for case in cases])}) are accepted or
rejected as stated. {sum(tags)} of the {len(tags)} accepted ones return exactly the stated tags. Where a case asks for
two active rules, they are chosen as `file#main,parallel`.

{table(["Case that differs", "Why"], rows)}"""


def _commandtalk(data: Path) -> str:
    folder = data / "grammars" / "commandtalk"
    model, loading = timed(lambda: load(folder / "commandtalk.cfg"))
    sentences = counted_sentences(folder / "commandtalk_sentences.txt")
    same, counting = timed(lambda: sum(model.count_parses(words) == count for count, words in sentences))
    return f"""## Parse counts under CommandTalk

{same} of {len(sentences)} sentences get their stated count of parses under this grammar of 28,851 rules. Loading takes
{loading:.1f} s of CPU, and counting {1000 * counting / len(sentences):.0f} ms a sentence."""
