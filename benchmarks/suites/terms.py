"""Term lists after a recognizer, and lists in a grammar: what they fix, what they break and what they cost."""

import functools
from pathlib import Path

from benchmarks.measuring import calibration_error, table
from benchmarks.terms.contacts import Phone
from benchmarks.terms.costs import cost_rows
from benchmarks.terms.fit import Condition, term_judge_without
from benchmarks.terms.trials import Trial, trial
from pearl_lattice.evaluation.comparing import comparison_for

RELEVANT = {
    "`books`, 100 terms": Condition("books", "given"),
    "`books`, 2,000 terms": Condition("books", "given", 1900),
    "`books`, a speaker's glossary": Condition("books", "glossary", 20),
    "`earnings`, 1,782 names": Condition("earnings", "given"),
    "`dictation`, 300 terms": Condition("dictation", "given"),
}
HARMFUL = {
    "`books`, 20,000 terms, none said": Condition("books", "absent", 20_000),
    "`earnings`, the same": Condition("earnings", "absent", 20_000),
    "`books`, 2,000 terms, none said": Condition("books", "absent", 2000),
    "`dictation`, right text, half of its terms listed": Condition("dictation", "half", 0, "right"),
    "`books`, right text, a decoy among 4 terms": Condition("books", "decoys", 3, "right"),
}


@functools.cache
def cross_validated(data: Path, condition: Condition) -> Trial:
    return trial(data, condition, lambda fold: term_judge_without(data, fold))


def _left_out(data: Path, condition: Condition) -> Trial:
    return trial(data, condition, lambda _: term_judge_without(data, None, condition.set))


def _gains(name: str, run: Trial) -> list[str]:
    def figures(texts: list[str]) -> list[float]:
        counts = run.counts(texts)
        others = (counts["errors"] - counts["listed_errors"]) / (counts["words"] - counts["listed_words"])
        listed, found = counts["listed_errors"] / counts["listed_words"], counts["found"] / counts["terms"]
        return [100 * share for share in (counts["errors"] / counts["words"], listed, others, found)]

    pairs, harm = zip(figures(run.heard), figures(run.texts), strict=True), run.harm()
    spoiled = f"{harm.right_utterances_broken / harm.right_utterances:.1%}"
    return [name, *(f"{before:.2f} → {after:.2f}" for before, after in pairs), f"{harm.fixed} / {harm.broken}", spoiled]


def _harms(name: str, run: Trial) -> list[str]:
    harm = run.harm()
    share = f"{harm.errors / harm.recognizer_errors:.3f}" if harm.recognizer_errors else ""
    spoiled = f"{harm.right_utterances_broken / harm.right_utterances:.1%}"
    return [name, share, f"{harm.broken} of {harm.words:,}", spoiled, f"{harm.critical_broken} of {harm.critical:,}"]


def _sureness(name: str, run: Trial) -> list[str]:
    compared = comparison_for(run.references)
    changed = [
        (result.confidence, compared(result.text) == compared(said))
        for result, said in zip(run.results, run.references, strict=True)
        if any(change.reason.startswith("a listed term") for change in result.changes)
    ]
    means = (f"{sum(column) / len(changed):.2f}" for column in zip(*changed, strict=True))
    return [name, str(len(changed)), *means, f"{calibration_error(changed):.2f}"]


def measure(data: Path, pages: Path) -> str:
    phone = Phone(data)
    costs, list_costs, (compiled, sent) = cost_rows(data), phone.cost_rows(), phone.accepted_strangers()
    gains = ["List", "All errors, %", "On listed words", "On others", "Terms found, %", "Words fixed / broken"]
    gains += ["Right utterances broken"]
    harms = ["List", "Errors, as a share", "Words broken", "Right utterances broken", "Numbers and negations broken"]
    sureness = ["List", "Texts with a term put in", "Mean `confidence`", "Wholly right", "Calibration error"]
    entries = ["Entries", "Misheard entry found", "Another taken for it", "Strangers accepted"]
    folded = {name: cross_validated(data, condition) for name, condition in RELEVANT.items()}
    return f"""
# Names and terms

[Term lists](../terms.md) under `english`, from the recognizer's one string. The judge of terms is cross-validated in
five folds, by speaker, call or topic. Its features and costs were chosen while looking at these sets. An error is on a
listed word if the word said, or the word put in, is a term by itself. Written text goes through Whisper's normalizer.

`books` is LibriSpeech test-clean from an RNN-T, and each list holds its utterance's rare words among others. With the
same lists inside that decoder, Le and others (2021) reach 5.7 and 7.3 on listed words. A glossary has half of the rare
words that a speaker says anywhere, and 20 more. `earnings` is Earnings-21 from Google, Amazon and ESPnet. `dictation`
is synthetic speech of model-written sentences about drugs, products and contacts, from `whisper-base`; it is in
`benchmarks/terms`.

{table(gains, [_gains(name, run) for name, run in folded.items()])}

With the whole set left out of the fit, which is nearer to a new recognizer and domain:

{table(gains, [_gains(name, _left_out(data, condition)) for name, condition in RELEVANT.items()])}

## Lists that should change nothing

A decoy is a name that was picked for sounding most like a word or two of that very utterance.

{table(harms, [_harms(name, cross_validated(data, condition)) for name, condition in HARMFUL.items()])}

## Confidence

{table(sureness, [_sureness(name, run) for name, run in folded.items()])}

## Cost

CPU for an utterance, as a multiple of the same with no list, once the list is compiled.

{table(["List", "Compiling, seconds", "`books`", "`earnings`"], costs)}

## Lists in a grammar

`call <contact>`, from one string. The contacts are made up, from fifty first names and a dictionary. Of 100
strangers with one of those first names, {compiled} is accepted with 5,000 contacts compiled in, and {sent} with them
sent as a list.

Below, the surname is a name that a recognizer got wrong in `books` or `dictation`, as it wrote it, however far off.
Neither set was used to fit the margin for strangers.

{table(entries, map(phone.row, (20, 200, 5000)))}

The CPU of a request that brings 5,000 entries, as a multiple of the same request with them compiled in:

{table(["Request", "Compiled in, ms", "A new list", "The same list again"], list_costs)}
"""
