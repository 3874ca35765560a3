"""A plain PCFG, profile `paper` and profile `default` side by side, the paper's two claims, and where it errs."""

import dataclasses
import math
import random
import tempfile
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import pearl_lattice
from benchmarks.atis_measures import METHOD, AtisDev, Parser
from benchmarks.measuring import table, timed
from benchmarks.paper_errors import ErrorAnalysis, errors_table
from benchmarks.plain_pcfg import PlainPcfg
from pearl_lattice.engine.loading import model_path
from pearl_lattice.engine.paper.parsing import parse_tokens
from pearl_lattice.evaluation.brackets import brackets
from pearl_lattice.evaluation.dependencies import heads_of
from pearl_lattice.evaluation.words import normalize, word_errors
from pearl_lattice.formats.transcripts.references import read_transcripts
from pearl_lattice.formats.trees.treebanks import read_treebank
from pearl_lattice.model.file import ModelFile
from pearl_lattice.model.paper import PaperTables
from pearl_lattice.results import Parse, Verdict
from pearl_lattice.search.paper.chart import PaperParser
from pearl_lattice.settings.paper import Policy
from pearl_lattice.training.paper import PaperCounts
from pearl_lattice.tree import ROOT, Tree

PCFG, PAPER, DEFAULT = "Plain PCFG", "`paper`", "`default`"
NO_CONTEXT, PRODUCT, BACKOFF = "Without context", "With a product for the mean", "With backing-off for the 0.5"
_MASC_STRIDE, _WIDER_STRIDE = 40, 10  # the paper's search takes about a third of a second for a sentence
_LATTICE_STRIDE = 5
_BACKOFF_COUNTS = 3.0
_RESAMPLES = 2000

Shares = list[tuple[int, int]]  # for each sentence: how many are right, and of how many


class Corpus(NamedTuple):
    trees: Sequence[Tree]
    shares: Callable[[Sequence[Parse]], Shares]
    parsers: dict[str, Parser]

    def parses(self, name: str) -> list[Parse]:
        return [self.parsers[name](tree.words()) for tree in self.trees]

    def cells(self, name: str) -> list[str]:
        """The measure, the percentage of trees with all brackets right, and theories for a sentence."""
        if name not in self.parsers:
            return [""] * 3
        parses = self.parses(name)
        exact = [(right == of, 1) for right, of in _bracket_shares(self.trees, parses)]
        return [f"{_percent(self.shares(parses)):.1f}", f"{_percent(exact):.1f}", _theories(parses)]

    def against(self, name: str, rival: str) -> list[str]:
        """The paired bootstrap: the difference, its 95% interval, and the share of resamples in which it is above 0."""
        pairs = list(zip(self.shares(self.parses(name)), self.shares(self.parses(rival)), strict=True))

        def gain(sample: Sequence[tuple[tuple[int, int], tuple[int, int]]]) -> float:
            return _percent([ours for ours, _ in sample]) - _percent([theirs for _, theirs in sample])

        draw = random.Random(0).choices
        gains = sorted(gain(draw(pairs, k=len(pairs))) for _ in range(_RESAMPLES))
        interval = f"{gains[_RESAMPLES // 40]:+.1f} to {gains[-_RESAMPLES // 40]:+.1f}"
        return [f"{gain(pairs):+.1f}", interval, f"{sum(each > 0 for each in gains) / _RESAMPLES:.1%}"]


