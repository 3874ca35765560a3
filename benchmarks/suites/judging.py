"""Verdicts, grammaticality and sentence probabilities of the built-in models."""

import json
import math
import random
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np

import pearl_lattice
from benchmarks.detectors import FOLDS, DetectorStudy
from benchmarks.measuring import calibration_error, table, timed
from benchmarks.minimal_pairs import KINDS, Pair
from pearl_lattice import Judgement, Model, Verdict
from pearl_lattice.engine.loading import model_path
from pearl_lattice.engine.trained.fragments import TrainedFragments
from pearl_lattice.evaluation.words import normalize
from pearl_lattice.formats.models.arpa import read_arpa
from pearl_lattice.formats.transcripts.references import read_transcripts
from pearl_lattice.formats.trees.treebanks import read_treebank
from pearl_lattice.model.file import ModelFile
from pearl_lattice.model.knowledge import Knowledge
from pearl_lattice.model.ngram import Ngram
from pearl_lattice.model.vocabulary import END
from pearl_lattice.training.corrupting import Corrupter
from pearl_lattice.training.exporting import export_trained

Sentences = Sequence[Sequence[str]]
LENGTHS = ((1, 5), (6, 10), (11, 15), (16, 10_000))
TIMED_EVERY = 8


def percent(flags: Iterable[bool]) -> float:
    return 100 * float(np.mean(list(flags)))


def verdicts(judgements: Sequence[Judgement]) -> list[float]:
    counts = Counter(judgement.verdict for judgement in judgements)
    shares = [
        100 * counts[verdict] / len(judgements) for verdict in (Verdict.COMPLETE, Verdict.VIABLE, Verdict.REJECTED)
    ]
    return [*shares, float(np.mean([judgement.grammaticality for judgement in judgements]))]


def development(name: str, fragments: TrainedFragments, dev: Sentences, judge: Callable[[str, int], Judgement]) -> str:
    """`judge` is also given the number of the sentence."""
    chance, corrupter, long = random.Random(0), Corrupter(dev), [words for words in dev if len(words) > 5]
    fragments.assess(dev[0])
    _, seconds = timed(lambda: [fragments.assess(words) for words in dev])
    spoiled = [corrupter.spoil(words) for words in dev]
    sample = [" ".join(words) for words in dev[::TIMED_EVERY]]
    fragments.judge(sample[0])
    _, judging_seconds = timed(lambda: list(map(fragments.judge, sample)))
    good = [judge(" ".join(words), at) for at, words in enumerate(dev)]
    bad = [judge(" ".join(copy.words), at) for at, copy in enumerate(spoiled)]
    sets = {
        "As they are": good,
        "Spoiled once": bad,
        "Cut at a random word": [fragments.assess(words[: chance.randrange(1, len(words))]) for words in long],
        "Shuffled": [fragments.assess(chance.sample(words, len(words))) for words in long],
        "The middle, as a fragment": [fragments.assess(words[2:-1], "fragment") for words in long],
    }
    rows = [(label, *verdicts(judgements)) for label, judgements in sets.items()]
    breaks = [(j.break_index, copy.faults) for j, copy in zip(bad, spoiled, strict=True) if len(copy.faults) <= 3]
    by_length = [[j for j, words in zip(good, dev, strict=True) if low <= len(words) <= high] for low, high in LENGTHS]
    means = ", ".join(f"{verdicts(part)[-1]:.2f}" for part in by_length)
    found = percent(index is not None for index, _ in breaks)
    graded = [(each.grammaticality, group is good) for group in (good, bad) for each in group]
    placed = percent(index in faults for index, faults in breaks if index is not None)
    return f"""### `{name}`

{table([f"{len(dev):,} sentences", "Complete, %", "Viable, %", "Rejected, %", "Mean grammaticality"], rows)}

- Mean grammaticality for up to 5, 10, 15 and more words: {means}.
- Calibration error in ten bins, on the sentences and their spoiled copies: {calibration_error(graded):.3f}.
- Of the copies with one slip, {found:.0f}% get a `break_index`; {placed:.0f}% of those are at the slip or just after.
- `judge` takes {1000 * judging_seconds / len(sample):.1f} ms of CPU a sentence, and the part that rescoring uses
  {1000 * seconds / len(dev):.2f} ms."""


def first_pass_rows(fragments: TrainedFragments, folder: Path) -> list[tuple[str, int, float]]:
    heard = read_transcripts(folder / "firstpass")
    pairs = [(text, heard[id]) for id, text in read_transcripts(folder / "text").items() if text != heard[id]]
    wins = [fragments.assess(a.split()).grammaticality > fragments.assess(b.split()).grammaticality for a, b in pairs]
    errors = [won for won, (a, b) in zip(wins, pairs, strict=True) if normalize(a) != normalize(b)]
    return [("Any difference", len(wins), percent(wins)), ("A word error", len(errors), percent(errors))]


