"""What a list of terms costs, beside the same utterances with none."""

import random
from pathlib import Path

import pearl_lattice
from benchmarks.judge.sets import examples_of
from benchmarks.measuring import timed
from benchmarks.terms.lists import dictionary_words, never_said
from pearl_lattice import Lattice, Options

_ROUNDS = 3


def long_list(data: Path, size: int) -> list[str]:
    """Rare words, and past 20,000 of those, names of two words."""
    draw, terms = random.Random(0), dict.fromkeys(never_said(data)[:size])
    while len(terms) < size:
        terms[" ".join(draw.sample(dictionary_words(), 2)).title()] = None
    return list(terms)


def cost_rows(data: Path) -> list[list[object]]:
    """For each list: the seconds that compiling it takes, and its CPU as a multiple of no list's on each set."""
    model, names = pearl_lattice.load("english"), (data / "domains" / "earnings" / "terms.txt").read_text("utf-8")
    lists = {"None": [], "The 1,782 names of `earnings`": names.splitlines()}
    lists |= {f"{size:,} terms": long_list(data, size) for size in (100, 2000, 20_000, 100_000)}
    options = {name: Options(boost=terms) for name, terms in lists.items()}
    first = Lattice.from_nbest("first", [("good morning", 0.0)])
    model.rescore(first, Options(boost=["tables"]))
    compiling = {name: timed(lambda: model.rescore(first, each))[1] for name, each in options.items()}  # noqa: B023
    columns = []
    for name in ("books", "earnings"):
        lattices = [each.lattice for each in examples_of(data, name, "as given")[::13]]
        seconds = dict.fromkeys(options, 0.0)
        for lattice in lattices:  # turn about, so that the machine's moods and the caches fall on all alike
            for key, each in options.items():
                seconds[key] += min(timed(lambda: model.rescore(lattice, each))[1] for _ in range(_ROUNDS))  # noqa: B023
        columns.append({key: value / seconds["None"] for key, value in seconds.items()})
    return [[name, compiling[name], *(column[name] for column in columns)] for name in list(options)[1:]]
