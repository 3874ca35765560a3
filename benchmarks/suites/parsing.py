"""The parser of profile `default`: accuracy and pace on general English, on air travel and in other languages."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import pearl_lattice
from benchmarks.atis_measures import AtisDev
from benchmarks.measuring import table, timed
from pearl_lattice.engine.loading import model_path
from pearl_lattice.engine.trained.latent_parsing import TokenParsing
from pearl_lattice.evaluation.brackets import bracket_scores
from pearl_lattice.evaluation.dependencies import head_accuracy, heads_of
from pearl_lattice.formats.trees.conllu import rows_of
from pearl_lattice.formats.trees.treebanks import read_treebank
from pearl_lattice.limits import DEFAULT_LIMITS
from pearl_lattice.model.file import ModelFile, Section
from pearl_lattice.search.latent.parser import LatentParser
from pearl_lattice.training.latent import train_latent
from pearl_lattice.tree import Tree

MOST_WORDS = 40
OTHER_LANGUAGE_EFFORT = 0.4


def measure(data: Path, pages: Path) -> str:
    return "\n\n".join(["# Parsing", _english(data), _air_travel(data), _other_languages(data)])


def _english(data: Path) -> str:
    dev = read_treebank(data / "treebanks" / "masc" / "dev")
    gold = [tree for tree in dev if 2 <= len(tree.words()) <= MOST_WORDS]
    model, load_seconds = timed(lambda: pearl_lattice.load("english"))
    load_seconds += timed(lambda: model.parse("hello"))[1]
    found, seconds = timed(lambda: [model.parse(tree.words()).tree for tree in gold])
    with ModelFile.read(model_path("english")).section("latent") as section:
        grammars = Section(section.meta, {name: array for name, array in section.arrays.items() if name != "weights"})
    parser = LatentParser(grammars)
    plain, plain_seconds = timed(lambda: best_trees(parser, gold))
    rows: list[Sequence[object]] = []
    for name, trees, spent in (("`english`", found, seconds), ("The same without its network", plain, plain_seconds)):
        scores = bracket_scores(zip(gold, trees, strict=True))
        rows.append((name, scores.f1, scores.exact, scores.tags, 1000 * spent / len(gold)))
    return f"""## General English

The {len(gold):,} sentences of MASC dev that have 2 to {MOST_WORDS} words in spoken form, parsed from words alone.
The number of cycles was chosen on half of these sentences, and the weights on part of ATIS's training trees.

{table(("Parser", "Bracket F1", "Exact, %", "Tags, %", "CPU ms a sentence"), rows)}

Loading the model and parsing a first word takes {load_seconds:.2f} CPU seconds.
The parser is {_megabytes(section):.1f} MB of the model file."""


def _air_travel(data: Path) -> str:
    dev, model = AtisDev(data), pearl_lattice.load("air-travel")
    scores = dev.measure(model.parse)
    every_kind = dev.commonest(dict.fromkeys(sorted({tag.label for tree in dev.trees for tag in tree.tags()}), 2))
    short = [tree.words() for tree in dev.trees if len(tree.words()) <= 20]
    pairs = list(zip(short[::2], short[1::2], strict=False))
    cuts = [[phrase.end for phrase in model.parse(one + other, sentences=True).phrases] for one, other in pairs]
    right_cuts = sum(cut == [len(one), len(one + other)] for cut, (one, other) in zip(cuts, pairs, strict=True))
    found = [model.parse(tree.words()).tree for tree in dev.trees]
    heads = [(heads_of(ours), _crossing_arcs(tree)) for ours, tree in zip(found, dev.trees, strict=True)]
    crossing = [ours[word] == head for ours, arcs in heads for word, head in arcs]
    rows = [
        ("`from`, `to` and `on` phrases whose preposition also has the right noun", scores.strict_attachment),
        ("Sentences with every head right, whatever the relations", scores.whole_heads),
        (
            f"The {len(crossing)} words whose arc crosses another, with the right head",
            100 * sum(crossing) / len(crossing),
        ),
        (
            "Tags of the two commonest words of every tag, closed classes too, when unknown",
            dev.tags_without(every_kind, model.parse),
        ),
        (
            "Two sentences of up to 20 words run together, and cut at just the right place",
            100 * right_cuts / len(pairs),
        ),
    ]
    return f"""## Air travel

Heads, attachment, unknown words and whole trees on ATIS dev stand in [the comparison with the paper](paper.md), with
the method. These are further measures of `air-travel` on the same sentences.

{table(("Measure", "%"), rows)}"""


def _crossing_arcs(tree: Tree) -> list[tuple[int, int]]:
    pairs = enumerate(zip(rows_of(tree), rows_of(tree, crossing=False), strict=True))
    return [(word, true.head) for word, (true, lifted) in pairs if true != lifted]


def _other_languages(data: Path) -> str:
    icelandic = list(read_treebank(data / "treebanks" / "icelandic"))
    turkish = data / "treebanks" / "turkish-atis"
    splits = {
        "Icelandic news, every tenth tree held out": (
            [tree for n, tree in enumerate(icelandic) if n % 10],
            icelandic[::10],
        ),
        "Turkish ATIS, on dev": tuple(
            list(read_treebank(turkish / f"tr_atis-ud-{part}.conllu.gz")) for part in ("train", "dev")
        ),
    }
    rows = []
    for name, (train, gold) in splits.items():
        pairs = list(
            zip(gold, best_trees(LatentParser(train_latent(train, effort=OTHER_LANGUAGE_EFFORT)), gold), strict=True)
        )
        scores = bracket_scores(pairs)
        rows.append(
            (name, f"{len(train):,}", scores.f1, scores.tags, "" if gold[0].head is None else head_accuracy(pairs))
        )
    return f"""## Other languages

The same code and settings, in spoken form,
with {OTHER_LANGUAGE_EFFORT:.0%} of the usual training to keep this run short.

{table(("Treebank", "Training trees", "Bracket F1", "Tags, %", "Heads, %"), rows)}"""


def best_trees(parser: LatentParser, gold: Sequence[Tree]) -> list[Tree | None]:
    return [TokenParsing(parser, tree.words(), (), 1, DEFAULT_LIMITS.max_theories).sentence().tree for tree in gold]


def _megabytes(section: Section) -> float:
    with tempfile.TemporaryDirectory() as folder:
        ModelFile.from_sections({"latent": section}).write(path := Path(folder) / "parser")
        return path.stat().st_size / 1e6
