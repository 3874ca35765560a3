"""Small treebanks, and models that hold only what profile `paper` needs."""

from pearl_lattice.formats.trees.penn import read_penn
from pearl_lattice.limits import DEFAULT_LIMITS
from pearl_lattice.search.paper import PaperChart, PaperParser, Policy
from pearl_lattice.search.paper_input import TokenGraph
from pearl_lattice.training.paper import count_trees


def trees_of(text):
    return list(read_penn(text, "sample", DEFAULT_LIMITS))


def tables_of(text):
    return count_trees(trees_of(text)).tables()


def chart_of(tables, sentence, idioms=(), **policy):
    return PaperChart(PaperParser(tables, idioms), TokenGraph.from_tokens(sentence.split()), Policy(**policy))
