"""A plain PCFG, profile `paper` and profile `default` side by side, and the paper's two claims."""

import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import pearl_lattice
from benchmarks.atis_measures import METHOD, AtisDev, AtisScores, Parser
from benchmarks.measuring import table, timed
from benchmarks.plain_pcfg import PlainPcfg
from pearl_lattice.engine.paper.parsing import parse_tokens
from pearl_lattice.evaluation.brackets import bracket_scores
from pearl_lattice.evaluation.words import normalize, word_errors
from pearl_lattice.formats.transcripts.references import read_transcripts
from pearl_lattice.formats.trees.treebanks import read_treebank
from pearl_lattice.results import Verdict
from pearl_lattice.search.paper.chart import PaperParser
from pearl_lattice.settings.paper import Policy
from pearl_lattice.training.paper import count_trees
from pearl_lattice.tree import Tree

PAPER, NO_CONTEXT, PRODUCT = "`paper`", "`paper` without context", "`paper` with a product for the mean"
_MASC_STRIDE = 40  # the paper's search takes about a third of a second for a sentence
_LATTICE_STRIDE = 5
_JOBS: dict[str, Callable[[], AtisScores]] = {}


def measure(data: Path, pages: Path) -> str:
    atis, masc = AtisDev(data), data / "treebanks" / "masc"
    parsers = _parsers(atis.train, "air-travel") | _ablations(atis.train)
    # The paper's search is slow, and forked workers inherit the parsers.
    _JOBS.update({name: partial(atis.measure, parse) for name, parse in parsers.items()})
    masc_train, masc_dev = (list(read_treebank(masc / part, on_error=lambda _: None)) for part in ("train", "dev"))
    sample = masc_dev[::_MASC_STRIDE]
    with ProcessPoolExecutor(mp_context=get_context("fork")) as pool:
        pending = pool.map(_run_job, parsers)
        on_masc = {name: _on_masc(parse, sample) for name, parse in _parsers(masc_train, "english").items()}
        on_atis = dict(zip(parsers, pending, strict=True))
    rows = []
    for name, scores in on_atis.items():
        shares = (f"{x:.1f}" for x in (scores.heads, scores.attachment, scores.unknown_tags, scores.whole_trees))
        general = "{:.1f}|{:.0f}|{:,.0f}".format(*on_masc[name]).split("|") if name in on_masc else [""] * 3
        rows.append((name, *shares, f"{scores.theories:,.0f}", *general))
    header = ["Parser", "ATIS heads", "from, to, on", "Unknown tags", "Whole trees", "Theories"]

    def change(rival: str) -> str:
        ours, theirs = on_atis[PAPER], on_atis[rival]
        return (
            f"ATIS heads by {ours.heads - theirs.heads:+.1f} points and whole trees by "
            f"{ours.whole_trees - theirs.whole_trees:+.1f}, "
            f"with {ours.theories / theirs.theories:.2f} times the theories on ATIS"
        )

    return f"""
# The paper beside a plain PCFG and `default`

{table([*header, "MASC F1", "MASC parsed whole", "MASC theories"], rows)}

Figures are percentages, and theories built for a sentence. Each search counts its own kind of chart entry.

## The paper's two claims

- **Does context help?** Conditioning on the tag trigram and the parent rule changes {change(NO_CONTEXT)}.
- **Does the mean help?** The mean, in place of the product, changes {change(PRODUCT)}.

In a dependency tree every word brings one phrase, so all the parses of an ATIS sentence hold about equally many
theories, and the mean and the product rank them alike. There the mean changes only the order of the search. The two
variants are not run on MASC: without context, one sentence can take minutes there.

## Choosing words

{_on_lattices(data / "lattices" / "atis")}

## Method

{METHOD}

MASC F1 is labelled bracket F1 on every {_MASC_STRIDE}th sentence of spoken MASC dev ({len(sample)} sentences), so it is
not the figure for the whole set. A sentence without a whole parse is scored by its cover. Every parser is trained on
the same trees and has the default budget. The PCFG has the flat rules' relative frequencies and an exact search.
Without context, a rule's probability depends on its category alone, and the trigram score stays. With the product, the
threshold on the best incomplete theory is off, since a product falls with length.
[Profile `paper`](../paper.md) lists the choices made where the paper is silent.
"""


def _parsers(trees: Sequence[Tree], built_in: str) -> dict[str, Parser]:
    with tempfile.TemporaryDirectory() as scratch:
        pcfg = PlainPcfg(trees, Path(scratch) / "plain.pcfg")
    model = pearl_lattice.load(built_in)
    return {"Plain PCFG": pcfg.parse, PAPER: partial(model.parse, profile="paper"), "`default`": model.parse}


def _ablations(trees: Sequence[Tree]) -> dict[str, Parser]:
    tables = count_trees(trees).tables()
    return {
        NO_CONTEXT: partial(parse_tokens, PaperParser(tables, use_context=False), policy=Policy()),
        PRODUCT: partial(parse_tokens, PaperParser(tables), policy=Policy(use_mean=False, min_score=-float("inf"))),
    }


def _run_job(name: str) -> AtisScores:
    return _JOBS[name]()


def _on_masc(parse: Parser, trees: Sequence[Tree]) -> tuple[float, float, float]:
    """Bracket F1, the percentage of whole parses, and theories for a sentence."""
    answers = [parse(tree.words()) for tree in trees]
    f1 = bracket_scores(zip(trees, (answer.tree for answer in answers), strict=True)).f1
    whole = sum(answer.verdict == Verdict.COMPLETE for answer in answers)
    return f1, 100 * whole / len(trees), sum(answer.theories for answer in answers) / len(trees)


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
