"""Nested intents and slots, from a model trained on TOP."""

from pathlib import Path

from benchmarks.measuring import table, timed
from benchmarks.suites.parsing import best_trees
from pearl_lattice.engine.trained.slots import slots_of
from pearl_lattice.evaluation.brackets import bracket_scores
from pearl_lattice.formats.trees.treebanks import read_treebank
from pearl_lattice.search.latent.parser import LatentParser
from pearl_lattice.training.latent import train_latent
from pearl_lattice.tree import Tree

EFFORT = 0.4


def measure(data: Path, pages: Path) -> str:
    folder = data / "treebanks" / "top"
    train, gold = list(read_treebank(folder / "train.tsv.gz")), list(read_treebank(folder / "eval.tsv"))
    section, training_seconds = timed(lambda: train_latent(train, effort=EFFORT))
    parser = LatentParser(section)
    found, seconds = timed(lambda: best_trees(parser, gold))
    pairs = list(zip(gold, found, strict=True))
    brackets = bracket_scores(pairs)
    intents = sum(slots_of(one).get("intent") == slots_of(other).get("intent") for one, other in pairs)
    rows = [
        ("Whole trees right, %", brackets.exact),
        ("Slot F1", _slot_f1(pairs)),
        ("Labelled bracket F1, intents and slots", brackets.f1),
        ("Top intent right, %", 100 * intents / len(pairs)),
        ("CPU ms a sentence", 1000 * seconds / len(pairs)),
        ("CPU minutes to train the parser", training_seconds / 60),
    ]
    return f"""# Intents and slots

A parser trained on TOP's {len(train):,} training trees, measured on its {len(gold):,} evaluation trees, both in spoken
form. The `UNSUPPORTED` intents are kept. To keep this run short, training has {EFFORT:.0%} of the grammars and epochs
that `pearl-lattice train` uses. No setting was tuned on TOP.

{table(("Measure", "Result"), rows)}

A slot is right when its whole name, as [`slots`](../parsing.md#intents-and-slots) gives it, and its words both are.
"""


def _slot_f1(pairs: list[tuple[Tree, Tree | None]]) -> float:
    matched = total = 0
    for pair in pairs:
        expected, got = ({item for item in slots_of(tree).items() if not item[0].endswith("intent")} for tree in pair)
        matched, total = matched + len(expected & got), total + len(expected) + len(got)
    return 200 * matched / total