def blimp_rows(model: Model, path: Path) -> list[tuple[str, int, float]]:
    pairs = [json.loads(line) for line in path.read_text(encoding="utf-8").splitlines()]
    wins = [model.judge(pair["sentence_good"]).log_prob > model.judge(pair["sentence_bad"]).log_prob for pair in pairs]
    terms = sorted({pair["linguistics_term"] for pair in pairs})
    parts = {
        term: [won for won, pair in zip(wins, pairs, strict=True) if pair["linguistics_term"] == term] for term in terms
    }
    return [(label, len(part), percent(part)) for label, part in {"**All**": wins, **parts}.items()]


def pair_rows(study: DetectorStudy) -> list[tuple[str, int, float, float, float, float]]:
    pairs, judge = study.pairs, study.held_out

    def row(label: str, part: Sequence[Pair]) -> tuple[str, int, float, float, float, float]:
        judged = [(judge(pair.good, pair.source), judge(pair.bad, pair.source)) for pair in part]
        return (
            label,
            len(part),
            percent(good.log_prob > bad.log_prob for good, bad in judged),
            percent(good.grammaticality > bad.grammaticality for good, bad in judged),
            percent(good.break_index is not None for good, _ in judged),
            percent(bad.break_index is not None for _, bad in judged),
        )

    return [row("**All**", pairs), *(row(kind, [pair for pair in pairs if pair.kind == kind]) for kind in KINDS)]


def perplexities(model: Model, knowledge: Knowledge, data: Path) -> list[tuple[str, float]]:
    peer, known = read_arpa(data / "treebanks/atis/trigram.arpa.gz"), set(model.vocabulary())
    texts = map(str.split, read_transcripts(data / "lattices/atis/text").values())
    sentences = [words for words in texts if known.issuperset(words) and set(peer[0]).issuperset(words)]

    def by_ngram(tokens: Sequence[str], ngram: Ngram) -> float:
        machine = ngram.machine
        return sum(sum(machine.log_probs(machine.start, [*map(tokens.index, words), END])) for words in sentences)

    def by_steps(words: Sequence[str]) -> float:
        state, total = model.start(), 0.0
        for word in words:
            state, log_prob, _ = model.extend(state, word)
            total += log_prob
        return total + model.next_words(state, 0).end_log_prob

    totals = {
        "`extend`": sum(map(by_steps, sentences)),
        "`export`": by_ngram(*export_trained(knowledge, 3, 20_000)),
        "`export --order 4`": by_ngram(*export_trained(knowledge, 4, 20_000)),
        "A Kneser-Ney trigram of the same training text": by_ngram(*peer),
    }
    return [(label, math.exp(-total / sum(len(words) + 1 for words in sentences))) for label, total in totals.items()]


def measure(data: Path, pages: Path) -> str:
    travel, study = Knowledge(ModelFile.read(model_path("air-travel"))), DetectorStudy(data)
    atis = [tree.words() for tree in read_treebank(data / "treebanks/atis/dev.conllu.gz")]
    of_travel = TrainedFragments(travel)
    first_passes = first_pass_rows(of_travel, data / "lattices/atis")
    blimp = blimp_rows(pearl_lattice.load("english"), data / "blimp/pairs.jsonl")
    columns = [
        "Kind",
        "Pairs",
        "By `log_prob`, %",
        "By grammaticality, %",
        "Good with a break, %",
        "Bad with a break, %",
    ]
    return f"""
# Judging

## The reference against the first pass

How often `air-travel` gives the reference of `lattices/atis` a higher grammaticality than a first pass that differs
from it. The speech is synthetic. The second row leaves out differences of spelling, such as `p m` for `pm`.

{table(["Pairs with", "Pairs", "Reference higher, %"], first_passes)}

## BLiMP

How often `english` gives the good sentence of a minimal pair (Warstadt and others, 2020) the higher `log_prob`. A tie
counts as wrong. The standard error of the whole is 0.6 points. Nothing is trained on BLiMP, and the weights in
`log_prob` were chosen on pairs made from MASC's development sentences.

{table(["Phenomenon", "Pairs", "Right, %"], blimp)}

## Minimal pairs from MASC

How often `english` prefers the good sentence of a pair that `benchmarks/minimal_pairs.py` makes by rule from a
development clause. About half have nouns, adjectives and verbs drawn at random. No person has checked them. The
detectors' weights are cross-validated in {FOLDS} folds. Their features were chosen while looking at such pairs.

{table(columns, pair_rows(study))}

## Development sentences

Calibration uses the training trees, but for the weights that bring the detectors into grammaticality, which are
cross-validated. Spoiled copies are made as in training, and cut, shuffled and middle ones from the sentences of more
than five words. Those three rows are without the detectors. Many a cut leaves a good sentence.

{development("air-travel", of_travel, atis, lambda text, _: of_travel.judge(text))}

{development("english", study.fragments, study.sentences, study.held_out)}

## Perplexity

Of `air-travel` on the references of `lattices/atis` whose words all the models know, counting each end as a word.

{table(["", "Perplexity"], perplexities(pearl_lattice.load("air-travel"), travel, data))}
"""