def measure(data: Path, pages: Path) -> str:
    dev, folder = AtisDev(data), data / "treebanks" / "masc"
    masc_train, masc_dev = (list(read_treebank(folder / part, on_error=lambda _: None)) for part in ("train", "dev"))
    atis_paper, masc_paper = _paper_parser("air-travel"), _paper_parser("english")
    atis_parsers = _parsers(dev.train, "air-travel") | _variants(atis_paper) | _atis_variants(atis_paper, dev.train)
    atis = Corpus(dev.trees, partial(_head_shares, dev.heads), _remembering(atis_parsers))
    masc_parsers = _remembering(_parsers(masc_train, "english") | _variants(masc_paper))
    masc, wider = (
        Corpus(trees, partial(_bracket_shares, trees), masc_parsers)
        for trees in (masc_dev[::_MASC_STRIDE], masc_dev[::_WIDER_STRIDE])
    )
    header = ["Parser", "ATIS heads", "from, to, on", "Unknown tags", "Whole trees", "Theories"]
    rows = [_row(name, dev, atis, masc) for name in (PCFG, PAPER, DEFAULT)]
    measures = {
        "ATIS heads": atis,
        f"MASC F1, {len(masc.trees)} sentences": masc,
        f"MASC F1, {len(wider.trees)} sentences": wider,
    }
    gains = [(name, *corpus.against(PAPER, PCFG)) for name, corpus in measures.items()]
    variants = [(name, *atis.cells(name), *wider.cells(name)) for name in atis.parsers if name != DEFAULT]
    claims = [
        (claim, name, *corpus.against(PAPER, rival))
        for claim, rival in (("Context helps", NO_CONTEXT), ("The mean helps", PRODUCT), ("0.5 will do", BACKOFF))
        for name, corpus in (("ATIS heads", atis), ("MASC F1", wider))
        if rival in corpus.parsers
    ]
    errors = {
        name: ErrorAnalysis(parser).column(corpus.trees, corpus.parses(PAPER))
        for name, corpus, parser in (("ATIS", atis, atis_paper), ("MASC", wider, masc_paper))
    }
    bootstrap = ["Points", "95% interval", "Resamples in which `paper` leads"]
    return f"""
# The paper beside a plain PCFG and `default`

{table([*header, "MASC F1", "MASC parsed whole", "MASC theories"], rows)}

Figures are percentages, and theories built for a sentence. Each search counts its own kind of chart entry.
In the paired bootstrap over sentences, `paper` differs from the PCFG so:

{table(["Measure", *bootstrap], gains)}

## One thing changed at a time

MASC is the sample of {len(wider.trees)} sentences from here on. A tree is exact when all its brackets are right.

{table(["Parser", "ATIS heads", "Exact", "Theories", "MASC F1", "Exact", "Theories"], variants)}

The paper's claims, as `paper` against the variant that does otherwise:

{table(["Claim", "Measure", *bootstrap], claims)}

The weights were fitted with context, so the first claim is flattered: the plain PCFG is the stronger parser without it.
In a dependency tree every word brings one phrase, so the mean and the product rank an ATIS sentence's parses alike, and
the mean changes only the order of the search.

## Where `paper` errs

The treebank's tree is scored as the chart would score it, and set beside the tree that was found. Figures are
percentages of the sentences, and of all the brackets missed or invented. A sentence with no whole parse counts as
missed by the search, if the grammar and the lexicon hold its tree. Only that row could gain from a larger budget.
The PCFG allows a known word the same tags.

{errors_table(errors)}

## Choosing words

{_on_lattices(data / "lattices" / "atis")}

## Method

{METHOD}

MASC F1 is labelled bracket F1 on every {_MASC_STRIDE}th sentence of spoken MASC dev, or every {_WIDER_STRIDE}th in the
larger sample, so it is not the figure for the whole set. A sentence without a whole parse is scored by its cover. Every
parser is trained on the same trees and has the default budget. The PCFG has the flat rules' relative frequencies and an
exact search. The grammar and the weights of `paper` were chosen on trees held out from training, and none on dev.

Each variant keeps the weights of `paper`. Without context, a rule's probability is its frequency in its category, and
the trigram score stays. Backing-off shares {_BACKOFF_COUNTS:g} counts in each context by those frequencies. With the
product, the threshold on the best incomplete theory is off, since a product falls with length. The printed trigram
score has both powers at 1, and no neighbours. [Profile `paper`](../paper.md) lists the choices made where the paper is
silent.
"""


def _parsers(trees: Sequence[Tree], built_in: str) -> dict[str, Parser]:
    with tempfile.TemporaryDirectory() as scratch:
        pcfg = PlainPcfg(trees, Path(scratch) / "plain.pcfg")
    model = pearl_lattice.load(built_in)
    return {PCFG: pcfg.parse, PAPER: partial(model.parse, profile="paper"), DEFAULT: model.parse}


