"""Trains the `latent` section: a product of split grammars and, given enough trees, the context network."""

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from pearl_lattice.model.file import Section
from pearl_lattice.model.latent import SplitGrammar
from pearl_lattice.model.nonprojective import lifted_kinds, lifting_patterns
from pearl_lattice.training import _latent
from pearl_lattice.training.context import train_context
from pearl_lattice.training.heads import head_preferences
from pearl_lattice.training.latent_nodes import Binarized, binarize
from pearl_lattice.tree import Tree

Progress = Callable[[str, int, int], object]  # what is being trained, steps done, steps in all

_WORDS_FOR_CYCLE = (150, 600, 2_500, 10_000)  # a treebank gets one cycle for each of these that it reaches
_WORDS_FOR_NETWORK = 5_000
_NETWORK_WORDS = 2_700_000  # read in all its epochs
_GRAMMARS = 4
_PRUNING_CYCLE = 2
_BATCH_TREES = 200
_MAX_BATCHES = 26
_UPDATES = 80  # after a split; twin states need many to drift apart
_MAX_PASSES = 30
_MERGED_SHARE = 0.4


@dataclass(frozen=True, slots=True)
class Plan:
    grammars: int
    cycles: int  # of splitting and merging
    epochs: int  # of the network; 0 leaves it out

    @classmethod
    def for_words(cls, words: int, effort: float) -> "Plan":
        """`effort` below 1 trains what a treebank of that share of the size would get, and for less long."""
        size = words * effort
        cycles = sum(size >= needed for needed in _WORDS_FOR_CYCLE)
        epochs = max(2, round(effort * min(12, max(4, _NETWORK_WORDS / words)))) if size >= _WORDS_FOR_NETWORK else 0
        return cls(max(1, round(_GRAMMARS * effort)) if cycles else 1, cycles, epochs)


def train_latent(trees: Iterable[Tree], progress: Progress | None = None, effort: float = 1.0) -> Section:
    """The same trees give the same bytes on any machine. `effort` trades accuracy for training time."""
    trees = list(trees)
    binarized = binarize(trees)
    plan = Plan.for_words(sum(len(tree.words()) for tree in trees), effort)
    done = itertools.count(1)

    def advance() -> None:
        if progress is not None:
            progress("parser", next(done), plan.grammars * plan.cycles + plan.epochs)

    runs = [split_and_merge(binarized, plan.cycles, seed, advance) for seed in range(plan.grammars)]
    network = train_context(trees, binarized.skeleton, plan.epochs, advance) if plan.epochs else Section()
    section = assemble(binarized, runs, network, head_preferences(trees))
    lifts = {"crossings": lifting_patterns(trees), "lifts": lifted_kinds(trees) if plan.epochs else []}
    return Section({**section.meta, **{name: found for name, found in lifts.items() if found}}, section.arrays)


def assemble(
    binarized: Binarized, runs: list[list[SplitGrammar]], network: Section, heads: dict[str, list[str]]
) -> Section:
    grammars = [runs[0][0], runs[0][: _PRUNING_CYCLE + 1][-1], *(run[-1] for run in runs)]
    skeleton = binarized.skeleton.to_section()
    arrays = {**skeleton.arrays, **network.arrays}
    for index, grammar in enumerate(grammars):
        arrays |= {f"states.{index}": grammar.states, f"codes.{index}": grammar.codes}
    return Section({**skeleton.meta, **network.meta, "grammars": len(grammars), "heads": heads}, arrays)


def split_and_merge(
    binarized: Binarized, cycles: int, seed: int, advance: Callable[[], object], is_hurried: bool = False
) -> list[SplitGrammar]:
    """The unsplit grammar, and the grammar after each cycle. In a hurry, a long text is read half as often."""
    skeleton = binarized.skeleton
    trainer = _latent.Trainer(
        skeleton.symbols,
        skeleton.rules,
        skeleton.word_tags,
        skeleton.class_tags,
        binarized.nodes,
        binarized.tree_offsets,
        seed,
    )
    batches = max(1, min(_UPDATES if is_hurried else _MAX_BATCHES, len(binarized.tree_offsets) // _BATCH_TREES))
    passes = min(_MAX_PASSES, round(_UPDATES / batches))
    grammars = [SplitGrammar(*trainer.snapshot())]
    for cycle in range(1, cycles + 1):
        trainer.split()
        for _ in range(passes):
            trainer.improve(batches)
        trainer.merge(_MERGED_SHARE)
        for merged_batches in [-(-batches // 8)] * (cycle == cycles) if is_hurried else (batches, 1, 1):
            trainer.improve(merged_batches)
        grammars.append(SplitGrammar(*trainer.snapshot()))
        advance()
    return grammars
