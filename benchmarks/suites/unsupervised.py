"""Whether the paper's unsupervised training converges, and what each pass does to accuracy."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from benchmarks.measuring import table
from pearl_lattice.engine.paper.parsing import parse_tokens
from pearl_lattice.evaluation.brackets import bracket_scores
from pearl_lattice.formats.trees.treebanks import read_treebank
from pearl_lattice.model.paper import PaperTables
from pearl_lattice.search.paper.chart import PaperParser
from pearl_lattice.settings.paper import Policy
from pearl_lattice.training.paper import PaperCounts, count_trees
from pearl_lattice.training.unsupervised import MAX_PASSES, SETTLED, passes
from pearl_lattice.tree import Tree

_TEXT, _TEST = 300, 100  # sentences
_ATIS_WORDS, _MASC_WORDS = 10, 7
_THEORIES = 300_000


@dataclass(frozen=True, slots=True)
class Run:
    f1: list[float]  # before any pass, and after each
    moved: list[float]  # in each pass
    supervised: float  # had the text's own trees been counted instead
    tested: int  # sentences

    @property
    def settled(self) -> str:
        return "yes" if self.moved[-1] <= SETTLED else "no"


def measure(data: Path, pages: Path) -> str:
    atis, masc = data / "treebanks" / "atis", data / "treebanks" / "masc"
    train, dev = (list(read_treebank(atis / f"{part}.conllu.gz")) for part in ("train", "dev"))
    flights = count_trees(tree for tree in train if _is_about_flights(tree)).tables()
    text, test = (
        _short([tree for tree in trees if not _is_about_flights(tree)], _ATIS_WORDS) for trees in (train, dev)
    )
    talk, prose = _by_genre(masc / "train")
    runs = {
        "ATIS, from the grammar alone": _run(PaperCounts.of(flights).zeroed().tables(_open_tags(flights)), text, test),
        "ATIS, from the counts of flight requests": _run(flights, text, test),
        "MASC conversation, from the counts of other genres": _run(
            count_trees(prose).tables(), _short(talk, _MASC_WORDS), _short(_by_genre(masc / "dev")[0], _MASC_WORDS)
        ),
    }
    _plot(runs, pages / "unsupervised.png")
    summary = [
        (name, run.tested, len(run.moved), run.settled, run.f1[0], run.f1[-1], run.supervised)
        for name, run in runs.items()
    ]
    header = ["Run", "Dev sentences", "Passes", "Settled", "F1 before", "F1 after", "F1 from the text's own trees"]
    return f"""
# Unsupervised training

The paper expects repeated parsing and counting to converge, and says that this is untested.

{table(header, summary)}

![Counts that move, and bracket F1, by pass](unsupervised.png)

Counts have settled when at most {SETTLED:.0%} of them move in a pass, and training stops after {MAX_PASSES} passes in
any case. Each run trains on the words of up to {_TEXT} training sentences and parses up to {_TEST} dev sentences of the
same domain in profile `paper`, with a budget of {_THEORIES:,} theories. The sets are small, so a point or two of F1 is
noise.

- **ATIS**: the grammar and lexicon come from the trees that hold `flight` or `flights`. The text is the other requests
  (fares, airlines, ground transport) of up to {_ATIS_WORDS} words. The first run drops the counts and the second keeps
  them.
- **MASC**: the grammar, lexicon and counts come from every genre but face-to-face conversation. The text is
  conversation, in sentences of up to {_MASC_WORDS} words. It is tiny beside those counts, so it can move them little.

The last column counts the text's treebank trees in place of the parser's. In every run the text's counts are added to
the initial ones.
"""


def _run(tables: PaperTables, text: Sequence[Tree], test: Sequence[Tree]) -> Run:
    text, test = text[:_TEXT], test[:_TEST]
    f1, moved = [_f1(tables, test)], []
    for done in passes(tables, [tree.words() for tree in text]):
        f1.append(_f1(done.tables, test))
        moved.append(done.moved)
    supervised = PaperCounts.of(tables)
    supervised.merge(count_trees(text))
    return Run(f1, moved, _f1(supervised.tables(_open_tags(tables), tables.weights), test), len(test))


def _f1(tables: PaperTables, trees: Sequence[Tree]) -> float:
    parser, policy = PaperParser(tables), Policy(max_theories=_THEORIES)
    return bracket_scores((tree, parse_tokens(parser, tree.words(), policy).tree) for tree in trees).f1


def _open_tags(tables: PaperTables) -> list[str]:
    return [tables.tags[tag] for tag in tables.open_tags]


def _is_about_flights(tree: Tree) -> bool:
    return not {"flight", "flights"}.isdisjoint(tree.words())


def _short(trees: Sequence[Tree], most_words: int) -> list[Tree]:
    return [tree for tree in trees if 3 <= len(tree.words()) <= most_words]


def _by_genre(folder: Path) -> tuple[list[Tree], list[Tree]]:
    """The trees of face-to-face conversation, and all the others."""
    talk = sorted(folder.glob("face-to-face*"))
    prose = sorted(set(folder.iterdir()) - set(talk))
    return list(read_treebank(talk, on_error=lambda _: None)), list(read_treebank(prose, on_error=lambda _: None))


def _plot(runs: dict[str, Run], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.6), layout="constrained")
    movement, accuracy = figure.subplots(1, 2)
    for name, run in runs.items():
        movement.plot(range(1, len(run.f1)), [100 * share for share in run.moved], marker="o", label=name)
        accuracy.plot(run.f1, marker="o")
    movement.axhline(100 * SETTLED, color="grey", linestyle=":")
    movement.set(xlabel="pass", ylabel="counts that moved (%)", yscale="log")
    accuracy.set(xlabel="pass", ylabel="bracket F1 on dev")
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize="small")
    figure.savefig(path, dpi=100)