def _paper_parser(built_in: str) -> PaperParser:
    with ModelFile.read(model_path(built_in)).section("paper") as section:
        return PaperParser(PaperTables.from_section(section))


def _variants(parser: PaperParser) -> dict[str, Parser]:
    return {
        NO_CONTEXT: partial(parse_tokens, parser, policy=Policy(backoff=1e9)),
        BACKOFF: partial(parse_tokens, parser, policy=Policy(backoff=_BACKOFF_COUNTS)),
    }


def _atis_variants(parser: PaperParser, trees: Sequence[Tree]) -> dict[str, Parser]:
    """These are too slow for MASC."""
    flat, weights = PaperCounts(), parser.tables.weights
    for tree in trees:
        flat.add(tree)
    printed = dataclasses.replace(weights, tag_trigram=1, lexical=1, neighbours=0)
    parse = partial(parse_tokens, policy=Policy())
    return {
        PRODUCT: partial(parse_tokens, parser, policy=Policy(use_mean=False, min_score=-math.inf)),
        "With the printed trigram score": partial(parse, parser, weights=printed),
        "With no unseen rules": partial(parse, parser, weights=dataclasses.replace(weights, unseen_rules=0)),
        "On the PCFG's flat rules": partial(parse, PaperParser(flat.tables(weights=weights))),
    }


def _remembering(parsers: dict[str, Parser]) -> dict[str, Parser]:
    def once(parse: Callable[[tuple[str, ...]], Parse]) -> Parser:
        return lambda words: parse(tuple(words))

    return {name: once(cache(parse)) for name, parse in parsers.items()}


def _row(name: str, dev: AtisDev, atis: Corpus, masc: Corpus) -> list[str]:
    scores, parses = dev.measure(atis.parsers[name]), masc.parses(name)
    shares = (f"{share:.1f}" for share in (scores.heads, scores.attachment, scores.unknown_tags, scores.whole_trees))
    whole = _percent([(parse.verdict == Verdict.COMPLETE, 1) for parse in parses])
    return [name, *shares, f"{scores.theories:,.0f}", masc.cells(name)[0], f"{whole:.0f}", _theories(parses)]


def _head_shares(heads: Sequence[Sequence[int]], parses: Sequence[Parse]) -> Shares:
    return [
        (sum(ours == theirs for ours, theirs in zip(heads_of(parse.tree), expected, strict=False)), len(expected))
        for expected, parse in zip(heads, parses, strict=True)
    ]


def _bracket_shares(trees: Sequence[Tree], parses: Sequence[Parse]) -> Shares:
    pairs = ((brackets(tree), brackets(one.tree or Tree(ROOT, ()))) for tree, one in zip(trees, parses, strict=True))
    return [(2 * (expected & got).total(), expected.total() + got.total()) for expected, got in pairs]


def _percent(shares: Sequence[tuple[int, int]]) -> float:
    return 100 * sum(right for right, _ in shares) / max(sum(of for _, of in shares), 1)


def _theories(parses: Sequence[Parse]) -> str:
    return f"{sum(parse.theories for parse in parses) / len(parses):,.0f}"


def _on_lattices(folder: Path) -> str:
    model, references = pearl_lattice.load("air-travel"), read_transcripts(folder / "text")
    paths = sorted((folder / "lat").iterdir())[2::_LATTICE_STRIDE]
    lattices = [lattice for path in paths for lattice in pearl_lattice.read(path)]
    words = sum(len(normalize(references[lattice.id])) for lattice in lattices)

    def row(profile: str) -> tuple[str, float, str]:
        options = pearl_lattice.Options(profile=profile)
        results, seconds = timed(lambda: [model.rescore(lattice, options) for lattice in lattices])
        errors = sum(word_errors(references[result.id], result.text) for result in results)
        return f"`{profile}`", 100 * errors / words, f"{1000 * seconds / len(lattices):.0f}"

    return f"""{table(["Profile", "Word error rate", "CPU ms a lattice"], map(row, ("recognizer", "paper")))}

These are {len(lattices)} lattices of synthetic speech, a fifth of `lattices/atis`. The weight of the regret was chosen
on another fifth."""
